"""A case from DataFrames, for the readers that get their tables from a library.

Columns in capitals are MATPOWER's, and 0 where they are absent. Every frame has a `name`, and
refers to buses by the index of the frame of buses.
"""

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any

import numpy as np
import pandas as pd

from solver.arrays import Floats, Indices
from solver.errors import InputError
from solver.formats.notes import Notes
from solver.grid.case import Case
from solver.grid.columns import Branch, Bus, BusType, CostModel, DcLine, Gen
from solver.grid.couplers import groups
from solver.grid.dc_lines import connect_dc_lines, with_free_power_factors
from solver.grid.validation import TableError

BASE_MVA = 100.0
_BAND = (0.9, 1.1)
_ROUNDING_PU = 1e-10
Frame = Any


@dataclass
class Frames:
    buses: Frame
    """Also `east`, `north`, and a range: `shunt_min`, `shunt_max`, `shunt_step`."""
    units: Frame
    """Also `bus`, `fuel`, and optionally the cost terms `linear` and `quadratic`."""
    branches: Frame
    """Also `bus1`, `bus2`, and ranges of `tap` and `phase`. In per unit and complex: the series
    impedance `z`, and the shunts `y1` and `y2` at its two ends, both behind the tap."""
    dc_lines: Frame
    """Also `bus1`, `bus2`, and the cost terms."""

    def rows_of(self, buses: Any) -> Indices:
        return self.buses.index.get_indexer(buses)

    def islands(self) -> Any:
        """A label for each bus."""
        closed = self.branches[self.branches.BR_STATUS > 0]
        ends = np.array([self.rows_of(closed.bus1), self.rows_of(closed.bus2)])
        return pd.Series(groups(len(self.buses), ends), self.buses.index)


def stacked(frames: list[Frame]) -> Frame:
    """Empty frames give their columns, but must not decide their types."""
    columns = list(dict.fromkeys(column for frame in frames for column in frame))
    filled = [frame for frame in frames if len(frame)] or frames[:1]
    return pd.concat(filled).reindex(columns=columns)


def assume_voltage_limits(buses: Frame, notes: Notes) -> None:
    """Where VMIN or VMAX is NaN."""
    sentence = f"Missing voltage limits are taken as {_BAND[0]} and {_BAND[1]} pu, at bus"
    notes.add_any(sentence, buses.name[buses.VMIN.isna() | buses.VMAX.isna()])
    low, high = np.fmin(_BAND[0], buses.VMAX), np.fmax(_BAND[1], buses.VMIN)
    buses["VMIN"], buses["VMAX"] = buses.VMIN.fillna(low), buses.VMAX.fillna(high)


def case_from_frames(frames: Frames, name: str, routes: Floats, notes: Notes) -> Case:
    """`routes` has a row for each point along a branch: the branch's row, east and north."""
    try:
        case = _case(frames, name, notes)
    except TableError as error:
        kind, frame = {
            "bus": ("bus", frames.buses),
            "gen": ("generator", frames.units),
            "gencost": ("generator", frames.units),
            "branch": ("branch", frames.branches),
            "dcline": ("DC line", frames.dc_lines),
        }.get(error.table, ("", ()))
        if error.row is None or error.row >= len(frame):
            raise
        raise InputError(f"{kind} {frame.name.iloc[error.row]!r} {error.cause}") from None
    ends = [f"{line} ({end} end)" for end in ("from", "to") for line in frames.dc_lines.name]
    labels = {
        "gen_name": [*frames.units.name, *ends],
        "branch_name": list(frames.branches.name),
        "genfuel": [*frames.units.fuel, *["other"] * len(ends)],
    }
    extras: dict[str, Any] = {key: [[text] for text in row] for key, row in labels.items() if row}
    if len(routes):
        extras["branch_route"] = routes
    return replace(case, extras=extras)


