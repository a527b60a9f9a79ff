"""Few moves in the operator's words."""

import math
from collections.abc import Iterable, Sequence

import pandas as pd

from solver.errors import counted, some_of
from solver.families.limits import family_of
from solver.grid.case import Case
from solver.moves.curve import Curve, CurvePoint
from solver.opf.moves import OPEN, FewMoves, Move
from solver.opf.outcome import Outcome
from solver.opf.problem import Problem
from solver.opf.tight import TightLimit
from workbench.tables.moves import MOVE_COLUMNS, move_rows, shares
from workbench.text.elements import place
from workbench.text.words import STATUS_WORDS, amount, brief

_SUBJECTS = {
    "pg": "{element} at {place}",
    "vg": "the voltage set-point at {place}",
    "tap": "the tap of {element} ({place})",
    "shunt": "the shunt at {place}",
    "phase": "the phase shift of {element} ({place})",
}
LEAST_VIOLATION = "Moves that leave the least violation"
_DECIMALS = {"MW": 1, "MVAr": 1, "pu": 4, "°": 2}


def sentence(case: Case, move: Move) -> str:
    """Such as "Raise generator 8 at bus 37 from 540 to 564 MW"."""
    element, where = move.element.in_words_of(case).subject, place(case, move.element)
    if move.kind == OPEN:
        return f"Open {element} ({where})"
    decimals = _DECIMALS[move.unit]
    while decimals < 6 and abs(move.after - move.before) < 10.0 ** (1 - decimals):
        decimals += 1
    before, after = (f"{n:z,.{decimals}f}".rstrip("0").rstrip(".") for n in move[2:4])
    verb = "Raise" if move.after > move.before else "Lower"
    subject = _SUBJECTS[move.kind].format(element=element, place=where)
    return f"{verb} {subject} from {before} to {after}{' ' * (move.unit != '°')}{move.unit}"


def tag(case: Case, move: Move) -> str:
    """The few words that stand beside it on the map."""
    name = _name(case, move).replace("generator", "gen")
    if move.kind == OPEN:
        return f"Open {move.element.in_words_of(case).subject}"
    change = f"{'+' if move.after > move.before else '−'}{brief(abs(move.after - move.before))}"
    return f"{name[0].upper()}{name[1:]}: {change}{' ' * (move.unit != '°')}{move.unit}"


def contribution(move: Move, objective_unit: str) -> str:
    if move.clears:
        return f"{'Probably needed' if move.estimated else 'Needed'} for: {move.clears}"
    if math.isnan(move.saving):
        return ""
    return f"Saves {'about ' * move.estimated}{brief(max(move.saving, 0))} {objective_unit}"


def move_table(case: Case, moves: Sequence[Move]) -> pd.DataFrame:
    table = pd.DataFrame(move_rows(moves), columns=MOVE_COLUMNS)
    return table.assign(description=[sentence(case, move) for move in moves])


def move_listing(case: Case, moves: Iterable[Move], objective_unit: str) -> pd.DataFrame:
    rows = [(sentence(case, move), contribution(move, objective_unit)) for move in moves]
    return pd.DataFrame(rows, columns=["Move", "Contribution"])


def broken(limits: Sequence[TightLimit], most: int = 3) -> str:
    told = []
    for name, _, value, limit, _ in limits:
        shown, unit = amount(value), family_of(name).unit
        if shown == amount(limit):
            told.append(f"{name} (just beyond {shown} {unit})")
        else:
            told.append(f"{name} ({shown} {unit} against {amount(limit)})")
    return some_of(told, most)


def fewest_line(found: FewMoves) -> str:
    """How many moves it takes, and what breaks with fewer."""
    if found.fewest is None:
        return "No set of moves was found that meets every limit."
    if not found.fewest:
        return "Every limit is met without a move."
    told = f"Every limit is met with {counted(found.fewest, 'move')}, the fewest found."
    fewer = f"With {found.fewest - 1:,}" if found.fewest > 1 else "With none"
    if found.broken_with_fewer:
        return f"{told} {fewer}, this still breaks: {broken(found.broken_with_fewer)}."
    return f"{told} {fewer}, no operating point was found."


