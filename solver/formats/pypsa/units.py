"""Generators, storage and links."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from solver.formats.frames import Frame, stacked
from solver.formats.notes import Notes
from solver.formats.pypsa.snapshot import Snapshot

_POWER_FACTOR = 0.9
_FUELS = {
    "hydrops": r"pump|\bphs\b",
    "ess": r"batter|storage",
    "dl": r"\bload\b|shed",
    "wind": r"wind",
    "solar": r"solar|\bpv\b|\bcsp\b|photovolt",
    "nuclear": r"nuclear|uranium",
    "biomass": r"bio",
    "geothermal": r"geotherm",
    "refuse": r"waste",
    "coal": r"coal|lignite",
    "ng": r"gas|[co]cgt",
    "oil": r"\boil|diesel",
    "hydro": r"hydro(?!gen)|\bror\b|river|reservoir",
    "other": r".",
    "unknown": r"",
}
"""MATPOWER's word for the first pattern that a carrier has."""


def fuel_of(carrier: str) -> str:
    words = carrier.lower().replace("_", " ")
    # "Storage Hydro" is a reservoir.
    words = words.replace("storage", "") if re.search(_FUELS["hydro"], words) else words
    return next(fuel for fuel, pattern in _FUELS.items() if re.search(pattern, words))


def units_and_lines(snapshot: Snapshot, buses: Any, notes: Notes) -> tuple[Frame, Frame]:
    """Those that touch one of `buses`. Generators keep PyPSA's `control`."""
    generators, *storage = (
        _at(buses, snapshot.table(kind)) for kind in ("generators", "storage_units", "stores")
    )
    held = [
        _held(table, table.bus, table.sign * _output(table, "p", notes), table.sign * table.q_set)
        for table in storage
    ]
    held[0]["fuel"] = held[0].fuel.replace({"other": "ess", "unknown": "ess"})
    held[1]["fuel"] = "ess"
    sentence = "One snapshot cannot value stored energy, so storage is held at its set-point:"
    notes.add_any(sentence, [name for part in held for name in part.name])

    links = snapshot.table("links")
    links["flow"] = _output(links, "p0", notes)
    is_line = links.bus0.isin(buses) & links.bus1.isin(buses) & (links.efficiency > 0)
    ports = [_at(buses, port) for port in _ports(snapshot, links, is_line, notes)]
    sentence = "Links and processes that exchange with other carriers are held at their set-point:"
    notes.add_any(sentence, [name for part in ports for name in part.name])
    units = stacked([_generators(snapshot, generators, notes), *held, *ports])
    return units, _dc_lines(snapshot, links[is_line], notes)


def _at(buses: Any, table: Frame) -> Frame:
    return table[table.bus.isin(buses)]


def _output(table: Frame, result: str, notes: Notes) -> Any:
    found = table[result].where(table.p_set.isna())
    sentence = "Without a p_set, the network's solved output counts:"
    notes.add_any(sentence, table.name[found.abs() > 0])
    return table.p_set.fillna(found).fillna(0)


def _held(table: Frame, bus: Any, active: Any, reactive: Any) -> Frame:
    return pd.DataFrame(
        {
            "name": table.name,
            "fuel": table.carrier.map(fuel_of),
            "bus": bus,
            "control": "",
            "GEN_STATUS": table.active,
            **dict.fromkeys(("PG", "PMIN", "PMAX"), active),
            **dict.fromkeys(("QG", "QMIN", "QMAX"), reactive),
            **dict.fromkeys(("linear", "quadratic"), 0.0),
        }
    )


def _generators(snapshot: Snapshot, table: Frame, notes: Notes) -> Frame:
    sign = table.sign
    size = sign * snapshot.capacity(table, "p_nom")
    limits = [(size * share).where(share != 0, 0) for share in (table.p_min_pu, table.p_max_pu)]
    units = _held(table, table.bus, sign * _output(table, "p", notes), sign * table.q_set)
    reach = size.abs() * np.tan(np.arccos(_POWER_FACTOR))
    for sentence, chosen in (
        ("Committable generators all run, between their limits:", table.committable),
        ("Ramp limits are left out:", table.ramp_limit_up.notna() | table.ramp_limit_down.notna()),
        (
            "Limits on energy are left out:",
            np.isfinite(table.e_sum_min) | np.isfinite(table.e_sum_max),
        ),
    ):
        notes.add_any(sentence, table.name[chosen])
    notes.add(
        "PyPSA has no reactive limits. Slack and PV generators get none, and other generators "
        f"those of a power factor of {_POWER_FACTOR} at their capacity"
    )
    return units.assign(
        control=table.control,
        PMIN=limits[0].where(sign > 0, limits[1]),
        PMAX=limits[1].where(sign > 0, limits[0]),
        QMIN=np.minimum(-reach, units.QG),
        QMAX=np.maximum(reach, units.QG),
        linear=table.marginal_cost / sign,
        quadratic=table.marginal_cost_quadratic / sign**2,
    )


def _ports(snapshot: Snapshot, links: Frame, is_line: Any, notes: Notes) -> Iterator[Frame]:
    """Every port of a link or a process, but for the two ends of a DC line."""
    for port in _port_numbers(links):
        table = links[~is_line] if port in ("0", "1") else links
        share = -1 if port == "0" else table.get(f"efficiency{'' if port == '1' else port}", 1)
        yield _port(table, port, table.flow * share)
    if "Process" in snapshot.network.all_components:
        table = snapshot.table("processes")
        for port in _port_numbers(table):
            yield _port(table, port, _output(table, "p", notes) * table[f"rate{port}"])


def _port_numbers(table: Frame) -> list[str]:
    return [title[3:] for title in table if re.fullmatch(r"bus\d+", title)]


def _port(table: Frame, port: str, power: Any) -> Frame:
    held = _held(table, table[f"bus{port}"], power, 0.0)
    return held.assign(name=table.name + f" (bus{port})")


def _dc_lines(snapshot: Snapshot, links: Frame, notes: Notes) -> Frame:
    size = snapshot.capacity(links, "p_nom")
    low, high = ((size * share).where(share != 0, 0) for share in (links.p_min_pu, links.p_max_pu))
    notes.add_any("Links are DC lines that exchange no reactive power:", links.name)
    return pd.DataFrame(
        {
            "name": links.name,
            "bus1": links.bus0,
            "bus2": links.bus1,
            "BR_STATUS": links.active,
            "PF": links.flow,
            # PyPSA limits the flow at bus0, and we limit it at the end that sends.
            "PMIN": low.mask(low < 0, low * links.efficiency),
            "PMAX": high.mask(high < 0, high * links.efficiency),
            "LOSS1": 1 - links.efficiency,
            "linear": links.marginal_cost,
            "quadratic": links.marginal_cost_quadratic,
        }
    )
