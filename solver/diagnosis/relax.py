"""Relaxations as edits of a case."""

from collections.abc import Iterable

from solver.diagnosis.findings import Relaxation
from solver.families.edits import Edit, Target, value_of
from solver.families.family import Change
from solver.families.limits import KINDS
from solver.grid.case import Case
from solver.opf.problem import Problem


def relaxing_edits(case: Case, problem: Problem, relaxations: Iterable[Relaxation]) -> list[Edit]:
    """A limit that has to give in several states gives the most that any of them needs."""
    values: dict[Target, float] = {}
    for name, limit, needed in relaxations:
        if name.kind == "load":
            for target in (Target("bus", name.id, load) for load in ("load_mw", "load_mvar")):
                values[target] = value_of(case, target) * (needed / limit if limit else 0.0)
            continue
        family, side, outward = KINDS[name.kind]
        row = family.element.row(case, name.id)
        assert row is not None
        change = Change(case, row, side, limit, needed)
        if name.outage is not None:
            change = change._replace(
                rating=problem.outage_rating, widening=problem.voltage_widening
            )
        for changed, value in family.relaxed(change).items():
            target = Target(name.element, name.id, changed)
            if outward * (value - values.get(target, value_of(case, target))) > 0:
                values[target] = float(value)
    return [Edit(*pair) for pair in values.items()]
