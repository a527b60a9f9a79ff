"""The order of sections and fields in each version. A dash is a field that we do not read."""

from functools import cache, lru_cache

VERSIONS = range(29, 37)
"""Version 29 differs from 30 only where we do not look."""
UNKNOWN = "unknown"
_KEYWORDS = {
    "substation": "SUBSTATION",
    "rating set": "RATING",
    "switching device": "SWITCHING DEVICE",
    "voltage droop": "DROOP",
    "load type": "LOAD TYPE",
    "interface element": "INTERFACE ELEMENT",
    "VSC DC": "VSC",
    "inter-area transfer": "TRANSFER",
    "impedance correction": "CORRECTION",
    "multi-section line": "MULTI SECTION",
    "branch": "BRANCH",
    "generator": "GENERATOR",
}
"""Writers word these titles differently. The first that fits counts."""


@lru_cache
def section_titled(title: str) -> str:
    """Which section a comment means by a title such as "SYSTEM SWITCHING DEVICE"."""
    words = f" {title.upper().replace('-', ' ')}"
    names = {name: name.upper().replace("-", " ") for name in sections(VERSIONS[-1])}
    found = (name for name, key in (*_KEYWORDS.items(), *names.items()) if f" {key}" in words)
    return next(found, UNKNOWN)


def sections(version: int) -> list[str]:
    old, new = version <= 30, version >= 34
    present = {
        "bus": True,
        "load": True,
        "fixed shunt": not old,
        "voltage droop": version >= 36,
        "generator": True,
        "rating set": version >= 36,
        "branch": True,
        "switching device": new,
        "transformer": True,
        "area": True,
        "two-terminal DC": True,
        "VSC DC": True,
        **({"switched shunt": True} if old else {}),
        "impedance correction": True,
        "multi-terminal DC": True,
        "multi-section line": True,
        "zone": True,
        "inter-area transfer": True,
        "owner": True,
        "FACTS": True,
        **({} if old else {"switched shunt": True}),
        "GNE": version >= 32,
        "induction machine": version >= 33,
        **dict.fromkeys(("load type", "interface", "interface element"), version >= 36),
        "substation": new,
    }
    return [name for name, is_present in present.items() if is_present]


@cache
def positions(version: int) -> dict[str, dict[str, int]]:
    """For each kind of line, where its fields stand."""

    def since(first: int, fields: str, before: str = "") -> str:
        return fields if version >= first else before

    ratings = "RATEA RATEB RATEC " + since(34, "- " * 9)
    lines = {
        "bus": since(
            31,
            "I NAME BASKV IDE AREA ZONE - VM VA NVHI NVLO",
            "I NAME BASKV IDE GL BL AREA ZONE VM VA",
        ),
        "load": f"I ID STATUS - - PL QL IP IQ YP YQ {since(34, '- - - DGENP DGENQ DGENF')}",
        "fixed shunt": "I ID STATUS GL BL",
        "generator": (
            f"I ID PG QG QT QB VS IREG {since(35, '-')} MBASE - - - - - STAT - PT PB "
            f"{since(35, '-')} {'- ' * 8} WMOD WPF {since(36, 'DROOPNAME')}"
        ),
        "branch": f"I J CKT R X B {since(34, '-')} {ratings} GI BI GJ BJ ST {since(36, 'BP MET')}",
        "switching device": f"I J CKT X {since(36, 'RSETNAM', ratings)} ST",
        "rating set": f"RSETNAM - {ratings}",
        "voltage droop": "NAME STATUS",
        "transformer": f"I J K CKT CW CZ CM MAG1 MAG2 - - STAT {'- ' * 9} {since(34, 'ZCOD')}",
        "impedances": "R1-2 X1-2 SBASE1-2 R2-3 X2-3 SBASE2-3 R3-1 X3-1 SBASE3-1 VMSTAR ANSTAR",
        "winding": f"WINDV NOMV ANG {ratings} COD - {since(35, '-')} RMA RMI - - NTP TAB",
        "two-terminal DC": "NAME MDC RDC SETVL VSCHD - RCOMP",
        "converter": "IBUS NB ANMX ANMN RC XC EBAS TR TAP",
        "VSC DC": "NAME MDC RDC",
        "VSC": "IBUS TYPE MODE DCSET ACSET ALOSS BLOSS MINLOSS SMAX - - MAXQ MINQ",
        "multi-terminal DC": "NAME NCONV NDCBS NDCLN MDC",
        "FACTS": "NAME I J MODE",
        "switched shunt": (
            f"I {since(35, '-')} MODSW {since(32, '- STAT')} - - - {since(35, '-')} "
            f"{since(30, '-')} - BINIT {since(36, 'NAME')} "
            + " ".join(f"{since(35, f'S{k}')} N{k} B{k}" for k in range(1, 9))
        ),
        "GNE": "NAME - NTERM",
        "induction machine": "I ID STAT",
        "substation": "IS - LATI LONG",
        "node": "NI - I",
        "case": "IC SBASE REV XFRRAT NXFRAT",
        "other": "I",
    }
    return {
        kind: {name: k for k, name in enumerate(fields.split()) if name != "-"}
        for kind, fields in lines.items()
    }
