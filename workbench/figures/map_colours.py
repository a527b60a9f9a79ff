"""The map's colours. In both themes, what is worse stands out more from the paper."""

from typing import Any

from workbench.figures.theme import CRIMSON, INK, MUTED, PALETTE, PAPER, RULE, tinted

_PAIRS = {
    "line": ("#5B6773", "#7C8A99"),
    "dim": ("#7D8894", "#76838F"),
    "sea": ("#E4ECF2", "#10161D"),
    "land": ("#FBFAF7", "#222A33"),
    "border": ("#A9B2BB", "#566270"),
    "loaded": ("#C96A00", "#FFC247"),
    "orange": ("#B86E00", "#F0B040"),
    "cheap": ("#0B5FA5", "#6DBBFF"),
    "dear": ("#A84A00", "#FFB84D"),
    "unit": ("#2E8B6B", "#3DB58D"),
}
_RAMPS = {
    "price": (
        ("#2B7BC4", "#8FC1E6", "#F3F1EA", "#FBC46B", "#EE7F12"),
        ("#1F7AE0", "#215C9E", "#303842", "#B0741A", "#FFAE2B"),
    ),
    "loading": (
        ("#CBD2D9", "#B4BCC4", "#A9A58F", "#F0A020", "#D7102B"),
        ("#333D48", "#44505C", "#6F6A55", "#D98A1E", "#FFE14D"),
    ),
    "change": (
        ("#00795A", "#5AC09A", "#C4CAD1", "#B98AD6", "#8A2BC2"),
        ("#3FE0AC", "#2C8F72", "#47525E", "#9463B8", "#DC9BFF"),
    ),
}
FUELS = {
    "Wind": (("wind",), "#12A5A0", "#35D0C8"),
    "Solar": (("solar",), "#F2CC0C", "#FFE14D"),
    "Hydro": (("hydro", "hydrops"), "#2743B8", "#7C93FF"),
    "Nuclear": (("nuclear",), "#B04FC4", "#D78BE8"),
    "Coal": (("coal", "lignite"), "#4F3B30", "#B39482"),
    "Gas": (("ng", "gas", "lng", "syncgas"), "#E8738C", "#F58FA5"),
    "Biomass, waste": (("biomass", "refuse", "wood", "wasteheat"), "#5E9E2E", "#8CCB5A"),
    "Other": ((), "#8A949E", "#8A949E"),
}
"""By label: MATPOWER's names for it, and its light and dark colour. The first two are curtailed."""


def map_colours(dark: bool) -> dict[str, Any]:
    shared = PALETTE | {"red": CRIMSON, "ink": INK, "muted": MUTED, "paper": PAPER, "rule": RULE}
    return {
        **{name: tinted(colour, dark) for name, colour in shared.items()},
        **{name: pair[dark] for name, pair in _PAIRS.items()},
        "ramps": {name: pair[dark] for name, pair in _RAMPS.items()},
        "fuels": [
            {"label": label, "colour": colours[dark]} for label, (_, *colours) in FUELS.items()
        ],
    }
