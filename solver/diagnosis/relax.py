"""Applying relaxations to a case."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from solver.diagnosis.findings import Relaxation
from solver.grid.case import Case
from solver.grid.columns import Branch, Bus, Gen
from solver.grid.devices import device_ranges, with_ranges
from solver.opf.problem import DEVICES

_COLUMNS = {
    "vm_min": Bus.VMIN,
    "vm_max": Bus.VMAX,
    "flow": Branch.RATE_A,
    "angle_min": Branch.ANGMIN,
    "angle_max": Branch.ANGMAX,
    "pg_min": Gen.PMIN,
    "pg_max": Gen.PMAX,
    "qg_min": Gen.QMIN,
    "qg_max": Gen.QMAX,
}
_CURVE_POINTS = {"qg_min": [Gen.QC1MIN, Gen.QC2MIN], "qg_max": [Gen.QC1MAX, Gen.QC2MAX]}


def relaxed_case(case: Case, relaxations: Iterable[Relaxation], outage_rating: str = "a") -> Case:
    """A redispatch limit is no part of a case; the remedy's settings change it."""
    bus, gen, branch = case.bus.copy(), case.gen.copy(), case.branch.copy()
    tables = {"bus": bus, "generator": gen, "branch": branch}
    for name, limit, needed in relaxations:
        row = case.bus_row(name.id) if name.element == "bus" else name.id - 1
        quantity, _, side = name.kind.partition("_")
        if name.kind == "load":
            bus[row, [Bus.PD, Bus.QD]] *= needed / limit if limit else 0.0
        elif quantity in DEVICES:
            case = _with_device_limit(case, quantity, name.id, side, needed)
        elif quantity != "redispatch":
            table, column = tables[name.element], _COLUMNS[name.kind]
            if name.kind == "flow" and name.outage is not None:
                column = Branch[f"RATE_{outage_rating.upper()}"]
            table[row, column] = (min if side == "min" else max)(table[row, column], needed)
            if quantity == "qg" and gen[row, Gen.PC1] != gen[row, Gen.PC2]:
                gen[row, _CURVE_POINTS[name.kind]] += needed - limit
    return replace(case, bus=bus, gen=gen, branch=branch)


def _with_device_limit(case: Case, kind: str, id_: int, side: str, needed: float) -> Case:
    ranges = device_ranges(case, kind)
    (k,) = np.flatnonzero(ranges.ids == id_)
    bounds = {"min": ranges.lower[k], "max": ranges.upper[k]} | {side: needed}
    step = 0.0 if ranges.step_assumed[k] else ranges.step[k]
    return with_ranges(case, kind, {id_: (*bounds.values(), step)})
