"""How users name a bottleneck: flow.116, angle.5, interface.West, flow.106@105."""

from solver.errors import InputError
from solver.families.family import Role
from solver.families.limits import FAMILIES, KINDS, Limit
from solver.grid.case import Case
from solver.grid.elements import Id
from solver.grid.names import element_id, hint, matching_ids
from solver.grid.outages import GROUPS, parsed_outage

_EXAMPLES = "as in flow.116, flow.69-75, angle.12, interface.West, or flow.106@105 after outage 105"


def limit_name(limit: Limit) -> str:
    return f"{limit.kind}.{limit.id}" + ("" if limit.outage is None else f"@{limit.outage}")


def limits_named(case: Case, name: object) -> list[Limit]:
    """A family's name stands for both its sides, and a branch alone for all its limits."""
    if isinstance(name, tuple) and len(name) in (2, 3):
        name = limit_name(Limit(*name))
    word, dot, rest = str(name).strip().partition(".")
    word, rest = (word.lower(), rest) if dot else ("branch", word)
    named = [k for k, (f, _, _) in KINDS.items() if word in (k, f.name)]
    named = named or [k for k, (f, _, _) in KINDS.items() if word == f.element.name]
    kinds = [kind for kind in named if KINDS[kind].family.role == Role.CONGESTION]
    if named and not kinds:
        voltage = " What voltage limits add to each LMP is in price_voltage."
        raise InputError(
            f"{name} is no bottleneck; name a rating, an angle limit or an interface, {_EXAMPLES}."
            + voltage * (KINDS[named[0]].family is FAMILIES["vm"])
        )
    if not kinds:
        raise InputError(f"{name!r} names no limit; write {_EXAMPLES}.")
    element, outage = KINDS[kinds[0]].family.element, None
    if "@" in rest and not (element.is_named and element.row(case, rest) is not None):
        rest, _, lost = rest.rpartition("@")
        if (outage := parsed_outage(lost, case)) in GROUPS:
            raise InputError(f"{name}: name one outage, not {outage}.")
    if element.is_named and element.row(case, rest) is None:
        raise InputError(f"{name}: {case.name} has no {element.name} {rest}.")
    ids = [rest] if element.is_named else _rows(case, element.name, rest, name)
    return [Limit(kind, id_, outage) for id_ in ids for kind in kinds]


def _rows(case: Case, element: str, rest: str, name: object) -> list[Id]:
    """Parallel circuits need no number, since those that bind are one bottleneck."""
    rows = matching_ids(case, element, rest)
    if len({frozenset(case.branch_bus_rows[:, row - 1]) for row in rows}) == 1:
        return rows
    if not (rows or rest.isdecimal() or hint(case, [element], rest)):
        raise InputError(f"{name!r} names no limit; write {_EXAMPLES}.")
    try:
        return [element_id(case, element, rest)]
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
