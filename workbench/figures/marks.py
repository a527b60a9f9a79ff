"""The marks on the map. Shape repeats what colour says."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np

from solver.diagnosis.causes import Cause
from solver.diagnosis.findings import Relaxation
from solver.families.family import Mark, Role
from solver.families.limits import KINDS, Limit, family_of
from solver.grid.case import Case
from solver.grid.outages import Outage
from solver.opf.moves import OPEN, Move
from solver.opf.outcome import Outcome
from solver.opf.record import Record
from solver.opf.tight import TightLimit
from solver.security.post_outage import PostOutageState
from workbench.figures.geometry import Geometry
from workbench.tables.point import Solved
from workbench.tables.verdicts import paid_for, worst_loading_table
from workbench.text import moves as move_words
from workbench.text.edits import corrections
from workbench.text.outages import OVERLOADED, cut_off, labelled, lost
from workbench.text.words import GIVEN_UP, amount, worst_violation

_MOST_MOVES, _LEAST_MOVE_MW = 100, 1.0
_MOST_TAGGED_MOVES, _MOST_TAGGED_VALUES = 8, 3


def _layer(kind: str) -> str:
    """A family with one mark has one layer for both its sides."""
    family = KINDS[kind].family
    return kind if len(family.marks) > 1 else family.name


_BINDING = {
    _layer(kind): family.marks[-1 if side == "max" else 0]
    for kind, (family, side, _) in sorted(KINDS.items(), key=lambda pair: pair[1].family.role)
}
_NEAR = {
    f"near_{name}": Mark(near, shape, colour, 0.65 if width else 0.8, 0.3 * width, True, True)
    for name, (_, shape, colour, _, width, _, _, near) in _BINDING.items()
    if near
}
LAYERS = {
    **dict(reversed(_NEAR.items())),
    "after_outage": Mark("Binds after an outage", "circle_dot", "purple", 1.1, 4.0, hollow=True),
    **dict(reversed(_BINDING.items())),
    "raised": Mark("Output raised", "plus", "green", 1.1),
    "lowered": Mark("Output lowered", "diamond", "sky", 1.3),
    "paid_for": Mark("Outage paid for", "hex", "blue", 1.5, 4.0),
    "given_up": Mark("Outage not secured", "square_x", "magenta", 1.3, 3.0, hollow=True),
    "dead": Mark("Cut off", "square_x", "slate", 1.4),
    "lost": Mark("Lost", "x", "ink", 1.7, 4.0),
    "collapsed": Mark("Collapsed slack", "circle", "blue", 1.1, hollow=True),
    "unbalanced": Mark("Out of balance", "square", "magenta", 0.9, hollow=True),
    "overloaded": Mark("Overloaded", "x", "magenta", 1.2, 5.0),
    "overloaded_after": Mark("Overloaded after an outage", "x", "magenta", 1.0, 5.0),
    "violated": Mark("Violated", "x", "magenta", 1.2, 3.0),
    "move_open": Mark("Move: open", "square_x", "ink", 2.2),
    "move_down": Mark("Move: lower", "inverted_triangle", "purple", 2.5),
    "move_up": Mark("Move: raise", "triangle", "green", 2.5),
    "blocker": Mark("Blocked the step", "star", "red", 2.2),
    "to_change": Mark("Limit to relax", "circle_x", "red", 1.7, 5.0, hollow=True),
    "suspect": Mark("Suspect value", "diamond_dot", "blue", 2.2, 3.0, hollow=True),
    "cause": Mark("Probable cause", "diamond", "blue", 2.2, 5.0),
}
"""From the bottom of the map to the top."""

Marks = dict[str, list[tuple[Limit, str]]]
"""By layer: what is marked, and what its tooltip says."""


def result_marks(outcome: Outcome) -> Marks:
    """A point that is no optimum shows what is wrong with it, and nothing that binds."""
    is_optimal, limits = outcome.status == "optimal", outcome.tightness.limits
    marks = _limit_marks((t for t in limits if is_optimal or t.state == "violated"), None)
    if not is_optimal:
        mismatch = np.abs(outcome.network.mismatch(outcome.state))
        worst = np.flatnonzero(mismatch > max(mismatch.max() / 10, 1e-4))
        marks["unbalanced"] = _unbalanced(outcome.network.bus_numbers[worst].tolist())
    if "flow" in outcome.problem.without:
        marks["overloaded"] = _overloads(Solved.of(outcome))
    if outcome.few_moves:
        marks |= move_marks(outcome.case, outcome.few_moves.moves)
    return marks


def move_marks(case: Case, moves: Iterable[Move]) -> Marks:
    marks: Marks = {"move_open": [], "move_down": [], "move_up": []}
    for move in moves:
        way = "open" if move.kind == OPEN else "up" if move.after > move.before else "down"
        marks[f"move_{way}"].append((move.element, move_words.sentence(case, move)))
    return marks


def move_tags(case: Case, moves: Sequence[Move]) -> list[tuple[Limit, str]]:
    return [(move.element, move_words.tag(case, move)) for move in moves[:_MOST_TAGGED_MOVES]]


def _overloads(point: Solved) -> list[tuple[Limit, str]]:
    """Ratings that were switched off are no limits of the problem, so none counts as violated."""
    over = point.branches.query(f"loading > {OVERLOADED}")
    return [
        (Limit("branch", row), f"Branch {row} is overloaded: {amount(flow)} of {amount(most)} MVA")
        for row, flow, most in over[["flow", "rating_mva"]].itertuples()
    ]


def change_marks(relaxations: Iterable[Relaxation]) -> Marks:
    return {"to_change": [(change.name, str(change)) for change in relaxations]}


def cause_marks(case: Case, causes: Iterable[Cause]) -> Marks:
    """A value is only suspect until the case has been solved with its correction."""
    marks: Marks = {"cause": [], "suspect": []}
    for cause in causes:
        marks["cause" if cause.works else "suspect"] += _corrected(case, cause)
    return marks


def cause_tags(case: Case, cause: Cause | None) -> list[tuple[Limit, str]]:
    return _corrected(case, cause)[:_MOST_TAGGED_VALUES] if cause else []


def _corrected(case: Case, cause: Cause) -> list[tuple[Limit, str]]:
    """More than one value of an element would cover too much of the map."""
    told = {name: corrections(case, cause, name) for name in cause.elements}
    return [(name, each[0] + " …" * (len(each) > 1)) for name, each in told.items() if each]


def outage_marks(after: PostOutageState) -> Marks:
    marks = _limit_marks(after.tightness.limits, after.outage)
    marks["lost"] = [(name, f"{name} is lost") for name in after.lost]
    marks["dead"] = [(Limit("bus", bus), f"Bus {bus} is cut off") for bus in after.dead_buses]
    # Under the operator's rules nearly every unit moves a little.
    moves = [move for move in after.moves if abs(move.after_mw - move.before_mw) >= _LEAST_MOVE_MW]
    for row, before, now in moves[:_MOST_MOVES]:
        text = f"Generator {row}: from {amount(before)} to {amount(now)} MW"
        marks["raised" if now > before else "lowered"].append((Limit("generator", row), text))
    return marks


def dead_tags(after: PostOutageState) -> list[tuple[Limit, str]]:
    return [(Limit("bus", bus), cut_off(after)) for bus in after.dead_buses[:1]]


def _verdict_marks(layer: str, outcome: Outcome, told: Mapping[Outage, str]) -> Marks:
    """On what each outage loses."""
    labels = outcome.problem.labels
    return {
        layer: [
            (name, f"Losing {labelled(outage, labels.get(outage, ''))} {words}")
            for outage, words in told.items()
            for name in lost(outage)
        ]
    }


def paid_marks(outcome: Outcome) -> Marks:
    unit = outcome.objective_unit
    told = {v.outage: f"costs {amount(v.price)} {unit} per 0.01 pu" for v in paid_for(outcome)}
    return _verdict_marks("paid_for", outcome, told)


def given_up_marks(outcome: Outcome) -> Marks:
    told = {
        v.outage: f"cannot be secured. {worst_violation(v, '{value} of {limit} {unit}')}"
        for v in outcome.verdicts
        if v.status in GIVEN_UP
    }
    return _verdict_marks("given_up", outcome, told)


def worst_marks(outcome: Outcome) -> Marks:
    table = worst_loading_table(outcome.network, outcome.worst_loading)
    rows = table.index[table.loading > OVERLOADED].tolist()
    text = "Branch {} is overloaded after an outage"
    return {"overloaded_after": [(Limit("branch", row), text.format(row)) for row in rows]}


def _limit_marks(limits: Iterable[TightLimit], outage: Outage | None) -> Marks:
    """For the state after `outage`. Of other states it marks only congestion and violations."""
    marks: Marks = defaultdict(list)
    for name, state, value, limit, _ in limits:
        family, layer = family_of(name), _layer(name.kind)
        layer = {"binding": layer, "near": f"near_{layer}", "violated": state}[state]
        if name.outage not in (None, outage) and state != "violated":
            layer = "after_outage" if family.role == Role.CONGESTION else ""
        if layer in LAYERS:
            marks[layer].append((name, f"{name}: {amount(value)} of {amount(limit)} {family.unit}"))
    return marks


def iteration_marks(record: Record) -> Marks:
    blocker = record.row["primal_blocker"]
    return {
        "violated": [(name, f"{name} is violated") for name in record.violated.limits()],
        "collapsed": [(name, f"{name}: slack collapsed") for name in record.collapsed.limits()],
        "unbalanced": _unbalanced(record.unbalanced_buses.tolist()),
        "blocker": [(blocker, f"{blocker} blocked this step")] if blocker else [],
    }


def _unbalanced(buses: list[int]) -> list[tuple[Limit, str]]:
    return [(Limit("bus", bus), f"Bus {bus} is out of balance") for bus in buses]


def mark_columns(geometry: Geometry, marked: list[tuple[Limit, str]]) -> dict[str, Any]:
    marked = [(part, text) for name, text in marked for part in geometry.parts([name])]
    start, end = geometry.spans([name for name, _ in marked]).astype(np.complex64)
    drawn = np.isfinite(start) & np.isfinite(end)
    start, end, marked = start[drawn], end[drawn], list(compress(marked, drawn))
    middle = (start + end) * 0.5
    points = {"x0": start.real, "y0": start.imag, "x1": end.real, "y1": end.imag}
    points |= {"x": middle.real, "y": middle.imag}
    return {
        **{name: np.ascontiguousarray(values) for name, values in points.items()},
        "element": [name.kind for name, _ in marked],
        "row": [row for _, row in geometry.rows(name for name, _ in marked)],
        "id": [name.id for name, _ in marked],
        "text": [text for _, text in marked],
    }
