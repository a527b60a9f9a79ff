"""The light and the dark colours: CSS variables for the page, and a swap for what plots draw."""

from typing import Any

# Safe for colour-blind eyes.
ORANGE, BLUE, RED, GREEN = "#E69F00", "#0072B2", "#D55E00", "#009E73"
SKY, MAGENTA, PURPLE, PINK = "#56B4E9", "#B5007A", "#6F4CA8", "#CC79A7"
INK, MUTED, SLATE, GREY = "#1F2933", "#52606D", "#5F6B78", "#A3ADB8"
RULE, FAINT, PAPER, CRIMSON = "#DDE2E7", "#EEF1F4", "#ffffff", "#D7102B"
PALETTE = {"orange": ORANGE, "blue": BLUE, "red": RED, "green": GREEN, "sky": SKY, "ink": INK}
PALETTE |= {"magenta": MAGENTA, "purple": PURPLE, "pink": PINK, "slate": SLATE}
"""By the names that marks use."""

_PAIRS = {
    "ink": (INK, "#E8EDF2"),
    "muted": (MUTED, "#A5B1BE"),
    "rule": (RULE, "#35404C"),
    "faint": (FAINT, "#2A333D"),
    "paper": (PAPER, "#1A2129"),
    "backdrop": ("#F2F4F7", "#0F1419"),
    "edge": ("#B8C1CB", "#4D5A68"),
    "accent": (BLUE, "#4AA8E8"),
    "tint": ("#E3F0F8", "#1F3A4F"),
    "alarm": (MAGENTA, "#F25CC1"),
    "alarm-tint": ("#FDECF4", "#42203A"),
    "bottleneck": (CRIMSON, "#FF4D5E"),
    "grid": (GREY, "#667484"),
    "device": (PURPLE, "#B394F0"),
    "unit": (SLATE, "#B4BFCA"),
}
_TO_DARK = dict(_PAIRS.values())
_TO_LIGHT = {dark: light for light, dark in _TO_DARK.items()}


def variables(dark: bool) -> dict[str, str]:
    """For the page's root, from where they reach every part."""
    colours = {f"--{name}": pair[dark] for name, pair in _PAIRS.items()}
    return colours | {"color-scheme": "dark" if dark else "light"}


def tinted(light: str, dark: bool) -> str:
    return _TO_DARK.get(light, light) if dark else light


def css_colour(light: str) -> str:
    return next((f"var(--{name})" for name, pair in _PAIRS.items() if pair[0] == light), light)


def retint(root: Any, dark: bool) -> None:
    """A canvas knows no CSS variables, so each colour of a Bokeh model is swapped in place."""
    swap = _TO_DARK if dark else _TO_LIGHT
    for model in root.references():
        for name in model.properties():
            if name.endswith("_color"):
                colour = getattr(model, name)
                if isinstance(colour, str) and colour in swap:
                    setattr(model, name, swap[colour])
