"""Infeasible, or merely jammed? And the findings of a run, in the order that they matter."""

import math
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace

from solver.diagnosis.causes import Cause
from solver.diagnosis.elastic import ElasticModel
from solver.diagnosis.findings import Finding, Relaxation, Remedy
from solver.diagnosis.prechecks import (
    PROVES_INFEASIBLE,
    precheck,
    stored_state_findings,
    unserved_loads,
)
from solver.diagnosis.relax import relaxing_edits
from solver.diagnosis.remedies import Progress, candidates, surest_settings, tried, tried_in_turn
from solver.diagnosis.symptoms import dependent_limits, symptoms
from solver.errors import counted
from solver.executor import Executor
from solver.families.edits import edited
from solver.families.limits import LIMIT_SETS, bands_of
from solver.grid.columns import Gen
from solver.grid.network import Network
from solver.ipm.method import InteriorPoint
from solver.ipm.options import Options
from solver.ipm.trace import Status
from solver.opf.contingency import Contingency
from solver.opf.outcome import Outcome
from solver.opf.start import starting_state

MAY_GIVE: tuple[str, ...] = (*LIMIT_SETS, "load")
UNDIAGNOSED = "This run is not diagnosed to the end."
_MARGINS = (1e-3, 1e-2)
_ELASTIC_OPTIONS = Options(initial_barrier=30.0, max_iterations=200)


@dataclass(frozen=True)
class Report:
    summary: str
    findings: tuple[Finding, ...]
    relaxations: tuple[Relaxation, ...] = ()
    remedies: tuple[Remedy, ...] = ()
    """Those that were tried, whether they worked or not."""
    causes: tuple[Cause, ...] = ()
    """The likeliest first."""


def first_report(outcome: Outcome) -> Report:
    """What is known without a further solve."""
    summary = "The run ended at an optimum." if outcome.status == Status.OPTIMAL else UNDIAGNOSED
    return Report(summary, tuple(_first_findings(outcome)))


def _first_findings(outcome: Outcome) -> list[Finding]:
    network, failed = outcome.network, outcome.status != Status.OPTIMAL
    findings = precheck(network, outcome.problem, outcome.bands)
    seen = symptoms(outcome.records)
    if not failed:
        # Trouble that the method got over is history.
        notes = (*findings, *seen, *dependent_limits(outcome))
        return [replace(finding, alarm=False) for finding in notes]
    started_from_file = any("start: file" in r.row["events"] for r in outcome.records[:1])
    if started_from_file or "vg" not in outcome.problem.controls:
        findings += stored_state_findings(network)
    return sorted([*findings, *seen], key=lambda finding: not finding.alarm)


def diagnose(
    outcome: Outcome,
    progress: Progress,
    *,
    may_give: tuple[str, ...] = MAY_GIVE,
    try_all: bool = False,
    executor: Executor | None = None,
) -> Report:
    """Stops at the first remedy that works, unless `try_all` is set."""
    findings = _first_findings(outcome)
    if outcome.status == Status.OPTIMAL:
        count = len(outcome.records)
        return Report(f"The run reached a local optimum in {count} iterations.", tuple(findings))
    if outcome.rounding and outcome.status == Status.INFEASIBLE:
        remedy = tried(
            Remedy("Keep the settings continuous", {"discrete": False}), outcome, progress
        )
        message = "The problem is feasible, but no rounding of its devices was found that is."
        verdict = Finding("rounding-failed", message, "numerical", remedy=remedy)
        return Report(message, (verdict, *findings), remedies=(remedy,))

    proofs = [f for f in findings if f.code in PROVES_INFEASIBLE and f.basis == "proved"]
    proposals = _relaxations(outcome, may_give, progress)
    if proposals and proposals[0]:
        return _infeasible(outcome, findings, proposals, bool(proofs), progress)
    is_cut_short = outcome.status in (Status.TIME_LIMIT, Status.STOPPED)
    if proposals and is_cut_short and outcome.problem.screens:
        return _unfinished_search(outcome, findings)
    remedies = () if proofs else tuple(_cures(outcome, progress, try_all, executor or Executor()))
    cure = min((r for r in remedies if r.works), key=_iterations, default=None)
    if cure or proposals:
        return _feasible(outcome, findings, remedies, cure)
    message = (
        f"{proofs[0].message} No cure was found among the limit sets that may give."
        if proofs
        else "No feasible point was found, and no cure among the limit sets that may give."
    )
    verdict = Finding("undecided", message, "numerical", evidence={"may_give": may_give})
    return Report(message, (verdict, *findings), remedies=remedies)


def _iterations(remedy: Remedy) -> int:
    return remedy.tried.iterations if remedy.tried else 0


