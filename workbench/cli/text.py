"""What the commands print for people."""

from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from itertools import groupby

import pandas as pd

from solver.diagnosis.causes import Cause
from solver.diagnosis.findings import Remedy
from solver.errors import counted
from solver.families.edits import Edit
from solver.families.limits import Limit
from solver.grid.case import Case
from solver.grid.outages import Outage
from solver.opf.moves import Move
from solver.opf.outcome import VERDICTS, Verdict
from workbench.api.diagnosis import Diagnosis
from workbench.api.results import PowerFlowResult, Result
from workbench.api.screening import Screening
from workbench.settings import as_flags
from workbench.text import moves as move_words
from workbench.text import words
from workbench.text.outages import labelled
from workbench.text.words import amount

Labels = Mapping[Outage, str]
_MOST_ROWS, _MOST_LOADINGS = 10, 5


def powerflow(flow: PowerFlowResult) -> str:
    effort = counted(flow.iterations, "iteration")
    if not flow.converged:
        lines = [f"Not converged after {effort}: a mismatch of {flow.max_mismatch:.2g} pu is left."]
    else:
        lines = [f"Converged in {effort} · losses {amount(flow.losses_mw)} MW"]
        lines += _limits("Violated limits", flow.violations, flow.case)
    return "\n".join([*lines, *notes(flow.warnings)])


def result(solved: Result) -> str:
    outcome = solved.outcome
    lines = ["", words.status_line(outcome), words.size_line(outcome.size)]
    if rounding := words.rounding_line(outcome):
        lines.append(rounding)
    if cost := words.security_line(outcome):
        lines.append(cost)
    if outcome.security:
        verdicts, labels = outcome.security.verdicts, outcome.problem.labels
        lines += [
            words.verdict_counts(verdicts),
            *_outages(verdicts, labels, solved.objective_unit),
        ]
        lines += _loadings(solved.worst_loading, labels)
    if solved.status == "optimal":
        lines += _limits(
            "Binding limits, with their shadow prices",
            solved.binding,
            solved.case,
            solved.objective_unit,
        )
    else:
        lines += _limits("Violated limits", solved.violations, solved.case)
        if outcome.problem.held is None:
            lines += ["", "Run `opf-workbench diagnose` with the same arguments to learn why."]
    if found := outcome.few_moves:
        lines += ["", move_words.verdict(outcome)]
        lines += moves(
            move_words.list_title(outcome), solved.case, found.moves, solved.objective_unit
        )
    return "\n".join([*lines, *notes(solved.warnings)])


def screening(found: Screening) -> str:
    counts = f"{words.verdict_counts(found.outcome)} · {found.seconds:.2f} s"
    labels = dict(zip(found.outages["id"], found.outages["label"], strict=True))
    lists = _outages(found.outcome, labels) + _loadings(found.worst_loading, labels)
    return "\n".join([counts, *lists, *notes(found.warnings)])


def _outages(verdicts: Sequence[Verdict], labels: Labels, price_unit: str = "") -> list[str]:
    """A list for each verdict that has more to say than its count."""
    lines = []
    for status, group in groupby(verdicts, key=lambda verdict: verdict.status):
        if status in ("not_converged", "unsecurable", "conflicting", "violated", "modelled"):
            rows = [(verdict.outage, _detail(verdict, price_unit)) for verdict in group]
            lines += _by_outage(f"Outages, {VERDICTS[status]}", rows, labels)
    cutting = sorted((v for v in verdicts if v.lost_load_mw > 0), key=lambda v: -v.lost_load_mw)
    rows = [(verdict.outage, f"{amount(verdict.lost_load_mw)} MW") for verdict in cutting]
    return lines + _by_outage("Outages that cut load off", rows, labels)


def _by_outage(title: str, rows: list[tuple[Outage, str]], labels: Labels) -> list[str]:
    names = [labelled(outage, labels.get(outage, "")) for outage, _ in rows]
    width = max(map(len, ["generator 1,000", *names[:_MOST_ROWS]])) + 2
    lines = [f"{name:{width}}{row[1]}".rstrip() for name, row in zip(names, rows, strict=True)]
    return ["", f"{title}:", *_listed(lines)] if rows else []


