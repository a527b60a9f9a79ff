"""The layout of MATPOWER's change tables, in which `contab` files list outages."""

from enum import IntEnum


class Change(IntEnum):
    LABEL = 0
    PROB = 1
    TABLE = 2
    ROW = 3
    COL = 4
    CHGTYPE = 5
    NEWVAL = 6


def _numbered(names: str, first: int) -> dict[str, int]:
    return {f"CT_{name}": number for number, name in enumerate(names.split(), first)}


# In the order that `idx_ct` returns them.
CONSTANTS = {
    **_numbered("LABEL PROB TABLE", 1),
    **_numbered("TBUS TGEN TBRCH TAREABUS TAREAGEN TAREABRCH", 1),
    **_numbered("ROW COL CHGTYPE", 4),
    **_numbered("REP REL ADD", 1),
    "CT_NEWVAL": 7,
    **_numbered("TLOAD TAREALOAD", 7),
    **_numbered("LOAD_ALL_PQ LOAD_FIX_PQ LOAD_DIS_PQ LOAD_ALL_P LOAD_FIX_P LOAD_DIS_P", 1),
    **_numbered("TGENCOST TAREAGENCOST", 9),
    "CT_MODCOST_F": -1,
    "CT_MODCOST_X": -2,
}
