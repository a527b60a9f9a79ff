"""Generators, batteries, compensators and HVDC lines, at the load flow's operating point."""

from typing import Any

import numpy as np
import pandas as pd

from solver.formats.frames import Frame, stacked
from solver.formats.notes import Notes
from solver.formats.powsybl.tables import Tables

_FUELS = {"HYDRO": "hydro", "NUCLEAR": "nuclear", "WIND": "wind", "SOLAR": "solar"}
_FOSSIL_FUELS = {"coal": "coal", "lignite": "coal", "gas": "ng", "oil": "oil"}
_CURVE = ["PC1", "PC2", "QC1MIN", "QC1MAX", "QC2MIN", "QC2MAX"]
_MOVED_MW, _MOVED_PU = 0.005, 1e-5


def unit_frame(tables: Tables, voltages: Any, notes: Notes) -> Frame:
    """`holds` marks the units that regulate a voltage."""
    generators, batteries = tables("generators"), tables("batteries")
    compensators, stations = tables("static_var_compensators"), tables("vsc_converter_stations")
    squared = tables.nominal_kv(compensators.voltage_level_id) ** 2
    compensators = compensators.assign(
        min_q=compensators.b_min * squared,
        max_q=compensators.b_max * squared,
        local_target_q=-compensators.local_target_q.where(compensators.regulating),
    )
    stations = stations[stations.connected & ~stations.hvdc_line_id.isin(_running_lines(tables))]
    parts = [
        generators.assign(fuel=_fuels(generators)),
        batteries.assign(fuel="ess"),
        *(
            part.assign(fuel="other", target_p=0.0, min_p=0.0, max_p=0.0, p=0.0)
            for part in (compensators, stations)
        ),
    ]
    units = stacked([_units(tables, part, voltages, notes) for part in parts])
    units = stacked([units, _at_boundaries(tables)])
    units[_CURVE] = 0.0
    _add_curves(tables, units, notes)
    for sentence, part in (
        ("Batteries are generators, with no limit on their energy:", batteries),
        ("Static var compensators are generators, with their range at 1 pu:", compensators),
        ("The converter of an HVDC line that is out is a generator of reactive power:", stations),
    ):
        notes.add_any(sentence, part.name)
    return units


def _fuels(generators: Frame) -> Any:
    fuel = generators.energy_source.map(_FUELS | {"THERMAL": "other", "OTHER": "unknown"})
    given = generators.reindex(columns=["CGMES.fuelType"]).iloc[:, 0].astype(str).str.lower()
    fossil = given.str.extract(f"({'|'.join(_FOSSIL_FUELS)})")[0].map(_FOSSIL_FUELS)
    return fossil.where(fossil.notna(), fuel)


def _units(tables: Tables, table: Frame, voltages: Any, notes: Notes) -> Frame:
    table = table.assign(rated_s=table.get("rated_s", 0.0))
    solved = table.bus_id.isin(voltages.index)
    holds = table.regulating & table.regulation_mode.str.startswith("VOLTAGE")
    regulated = table.get("regulated_bus_id", table.bus_id)
    levels = regulated.map(tables("buses").voltage_level_id).fillna(table.voltage_level_id)
    target = table.regulation_value.fillna(table.local_target_v) / tables.nominal_kv(levels)
    target = target.where(holds)
    found = table.bus_id.map(voltages.abs()).astype(float)
    is_remote = holds & (regulated != table.bus_id) & (table.bus_id != "")
    has_moved = (found - target).abs() > _MOVED_PU
    units = pd.DataFrame(
        {
            "name": table.name,
            "fuel": table.fuel,
            "bus": tables.bus_of(table),
            "holds": holds,
            "PG": (-table.p).where(solved).fillna(table.target_p),
            "QG": (-table.q).where(solved).fillna(table.local_target_q).fillna(0),
            "QMIN": table.min_q.fillna(-np.inf),
            "QMAX": table.max_q.fillna(np.inf),
            "VG": target.where(~is_remote & ~has_moved).fillna(found).fillna(target).fillna(1),
            "MBASE": table.rated_s.fillna(0),
            "GEN_STATUS": table.bus_id != "",
            "PMIN": table.min_p,
            "PMAX": table.max_p,
        }
    )
    for sentence, chosen in (
        (
            "pypowsybl's load flow shares the imbalance, which moves the output from its target at",
            (units.PG - table.target_p).abs() > _MOVED_MW,
        ),
        ("Units that regulate another bus hold their own bus's voltage instead:", is_remote),
        (
            "Units that miss their voltage target in pypowsybl's load flow, as at a reactive "
            "limit, hold the voltage that they reach:",
            has_moved & ~is_remote,
        ),
    ):
        notes.add_any(sentence, table.name[chosen])
    return units


