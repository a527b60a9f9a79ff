"""What-if changes that lie on top of a case, such as `branch.12.rating_mva=150`."""

import math
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from solver.errors import InputError, require_choice
from solver.families.limits import ELEMENTS, FAMILIES
from solver.grid.case import Case
from solver.grid.columns import Bus
from solver.grid.devices import device_ranges
from solver.grid.elements import Draft, Field, Id

FIELDS: dict[str, dict[str, Field]] = {name: dict(each.fields) for name, each in ELEMENTS.items()}
"""By element: all that can be edited."""
for _family in FAMILIES.values():
    FIELDS[_family.element.name] |= _family.fields


class Target(NamedTuple):
    """One value of a case. Its element goes by the same id as in a `Limit`."""

    element: str
    id: Id
    field: str

    def __str__(self) -> str:
        return "load" if self == ALL_LOAD else f"{self.element}.{self.id}.{self.field}"

    @property
    def unit(self) -> str:
        return "" if self == ALL_LOAD else FIELDS[self.element][self.field].unit

    @property
    def label(self) -> str:
        if self == ALL_LOAD:
            return "Scale of all load"
        return f"{FIELDS[self.element][self.field].label} of {self.element} {self.id}"


ALL_LOAD = Target("load", 0, "scale")


class Edit(NamedTuple):
    target: Target
    value: float

    def __str__(self) -> str:
        return f"{self.target}={repr(float(self.value)).removesuffix('.0')}"


def parse_target(text: object) -> Target:
    words = str(text).strip()
    if words.lower() == "load":
        return ALL_LOAD
    if parts := re.fullmatch(r"([a-zA-Z]+)[. ](.+)[. ](\w+)", words):
        element, id_, field = parts[1].lower(), parts[2], parts[3].lower()
        require_choice("element", element, FIELDS)
        require_choice(f"value of {ELEMENTS[element].plural}", field, FIELDS[element])
        if ELEMENTS[element].is_named:
            return Target(element, id_, field)
        if re.fullmatch(r"-?[0-9]{1,18}", id_ := id_.strip(". ")):
            return Target(element, int(id_), field)
    raise InputError(
        f"{text!r} names no value of a case; write `load`, or as in `branch.12.rating_mva`."
    )


def make_edit(target: object, value: Any) -> Edit:
    named, signed, finite = parse_target(target), False, True
    if named != ALL_LOAD:
        *_, signed, finite = FIELDS[named.element][named.field]
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if math.isnan(number) or (math.isinf(number) and finite):
        raise InputError(f"{named.label} must be a number, not {value!r}.")
    if number < 0 and not signed:
        raise InputError(f"{named.label} cannot be negative, as {number:g} is.")
    if named.field == "in_service" and number not in (0, 1):
        raise InputError(f"{named} must be 0 for off or 1 for on, not {number:g}.")
    return Edit(named, number)


def parse_edit(text: object) -> Edit:
    target, equals, value = str(text).rpartition("=")
    if not equals:
        raise InputError(f"The edit {text!r} has no value; write as in `branch.12.rating_mva=150`.")
    return make_edit(target, value.strip())


def _row_of(case: Case, target: Target) -> int:
    if (row := ELEMENTS[target.element].row(case, target.id)) is None:
        raise InputError(f"{target}: {case.name} has no {target.element} {target.id}.")
    return row


def value_of(case: Case, target: Target) -> float:
    """NaN where the element has no such value."""
    if target == ALL_LOAD:
        return 1.0
    return float(FIELDS[target.element][target.field].values(case)[_row_of(case, target)])


def edited(case: Case, edits: Iterable[Edit]) -> Case:
    """Applies the edits in their order."""
    draft, edits = Draft(case), list(edits)
    for target, value in edits:
        if target == ALL_LOAD:
            draft.table("bus")[:, [Bus.PD, Bus.QD]] *= value
        else:
            FIELDS[target.element][target.field].write(draft, _row_of(case, target), value)
    return draft.finished() if edits else case


def edits_between(old: Case, new: Case) -> list[Edit]:
    """What turns one case into another with the same rows."""
    edits = []
    for element, fields in FIELDS.items():
        ids = ELEMENTS[element].ids(new).tolist()
        for name, field in fields.items():
            after = field.values(new)
            differs = (field.values(old) != after) & ~np.isnan(after)
            if name.endswith("_step"):
                ranges = device_ranges(new, name.removesuffix("_step"))
                differs[ranges.rows[ranges.step_assumed]] = False
            for row in np.flatnonzero(differs):
                edits.append(Edit(Target(element, ids[row], name), float(after[row])))
    return edits
