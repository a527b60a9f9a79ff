"""The order of sections and fields in each version. A dash is a field that we do not read."""

VERSIONS = range(29, 36)
"""Version 29 differs from 30 only where we do not look."""


def sections(version: int) -> list[str]:
    old, new = version <= 30, version >= 34
    present = {
        "bus": True,
        "load": True,
        "fixed shunt": not old,
        "generator": True,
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
        "substation": new,
    }
    return [name for name, is_present in present.items() if is_present]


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
            f"{since(35, '-')} {'- ' * 8} WMOD WPF"
        ),
        "branch": f"I J CKT R X B {since(34, '-')} {ratings} GI BI GJ BJ ST",
        "switching device": f"I J CKT X {ratings} ST",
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
            f"{since(30, '-')} - BINIT "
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
