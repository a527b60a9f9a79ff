"""The names and places of a net's elements. Buses that the converter adds have neither."""

import json
from typing import Any

import numpy as np

from solver.arrays import Floats, Indices
from solver.formats.nets.costs import Element


def bus_names(net: Any, indices: Indices, buses: int) -> tuple[str, ...]:
    names = _names(net.bus.loc[indices])
    return (*names, *[""] * (buses - len(names))) if any(names) else ()


def row_names(net: Any, converted: Any, units: list[Element]) -> dict[str, list[list[str]]]:
    """Which element each generator row and each branch row stands for."""
    by_index = {kind: _labels(kind, net[kind]) for kind in {kind for kind, _ in units}}
    lines = _labels("dcline", net.dcline).values()
    generators = [by_index[kind][index] for kind, index in units]
    generators += [f"{line} ({end} end)" for end in ("sending", "receiving") for line in lines]
    branches = []
    for kind in converted._pd2ppc_lookups["branch"]:  # noqa: SLF001
        table = net[kind]
        if kind == "switch":
            table = table[converted._impedance_bb_switches]  # noqa: SLF001
        for side in (" (hv)", " (mv)", " (lv)") if kind == "trafo3w" else ("",):
            branches += [label + side for label in _labels(kind, table).values()]
    return {
        "gen_name": [[name] for name in generators],
        "branch_name": [[name] for name in branches],
    }


def _names(table: Any) -> list[str]:
    if "name" not in table:
        return [""] * len(table)
    given = table.name.notna()
    return [str(name) if is_given else "" for name, is_given in zip(table.name, given, strict=True)]


def _labels(kind: str, table: Any) -> dict[int, str]:
    pairs = zip(table.index, _names(table), strict=True)
    return {index: f"{kind} {index}{name and ': '}{name}" for index, name in pairs}


def coordinates(net: Any, indices: Indices, buses: int) -> Floats:
    places = np.full((buses, 2), np.nan)
    for row, geo in enumerate(net.bus.geo[indices] if "geo" in net.bus else ()):
        try:
            shape = json.loads(geo) if isinstance(geo, str) else geo
            # A busbar drawn as a line stands at its first point.
            east, north = np.array(shape["coordinates"], dtype=float).ravel()[:2]
        except (TypeError, ValueError, KeyError):
            continue
        if np.isfinite([east, north]).all():
            places[row] = east, north
    return places
