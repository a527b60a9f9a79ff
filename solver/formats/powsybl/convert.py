"""Turns a pypowsybl network into a case."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from solver.arrays import Floats
from solver.errors import InputError, some_of
from solver.formats.frames import Frames, case_from_frames, stacked
from solver.formats.notes import Notes
from solver.formats.powsybl import load_flow
from solver.formats.powsybl.branches import branch_frame
from solver.formats.powsybl.buses import bus_frame
from solver.formats.powsybl.cgmes import Point
from solver.formats.powsybl.tables import Tables
from solver.formats.powsybl.units import dc_line_frame, unit_frame
from solver.grid.case import Case
from solver.grid.columns import Bus, BusType
from solver.grid.network import Network
from solver.grid.powerflow import solve_power_flow

_AGREEMENT_PU = 1e-4
_NEGLIGIBLE_MW = 0.01
_NOT_MODELLED = {
    "grounds": "Grounds",
    "voltage_angle_limits": "Limits on angles between buses",
    "overload_management_systems": "Overload management systems",
}


def converted(network: Any, name: str, places: list[Point]) -> Case:
    """Changes the network. `places` add to its own."""
    notes = Notes()
    if not len(network.get_buses()):
        raise InputError("the network has no bus with anything connected")
    _require_set_points(network)
    solution = load_flow.solve(network, notes)
    tables, voltages = Tables(network, places), solution.voltages
    branches, added = branch_frame(tables, notes)
    units, lines = unit_frame(tables, voltages, notes), dc_line_frame(tables, voltages, notes)
    used = pd.concat([units.bus, branches.bus1, branches.bus2, lines.bus1, lines.bus2])
    frames = Frames(bus_frame(tables, added, used, voltages, notes), units, branches, lines)
    _set_bus_types(tables, frames, solution, notes)
    _note_the_rest(tables, notes)
    case = case_from_frames(frames, name, _routes(tables, frames), notes)
    case = _checked(case, frames, voltages, notes)
    extras = {**case.extras, "bus_id": [[key] for key in frames.buses.index]}
    return replace(case, extras=extras, warnings=notes.warnings())


def _require_set_points(network: Any) -> None:
    from pypowsybl import PyPowsyblError

    try:
        network.validate()
    except PyPowsyblError as error:
        raise InputError(
            f"the network lacks set-points, which in CGMES are the SSH profile's ({error})"
        ) from None


def _set_bus_types(
    tables: Tables, frames: Frames, solution: load_flow.Solution, notes: Notes
) -> None:
    buses, islands = frames.buses, frames.islands()
    units, lines = frames.units, frames.dc_lines[frames.dc_lines.BR_STATUS]
    running = units[units.GEN_STATUS]
    held = [*running.bus[running.holds], *lines.bus1[lines.holds1], *lines.bus2[lines.holds2]]
    buses.loc[held, "BUS_TYPE"] = BusType.PV

    plants = running[(running.PMIN != 0) | (running.PMAX != 0) | (running.PG != 0)]
    # A converter can balance an island that has no generator.
    converters = [*lines.bus2[lines.holds2], *lines.bus1[lines.holds1]]
    plants = stacked([plants, pd.DataFrame({"bus": converters, "holds": False, "PMAX": -np.inf})])
    is_solved = islands.isin(islands[solution.voltages.index])
    is_dead = ~is_solved & ~islands.isin(islands[plants.bus])
    buses.loc[is_dead, "BUS_TYPE"] = BusType.NONE
    notes.add_any("Buses that reach no generator are out of service:", buses.name[is_dead])
    notes.add_any(
        "HVDC lines that end at such a bus are out, although pypowsybl keeps their flow:",
        lines.name[is_dead[lines.bus1].to_numpy() | is_dead[lines.bus2].to_numpy()],
    )
    notes.add_any(
        "pypowsybl's load flow finds no solution, so the file's targets stand, at bus",
        buses.name[~is_solved & ~is_dead],
    )

    declared = [*solution.slack_mw, *tables.extension("slackTerminal").bus_id]
    ranked = plants.assign(is_declared=plants.bus.isin(declared), island=plants.bus.map(islands))
    ranked = ranked.sort_values(["holds", "is_declared", "PMAX"], ascending=False, kind="stable")
    slacks = ranked.drop_duplicates("island").bus
    buses.loc[slacks, "BUS_TYPE"] = BusType.REF
    chosen = buses.name[slacks[~slacks.isin(declared)]]
    notes.add_any("The slack bus is that of the largest generator that regulates:", chosen)

    left = pd.Series(solution.slack_mw, dtype=float)
    left = left[left.index.isin(buses.index) & ~left.index.isin(slacks)]
    left = left[left.abs() > _NEGLIGIBLE_MW]
    rest = pd.DataFrame(0.0, left.index, units.columns).assign(
        name="slack mismatch", fuel="unknown", bus=left.index, PG=left, GEN_STATUS=True
    )
    frames.units = stacked([units, rest.assign(VG=buses.VM[left.index])])
    notes.add_any(
        "What pypowsybl's load flow leaves unbalanced at its slack bus is the output of a "
        "generator 'slack mismatch', which the OPF holds at 0:",
        [f"{power:.4g} MW at {buses.name[bus]}" for bus, power in left.items()],
    )


def _note_the_rest(tables: Tables, notes: Notes) -> None:
    switches = tables("switches")
    if (~switches.open).any():
        notes.add("Switches are not branches: what closed switches join is one bus")
    for kind, words in _NOT_MODELLED.items():
        notes.add_any(f"{words} are not modelled:", tables(kind).index)
    kinds = tables("identifiables").type
    notes.add_any(
        "Detailed DC grids are not modelled; where the load flow solves them, a converter is a "
        "fixed load:",
        kinds.index[kinds.isin(["VOLTAGE_SOURCE_CONVERTER", "LINE_COMMUTATED_CONVERTER"])],
    )
    if tables("areas").interchange_target.notna().any():
        notes.add("Area interchange schedules are not enforced")
    for kind in ("ratio_tap_changers", "phase_tap_changers", "shunt_compensators"):
        if tables(kind).regulating.any():
            notes.add("Tap changers and shunts do not regulate in a power flow")


def _routes(tables: Tables, frames: Frames) -> Floats:
    points, ids = tables.points, frames.branches.index
    rows = pd.Series(np.arange(1, len(ids) + 1), ids)[~ids.duplicated()]
    row = points.index.map(rows).to_numpy(float)
    return np.column_stack([row, points.to_numpy(float)])[np.isfinite(row)]


def _checked(case: Case, frames: Frames, voltages: Any, notes: Notes) -> Case:
    """Compares our power flow with the library's, and stores the voltages of the added buses."""
    network = Network(case)
    flow = solve_power_flow(network)
    keys = frames.buses.index[network.bus_rows]
    gaps = (pd.Series(flow.state.voltage, keys) - voltages).dropna().abs()
    if gaps.max() > _AGREEMENT_PU:
        worst, branches = gaps.idxmax(), frames.branches
        near = [
            *frames.units.name[frames.units.bus == worst],
            *branches.name[(branches.bus1 == worst) | (branches.bus2 == worst)],
        ]
        notes.add(
            f"Our power flow differs from pypowsybl's by {gaps.max():.2g} pu at bus "
            f"{frames.buses.name[worst]}, which connects {some_of(near)}"
        )
    bus, is_new = case.bus.copy(), ~keys.isin(voltages.index) & flow.converged
    bus[network.bus_rows[is_new], Bus.VM] = flow.state.vm[is_new]
    bus[network.bus_rows[is_new], Bus.VA] = np.degrees(flow.state.va[is_new])
    return replace(case, bus=bus)
