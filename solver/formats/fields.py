"""A case as the fields of MATPOWER's struct, which `.m`, `.mat` and PYPOWER's dicts all hold."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from solver.arrays import Floats
from solver.errors import InputError
from solver.formats import interfaces
from solver.formats.matlab.values import from_python
from solver.formats.repairs import repair
from solver.grid.case import Case
from solver.grid.columns import COLUMNS, Branch, Gen
from solver.grid.currency import DOLLAR, is_currency
from solver.grid.dc_lines import SWITCHED_OFF, with_dc_lines
from solver.grid.profile import Profile
from solver.grid.validation import as_table

REQUIRED = ("baseMVA", "bus", "gen", "branch")
DC_LINES_ON = "dcline_on"
_VERSION_1 = (
    "The case gives no version and has fewer than 21 generator columns, so it is of version 1, as "
    "in MATPOWER: branch columns from 12 on are results and are not read. If they are angle "
    "limits, set version to '2'."
)
_NOT_MODELLED = {"dcline": SWITCHED_OFF, "if": interfaces.IF_SWITCHED_OFF} | {
    key: f"The case's {meaning} (field '{key}') are not modelled."
    for key, meaning in {
        "storage": "storage units",
        "switch": "switches",
        "ne_branch": "candidate branches",
        "reserves": "reserve requirements",
        "softlims": "soft limits",
        "A": "user-defined constraints",
        "N": "user-defined costs",
        "user_constraints": "user-defined constraints",
        "bus3p": "three-phase buses",
        "busdc": "DC grids",
        "branch_g": "shunt conductances of branches",
    }.items()
}


def case_from_fields(fields: Mapping[str, Any], name: str, header: str = "") -> Case:
    missing = [key for key in REQUIRED if key not in fields]
    if missing:
        kind = "a list of changes or outages, " if "chgtab" in fields else ""
        raise InputError(f"{kind}not a MATPOWER case: it defines no {', '.join(missing)}")
    extras = dict(fields)
    base, version = _item(extras.pop("baseMVA")), _item(extras.pop("version", None))
    if not _fit_the_buses(extras.get("coordinates"), fields["bus"]):
        # A file may use this common word for something else.
        fields = {key: value for key, value in fields.items() if key != "coordinates"}
    tables: dict[str, Any] = {
        key: as_table(key, extras.pop(key)) for key in COLUMNS if key in fields
    }
    widths = {key: np.shape(np.atleast_2d(fields[key]))[1] for key in ("gen", "branch")}
    converted = _to_version_2(tables, version, widths)
    bus_names = texts(extras.get("bus_name"))
    if len(bus_names) == len(tables["bus"]):
        extras.pop("bus_name", None)
    else:
        bus_names = ()
    notes = (*texts(extras.pop("reading_notes", None)), *converted, *repair(tables))
    switches = ("ranges_complete", "in_degrees", DC_LINES_ON, interfaces.SWITCHED_ON)
    ranges_complete, in_degrees, dc_lines_on, if_on = (_is_one(extras.pop(k, 0)) for k in switches)
    # Anything else under these names is a field of the user's own.
    terms = extras.pop(interfaces.FIELD) if _is_term_table(extras.get(interfaces.FIELD)) else None
    currency = extras.pop("currency") if is_currency(extras.get("currency")) else DOLLAR
    profile = _profile(extras.pop("profile")) if _is_profile(extras.get("profile")) else None
    case = Case(
        name=name,
        base_mva=base,
        bus_names=bus_names,
        header=header,
        extras=extras,
        warnings=(*notes, *_not_modelled(extras)),
        ranges_complete=ranges_complete,
        in_degrees=in_degrees,
        currency=currency,
        profile=profile,
        **tables,
    )
    if terms:
        rows = [list(interfaces.TITLES), *terms]
        case = interfaces.with_interface_rows(case, rows, interfaces.FIELD)
    case = interfaces.with_matpower_interfaces(case) if if_on else case
    return with_dc_lines(case) if dc_lines_on else case


def _to_version_2(tables: dict[str, Floats], version: object, widths: dict[str, int]) -> list[str]:
    """Further columns hold results in version 1, where version 2 has limits."""
    # Without a version, MATPOWER too goes by the width of the generator table.
    is_assumed = version is None and widths["gen"] <= Gen.APF
    if is_assumed or str(version) in ("1", "1.0"):
        angles = tables["branch"][:, Branch.ANGMIN : Branch.ANGMAX + 1]
        for key, width in (("gen", Gen.PC1), ("branch", Branch.ANGMIN)):
            tables[key] = tables[key][:, :width]
        return [_VERSION_1] if is_assumed and ((angles != 0) & (abs(angles) < 360)).any() else []
    if widths["branch"] == Branch.ANGMIN + 1:
        tables["branch"] = branch = tables["branch"].copy()
        branch[branch[:, Branch.ANGMIN] != 0, Branch.ANGMAX] = 360
    return []


def fields_of(case: Case) -> dict[str, Any]:
    """All that `case_from_fields` needs to give the case back, but for its name and header."""
    fields: dict[str, Any] = {"version": "2", "baseMVA": case.base_mva}
    for key in COLUMNS:
        table = getattr(case, key)
        if table is not None and (len(table) or key in REQUIRED):
            fields[key] = table
    if case.ranges_complete:
        fields["ranges_complete"] = 1.0
    if case.in_degrees:
        fields["in_degrees"] = 1.0
    if case.currency != DOLLAR:
        fields["currency"] = case.currency
    if profile := case.profile:
        fields["profile"] = {
            "times": [[time] for time in profile.times],
            "columns": [[title] for title in profile.columns],
            "values": profile.values,
        }
    if case.interfaces:
        fields[interfaces.FIELD] = interfaces.interface_rows(case)
    if case.bus_names:
        fields["bus_name"] = [[name] for name in case.bus_names]
    derived = _not_modelled(case.extras)
    if notes := [[warning] for warning in case.warnings if warning not in derived]:
        fields["reading_notes"] = notes
    return fields | {key: value for key, value in case.extras.items() if key not in fields}


def texts(cells: object) -> tuple[str, ...]:
    """The texts of a list or a cell array; none if it holds anything else."""
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "UO":
        cells = cells.ravel().tolist()
    if not isinstance(cells, list | tuple):
        return ()
    flat = [cell for row in cells for cell in (row if isinstance(row, list) else [row])]
    return tuple(flat) if all(isinstance(cell, str) for cell in flat) else ()


def _not_modelled(extras: Mapping[str, Any]) -> list[str]:
    return [warning for key, warning in _NOT_MODELLED.items() if _has_content(extras.get(key))]


def _has_content(value: Any) -> bool:
    return bool(value.size) if hasattr(value, "size") else bool(value)


def _item(value: Any) -> Any:
    return value.item() if isinstance(value, np.ndarray) and value.size == 1 else value


def _is_term_table(value: Any) -> bool:
    rows = value if isinstance(value, list) else []
    return bool(rows) and all(
        isinstance(r, list) and len(r) == len(interfaces.TITLES) for r in rows
    )


def _is_profile(value: Any) -> bool:
    return isinstance(value, Mapping) and value.keys() == {"times", "columns", "values"}


def _profile(parts: Mapping[str, Any]) -> Profile:
    times, values = parts["times"], from_python(parts["values"])
    if isinstance(times, np.ndarray) and times.dtype.kind in "fiu":
        times = [f"{time:.15g}" for time in times.ravel()]
    if not isinstance(values, np.ndarray):
        raise InputError("the values of the profile are not a table of numbers")
    return Profile(texts(times), texts(parts["columns"]), values)


def _is_one(value: Any) -> bool:
    return str(_item(value)) in ("1", "1.0", "True")


def _fit_the_buses(places: Any, bus: Any) -> bool:
    return isinstance(places, np.ndarray) and places.shape == (len(as_table("bus", bus)), 2)
