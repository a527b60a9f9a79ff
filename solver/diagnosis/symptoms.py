"""What the trace shows. All of it also works on a run that is still going."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from solver.diagnosis.findings import Finding, Remedy
from solver.errors import some_of
from solver.families.limits import Limit
from solver.grid.columns import Branch
from solver.opf.outcome import Outcome
from solver.opf.record import Record

_SHORT_STEP = 0.05
_SHORTEST_STALL = 5
_SLOWER_BARRIER = Remedy("Lower the barrier more slowly", {"centering": 0.5})


def symptoms(records: Sequence[Record]) -> list[Finding]:
    # Restoration solves another problem, whose behaviour says nothing about this one.
    main = [record for record in records if record.row["strategy"] != "restoration"]
    checks = (
        _jamming,
        _lost_centrality,
        _barrier_ahead,
        _diverging_multipliers,
        _lasting_regularisation,
        _inaccurate_solves,
        _oscillation,
    )
    return [finding for check in checks if main and (finding := check(main))]


def frequent_blockers(records: Sequence[Record]) -> list[tuple[Limit, int]]:
    blockers = (record.row["primal_blocker"] for record in records)
    return Counter(blocker for blocker in blockers if blocker).most_common()


def stalls(trace: Iterable[Mapping[str, Any]]) -> list[range]:
    """The iterations of each stretch of short steps. The first is what `jamming` reports."""
    main = (row for row in trace if row["strategy"] != "restoration")
    groups = groupby(main, lambda row: row["primal_step"] < _SHORT_STEP)
    stretches = ([row["iteration"] for row in rows] for is_short, rows in groups if is_short)
    return [range(each[0], each[-1] + 1) for each in stretches if len(each) >= _SHORTEST_STALL]


def _spell(records: list[Record], holds: Callable[[Record], bool], least: int) -> list[Record]:
    """The first stretch of at least so many iterations in which something holds."""
    stretches = (list(group) for true, group in groupby(records, holds) if true)
    return next((stretch for stretch in stretches if len(stretch) >= least), [])


def _span(spell: list[Record]) -> dict[str, int]:
    return {"from_iteration": spell[0].row["iteration"], "iterations": len(spell)}


def _jamming(records: list[Record]) -> Finding | None:
    spell = _spell(records, lambda record: record.row["primal_step"] < _SHORT_STEP, _SHORTEST_STALL)
    if not spell:
        return None
    blockers = [limit for limit, _ in frequent_blockers(spell)]
    collapsed = max((record.collapsed.limits() for record in spell), key=len)
    violation = spell[-1].row["feasibility"]
    message = f"The method jammed from iteration {spell[0].row['iteration']}"
    if blockers:
        message += f": steps were blocked by {some_of(blockers, 2)}"
    if collapsed:
        message += f", and slacks collapsed with the violation still at {violation:.2g} pu"
    evidence = _span(spell) | {
        "shortest_step": min(record.row["primal_step"] for record in spell),
        "violation": violation,
        "blockers": blockers[:10],
        "collapsed_slacks": collapsed[:10],
    }
    elements = tuple(dict.fromkeys([*blockers[:10], *collapsed[:10]]))
    return Finding("jamming", f"{message}.", "numerical", elements, evidence, _SLOWER_BARRIER)


def _lost_centrality(records: list[Record]) -> Finding | None:
    spell = _spell(records, lambda record: record.spread[1] < 1e-2 or record.spread[0] < 1e-7, 5)
    if not spell:
        return None
    smallest = min(float(record.spread[0]) for record in spell)
    return Finding(
        "centrality-lost",
        f"From iteration {spell[0].row['iteration']} the iterates left the central path: "
        f"products s·π fell to {smallest:.0e} of their mean.",
        "numerical",
        evidence=_span(spell) | {"smallest_share": smallest},
        remedy=Remedy("Stay further from the boundary", {"boundary_fraction": 0.9}),
    )


def _barrier_ahead(records: list[Record]) -> Finding | None:
    def is_ahead(record: Record) -> bool:
        feasibility, gap = record.row["feasibility"], record.row["gap"]
        return bool(gap > 0 and feasibility > max(1e-3, 1e4 * gap))

    spell = _spell(records, is_ahead, 8)
    if not spell:
        return None
    last = spell[-1].row
    return Finding(
        "barrier-ahead",
        f"From iteration {spell[0].row['iteration']} μ ran ahead of feasibility: the gap fell to "
        f"{last['gap']:.0e} with the violation still at {last['feasibility']:.2g} pu.",
        "numerical",
        evidence=_span(spell) | {"gap": last["gap"], "violation": last["feasibility"]},
        remedy=_SLOWER_BARRIER,
    )


def _diverging_multipliers(records: list[Record]) -> Finding | None:
    sizes = [record.row["largest_multiplier"] for record in records]
    peak = int(np.argmax(np.nan_to_num(sizes)))
    if not sizes[peak] > max(1e8, 1e4 * min(sizes[: peak + 1])):
        return None
    return Finding(
        "multipliers-diverging",
        f"Multipliers grew to {sizes[peak]:.0e} by iteration {records[peak].row['iteration']}, "
        "as they do when limits cannot all be met.",
        "numerical",
        tuple(records[peak].collapsed.limits()[:5]),
        {"largest_multiplier": sizes[peak], "iteration": records[peak].row["iteration"]},
    )


def _lasting_regularisation(records: list[Record]) -> Finding | None:
    spell = _spell(records, lambda record: record.row["regularisation"] > 0, 10)
    if not spell:
        return None
    most = max(record.row["regularisation"] for record in spell)
    return Finding(
        "lasting-regularisation",
        f"From iteration {spell[0].row['iteration']} the Hessian needed a shift for {len(spell)} "
        "iterations in a row: the problem is far from convex there, and progress is slow.",
        "numerical",
        evidence=_span(spell) | {"largest_shift": most},
        remedy=Remedy("Start from a smooth voltage profile", {"start": "smooth"}),
    )


def _inaccurate_solves(records: list[Record]) -> Finding | None:
    poor = [record.row for record in records if not record.row["solve_error"] <= 1e-3]
    if len(poor) < 3:
        return None
    return Finding(
        "inaccurate-solves",
        f"{len(poor)} linear solves stayed inaccurate even with pivoting, the first at iteration "
        f"{poor[0]['iteration']}: the Newton matrix is nearly singular.",
        "numerical",
        evidence={"count": len(poor), "largest_residual": max(r["solve_error"] for r in poor)},
    )


def _oscillation(records: list[Record]) -> Finding | None:
    recent = [record.row for record in records[-14:]]
    changes = np.diff([row["objective"] for row in recent])
    turns = int((np.sign(changes[1:]) * np.sign(changes[:-1]) < 0).sum())
    errors = [max(row["feasibility"], row["optimality"], row["gap"]) for row in recent]
    if turns < 8 or min(errors[7:]) < min(errors[:7]) / 2:
        return None
    return Finding(
        "oscillation",
        f"In the last {len(recent)} iterations the objective changed direction {turns} times, "
        "and the error did not fall.",
        "heuristic",
        evidence={"from_iteration": recent[0]["iteration"], "turns": turns},
        remedy=Remedy("Turn the safeguards on", {"as_published": False, "without_safeguards": ()}),
    )


def dependent_limits(outcome: Outcome) -> Iterator[Finding]:
    """Parallel circuits that bind together are one limit twice, so each price is arbitrary."""
    corridors = defaultdict(list)
    for tight in outcome.tightness.limits:
        if tight.state == "binding" and tight.name.kind == "flow":
            ends = outcome.case.branch[tight.name.id - 1, [Branch.F_BUS, Branch.T_BUS]]
            corridors[frozenset(ends.tolist()), tight.name.outage].append(tight.name)
    groups = [group for group in corridors.values() if len(group) > 1]
    if groups:
        names = [
            " and ".join(str(limit.id) for limit in group) + group[0].suffix for group in groups
        ]
        yield Finding(
            "dependent-limits",
            f"The parallel branches {some_of(names, 3)} bind together. Raising one rating alone "
            "may gain nothing, so read their prices as a sum.",
            "numerical",
            tuple(limit for group in groups for limit in group),
            {"corridors": len(groups)},
            alarm=False,
        )
