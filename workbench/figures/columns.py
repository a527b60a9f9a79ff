"""A case and its operating point as the columns that the browser draws."""

from typing import Any

import numpy as np

from solver.arrays import Complexes, Floats
from solver.grid.case import Case
from solver.grid.columns import Branch, Bus, BusType, DcLine, Gen
from workbench.figures.map_colours import FUELS
from workbench.tables.point import Solved

Columns = dict[str, Any]
LINE, TRANSFORMER, DC_LINE = range(3)
_FUEL_ROWS = {name: row for row, (names, *_) in enumerate(FUELS.values()) for name in names}


def coordinates(points: Complexes) -> Columns:
    return {"x": np.float32(points.real), "y": np.float32(points.imag)}


def _solved(point: Solved | None, table: str, column: str, count: int) -> Floats:
    frame: Any = getattr(point, table, ())
    return np.array(frame[column] if column in frame else np.full(count, np.nan), np.float32)


def bus_columns(case: Case, point: Solved | None) -> Columns:
    loads = (point.at.network.case if point else case).bus[:, Bus.PD]
    return {
        "id": case.bus[:, Bus.BUS_I].copy(),
        "kv": np.float32(case.bus[:, Bus.BASE_KV]),
        "load": np.float32(loads),
        **{name: _solved(point, "buses", name, len(loads)) for name in ("vm_pu", "price_p")},
        "shade": np.full(len(loads), np.nan, np.float32),
        **({"name": np.array(case.bus_names, dtype=object)} if case.bus_names else {}),
    }


def unit_columns(case: Case, point: Solved | None) -> Columns:
    """The ends of DC lines are rows of the generator table, but they are no units."""
    is_unit = np.ones(len(case.gen), dtype=np.uint8)
    is_unit[case.dc_terminals.ravel()] = 0
    named = np.ravel(np.array(case.extras.get("genfuel", []), dtype=object))[: len(case.gen)]
    known = [_FUEL_ROWS.get(str(name).strip().lower(), len(FUELS) - 1) for name in named]
    fuels = np.full(len(case.gen), -1, dtype=np.int8)
    if min(known, default=len(FUELS)) < len(FUELS) - 1:
        fuels[:] = known + [len(FUELS) - 1] * (len(fuels) - len(known))
    return {
        "bus": np.int32(case.gen_bus_rows),
        "is_unit": is_unit,
        "is_on": np.uint8(case.gen[:, Gen.GEN_STATUS] > 0),
        "fuel": fuels,
        "most": np.float32((point.case if point else case).gen[:, Gen.PMAX]),
        "mw": _solved(point, "generators", "pg_mw", len(case.gen)),
    }


def branch_columns(case: Case, point: Solved | None) -> Columns:
    """DC lines follow the branches. The `id` of one is the generator row of its from end."""
    ends, count = case.branch_bus_rows, len(case.branch)
    kv, tap = case.bus[ends, Bus.BASE_KV], case.branch[:, Branch.TAP]
    transforms = (kv[0] != kv[1]) | ~np.isin(tap, (0, 1)) | (case.branch[:, Branch.SHIFT] != 0)
    is_live = (case.bus[ends, Bus.BUS_TYPE] != BusType.NONE).all(axis=0)
    at_from, at_to = (_solved(point, "branches", f"p_{end}_mw", count) for end in ("from", "to"))
    branches = {
        "id": np.arange(1, count + 1),
        "start": ends[0],
        "end": ends[1],
        "kind": np.where(transforms, TRANSFORMER, LINE),
        "is_on": is_live & (case.branch[:, Branch.BR_STATUS] > 0),
        "rating": case.branch[:, Branch.RATE_A],
        # What the sending end gives, as on the cards, whichever way the branch is listed.
        "mw": np.where(at_to > at_from, -at_to, at_from),
        "shade": np.nan,
        **{name: _solved(point, "branches", name, count) for name in ("flow", "loading")},
    }
    parts = [branches, _dc_lines(case, point), _idle_dc_lines(case)]
    types = dict.fromkeys(("id", "start", "end"), "i4") | {"kind": "u1", "is_on": "u1"}
    return {
        name: np.concatenate(
            [np.broadcast_to(part.get(name, np.nan), len(part["start"])) for part in parts]
        ).astype(types.get(name, "f4"))
        for name in branches
    }


def _dc_lines(case: Case, point: Solved | None) -> Columns:
    sending = case.dc_terminals[0]
    start, end = case.gen_bus_rows[case.dc_terminals]
    mw = -_solved(point, "generators", "pg_mw", len(case.gen))[sending]
    rating = np.abs(np.where(mw < 0, case.gen[sending, Gen.PMAX], case.gen[sending, Gen.PMIN]))
    is_on = case.gen[sending, Gen.GEN_STATUS] > 0
    flows = {"mw": mw, "flow": abs(mw), "loading": abs(mw) / np.where(rating > 0, rating, np.nan)}
    ends = {"id": sending + 1, "start": start, "end": end}
    return ends | flows | {"kind": DC_LINE, "is_on": is_on, "rating": rating}


def _idle_dc_lines(case: Case) -> Columns:
    """Those of the file that have not been switched on. Nothing has checked their table."""
    table = np.atleast_2d(np.array(case.extras.get("dcline", []), dtype=object))
    ends = np.empty((0, 2))
    if table.ndim == 2 and table.shape[1] > DcLine.T_BUS:
        known = set(case.bus_numbers.tolist())
        pairs = table[:, [DcLine.F_BUS, DcLine.T_BUS]].tolist()
        ends = np.array([pair for pair in pairs if known.issuperset(pair)], float).reshape(-1, 2)
    start, end = case.bus_rows(ends.T)
    return {"id": 0, "start": start, "end": end, "kind": DC_LINE, "is_on": False}