def _at_boundaries(tables: Tables) -> Frame:
    """The generation that a file puts behind a boundary line."""
    lines, given = tables("boundary_lines"), tables("boundary_lines_generation")
    given = given[given.index.isin(lines.index[~lines.paired])]
    lines, holds = lines.loc[given.index], given.voltage_regulator_on
    active, reactive = given.target_p.fillna(0), given.target_q.fillna(0)
    return pd.DataFrame(
        {
            "name": lines.name,
            "fuel": "unknown",
            "bus": given.index,
            "holds": holds,
            "PG": active,
            "QG": reactive,
            "QMIN": reactive.mask(holds, -np.inf),
            "QMAX": reactive.mask(holds, np.inf),
            "VG": (given.target_v / tables.nominal_kv(lines.voltage_level_id)).where(holds, 1),
            "MBASE": 0.0,
            "GEN_STATUS": lines.bus_id != "",
            "PMIN": given.min_p.where(np.isfinite(given.min_p), active),
            "PMAX": given.max_p.where(np.isfinite(given.max_p), active),
        }
    )


def _add_curves(tables: Tables, units: Frame, notes: Notes) -> None:
    """A case has room for one straight piece of a curve: the one at the present output."""
    points = tables("reactive_capability_curve_points").reset_index().sort_values(["id", "p"])
    points = points[points.id.isin(units.index)]
    by_unit = points.groupby("id")
    pieces = points.join(by_unit.shift(-1), rsuffix="2").dropna(subset="p2")
    is_reached = pieces.p <= pieces.id.map(units.PG)
    pieces = pieces[is_reached | ~pieces.id.duplicated()].groupby("id").last()
    corners = pieces[["p", "p2", "min_q", "max_q", "min_q2", "max_q2"]]
    units.loc[pieces.index, _CURVE] = corners.to_numpy(float)
    for side, title in (("min", "QMIN"), ("max", "QMAX")):
        widest, own = by_unit[f"{side}_q"].agg(side), pieces[f"{side}_q"]
        level = own[own == pieces[f"{side}_q2"]]
        units.loc[widest.index, title] = level.reindex(widest.index).fillna(widest)
    sentence = "Of a capability curve, the piece at the present output counts, within its extremes:"
    notes.add_any(sentence, units.name[pieces.index[by_unit.size()[pieces.index] > 2]])


def _running_lines(tables: Tables) -> Any:
    lines = tables("hvdc_lines")
    return lines.index[lines.connected1 & lines.connected2]


def dc_line_frame(tables: Tables, voltages: Any, notes: Notes) -> Frame:
    """From the rectifier to the inverter. `holds1` and `holds2` mark ends that regulate."""
    lines, ends = tables("hvdc_lines"), _stations(tables, voltages, notes)
    forward = lines.converters_mode.str.startswith("SIDE_1_RECTIFIER")
    first, second = lines.converter_station1_id, lines.converter_station2_id
    sending, receiving = (
        ends.loc[ids].set_axis(lines.index)
        for ids in (first.where(forward, second), second.where(forward, first))
    )
    sent = sending.taken.fillna(lines.target_p)
    direct = sent * sending.efficiency
    direct -= lines.r * (direct / lines.nominal_v) ** 2
    received = (-receiving.taken).fillna(direct * receiving.efficiency)
    allowed = tables.extension("hvdcOperatorActivePowerRange").reindex(lines.index)
    onward, back = (
        np.fmin(lines.max_p, allowed[f"opr_from_{way}"]) for way in ("cs1_to_cs2", "cs2_to_cs1")
    )
    frame = pd.DataFrame(
        {
            "name": lines.name,
            "BR_STATUS": lines.index.isin(_running_lines(tables)),
            "PF": sent,
            "PMIN": -back.where(forward, onward),
            "PMAX": onward.where(forward, back),
            "LOSS0": sent - received,
        }
    )
    for number, letter, end, power in (("1", "F", sending, sent), ("2", "T", receiving, received)):
        drawn = -power.abs() * np.tan(np.arccos(end.power_factor))
        frame[f"bus{number}"], frame[f"holds{number}"] = end.bus, end.holds
        frame[f"V{letter}"] = end.VG
        for title, column in (("Q", end.QG), ("QMIN", end.QMIN), ("QMAX", end.QMAX)):
            frame[f"{title}{letter}"] = drawn.fillna(column)
    droop = tables.extension("hvdcAngleDroopActivePowerControl").enabled
    for sentence, chosen in (
        ("The losses of an HVDC line stay at their present value:", frame.LOSS0 != 0),
        ("LCC converters draw a fixed reactive power:", sending.power_factor.notna()),
        (
            "HVDC lines that emulate an AC line are set to their present flow:",
            lines.index.isin(droop.index[droop]),
        ),
    ):
        notes.add_any(sentence, lines.name[chosen])
    return frame


def _stations(tables: Tables, voltages: Any, notes: Notes) -> Frame:
    vsc, lcc = tables("vsc_converter_stations"), tables("lcc_converter_stations")
    vsc = vsc.assign(
        min_q=vsc.min_q_at_p.fillna(vsc.min_q_at_target_p),
        max_q=vsc.max_q_at_p.fillna(vsc.max_q_at_target_p),
    )
    lcc = lcc.assign(regulating=False, regulation_mode="")
    both = stacked([vsc, lcc]).assign(fuel="other", target_p=np.nan, min_p=0.0, max_p=0.0)
    both["regulated_bus_id"] = both.regulated_bus_id.fillna(both.bus_id)
    ends = _units(tables, both, voltages, notes)
    efficiency = 1 - both.loss_factor / 100
    return ends.assign(taken=-ends.PG, efficiency=efficiency, power_factor=both.power_factor)
