"""Checks a net, and readies a copy of it for the converter."""

from copy import deepcopy
from functools import cache
from typing import Any

import numpy as np

from solver.errors import InputError, require_number
from solver.formats.nets.columns import flags, values
from solver.formats.nets.tap_impedance import apply_characteristics, check_tap_tables
from solver.formats.notes import Notes

LARGEST_INDEX = 20_000_000
"""The converter keeps an array as long as a table's largest index."""
_UNITS = ("gen", "sgen", "load", "storage")
_NOT_MODELLED = (
    *("svc", "ssc", "tcsc", "vsc", "vsc_stacked", "vsc_bipolar", "b2b_vsc"),
    *("bus_dc", "line_dc", "load_dc", "source_dc"),
)
_AT_BUSES = {
    **dict.fromkeys((*_UNITS, "ext_grid", "shunt", "motor", "ward", "xward", "switch"), ("bus",)),
    **dict.fromkeys(("asymmetric_load", "asymmetric_sgen"), ("bus",)),
    **dict.fromkeys(("line", "impedance", "dcline"), ("from_bus", "to_bus")),
    "trafo": ("hv_bus", "lv_bus"),
    "trafo3w": ("hv_bus", "mv_bus", "lv_bus"),
}
_NEEDED = {
    "bus": ("vn_kv",),
    **dict.fromkeys(("load", "sgen", "storage"), ("p_mw", "q_mvar", "scaling")),
    "gen": ("p_mw", "vm_pu", "scaling"),
    "ext_grid": ("vm_pu",),
    "dcline": ("p_mw", "loss_percent", "loss_mw", "vm_from_pu", "vm_to_pu"),
    "shunt": ("p_mw", "q_mvar", "step"),
    "line": ("length_km", "r_ohm_per_km", "x_ohm_per_km", "c_nf_per_km"),
    "trafo": ("sn_mva", "vn_hv_kv", "vn_lv_kv", "vk_percent", "vkr_percent"),
}


def check(net: Any) -> None:
    require_number("net's f_hz", net.get("f_hz"), above=0)
    require_number("net's sn_mva", net.get("sn_mva"), above=0)
    for name in ("bus", *_AT_BUSES):
        table = net[name]
        for index in table.index[table.index.duplicated()]:
            raise InputError(f"the {name} table repeats the index {index}")
        for index in table.index[(table.index < 0) | (table.index > LARGEST_INDEX)]:
            raise InputError(f"{name} {index}: an index must be from 0 to {LARGEST_INDEX:,}")
        for column in (*_AT_BUSES.get(name, ()), *_NEEDED.get(name, ())) if len(table) else ():
            if column not in table:
                raise InputError(f"the {name} table has no column {column}")
        for column in _AT_BUSES.get(name, ()) if len(table) else ():
            for index, bus in table[column][~table[column].isin(net.bus.index)].items():
                raise InputError(f"{name} {index} names bus {bus}, which is not in the bus table")
        for column in _NEEDED.get(name, ()) if len(table) else ():
            for index in table.index[table[column].isna()]:
                raise InputError(f"{name} {index} has no {column}, where a number is needed")
    slack_units = net.gen.in_service & flags(net.gen, "slack", False)
    if not (net.ext_grid.in_service.any() or slack_units.any()):
        raise InputError("no external grid and no slack generator is in service")


def prepared(net: Any, notes: Notes) -> Any:
    """Without what the converter cannot take, and what we convert ourselves."""
    import pandas as pd

    tables = {key: table.copy() for key, table in net.items() if isinstance(table, pd.DataFrame)}
    copy = empty_net()
    copy.update(tables | {key: net[key] for key in ("sn_mva", "f_hz")})
    for name in (*_NOT_MODELLED, "dcline", "poly_cost", "pwl_cost"):
        if name in copy:
            if name in _NOT_MODELLED and flags(copy[name], "in_service", True).any():
                notes.add("These tables are not modelled, and are left out:", name)
            copy[name] = copy[name].iloc[:0]
    for name in _UNITS:
        copy[name]["controllable"] = flags(copy[name], "controllable", name == "gen")
    # The converter finds the set-points of fixed grids by position instead of by index.
    copy.ext_grid["controllable"] = True
    apply_characteristics(copy, notes)
    check_tap_tables(copy, notes)
    _replace_empty_bands(copy.bus, notes)
    _note_approximations(net, notes)
    return copy


def _replace_empty_bands(bus: Any, notes: Notes) -> None:
    empty = (values(bus, "min_vm_pu") == 0) & (values(bus, "max_vm_pu") == 0)
    if empty.any():
        bus.loc[empty, ["min_vm_pu", "max_vm_pu"]] = 0.9, 1.1
        sentence = "Voltage limits that are both 0 are read as 0.9 to 1.1 pu, at bus"
        notes.add(sentence, *bus.index[empty])


def empty_net() -> Any:
    return deepcopy(_empty_net())


@cache
def _empty_net() -> Any:
    """Making one takes longer than converting a small net."""
    from pandapower import create_empty_network

    return create_empty_network(add_stdtypes=False)


def _note_approximations(net: Any, notes: Notes) -> None:
    def note(sentence: str, name: str, chosen: Any) -> None:
        table = net[name]
        indices = table.index[chosen & flags(table, "in_service", True)]
        notes.add_any(sentence, (f"{name} {index}" for index in indices))

    shares = [values(net.load, column) > 0 for column in net.load if column.startswith("const_")]
    note("Voltage-dependent loads are constant power:", "load", np.any(shares, axis=0))
    for name in ("gen", "sgen"):
        curved = flags(net[name], "reactive_capability_curve", False)
        note("Capability curves are left out, and the fixed reactive limits hold:", name, curved)
    for name in ("asymmetric_load", "asymmetric_sgen"):
        note("The three phases are summed:", name, True)
    note(
        "Storage has its power limits, but no energy limit:",
        "storage",
        flags(net.storage, "controllable", False),
    )
    for name in ("line", "trafo", "trafo3w"):
        unrated = np.isnan(values(net[name], "max_loading_percent"))
        note(
            "As in pandapower's OPF, no flow limit holds without max_loading_percent:",
            name,
            unrated,
        )
    unlimited = np.isnan(values(net.bus, "min_vm_pu") + values(net.bus, "max_vm_pu"))
    note("As in pandapower's OPF, missing voltage limits are 0 and 2 pu:", "bus", unlimited)
    if len(net.get("controller", ())):
        notes.add("The net's controllers are not run")
    if net.get("user_pf_options"):
        notes.add("The net's user_pf_options are not applied")
