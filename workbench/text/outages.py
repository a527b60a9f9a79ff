"""Outages in words."""

from collections.abc import Sequence

import numpy as np

from solver.errors import counted, some_of
from solver.families.limits import ELEMENTS, Limit
from solver.grid.case import Case
from solver.grid.outages import Outage, lost_elements
from solver.opf.outcome import Outcome
from solver.security.post_outage import PostOutageState
from workbench.tables.verdicts import paid_for
from workbench.text.words import amount

_MOST_NAMED, _MOST_TOLD, _LONGEST_LABEL = 4, 3, 28
OVERLOADED = 1.002


def lost(outage: Outage) -> list[Limit]:
    return [Limit(*element) for element in lost_elements(outage)]


def outage_words(outage: Outage) -> str:
    """Such as "branch 21", or "branches 21, 22 and generator 5"."""
    ids: dict[str, list[int]] = {}
    for kind, id_ in lost_elements(outage):
        ids.setdefault(kind, []).append(id_)
    return " and ".join(_of_a_kind(kind, each) for kind, each in ids.items())


def _of_a_kind(kind: str, ids: Sequence[int]) -> str:
    return f"{ELEMENTS[kind].plural if len(ids) > 1 else kind} {some_of(ids, _MOST_NAMED)}"


def loss(outage: Outage) -> str:
    return f"{outage_words(outage)} {'is' if len(lost(outage)) == 1 else 'are'} lost"


def labelled(outage: Outage, label: str) -> str:
    """With what its file calls it. A number alone would read as a row."""
    label = f"no. {label}" if label.isdecimal() else label
    return outage_words(outage) + f" ({label})" * bool(label)


def by_place(case: Case, outage: Outage, label: str) -> str:
    """For the map, which shows the numbers of buses but not the rows of branches."""
    if label and not label.isdecimal():
        return label if len(label) <= _LONGEST_LABEL else label[:_LONGEST_LABEL] + "…"
    if not isinstance(outage, int):
        return outage_words(outage)
    return "–".join(map(str, case.bus_numbers[case.branch_bus_rows[:, outage - 1]]))


def dearest(outcome: Outcome) -> str | None:
    if not (paid := paid_for(outcome)):
        return None
    labels = outcome.problem.labels
    named = [labelled(v.outage, labels.get(v.outage, "")) for v in paid[:_MOST_TOLD]]
    if len(paid) == 1:
        return f"Security is paid for the loss of {named[0]}."
    return f"Security is paid for {len(paid):,} outages, dearest first: {'; '.join(named)}" + (
        "…" if len(paid) > len(named) else "."
    )


def overloads(outcome: Outcome) -> str | None:
    if (worst := outcome.worst_loading) is None:
        return None
    if not np.isfinite(worst.loading).any():
        return "No branch has a rating, or no outage has a power flow."
    count, rating = int((worst.loading > OVERLOADED).sum()), outcome.problem.outage_rating
    limit = f"RATE_{rating.upper()}" if isinstance(rating, str) else f"{rating:g} × RATE_A"
    which = counted(count, "branch exceeds", "branches exceed") if count else "No branch exceeds"
    unsolved = sum(verdict.status == "not_converged" for verdict in outcome.verdicts)
    unknown = f" That leaves out {counted(unsolved, 'outage')} without a power flow."
    return f"{which} {limit} after an outage.{unknown * bool(unsolved)}"


def cut_off(after: PostOutageState) -> str:
    """Empty if no bus is lost."""
    load = f"{amount(after.lost_load_mw)} MW of load" if after.lost_load_mw else "no load"
    count = len(after.dead_buses)
    return f"{counted(count, 'bus', 'buses')} cut off, with {load}" * bool(count)


def aftermath(after: PostOutageState) -> list[str]:
    count = sum(tight.state == "violated" for tight in after.tightness.limits)
    broken = counted(count, "limit") if count else "no limit"
    dead = f", and leaves {cut_off(after)}" * bool(after.dead_buses)
    moves = [f"{row} by {now - before:+,.1f} MW" for row, before, now in after.moves[:_MOST_TOLD]]
    moved = f"{counted(len(after.moves), 'generator')} moved: {', '.join(moves)}"
    return [f"Losing {outage_words(after.outage)} breaks {broken}{dead}.", moved * bool(moves)]


def worst_case(outcome: Outcome, row: int) -> str | None:
    """Of a branch, by its row from 1."""
    places = np.flatnonzero(outcome.network.branch_rows == row - 1)
    worst = outcome.worst_loading
    if worst is None or not len(places) or np.isnan(loading := worst.loading[places[0]]):
        return None
    if (outage := worst.outages[places[0]]) is None:
        return None
    cause = labelled(outage, outcome.problem.labels.get(outage, ""))
    rating = outcome.case.base_mva * outcome.network.ratings(outcome.problem.outage_rating)
    worst_of = f"{loading:.0%} of {amount(rating[places[0]])} MVA"
    return f"Its worst loading after an outage is {worst_of}, without {cause}."
