"""The names of a case's sheets and columns."""

from solver.grid.columns import COLUMNS, Branch, Bus, Cost, Gen, Range
from solver.grid.validation import NEVER_READ, RANGE_TABLES

TABLES = tuple(key for key in COLUMNS if key != "coordinates")
NUMBERED = ("gen", "branch", "gencost")
"""Tables whose rows go by position, and so get a column ROW."""
STATEMENTS = "other"
"""The sheet of the fields that have none of their own, as MATLAB statements."""
SHEETS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys((*TABLES, "interfaces", STATEMENTS), ()),
    "case": ("info",),
    "bus": ("buses",),
    "gen": ("generator", "generators"),
    "branch": ("branches",),
    "gencost": ("costs",),
}
PLACES = {
    "EAST": ("x", "lon", "lng", "long", "longitude", "easting"),
    "NORTH": ("y", "lat", "latitude", "northing"),
}
ELEMENT_WORDS = {
    "branch": ("branches", "line", "transformer"),
    "generator": ("generators", "gen", "unit"),
}
NAMED = ("bus", "gen", "branch")
"""Tables that may have a column NAME, which is the field `bus_name` or its like."""
MOST_COLUMNS = 2000
FULL_WIDTH = max(map(len, COLUMNS.values()))
_REQUIRED = {
    "bus": Bus.VMIN + 1,
    "gen": Gen.PMIN + 1,
    "branch": Branch.BR_STATUS + 1,
    "gencost": Cost.NCOST + 1,
    **dict.fromkeys(RANGE_TABLES, Range.MAX + 1),
}
# As the comments in MATPOWER's files spell them.
_SPELLINGS = {
    "bus": {"BUS_I": ("bus",), "BUS_TYPE": ("type",), "BUS_AREA": ("area",)},
    "gen": {"GEN_BUS": ("bus",), "GEN_STATUS": ("status",)},
    "branch": {
        "F_BUS": ("from_bus",),
        "T_BUS": ("to_bus",),
        "BR_R": ("r",),
        "BR_X": ("x",),
        "BR_B": ("b",),
        "TAP": ("ratio",),
        "SHIFT": ("angle",),
        "BR_STATUS": ("status",),
    },
    "gencost": {"NCOST": ("n",)},
}


def says_degrees(north_title: str) -> bool:
    return north_title.lower().startswith("lat")


def titles(key: str, width: int) -> list[str]:
    """Columns beyond the named ones go by number."""
    names = [column.name for column in COLUMNS[key]]
    if key == "gencost":
        return [*names[: Cost.COST], *(f"COST_{k + 1}" for k in range(width - Cost.COST))]
    return [*names[:width], *(f"COLUMN_{k + 1}" for k in range(len(names), width))]


def spellings(key: str, names: list[str]) -> dict[str, tuple[str, ...]]:
    """For these columns of numbers, and for the others that the table may have."""
    others = {"ROW": (), **({"NAME": (f"{key}_name",)} if key in NAMED else {})}
    numbers = {name: _SPELLINGS.get(key, {}).get(name, ()) for name in names}
    return {**numbers, **others, **(PLACES if key == "bus" else {})}


def required(key: str) -> list[str]:
    needed = titles(key, _REQUIRED.get(key, len(COLUMNS[key])))
    return [title for title in needed if title not in {*NEVER_READ, "STARTUP", "SHUTDOWN"}]