def unlimited_line(found: FewMoves, objective_unit: str, problem: Problem) -> str:
    if found.unlimited_objective is None or found.unlimited_moves is None:
        return ""
    return (
        f"With any number of moves{' but no switching' * problem.switching}, the optimum is "
        f"{amount(found.unlimited_objective)} {objective_unit} and takes {found.unlimited_moves:,}."
    )


def verdict(outcome: Outcome) -> str:
    """Empty for a solve without a limit on moves."""
    found, most, unit = outcome.few_moves, outcome.problem.max_moves, outcome.objective_unit
    if found is None:
        return ""
    count = counted(len(found.moves), "move")
    if outcome.status == "optimal":
        best = f"The best found is {amount(outcome.objective)} {unit}, with {count}."
        told = [best] if isinstance(most, int) else [fewest_line(found)]
    elif outcome.status in ("stopped", "time_limit"):
        is_met = found.fewest is not None and len(found.moves) >= found.fewest
        so_far = f"The best so far meets every limit with {count}."
        told = ["The search was cut short.", so_far if is_met else "It has no answer yet."]
    elif found.fewest is not None and isinstance(most, int):
        too_few = f"{counted(most, 'move')} {'is' if most == 1 else 'are'} too few."
        told = [too_few, fewest_line(found)]
    elif found.unlimited_objective is None:
        told = ["No optimum was found even without a limit on moves."]
    else:
        told = [fewest_line(found)]
    return " ".join(filter(None, [*told, unlimited_line(found, unit, outcome.problem)]))


def list_title(outcome: Outcome) -> str:
    is_met = outcome.tightness.max_violation <= 10 * outcome.options.tolerance
    return "Moves" if is_met else LEAST_VIOLATION


def curve_verdict(curve: Curve) -> str:
    found, told = curve.found, [fewest_line(curve.found)]
    if curve.status in ("stopped", "time_limit"):
        told = ["The search was cut short.", *told * (found.fewest is not None)]
    elif found.fewest is None and found.unlimited_objective is None:
        told = ["No optimum was found even without a limit on moves."]
    told.append(unlimited_line(found, curve.objective_unit, curve.problem))
    return " ".join(filter(None, told))


def point_verdict(curve: Curve, point: CurvePoint) -> str:
    size, unit, fewest = point.max_moves, curve.objective_unit, curve.found.fewest
    given = f"With {counted(size, 'move')}" if size else "Without a move"
    if point.status != "optimal":
        told = f"this breaks: {broken(point.broken, 1)}" if point.broken else "there is no solution"
        needed = f" It takes {counted(fewest, 'move')}." if fewest else ""
        return f"{given}, {told}.{needed}"
    told = f"{given}{', the fewest found' * bool(size and size == fewest)}, every limit is met"
    told += f" at {amount(point.objective)} {unit}"
    if size != fewest and not math.isnan(share := shares(curve)[size]):
        told += f": {share:z.0%} of what further moves can gain"
    return f"{told}. {unlimited_line(curve.found, unit, curve.problem)}".rstrip()


def curve_listing(curve: Curve) -> pd.DataFrame:
    """Each point with how its set differs from the one before, or with what still breaks."""
    rows, last = [], dict[tuple[str, int], Move]()
    for point, share in zip(curve.points, shares(curve), strict=True):
        if point.status != "optimal":
            rows.append([point.max_moves, STATUS_WORDS[point.status], "", broken(point.broken, 1)])
            continue
        now = {(move.kind, move.id): move for move in point.moves}
        changes = {"adds": now.keys() - last.keys(), "drops": last.keys() - now.keys()}
        told = [
            f"{verb} {some_of([_name(curve.case, (last | now)[key]) for key in sorted(keys)], 4)}"
            for verb, keys in changes.items()
            if keys
        ]
        part = "" if math.isnan(share) else f"{share:z.1%}"
        rows.append([point.max_moves, amount(point.objective), part, "; ".join(told)])
        last = now
    objective = f"Objective ({curve.objective_unit})"
    return pd.DataFrame(rows, columns=["Moves", objective, "Of the gain", "Change, or what breaks"])


def _name(case: Case, move: Move) -> str:
    names = {"vg": "voltage at bus", "shunt": "shunt at bus", "tap": "tap", "phase": "shifter"}
    if move.kind in names:
        return f"{names[move.kind]} {move.id}"
    return "opening " * (move.kind == OPEN) + move.element.in_words_of(case).subject
