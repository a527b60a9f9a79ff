"""Changed copies of a case: with edits, control ranges or interfaces."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from solver.errors import InputError
from solver.families.controls import DEVICES
from solver.families.devices import RANGE_PARTS
from solver.families.edits import Edit, edited, make_edit, parse_edit
from solver.families.family import OUTWARD
from solver.families.limits import FAMILIES
from solver.formats import interfaces as interface_tables
from solver.grid import devices
from solver.grid.case import Case
from workbench.api.cases import CaseSource, load

Ranges = Mapping[int, Sequence[float]]
Edits = str | Iterable[str] | Mapping[str, float]


def with_edits(case: CaseSource, edits: Edits) -> Case:
    """A copy of the case with some values changed, in the order given.

    Args:
        case: Anything that `load` takes.
        edits: A text such as "branch.12.rating_mva=150", a list of them, or a dict such as
            {"load": 1.05, "interface.West.max": 300}. Values are in the case's own units.
            Elements may go by name, as in "branch.69-75#2.rating_mva" or "bus.Wahle.load_mw".

    What can be edited:
        load: By itself, it multiplies P and Q of every load.
        base_mva: By itself too, it changes the base and converts no value.
        bus.NUMBER: load_mw, load_mvar, vm_min, vm_max, shunt_min, shunt_max, shunt_step,
            in_service, gs, bs
        branch.ROW: rating_mva, rating_b_mva, rating_c_mva, angle_min, angle_max, tap_min, tap_max,
            tap_step, phase_min, phase_max, phase_step, in_service, r, x, b, tap, shift, from_bus,
            to_bus
        generator.ROW: pg_min, pg_max, qg_min, qg_max, pg_set, vm_set, cost, qc1_min, qc1_max,
            qc2_min, qc2_max, in_service
        interface.NAME: min, max

    Example:
        >>> wb.solve(wb.with_edits("case5_pjm", {"load": 3})).status
        'infeasible'
    """
    loaded = load(case)
    return edited(loaded, parsed_edits(edits, loaded))


def parsed_edits(edits: Edits, case: Case | None = None) -> list[Edit]:
    if isinstance(edits, Mapping):
        return [make_edit(target, value, case) for target, value in edits.items()]
    is_one = isinstance(edits, str) or not isinstance(edits, Iterable)
    return [parse_edit(edits, case)] if is_one else [parse_edit(edit, case) for edit in edits]


def with_interfaces(case: CaseSource, interfaces: Any = None) -> Case:
    """A copy of the case with limits on named, weighted sums of branch flows and outputs.

    A branch counts by the active power into its from end, so a weight of -1 turns it round. One
    that the case has under the same name is replaced.

    Args:
        case: Anything that `load` takes.
        interfaces: A dict by name, as in the example. Or a table with a row for each term and the
            columns `interface`, `kind` (branch or generator), `row`, `weight`, `min` and `max`: a
            DataFrame, a list of dicts, or the path of a CSV file or workbook. Limits are in MW,
            and may be left out. Without it, the case's own `mpc.if` is switched on.

    Example:
        >>> west = {"branch": {96: -1, 105: -1, 106: -1}, "max": 250}
        >>> case = wb.with_interfaces("case118_ieee", {"West": west})
        >>> round(wb.solve(case).objective)
        98164
    """
    if interfaces is None:
        return interface_tables.with_matpower_interfaces(load(case))
    if isinstance(interfaces, str | os.PathLike):
        return load(case, side_tables=interfaces)
    try:
        if isinstance(interfaces, Mapping) and "interface" not in interfaces:
            interfaces = [row for pair in interfaces.items() for row in _term_rows(*pair)]
        table = pd.DataFrame(interfaces, dtype=object)
    except InputError:
        raise
    except (TypeError, ValueError, AttributeError):
        raise InputError(
            'Give interfaces as a table, or as in {"West": {"branch": {96: -1}, "max": 250}}.'
        ) from None
    if isinstance(table.columns, pd.RangeIndex):
        table = table.rename(columns=dict(enumerate(interface_tables.TITLES)))
    rows = [list(table), *table.where(table.notna(), None).to_numpy().tolist()]
    return interface_tables.with_interface_rows(load(case), rows, "The table of interfaces")


def _term_rows(name: str, given: Mapping[str, Any]) -> list[list[Any]]:
    limits = [given.get(side) for side in OUTWARD]
    terms = ((kind, weights) for kind, weights in given.items() if kind not in OUTWARD)
    rows = [[name, kind, *term, *limits] for kind, weights in terms for term in weights.items()]
    if not rows:
        raise InputError(f"The interface {name} has no terms; give it a branch or a generator.")
    return rows


def with_ranges(
    case: CaseSource,
    *,
    tap: Ranges | None = None,
    shunt: Ranges | None = None,
    phase: Ranges | None = None,
) -> Case:
    """A copy of the case with the ranges of some controls set.

    Args:
        case: Anything that `load` takes.
        tap: By branch row, `(min, max)` or `(min, max, step)` of the ratio in pu.
        shunt: The same by bus number, in MVAr at 1 pu.
        phase: The same by branch row, in degrees.

    Example:
        >>> case = wb.with_ranges("case14_ieee", tap={8: (0.95, 1.05, 0.01)})
        >>> wb.control_ranges(case).loc[0, ["id", "min", "max"]].tolist() == [8, 0.95, 1.05]
        True
    """
    changed = load(case)
    for kind, ranges in (("tap", tap), ("shunt", shunt), ("phase", phase)):
        if ranges:
            changed = devices.with_ranges(changed, kind, ranges)
    return changed


def control_ranges(case: CaseSource) -> pd.DataFrame:
    """Every tap, shunt and phase shifter that can be a control.

    Args:
        case: Anything that `load` takes.

    Columns:
        control, element, id: tap, shunt or phase; branch or bus; its row or number.
        setting, min, max, step, unit: Its value in the case, and where it may go. A step of -1
            marks a continuous device.
        range_assumed, step_assumed: Whether the case is silent on these, so that they are ours.

    Example:
        >>> wb.control_ranges("case14_ieee")["control"].tolist()
        ['tap', 'tap', 'tap', 'shunt']
    """
    loaded, frames = load(case), []
    for kind in DEVICES:
        ranges = devices.device_ranges(loaded, kind)
        columns = {
            "control": np.full(len(ranges.ids), kind),
            "element": FAMILIES[kind].element.name,
            "id": ranges.ids,
            "setting": ranges.setting,
            **{part: getattr(ranges, name) for part, name in RANGE_PARTS.items()},
            "unit": FAMILIES[kind].unit,
            "range_assumed": ranges.assumed,
            "step_assumed": ranges.step_assumed,
        }
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True)
