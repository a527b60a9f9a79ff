"""Buses as pypowsybl's load flow sees them, with their loads, shunts and places."""

from typing import Any

import numpy as np
import pandas as pd

from solver.formats.frames import Frame, assume_voltage_limits, stacked
from solver.formats.notes import Notes
from solver.formats.powsybl.tables import Tables, empty_level
from solver.formats.shunt_banks import Bank, shunt_range
from solver.grid.columns import BusType

_LOOSE_BAND = {"VMIN": 0.5, "VMAX": 1.5}


def bus_frame(tables: Tables, added: Frame, used: Any, voltages: Any, notes: Notes) -> Frame:
    """`added` are the buses within branches. `used` are the keys that elements refer to."""
    own, levels = tables("buses"), tables("voltage_levels")
    level = own.voltage_level_id
    kv = tables.nominal_kv(level)
    names, numbers = _labels(tables)
    buses = pd.DataFrame({"name": names, "level": level, "BASE_KV": kv})
    for title, limit in (("VMIN", levels.low_voltage_limit), ("VMAX", levels.high_voltage_limit)):
        buses[title] = level.map(limit.where(np.isfinite(limit) & (limit > 0))) / kv
    assume_voltage_limits(buses, notes)
    empty = pd.DataFrame({"name": levels.name, "level": levels.index, "BASE_KV": levels.nominal_v})
    empty = empty.rename(index=empty_level)
    others = stacked([added, empty[empty.index.isin(used)]]).assign(**_LOOSE_BAND)
    buses = stacked([buses, others])
    buses["BUS_I"] = [*numbers, *(max(numbers, default=0) + 1 + np.arange(len(others)))]
    buses["BUS_TYPE"] = BusType.PQ
    sentence = "Star points, boundary nodes and the open ends of branches get new buses:"
    notes.add_any(sentence, buses.BUS_I[added.index])

    voltage = voltages.reindex(buses.index, fill_value=1).to_numpy(complex)
    buses["VM"], buses["VA"] = np.abs(voltage), np.angle(voltage, deg=True)
    substation = buses.level.map(levels.substation_id)
    places = tables.points[~tables.points.index.duplicated()]
    buses["east"], buses["north"] = substation.map(places.east), substation.map(places.north)
    country = substation.map(tables("substations").country).fillna("")
    buses["BUS_AREA"] = pd.factorize(country, sort=True)[0] + 1
    _add_loads(tables, buses, voltages, notes)
    _add_shunts(tables, buses, notes)
    return buses


def _labels(tables: Tables) -> tuple[Any, list[int]]:
    """Names and numbers, from the file's own nodes where it has any."""
    buses, nodes = tables("buses"), tables("bus_breaker_view_buses")
    kind = nodes.voltage_level_id.map(tables("voltage_levels").topology_kind)
    nodes = nodes[kind == "BUS_BREAKER"].reset_index().drop_duplicates("bus_id").set_index("bus_id")
    nodes = nodes.reindex(buses.index)
    names = buses.index.to_series()
    for better in (buses.name, nodes.id, nodes.name):
        names = better.where(better.fillna("") != "", names)
    # The importers of RAWX and IEEE CDF call bus 12 "B12".
    numbers = nodes.id.astype(str).str.extract(r"^B([1-9]\d{0,8})$")[0]
    is_numbered = numbers.notna().all()
    return names.str.strip(), list(map(int, numbers) if is_numbered else range(1, len(buses) + 1))


def _add_loads(tables: Tables, buses: Frame, voltages: Any, notes: Notes) -> None:
    loads, own, borders = tables("loads"), tables("buses"), tables("boundary_lines")
    borders = borders[borders.connected & ~borders.paired]
    converters = tables("voltage_source_converters")
    converters = converters[converters.bus1_id.isin(voltages.index)]
    parts = [
        (loads.bus_id, loads.p0, loads.q0),
        (own.index, own.fictitious_p0, own.fictitious_q0),
        (borders.index, borders.p0, borders.q0),
        (converters.bus1_id, converters.p_ac, converters.q_ac),
    ]
    where, active, reactive = (np.concatenate(column) for column in zip(*parts, strict=True))
    totals = pd.DataFrame({"PD": active, "QD": reactive}).groupby(where).sum()
    buses[["PD", "QD"]] = totals.reindex(buses.index, fill_value=0)
    notes.add_any("Disconnected loads are left out:", loads.name[~loads.connected])
    notes.add_any("The exchange over a boundary line is a load at its far end:", borders.name)


def _add_shunts(tables: Tables, buses: Frame, notes: Notes) -> None:
    shunts = tables("shunt_compensators")
    notes.add_any("Disconnected shunts are left out:", shunts.name[~shunts.connected])
    shunts = shunts[shunts.bus_id != ""]
    squared = tables.nominal_kv(shunts.voltage_level_id) ** 2
    totals = shunts[["g", "b"]].mul(squared, axis=0).groupby(shunts.bus_id).sum()
    buses[["GS", "BS"]] = totals.reindex(buses.index, fill_value=0)

    even = tables("linear_shunt_compensator_sections")
    blocks = {row.Index: [(row.max_section_count, row.b_per_section)] for row in even.itertuples()}
    for key, sections in tables("non_linear_shunt_compensator_sections").b.groupby("id"):
        blocks[key] = [(1, size) for size in np.diff(sections, prepend=0)]
    banks: dict[str, list[Bank]] = {}
    for key, bus, present, factor in zip(
        shunts.index, shunts.bus_id, shunts.b, squared, strict=True
    ):
        if sizes := [(n, round(size * factor, 9)) for n, size in blocks[key] if n and size]:
            banks.setdefault(bus, []).append(Bank(present * factor, sizes))
    ranges = [shunt_range(buses.BUS_I[bus], buses.BS[bus], banks[bus], notes)[1:] for bus in banks]
    titles = ["shunt_min", "shunt_max", "shunt_step"]
    buses[titles] = pd.DataFrame(ranges, list(banks), titles, float).reindex(buses.index)
