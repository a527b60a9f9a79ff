"""Edits in words. A column that is edited row by row counts as one change."""

from collections import Counter
from collections.abc import Sequence

from solver.diagnosis.causes import Cause
from solver.errors import counted
from solver.families.edits import Edit, Target, value_of
from solver.families.limits import ELEMENTS, Limit
from solver.grid.case import Case
from solver.grid.elements import Field
from workbench.text.words import amount

_MOST_LISTED = 20


def groups(edits: Sequence[Edit]) -> list[list[Edit]]:
    """Each edit by itself, unless it is one of very many in its column."""
    counts = Counter((target.element, target.field) for target, _ in edits)
    found: dict[object, list[Edit]] = {}
    for place, edit in enumerate(edits):
        column = edit.target.element, edit.target.field
        found.setdefault(column if counts[column] > _MOST_LISTED else place, []).append(edit)
    return list(found.values())


def group_label(group: Sequence[Edit]) -> str:
    target = group[0].target
    if len(group) == 1:
        return target.label
    elements = counted(len(group), target.element, ELEMENTS[target.element].plural)
    return f"{target.definition.label} of {elements}"


def grouped(edits: Sequence[Edit], *, units_of: Case | None = None) -> list[str]:
    def told(group: list[Edit]) -> str:
        (target, value), label = group[0], group_label(group)
        unit = f" {units_of.in_currency(target.unit)}".rstrip() if units_of else ""
        return f"{label} = {amount(value)}{unit}" if len(group) == 1 else label

    return list(map(told, groups(edits)))


def with_unit(case: Case, label: str, field: Field) -> str:
    return f"{label} ({case.in_currency(field.unit)})" if field.unit else label


def corrections(case: Case, cause: Cause, element: Limit) -> list[str]:
    """What a cause would change of one element, in a few words for each value."""

    def told(target: Target, value: float) -> str:
        if target.field == "in_service":
            return f"{'Out of' if value else 'In'} service, probably by mistake"
        show = "{:.0f}".format if target.field.endswith("_bus") else amount
        unit = case.in_currency(target.unit)
        present = f"{target.definition.label} = {show(value_of(case, target))} {unit}"
        return f"{present.rstrip()}, probably {show(value)}"

    return [told(*edit) for edit in cause.edits if edit.target[:2] == element[:2]]