def _loadings(table: pd.DataFrame, labels: Labels) -> list[str]:
    rows = [
        f"{f'branch {row}':17}{loading:6.1%} after the loss of {labelled(o, labels.get(o, ''))}"
        for row, loading, o in table[["loading", "outage"]].head(_MOST_LOADINGS).itertuples()
        if o is not None
    ]
    return ["", "Highest loadings after an outage:", *_listed(rows)] if rows else []


def _detail(verdict: Verdict, price_unit: str) -> str:
    worth = f"worth {amount(verdict.price)} {price_unit} per 0.01 pu" if verdict.price else ""
    return words.worst_violation(verdict, "{value} {unit} against {limit}") or worth


def check(causes: list[Cause], case: Case) -> str:
    lines = ["Suspect values, likeliest first:", *_causes(causes)]
    return "\n".join([*(lines if causes else ["No value looks mistyped."]), *notes(case.warnings)])


def _causes(causes: list[Cause]) -> list[str]:
    return [f"  {cause.message}{_edit_flags(cause.edits)}" for cause in causes]


def _edit_flags(edits: tuple[Edit, ...]) -> str:
    """Nothing for a whole column, which has too many."""
    return f"  [{' '.join(f'--edit {edit}' for edit in edits)}]" if 0 < len(edits) <= 6 else ""


def diagnosis(found: Diagnosis) -> str:
    lines = [words.status_line(found.result.outcome), "", found.summary]
    if suspects := [cause for cause in found.causes if cause.message not in found.summary]:
        lines += ["", "Also suspect:", *_causes(suspects)]
    if others := [finding for finding in found.findings if finding.message != found.summary]:
        lines += ["", "Findings:", *(f"  [{f.code}, {f.basis}] {f.message}" for f in others)]
    if found.relaxations:
        lines += ["", "Limits that cannot be met as the case stands, most important first:"]
        lines += _listed([str(relaxation) for relaxation in found.relaxations])
    if found.remedies:
        lines += [
            "",
            "Tried, the gentlest first:",
            *(f"  {_remedy(remedy)}" for remedy in found.remedies),
        ]
    return "\n".join([*lines, *notes(found.result.warnings)])


def _remedy(remedy: Remedy) -> str:
    flags = f"  [{as_flags(remedy.settings)}]" if remedy.settings else ""
    return f"{remedy.description}: {words.trial_result(remedy)}{flags}{_edit_flags(remedy.edits)}"


def _limits(
    title: str, table: pd.DataFrame, case: Case, price_unit: str | None = None
) -> list[str]:
    rows, width = [], 46 if table.outage.notna().any() else 32
    for row in table.itertuples():
        name = Limit(row.kind, row.id, row.outage).in_words_of(case)
        if price_unit:
            detail = f"worth {amount(row.price)} {price_unit} per {row.unit}"
        else:
            detail = f"is at {amount(row.value)}"
        rows.append(f"{name!s:{width}}{amount(row.limit):>10} {row.unit:5} {detail}")
    return ["", f"{title}:", *_listed(rows)] if rows else []


def _listed(rows: list[str]) -> Iterator[str]:
    yield from (f"  {row}" for row in rows[:_MOST_ROWS])
    if len(rows) > _MOST_ROWS:
        yield f"  and {len(rows) - _MOST_ROWS:,} more; --json lists them all"


def moves(title: str, case: Case, made: Iterable[Move], objective_unit: str) -> list[str]:
    listing = move_words.move_listing(case, made, objective_unit)
    return (
        ["", f"{title}:", *(f"  {row}" for row in table(listing).split("\n")[1:])]
        if len(listing)
        else []
    )


def table(frame: pd.DataFrame, right: Container[str] = ()) -> str:
    """Words stand at the left of their column; numbers, and the columns `right`, at the right."""
    columns = []
    for title, values in frame.items():
        is_numeric = values.dtype.kind in "if"
        cells = [title, *(values.map(amount).replace("nan", "") if is_numeric else values)]
        width, align = max(map(len, cells)), ">" if is_numeric or title in right else "<"
        columns.append([f"{cell:{align}{width}}" for cell in cells])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def notes(warnings: Iterable[str]) -> Iterator[str]:
    return (f"Note: {warning}" for warning in warnings)