def _case(frames: Frames, name: str, notes: Notes) -> Case:
    buses, units, branches, lines = frames.buses, frames.units, frames.branches, frames.dc_lines
    bus = _table(buses.assign(ZONE=1), Bus, Bus.VMIN)
    numbers = bus[:, Bus.BUS_I]
    gen = _table(units.assign(GEN_BUS=numbers[frames.rows_of(units.bus)]), Gen, Gen.APF)
    gen[:, Gen.MBASE] = np.where(gen[:, Gen.MBASE] > 0, gen[:, Gen.MBASE], BASE_MVA)
    ends = np.array([frames.rows_of(branches.bus1), frames.rows_of(branches.bus2)])
    branch = _table(branches, Branch, Branch.ANGMAX)
    branch[:, [Branch.F_BUS, Branch.T_BUS]] = numbers[ends].T
    impedance = branches.z.to_numpy(complex)
    branch[:, Branch.BR_R], branch[:, Branch.BR_X] = impedance.real, impedance.imag
    shunts = _set_charging(branches, branch)
    shunts *= (branch[:, Branch.BR_STATUS] > 0) & (bus[ends, Bus.BUS_TYPE] != BusType.NONE).all(0)
    moved = np.zeros(len(bus), dtype=complex)
    np.add.at(moved, ends, shunts)
    bus[:, Bus.GS] += moved.real
    bus[:, Bus.BS] += moved.imag
    sentence = "Where charging differs between the ends, the difference is in bus shunts: branch"
    notes.add_any(sentence, branches.name[shunts.imag.any(axis=0)])

    rows = np.arange(1, len(branch) + 1)
    # A range is that of the bus's whole susceptance.
    banks = buses.reindex(columns=["shunt_min", "shunt_max", "shunt_step"])
    banks[["shunt_min", "shunt_max"]] += moved.imag[:, None]
    case = Case(
        name=name,
        base_mva=BASE_MVA,
        bus=bus,
        gen=with_free_power_factors(gen),
        branch=branch,
        gencost=_costs(units),
        tap_range=_ranges(branches, "tap", rows),
        phase_range=_ranges(branches, "phase", rows),
        shunt_range=_ranges(banks, "shunt", numbers),
        ranges_complete=True,
        branch_conductance=np.column_stack([rows, *shunts.real])[shunts.real.any(axis=0)],
        bus_names=tuple(buses.name),
        coordinates=buses[["east", "north"]].to_numpy(float),
    )
    dc_ends = {"F_BUS": frames.rows_of(lines.bus1), "T_BUS": frames.rows_of(lines.bus2)}
    lines = lines.assign(**{title: numbers[found] for title, found in dc_ends.items()})
    return connect_dc_lines(case, _table(lines, DcLine, DcLine.LOSS1), _costs(lines))


def _table(frame: Frame, columns: type[IntEnum], last: int) -> Floats:
    titles = [column.name for column in columns][: last + 1]
    return frame.reindex(columns=titles, fill_value=0).to_numpy(float, copy=True) + 0.0


def _set_charging(branches: Frame, branch: Floats) -> Any:
    """Returns what BR_B, which is even and has no losses, leaves at each end, in MVA."""
    shunts = branches[["y1", "y2"]].to_numpy(complex, copy=True).T
    charging = shunts.imag.sum(axis=0)
    branch[:, Branch.BR_B] = _without_noise(charging)
    shunts -= 0.5j * branch[:, Branch.BR_B]
    shunts[0] /= np.where(branch[:, Branch.TAP] == 0, 1, branch[:, Branch.TAP]) ** 2
    return BASE_MVA * (_without_noise(shunts.real) + 1j * _without_noise(shunts.imag))


def _without_noise(values: Floats) -> Floats:
    return np.where(np.abs(values) < _ROUNDING_PU, 0.0, values)


def _ranges(frame: Frame, kind: str, ids: Floats | Indices) -> Floats:
    titles = [f"{kind}_{part}" for part in ("min", "max", "step")]
    table = np.column_stack([ids, frame.reindex(columns=titles).to_numpy(float)])
    return np.nan_to_num(table[table[:, 1] < table[:, 2]]) + 0.0


def _costs(frame: Frame) -> Floats:
    if "linear" not in frame:
        return np.empty((0, 4))
    table = np.tile([CostModel.POLYNOMIAL, 0, 0, 3, 0, 0, 0.0], (len(frame), 1))
    table[:, 4:6] = frame[["quadratic", "linear"]].to_numpy(float)
    return table
