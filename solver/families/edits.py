"""What-if changes that lie on top of a case, such as `branch.12.rating_mva=150`."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from solver.errors import InputError, require_choice
from solver.families.limits import ELEMENTS, FAMILIES
from solver.grid.case import Case
from solver.grid.columns import Bus
from solver.grid.devices import device_ranges
from solver.grid.elements import Draft, Field, Id
from solver.grid.names import element_id
from solver.grid.profile import Profile

FIELDS: dict[str, dict[str, Field]] = {name: dict(each.fields) for name, each in ELEMENTS.items()}
"""By element: all that can be edited."""
for _family in FAMILIES.values():
    FIELDS[_family.element.name] |= _family.fields
for _name, _element in ELEMENTS.items():
    FIELDS[_name] |= _element.parameters


class Target(NamedTuple):
    """One value of a case. Its element goes by the same id as in a `Limit`."""

    element: str
    id: Id
    field: str

    def __str__(self) -> str:
        return self.element if self in WHOLE_CASE else f"{self.element}.{self.id}.{self.field}"

    @property
    def definition(self) -> Field:
        return WHOLE_CASE.get(self) or FIELDS[self.element][self.field]

    @property
    def unit(self) -> str:
        return self.definition.unit

    @property
    def label(self) -> str:
        own = self.definition.label
        return own if self in WHOLE_CASE else f"{own} of {self.element} {self.id}"


def _scale_load(draft: Draft, _: int, factor: float) -> None:
    draft.table("bus")[:, [Bus.PD, Bus.QD]] *= factor


def _set_base(draft: Draft, _: int, mva: float) -> None:
    draft.changes["base_mva"] = mva


ALL_LOAD, BASE_MVA = Target("load", 0, "scale"), Target("base_mva", 0, "value")
WHOLE_CASE = {
    ALL_LOAD: Field("Scale of all load", "", lambda _: np.ones(1), _scale_load, False, True),
    BASE_MVA: Field("Base power", "MVA", lambda c: np.array([c.base_mva]), _set_base, False, True),
}
"""Values that belong to no element. Each is written as one word."""


class Edit(NamedTuple):
    target: Target
    value: float

    def __str__(self) -> str:
        return f"{self.target}={repr(float(self.value)).removesuffix('.0')}"


def parse_target(text: object, case: Case | None = None) -> Target:
    """With a case, its elements may go by their names, as in `branch.69-75.rating_mva`."""
    words = str(text).strip()
    for target in WHOLE_CASE:
        if words.lower() == str(target):
            return target
    if parts := re.fullmatch(r"([a-zA-Z]+)[. ](.+)[. ](\w+)", words):
        element, id_, field = parts[1].lower(), parts[2], parts[3].lower()
        require_choice("element", element, FIELDS)
        require_choice(f"value of {ELEMENTS[element].plural}", field, FIELDS[element])
        if ELEMENTS[element].is_named:
            return Target(element, id_, field)
        if re.fullmatch(r"-?[0-9]{1,18}", number := id_.strip(". ")):
            return Target(element, int(number), field)
        if case is not None:
            return Target(element, element_id(case, element, id_), field)
    raise InputError(
        f"{text!r} names no value of a case; write `load`, or as in `branch.12.rating_mva`."
    )


def make_edit(target: object, value: Any, case: Case | None = None) -> Edit:
    named = parse_target(target, case)
    signed, finite = named.definition.signed, named.definition.finite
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


def parse_edit(text: object, case: Case | None = None) -> Edit:
    target, equals, value = str(text).rpartition("=")
    if not equals:
        raise InputError(f"The edit {text!r} has no value; write as in `branch.12.rating_mva=150`.")
    return make_edit(target, value.strip(), case)


def row_of(case: Case, target: Target) -> int:
    if target in WHOLE_CASE:
        return 0
    if (row := ELEMENTS[target.element].row(case, target.id)) is None:
        raise InputError(f"{target}: {case.name} has no {target.element} {target.id}.")
    return row


def value_of(case: Case, target: Target) -> float:
    """NaN where the element has no such value."""
    return float(target.definition.values(case)[row_of(case, target)])


def edited(case: Case, edits: Iterable[Edit]) -> Case:
    """Applies the edits in their order. They also hold at every time of the case's profile."""
    draft, edits = Draft(case), list(edits)
    for target, value in edits:
        target.definition.write(draft, row_of(case, target), value)
    if edits and case.profile:
        draft.changes["profile"] = _following(case.profile, case, edits)
    return draft.finished() if edits else case


def _following(profile: Profile, case: Case, edits: list[Edit]) -> Profile:
    """Its loads are scaled as the case's are, and it no longer sets what an edit has set."""
    scale = math.prod(value for target, value in edits if target == ALL_LOAD)
    held = {target for target, _ in edits} - {ALL_LOAD}
    fields, factors = {target.field for target in held}, np.ones(len(profile.columns))
    for column, title in enumerate(profile.columns):
        field = title.replace(".", " ").lower().strip().rpartition(" ")[2]
        if field in ("load_mw", "load_mvar"):
            factors[column] = scale
        # A column that names nothing is refused when the profile is used.
        with suppress(InputError):
            if field in fields and parse_target(title, case) in held:
                factors[column] = np.nan
    return profile if (factors == 1).all() else replace(profile, values=profile.values * factors)


def edits_between(old: Case, new: Case) -> list[Edit]:
    """What turns one case into another with the same rows."""
    edits = [Edit(BASE_MVA, new.base_mva)] if old.base_mva != new.base_mva else []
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
