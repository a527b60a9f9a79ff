"""A result as one HTML file that opens offline."""

from collections.abc import Sequence
from dataclasses import replace
from html import escape
from typing import Any

import pandas as pd
from bokeh.embed import components
from bokeh.layouts import row
from bokeh.resources import Resources

from solver.diagnosis.causes import Cause
from solver.diagnosis.suspects import check
from solver.diagnosis.verdict import Report, first_report
from solver.families.edits import Edit
from solver.opf.outcome import Outcome
from workbench.figures.convergence import LivePlots
from workbench.figures.geometry import Geometry
from workbench.figures.map import Canvas
from workbench.figures.marks import cause_marks, cause_tags, change_marks
from workbench.figures.peers import peers_html
from workbench.figures.style import FONT
from workbench.figures.theme import INK, MUTED, RULE, variables
from workbench.tables.point import Solved
from workbench.text import words
from workbench.text.edits import grouped
from workbench.text.listings import limit_listing, listed_limits, outage_listing

_CSS = f"""
:root {{ {"; ".join(map(": ".join, variables(dark=False).items()))} }}
body {{ font-family: {FONT}; color: {INK}; max-width: 1280px; margin: 24px auto; padding: 0 16px; }}
h1 {{ margin-bottom: 4px; }}
.status {{ font-size: 19px; margin: 0; }}
.muted {{ color: {MUTED}; }}
.verdict {{ font-size: 17px; }}
.peers {{ display: block; width: 330px; }}
.peers + p {{ margin-top: 2px; }}
table {{ border-collapse: collapse; width: 100%; font-size: 14px; }}
th, td {{ text-align: left; padding: 4px 10px; border-bottom: 1px solid {RULE}; }}
"""


def report_html(outcome: Outcome, report: Report | None = None, edits: Sequence[Edit] = ()) -> str:
    """Without a diagnosis in `report`, it shows the findings and suspects that need no solve."""
    solved = Solved.of(outcome)
    report = report or replace(first_report(outcome), causes=check(outcome.case))
    script, figure = components(_figure(outcome, solved, report))
    # Only the raw scripts: Panel has added links to files of its own to Bokeh's resources.
    sources = Resources(mode="inline", components=["bokeh", "bokeh-widgets"]).js_raw
    library = "".join(f"<script>{source}</script>" for source in sources)

    name, problem = escape(outcome.case.name), outcome.problem
    controls, off = (", ".join(names) or "none" for names in (problem.controls, problem.without))
    findings = [*(finding.message for finding in report.findings), *outcome.warnings]
    tried = [f"{remedy.description}: {words.trial_result(remedy)}" for remedy in report.remedies]
    limits = "Binding and nearly binding" if solved.prices else "Violated"
    verdict = f'<p class="verdict">{escape(report.summary)}</p>' * (outcome.status != "optimal")
    sections = [
        _causes(report.causes),
        _listed("Edits", grouped(edits, units_of=outcome.case)),
        _listed("Findings", findings),
        _listed("Changes needed", report.relaxations),
        _listed("Fixes tried", tried),
        _tabled("Outages", outage_listing(outcome.case, outcome.verdicts, outcome.objective_unit)),
        _tabled(f"{limits} limits", limit_listing(solved, listed_limits(solved))),
    ]
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><title>{name}: OPF report</title>
<style>{_CSS}</style>{library}</head><body>
<h1>{name}</h1>
<p class="status">{words.status_line(outcome)}</p>
<p class="muted">Minimises {problem.objective} with the controls {controls};
limits switched off: {off}; load × {problem.load_scale:g}.
{words.size_line(outcome.size)}. {words.security_line(outcome) or ""}</p>
{verdict}{figure}{script}
{"".join(sections)}
</body></html>
"""


def _figure(outcome: Outcome, solved: Solved, report: Report) -> Any:
    grid, plots = Canvas(), LivePlots()
    grid.show_grid(Geometry(outcome.case))
    diagnosed = change_marks(report.relaxations) | cause_marks(outcome.case, report.causes)
    tags = cause_tags(outcome.case, next(iter(report.causes), None))
    grid.show_result(outcome, diagnosed, tags)
    plots.show(outcome.records, outcome.options, outcome.objective_unit)
    plots.layout.update(width=360, sizing_mode="stretch_height")
    return row(grid.plot, plots.layout, sizing_mode="stretch_width", height=620)


def _causes(causes: Sequence[Cause]) -> str:
    items = "".join(
        f"<li><p>{escape(cause.message)} With this change: {words.trial_result(cause)}.</p>"
        f"{peers_html(cause.evidence['peers'])}</li>"
        for cause in causes
    )
    title = "Probable causes" if any(cause.works for cause in causes) else "Suspect values"
    return f"<h2>{title}</h2><ol>{items}</ol>" if causes else ""


def _listed(title: str, items: Sequence[object]) -> str:
    lines = "".join(f"<li>{escape(str(item))}</li>" for item in items)
    return f"<h2>{title}</h2><ul>{lines}</ul>" if items else ""


def _tabled(title: str, frame: pd.DataFrame) -> str:
    with pd.option_context("display.max_colwidth", None):
        table = frame.to_html(index=False, border=0, na_rep="", float_format=words.amount)
    return f"<h2>{title}</h2>{table}" if len(frame) else ""
