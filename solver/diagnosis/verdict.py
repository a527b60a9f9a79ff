"""Infeasible, or merely jammed? And the findings of a run, in the order that they matter."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace

from solver.diagnosis.blame import Blame, as_remedy
from solver.diagnosis.causes import Cause
from solver.diagnosis.findings import Finding, Relaxation, Remedy, Tried
from solver.diagnosis.fixes import are_absurd, freed_controls, less_load, relaxed_limits
from solver.diagnosis.prechecks import PROVES_INFEASIBLE, precheck, stored_state_findings
from solver.diagnosis.remedies import (
    Failed,
    Progress,
    candidates,
    surest_settings,
    tried,
    tried_in_turn,
)
from solver.diagnosis.suspects import check
from solver.diagnosis.suspects.relief import Violation
from solver.diagnosis.symptoms import dependent_limits, symptoms
from solver.diagnosis.violation import least_violation
from solver.errors import counted
from solver.executor import Executor
from solver.families.limits import LIMIT_SETS
from solver.ipm.trace import Status
from solver.opf.outcome import Outcome

MAY_GIVE: tuple[str, ...] = (*LIMIT_SETS, "load")
UNDIAGNOSED = "This run is not diagnosed to the end."
_FEW_CHANGES = 10
"""More limits than these are relaxed only if nothing else works."""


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
    if report := _of_few_moves(outcome):
        return report
    summary = "The run ended at an optimum." if outcome.status == Status.OPTIMAL else UNDIAGNOSED
    return Report(summary, tuple(_first_findings(outcome)))


def _of_few_moves(outcome: Outcome) -> Report | None:
    """A search for few moves has made its own trials. None if it is the problem that fails."""
    found = outcome.few_moves
    if not found or outcome.status == Status.OPTIMAL or outcome.problem.held is None:
        return None
    if outcome.status != Status.INFEASIBLE:
        message = "The search for few moves was cut short."
        return Report(message, (Finding("cut-short", message, "numerical"),))
    objective = found.unlimited_objective if found.fewest is None else found.fewest_objective
    if objective is None:
        return None
    allowed = "any number of moves" if found.fewest is None else counted(found.fewest, "move")
    trial = Tried(str(Status.OPTIMAL), len(outcome.records), outcome.seconds, objective)
    remedy = Remedy(f"Allow {allowed}", {"max_moves": found.fewest}, tried=trial)
    message = f"No set of so few moves was found that meets every limit. It solves with {allowed}."
    names = tuple(tight.name for tight in found.broken_with_fewer)
    finding = Finding("too-few-moves", message, "numerical", names, remedy=remedy)
    return Report(message, (finding,), remedies=(remedy,))


def _first_findings(outcome: Outcome) -> list[Finding]:
    network, failed = outcome.network, outcome.status != Status.OPTIMAL
    findings = precheck(network, outcome.problem, outcome.bands)
    # The records of a search for few moves are of many problems, some without a solution.
    seen = [] if outcome.problem.held is not None else symptoms(outcome.records)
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
    findings, run = _first_findings(outcome), Failed.of(outcome)
    if outcome.status == Status.OPTIMAL:
        summary = f"The run reached a local optimum in {len(outcome.records)} iterations."
        if causes := check(outcome.case):
            summary += f" But a value is suspect. {causes[0].message}"
        return Report(summary, tuple(findings), causes=causes)
    if report := _of_few_moves(outcome):
        return report
    if outcome.rounding and outcome.status == Status.INFEASIBLE:
        remedy = tried(Remedy("Keep the settings continuous", {"discrete": False}), run, progress)
        message = "The problem is feasible, but no rounding of its devices was found that is."
        verdict = Finding("rounding-failed", message, "numerical", remedy=remedy)
        return Report(message, (verdict, *findings), remedies=(remedy,))

    blame = Blame(run, may_give, progress)
    blame.try_the_obvious()
    least = least_violation(run, may_give, progress, hasty=bool(blame.found))

    def violation_of(other: Failed) -> Violation | None:
        own = least if other is run else least_violation(other, may_give, progress, hasty=True)
        return own.violation

    is_feasible = bool(least.proposals) and not least.proposals[0]
    if not (blame.found or is_feasible):
        blame.try_the_rest(violation_of)
    proofs = [f for f in findings if f.code in PROVES_INFEASIBLE and f.basis == "proved"]
    # A slip can also leave a problem that is feasible, but too hard for the default method.
    is_cut_short = outcome.status in (Status.TIME_LIMIT, Status.STOPPED)
    if is_feasible and blame.found and not (is_cut_short or surest_settings(outcome.options)):
        fix = as_remedy(blame.found, run)
        message = f"{blame.found.message} The case then solves."
        verdict = Finding("feasible", message, "numerical", blame.found.elements, remedy=fix)
        return Report(message, (verdict, *findings), remedies=(fix,), causes=blame.causes)
    if not is_feasible and (least.proposals or blame.found):
        fixes = _fixes(run, blame.found, least.proposals, may_give, progress)
        relaxations = least.proposals[0] if least.proposals else []
        absurd = are_absurd(relaxations, run)
        message = _summary(blame.causes, relaxations, fixes, proved=bool(proofs), is_absurd=absurd)
        verdict = Finding(
            "infeasible",
            message,
            "proved" if proofs else "numerical",
            tuple(relaxation.name for relaxation in relaxations),
            {"changes": len(relaxations), "solves_when_changed": any(fix.works for fix in fixes)},
            fixes[0] if fixes else None,
        )
        return Report(message, (verdict, *findings), tuple(relaxations), tuple(fixes), blame.causes)
    if is_feasible and is_cut_short and outcome.problem.screens:
        return _unfinished_search(outcome, findings)
    remedies = () if proofs else tuple(_cures(outcome, progress, try_all, executor or Executor()))
    cure = min((r for r in remedies if r.works), key=_iterations, default=None)
    if cure or is_feasible:
        return replace(_feasible(outcome, findings, remedies, cure), causes=blame.causes)
    message = (
        f"{proofs[0].message} No cure was found among the limit sets that may give."
        if proofs
        else "No feasible point was found, and no cure among the limit sets that may give."
    )
    message = " ".join([*(cause.message for cause in blame.causes[:1]), message])
    verdict = Finding("undecided", message, "numerical", evidence={"may_give": may_give})
    return Report(message, (verdict, *findings), remedies=remedies, causes=blame.causes)


def _iterations(remedy: Remedy) -> int:
    return remedy.tried.iterations if remedy.tried else 0


def _fixes(
    run: Failed,
    cause: Cause | None,
    proposals: list[list[Relaxation]],
    may_give: tuple[str, ...],
    progress: Progress,
) -> list[Remedy]:
    """The gentlest first, and those that failed last."""
    fixes = [
        as_remedy(cause, run, proposals[0] if proposals else [])
        if cause
        else freed_controls(run, progress)
    ]
    may_shed = not cause and "load" in may_give
    # Set-points in conflict say nothing about the load.
    is_freed = any(fix and "vg" not in run.problem.controls for fix in fixes)
    scaled = less_load(run, progress) if may_shed and not is_freed else None
    is_small = bool(proposals) and len(proposals[0]) <= _FEW_CHANGES
    if is_small or not any(fix and fix.works for fix in (*fixes, scaled)):
        fixes.append(relaxed_limits(run, proposals, progress))
    fixes.append(scaled)
    if may_shed and not any(fix and fix.works for fix in fixes):
        shedding = least_violation(run, ("load",), progress).proposals
        fixes.append(relaxed_limits(run, shedding, progress))
    return sorted(filter(None, fixes), key=lambda fix: not fix.works)


def _summary(
    causes: tuple[Cause, ...],
    relaxations: list[Relaxation],
    fixes: list[Remedy],
    *,
    proved: bool,
    is_absurd: bool,
) -> str:
    verdict = f"The problem is {'' if proved else 'locally '}infeasible"
    others = f", the first of {len(relaxations)} changes" if len(relaxations) > 1 else ""
    symptom = f"{verdict}: {relaxations[0]}{others}." if relaxations else f"{verdict}."
    working = [fix for fix in fixes if fix.works]
    if causes and causes[0].works:
        is_that_limit = bool(relaxations) and relaxations[0] in fixes[0].relaxations
        return f"{symptom} " * is_that_limit + f"{causes[0].message} The case then solves."
    if working and "controls" in working[0].settings:
        symptom = f"{verdict} with the controls that it has. “{working[0].description}” solves it."
    elif is_absurd:
        symptom += " Relaxing limits that far is no fix."
    sentences = [symptom, "No value in the data looks mistyped."]
    if causes:
        sentences = [causes[0].message, "That alone does not cure the case.", symptom]
    for scale in (fix.settings["load_scale"] for fix in working if "load_scale" in fix.settings):
        sentences.append(f"It solves with up to {100 * scale:g}% of the case's load.")
    return " ".join(sentences)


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
