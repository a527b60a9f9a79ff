"""The bundled grids. `CREDITS.md` in this folder says whose they are."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

FOLDER = Path(__file__).parent / "data"

_PGLIB = "From the IEEE PES Power Grid Library, PGLib-OPF v23.07."
_IEEE = f"{_PGLIB} Copyright (c) IEEE."
_WASHINGTON = f"{_PGLIB} Copyright (c) 1999 Richard D. Christie, University of Washington."
_PEGASE = f"{_PGLIB} Copyright (c) 2015 C. Josz, S. Fliscounakis, J. Maeght and P. Panciatici."
_POLISH = f"{_PGLIB} Copyright (c) 2010 Roman Korab."
_EUROPEAN_FILE = (
    "From case8387pegase in MATPOWER 8.1. Copyright (c) 2021 Florin Capitanescu. "
    "Changed: units without bounds are held."
)
_EUROPEAN = f"{_EUROPEAN_FILE} The state and the voltage set-points are a power flow."
_SCIGRID = """From the example SciGRID-DE in PyPSA 1.4.0. Copyright (c) PyPSA Contributors.
 The grid is SciGRID's, with places and names by OpenStreetMap's contributors.
 The case is 17:00 on 1 January 2011, and its profile has the 24 hours of that day.
 Costs are in euros, and MBASE is the installed capacity.
 Assumed: reactive load is 0.2 of active load; a unit's reactive output is within 0.33 of its
 installed capacity; voltages are within 0.9 and 1.1 pu. Pumped storage is left out."""
_AS_IN_THE_PAPER = {"objective": "generation", "flow_limit": "series"}


class Sample(NamedTuple):
    name: str
    buses: int
    title: str
    credit: str
    settings: Mapping[str, str] = {}
    """What the dashboard suggests for it."""

    @property
    def path(self) -> Path:
        return FOLDER / f"{self.name}.m.gz"

    @property
    def header(self) -> str:
        licence = "Licensed under CC BY 4.0, https://creativecommons.org/licenses/by/4.0/"
        return f" {self.title}, {self.buses:,} buses.\n {self.credit}\n {licence}"


SAMPLES = {
    sample.name: sample
    for sample in (
        Sample("germany", 585, "Germany, a windy evening", _SCIGRID),
        Sample("pglib_opf_case5_pjm", 5, "PJM 5", _IEEE),
        Sample("pglib_opf_case14_ieee", 14, "IEEE 14", _WASHINGTON),
        Sample("pglib_opf_case14_ieee__api", 14, "IEEE 14, congested", _WASHINGTON),
        Sample("pglib_opf_case30_ieee", 30, "IEEE 30", _WASHINGTON),
        Sample("pglib_opf_case30_ieee__api", 30, "IEEE 30, congested", _WASHINGTON),
        Sample("pglib_opf_case57_ieee", 57, "IEEE 57", _WASHINGTON),
        Sample("pglib_opf_case118_ieee", 118, "IEEE 118", _WASHINGTON),
        Sample("pglib_opf_case118_ieee__api", 118, "IEEE 118, congested", _WASHINGTON),
        Sample("pglib_opf_case300_ieee", 300, "IEEE 300", _WASHINGTON),
        Sample("pglib_opf_case300_ieee__api", 300, "IEEE 300, congested", _WASHINGTON),
        Sample("pglib_opf_case1354_pegase", 1354, "PEGASE 1354", _PEGASE),
        Sample("pglib_opf_case1354_pegase__api", 1354, "PEGASE 1354, congested", _PEGASE),
        Sample("pglib_opf_case3012wp_k", 3012, "Poland, winter peak", _POLISH),
        Sample("pegase8387", 8387, "Europe, base case A", _EUROPEAN, _AS_IN_THE_PAPER),
        Sample(
            "pegase8387-b",
            8387,
            "Europe, congested B",
            f"{_EUROPEAN} Line 5968-746 is rated 1000 MVA.",
            _AS_IN_THE_PAPER,
        ),
        Sample(
            "pegase8387-pst",
            8387,
            "Europe, no phase shifts",
            f"{_EUROPEAN} Then every phase shift is set to 0.",
            _AS_IN_THE_PAPER,
        ),
        Sample(
            "pegase8387-file",
            8387,
            "Europe, the file's own state",
            _EUROPEAN_FILE,
            _AS_IN_THE_PAPER,
        ),
    )
}