def _relaxations(
    outcome: Outcome, may_give: tuple[str, ...], progress: Progress
) -> list[list[Relaxation]]:
    """The changes needed, with ever more margin; no lists at all if none could be found."""
    network, problem = outcome.network, outcome.problem
    cut_off = unserved_loads(network)
    if cut_off:
        if "load" not in may_give:
            return []
        network = Network(edited(network.case, relaxing_edits(network.case, problem, cut_off)))
    bands = bands_of(network, problem)
    _, start = starting_state(network, bands, _ELASTIC_OPTIONS)
    contingencies = (Contingency(network, bands, problem, o) for o in outcome.required_outages)
    outages = {contingency: contingency.first_state(start) for contingency in contingencies}
    limits_only = tuple(name for name in may_give if name != "load")
    # A load that is absurdly high defeats the second of these, which stretches every limit first.
    stages = [limits_only, may_give, ("load",)] if "load" in may_give else [may_give]
    for sets in dict.fromkeys(stages):
        elastic = ElasticModel(network, problem, bands, start, sets, outages)
        # Restoration would only confirm, slowly, that the next stage has to be tried.
        skipped = ("restoration",) if sets != stages[-1] else ()
        run = InteriorPoint(elastic.nlp, replace(_ELASTIC_OPTIONS, without_safeguards=skipped))
        for count, _ in enumerate(run, 1):
            progress(
                f"Letting {'load' if 'load' in sets else 'the limits'} give: iteration {count}"
            )
        if run.status == Status.OPTIMAL:
            x = run.solution().x
            return [cut_off + elastic.relaxations(x, margin) for margin in _MARGINS]
    return []


def _infeasible(
    outcome: Outcome,
    findings: list[Finding],
    proposals: list[list[Relaxation]],
    proved: bool,
    progress: Progress,
) -> Report:
    settings = surest_settings(outcome.options)
    for relaxations in proposals:
        what = "this change" if len(relaxations) == 1 else f"these {len(relaxations)} changes"
        description = f"Make {what}{' and use the default method' if settings else ''}"
        remedy = tried(
            Remedy(
                description, settings | _wider_redispatch(outcome, relaxations), tuple(relaxations)
            ),
            outcome,
            progress,
        )
        if remedy.works:
            break
    others = f", the first of {len(relaxations)} changes" if len(relaxations) > 1 else ""
    message = f"The problem is {'' if proved else 'locally '}infeasible: {relaxations[0]}{others}."
    verdict = Finding(
        "infeasible",
        message,
        "proved" if proved else "numerical",
        tuple(relaxation.name for relaxation in relaxations),
        {"changes": len(relaxations), "solves_when_changed": remedy.works},
        remedy,
    )
    return Report(message, (verdict, *findings), tuple(relaxations), (remedy,))


def _wider_redispatch(outcome: Outcome, relaxations: list[Relaxation]) -> dict[str, float]:
    """One share holds for all units, so it is the largest that any needs."""
    spans = outcome.case.gen[:, Gen.PMAX] - outcome.case.gen[:, Gen.PMIN]
    shares = [r.needed / spans[r.name.id - 1] for r in relaxations if r.name.kind == "redispatch"]
    return {"redispatch": math.ceil(1e3 * max(shares)) / 1e3} if shares else {}


def _cures(
    outcome: Outcome, progress: Progress, try_all: bool, executor: Executor
) -> Iterator[Remedy]:
    with closing(tried_in_turn(list(candidates(outcome)), outcome, progress, executor)) as trials:
        for remedy in trials:
            yield remedy
            if remedy.works and not try_all:
                return


def _unfinished_search(outcome: Outcome, findings: list[Finding]) -> Report:
    """A trial would cover only the outages modelled so far, and so prove nothing."""
    left = counted(len(outcome.outages_to_secure), "outage")
    message = (
        f"The search was cut short with {left} still to secure. "
        "Give it more time, or list fewer outages."
    )
    return Report(message, (Finding("cut-short", message, "numerical"), *findings))


def _feasible(
    outcome: Outcome, findings: list[Finding], remedies: tuple[Remedy, ...], cure: Remedy | None
) -> Report:
    cut_short = outcome.status in (Status.ITERATION_LIMIT, Status.TIME_LIMIT, Status.STOPPED)
    if cut_short and not any(finding.alarm for finding in findings):
        message = f"The run was cut short after {len(outcome.records)} iterations, in good health."
        findings = [Finding("cut-short", message, "numerical", remedy=cure), *findings]
        message = "The problem is feasible; the run only ended too early."
    elif outcome.status == Status.DIVERGED and not cure:
        message = "The problem is feasible, and its objective may be unbounded."
    else:
        message = "The problem is feasible, so the algorithm is to blame."
    if cure:
        message = (
            f"{message[:-1]}: “{cure.description}” solves it in {_iterations(cure)} iterations."
        )
    elements = next((finding.elements for finding in findings if finding.alarm), ())
    verdict = Finding("feasible", message, "numerical", elements, remedy=cure)
    # A symptom's usual cure is only advice until it has been tried.
    by_settings = {str(remedy.settings): remedy for remedy in remedies}
    findings = [_with_tried_remedy(finding, by_settings, cure) for finding in findings]
    return Report(message, (verdict, *findings), remedies=remedies)


def _with_tried_remedy(
    finding: Finding, by_settings: dict[str, Remedy], cure: Remedy | None
) -> Finding:
    if finding.remedy is None or not finding.alarm:
        return finding
    own = by_settings.get(str(finding.remedy.settings), finding.remedy)
    return replace(finding, remedy=own if own.works else cure or own)
