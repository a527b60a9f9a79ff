"""What the page says of how things stand."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from solver.diagnosis.prechecks import precheck
from solver.diagnosis.symptoms import stalls, symptoms
from solver.diagnosis.verdict import Report
from solver.errors import InputError, counted
from solver.families.edits import ALL_LOAD
from solver.families.limits import bands_of
from solver.grid.case import Case
from solver.grid.network import Network
from solver.opf.outcome import Outcome, Round
from solver.opf.problem import Problem
from solver.opf.record import Record
from solver.security.scopf import CUT_SHORT
from workbench.app.state.page import Page
from workbench.app.state.workspace import Activity
from workbench.settings import AFTER_AN_OUTAGE, LABELS, as_settings, resolve
from workbench.text import words

_MOST_FAMILIES = 4
"""The status line has room to count the binding limits of so many."""
_WAITS = {
    Activity.LOADING: "Reading the case and laying out its map…",
    Activity.SOLVING: "Building the model…",
    Activity.PAUSED: "Building the model…",
    Activity.STOPPING: "not solved",
    Activity.SWEEPING: "",
    Activity.SCREENING: "",
    Activity.SEARCHING: "Building the model…",
}


class Headline(NamedTuple):
    badge: str
    tone: str
    line: str
    detail: str = ""


def is_stale(page: Page) -> bool:
    """Whether the edits or the form have changed since the run that is shown."""
    if (shown := page.case.shown) is None or page.activity in _WAITS:
        return False
    if shown.plan and (played := page.case.played):
        return page.case.study.series_is_stale or shown.plan is not played.plan
    if shown.size is not None:
        return page.case.study.tradeoff_is_stale
    with suppress(InputError):
        is_same_case = shown.run.edits == page.case.study.edits
        then, now = shown.run.settings, as_settings(*page.settings())
        # The rules for a screening may change without a new solve.
        idle = (LABELS, *(() if now["outages"] else AFTER_AN_OUTAGE))
        return not is_same_case or any(then[name] != now[name] for name in now if name not in idle)
    return True


def headline(page: Page) -> Headline:
    activity, case, progress = page.activity, page.case, page.job.progress if page.job else ""
    rounds = page.rounds if activity.is_solving else ()
    if activity == Activity.STOPPING:
        return Headline(activity, "bad", f"{words.KEPT}…" if rounds else _WAITS[activity])
    if rounds:
        step = f"{progress}…" if progress else _iteration(activity, page.records).line
        return Headline(activity, "busy", _standing(rounds), step)
    if activity.is_solving and page.records and not progress:
        return _iteration(activity, page.records)
    if activity in _WAITS:
        return Headline(activity, "busy", f"{progress}…" if progress else _WAITS[activity])
    if case.outcome:
        return case.memo.of(_ended, case.outcome)
    return Headline(activity, "", "Press Solve.")


def _standing(rounds: Sequence[Round]) -> str:
    last = rounds[-1]
    given_up = f" · {last.left_out:,} given up" * bool(last.left_out)
    return f"round {len(rounds)} · {counted(last.insecure, 'outage')} still insecure{given_up}"


def _iteration(activity: Activity, records: Sequence[Record]) -> Headline:
    row, alarms = records[-1].row, symptoms(records)
    line = f"iteration {row['iteration']} · violation {row['feasibility']:.1e} pu"
    is_restoring = row["strategy"] == "restoration"
    line += " · restoring feasibility" if is_restoring else f" · gap {row['gap']:.1e}"
    blocked = f"The step was blocked by {row['primal_blocker']}." if row["primal_blocker"] else ""
    return Headline(activity, "busy", line, alarms[0].message if alarms else blocked)


def step_line(record: Record, records: Sequence[Record]) -> str:
    """What became of one step of a run."""
    row, stalled = record.row, stalls(each.row for each in records)
    state = ", stalled" * any(row["iteration"] in stretch for stretch in stalled)
    state = ", restoring feasibility" if row["strategy"] == "restoration" else state
    step = "a full step" if row["primal_step"] == 1 else f"a step of {row['primal_step']:.2g}"
    blocked = f", blocked by {row['primal_blocker']}" if row["primal_blocker"] else ""
    return f"Iteration {row['iteration']}{state}: {step}{blocked}"


def _ended(outcome: Outcome) -> Headline:
    first, iterations, seconds, *rest = words.status_facts(outcome)
    badge, effort = words.STATUS_WORDS[outcome.status], f"{iterations} · {seconds}"
    # Nobody has pressed Stop, so the reason must be in view.
    effort = next((note for note in outcome.warnings if note.startswith(CUT_SHORT)), effort)
    if outcome.is_kept:
        return Headline(badge, "", first, " · ".join([*rest, effort]))
    if outcome.status == "infeasible" and outcome.few_moves and outcome.few_moves.fewest:
        needed = f"too few moves: it takes {outcome.few_moves.fewest:,}"
        return Headline(badge, "bad", needed, " · ".join([*rest, effort]))
    if outcome.status != "optimal":
        return Headline(badge, "bad", " · ".join([first, *rest]), effort)
    (binding,) = rest
    if len(counts := list(words.binding_counts(outcome).values())) > _MOST_FAMILIES:
        named, others = binding.split(", ")[: _MOST_FAMILIES - 1], counts[_MOST_FAMILIES - 1 :]
        binding = f"{', '.join(named)}, {sum(others):,} other"
    return Headline(badge, "good", first, f"{effort} · {binding}")


def notes(page: Page) -> list[str]:
    """The warnings of the run that is shown, or else what is amiss with the case."""
    outcome = page.case.outcome
    return list(outcome.warnings) if outcome else _before_solving(page)[1]


def _before_solving(page: Page) -> tuple[Report, list[str]]:
    study = page.case.study
    return page.case.memo.of(_prechecked, study.edited, resolve(study.settings)[0])


def _prechecked(case: Case, problem: Problem) -> tuple[Report, list[str]]:
    network = Network(case.with_load_scaled(problem.load_scale))
    findings = tuple(precheck(network, problem, bands_of(network, problem)))
    alarms = [finding.message for finding in findings if finding.alarm]
    return Report("Nothing is solved yet.", findings), [*alarms, *network.warnings, *case.warnings]


def report(page: Page) -> Report:
    if page.activity == Activity.PAUSED:
        return Report("The solve is paused.", tuple(symptoms(page.records)))
    if page.activity.is_solving:
        return Report("The solve is running.", ())
    shown = page.case.shown
    return page.case.diagnosis or shown.first_report if shown else _before_solving(page)[0]


def without_limits(page: Page) -> str:
    """Why the table of limits is empty."""
    if page.case.shown is None:
        return "Solving…" if page.activity.is_solving else "Solve to see which limits bind."
    if page.case.outcome and page.case.outcome.is_kept:
        return "The search ended early. Its dispatch breaks no limit before an outage. See Outages."
    if page.case.has_failed:
        return "This run found no optimum, and its best point breaks no limit. See Diagnosis."
    return "No limit binds at this optimum."


def without_sweep(page: Page) -> str:
    if page.activity == Activity.SWEEPING:
        return "Sweeping…"
    if page.case.sweep.over != ALL_LOAD:
        return "Choose the range above, and run the sweep."
    return "Run the sweep over the load; or click a limit on the map, and press Sweep on its card."
