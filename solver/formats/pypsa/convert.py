"""Turns a PyPSA network into a case. Buses are numbered from 1, in the network's order."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from solver.errors import InputError
from solver.formats.frames import Frame, Frames, assume_voltage_limits, case_from_frames
from solver.formats.notes import Notes
from solver.formats.pypsa.branches import branch_frame, routes
from solver.formats.pypsa.profile import profile_of
from solver.formats.pypsa.snapshot import Snapshot
from solver.formats.pypsa.units import units_and_lines
from solver.grid.case import Case
from solver.grid.columns import BusType

_ELECTRIC = ("", "ac", "dc", "electricity", "low voltage")
_NEAR_DEGREES = 10
_ATTACHED = (
    *("lines", "transformers", "links", "generators"),
    *("loads", "storage_units", "stores", "shunt_impedances"),
)


def converted(network: Any, name: str, label: object, notes: Notes) -> Case:
    """At the snapshot with this label, or at the first for None. Leaves the network as it is."""
    snapshot = Snapshot(network, label, notes)
    table = snapshot.table("buses")
    _require_known_buses(snapshot, table.index)
    branches = branch_frame(snapshot, notes)
    is_electric = table.carrier.str.lower().isin(_ELECTRIC)
    is_electric |= table.index.isin([*branches.bus1, *branches.bus2])
    sentence = "Buses of other carriers are left out, with all that is attached to them:"
    notes.add_any(sentence, table.name[~is_electric])
    table = table[is_electric]
    units, lines = units_and_lines(snapshot, table.index, notes)
    frames = Frames(_buses(snapshot, table, notes), units, branches, lines)
    _set_controls(frames, table.v_mag_pu_set, notes)
    notes.add_any("Global constraints are left out:", snapshot.table("global_constraints").name)
    for component in network.components:
        for title, curves in getattr(component, "piecewise", {}).items():
            sentence = f"Piecewise curves of {title} are left out:"
            notes.add_any(sentence, curves.columns.unique(0) if curves.size else ())
    case = case_from_frames(frames, name, routes(branches), notes)
    profile = profile_of(snapshot, table.index, notes)
    return replace(case, profile=profile, warnings=notes.warnings())


def _require_known_buses(snapshot: Snapshot, buses: Any) -> None:
    if not len(buses):
        raise InputError("the network has no buses")
    for kind in _ATTACHED:
        table = snapshot.table(kind)
        for title in table.columns.intersection(["bus", "bus0", "bus1"]):
            for name, bus in table[title][~table[title].isin(buses)].items():
                raise InputError(f"in {kind}, the {title} of {name!r} is {bus!r}, which is no bus")


def _buses(snapshot: Snapshot, table: Frame, notes: Notes) -> Frame:
    buses = pd.DataFrame(
        {
            "name": table.name,
            "BUS_I": np.arange(1, len(table) + 1),
            "BUS_TYPE": BusType.PQ,
            "BUS_AREA": 1,
            "BASE_KV": table.v_nom,
            "VM": table.v_mag_pu.where(table.v_mag_pu > 0, 1),
            "VA": np.degrees(table.v_ang.fillna(0)),
            "VMIN": table.v_mag_pu_min.where(table.v_mag_pu_min > 0),
            "VMAX": table.v_mag_pu_max.where(np.isfinite(table.v_mag_pu_max)),
        }
    )
    assume_voltage_limits(buses, notes)
    # (0, 0) is the default, and so a place only among other places near it.
    distance = np.hypot(table.x, table.y)
    is_placed = np.isfinite(distance) & (
        (distance > 0) | distance.between(1e-9, _NEAR_DEGREES).any()
    )
    buses["east"], buses["north"] = table.x.where(is_placed), table.y.where(is_placed)

    loads, shunts = snapshot.table("loads"), snapshot.table("shunt_impedances")
    for titles, parts, values in (
        (["PD", "QD"], loads, loads[["p_set", "q_set"]].mul(-loads.sign, axis=0)),
        (["GS", "BS"], shunts, shunts[["g", "b"]].mul(shunts.bus.map(table.v_nom) ** 2, axis=0)),
    ):
        totals = values[parts.active].groupby(parts.bus).sum()
        buses[titles] = totals.reindex(buses.index, fill_value=0).to_numpy(float)
        notes.add_any("Inactive loads and shunts are left out:", parts.name[~parts.active])
    return buses


def _set_controls(frames: Frames, set_points: Any, notes: Notes) -> None:
    """An island's slack is its first generator so marked, or else its first generator."""
    buses, units, lines, islands = frames.buses, frames.units, frames.dc_lines, frames.islands()
    frames.units = units = units.reset_index(drop=True)
    running = units[units.GEN_STATUS & (units.control != "")]
    ranked = running.assign(is_other=running.control != "Slack", island=running.bus.map(islands))
    slacks = ranked.sort_values("is_other", kind="stable").drop_duplicates("island")
    sentence = "An island with no slack generator takes its first, as in PyPSA:"
    notes.add_any(sentence, slacks.name[slacks.is_other])
    holding = running.index[running.control.isin(["PV", "Slack"])].union(slacks.index)
    units.loc[holding, ["QMIN", "QMAX"]] = -np.inf, np.inf
    units["VG"] = units.bus.map(set_points)
    buses.loc[units.bus[holding], "BUS_TYPE"] = BusType.PV
    buses.loc[slacks.bus, "BUS_TYPE"] = BusType.REF

    supplied = set(slacks.island)
    for letter, ends in (("T", lines.bus2), ("F", lines.bus1)):
        island = ends.map(islands).where(lines.BR_STATUS)
        forms = island.notna() & ~island.isin(supplied) & ~island.duplicated()
        supplied |= set(island[forms])
        buses.loc[ends[forms], "BUS_TYPE"] = BusType.REF
        lines[f"V{letter}"] = ends.map(set_points)
        lines[f"QMAX{letter}"] = np.where(forms, np.inf, 0)
        lines[f"QMIN{letter}"] = -lines[f"QMAX{letter}"]
        sentence = "In an island with no generator, a link is the slack and gives reactive power:"
        notes.add_any(sentence, lines.name[forms])
