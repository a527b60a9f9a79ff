"""A result as one HTML file that opens offline."""

from collections.abc import Sequence
from html import escape
from typing import Any

import pandas as pd
from bokeh.embed import components
from bokeh.layouts import row
from bokeh.resources import Resources

from solver.diagnosis.verdict import Report
from solver.grid.edits import Edit
from solver.ipm.convergence import tolerances
from workbench import words
from workbench.page.live_plots import LivePlots
from workbench.page.map.canvas import Canvas
from workbench.page.scene import first_report
from workbench.page.style import FONT
from workbench.page.tabs.binding import limit_table
from workbench.page.tabs.outages import outage_table
from workbench.page.theme import MUTED, RULE, variables
from workbench.plots.geometry import Geometry
from workbench.plots.marks import INK, change_marks, result_marks
from workbench.results import Result

_CSS = f"""
:root {{ {"; ".join(map(": ".join, variables(dark=False).items()))} }}
body {{ font-family: {FONT}; color: {INK}; max-width: 1280px; margin: 24px auto; padding: 0 16px; }}
h1 {{ margin-bottom: 4px; }}
.status {{ font-size: 19px; margin: 0; }}
.muted {{ color: {MUTED}; }}
table {{ border-collapse: collapse; width: 100%; font-size: 14px; }}
th, td {{ text-align: left; padding: 4px 10px; border-bottom: 1px solid {RULE}; }}
"""


def report_html(result: Result, report: Report | None = None, edits: Sequence[Edit] = ()) -> str:
    """Without a diagnosis in `report`, it shows the findings that need no further solve."""
    outcome, report = result._outcome, report or first_report(result._outcome)
    script, figure = components(_figure(result, report))
    # Only the raw scripts: Panel has added links to files of its own to Bokeh's resources.
    sources = Resources(mode="inline", components=["bokeh", "bokeh-widgets"]).js_raw
    library = "".join(f"<script>{source}</script>" for source in sources)

    name, problem = escape(outcome.case.name), outcome.problem
    controls, off = (", ".join(names) or "none" for names in (problem.controls, problem.without))
    findings = [*(finding.message for finding in report.findings), *outcome.warnings]
    tried = [f"{remedy.description}: {words.trial_result(remedy)}" for remedy in report.remedies]
    limits = "Binding and nearly binding" if result.status == "optimal" else "Violated"
    verdicts = outcome.security.verdicts if outcome.security else ()
    sections = [
        _listed("Edits", [f"{t.label}: {words.amount(value)} {t.unit}" for t, value in edits]),
        _listed("Findings", findings),
        _listed("Changes needed", report.relaxations),
        _listed("Fixes tried", tried),
        _tabled("Outages", outage_table(outcome.case, verdicts)),
        _tabled(f"{limits} limits", limit_table(result)[1]),
    ]
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><title>{name}: OPF report</title>
<style>{_CSS}</style>{library}</head><body>
<h1>{name}</h1>
<p class="status">{words.status_line(outcome)}</p>
<p class="muted">Minimises {problem.objective} with the controls {controls};
limits switched off: {off}; load × {problem.load_scale:g}.
{words.size_line(outcome.size)}. {words.security_line(outcome) or ""}</p>
{figure}{script}
{"".join(sections)}
</body></html>
"""


def _figure(result: Result, report: Report) -> Any:
    outcome, grid, plots = result._outcome, Canvas(), LivePlots()
    grid.show_grid(Geometry(outcome.case))
    grid.show_state(outcome.case, result, result.objective_unit, None)
    grid.show_marks(result_marks(outcome) | change_marks(report.relaxations))
    plots.reset(tolerances(outcome.options), result.objective_unit)
    if outcome.records:
        plots.extend(outcome.records)
    plots.layout.update(width=360, sizing_mode="stretch_height")
    return row(grid.plot, plots.layout, sizing_mode="stretch_width", height=620)


def _listed(title: str, items: Sequence[object]) -> str:
    lines = "".join(f"<li>{escape(str(item))}</li>" for item in items)
    return f"<h2>{title}</h2><ul>{lines}</ul>" if items else ""


def _tabled(title: str, frame: pd.DataFrame) -> str:
    with pd.option_context("display.max_colwidth", None):
        table = frame.to_html(index=False, border=0, na_rep="", float_format=words.amount)
    return f"<h2>{title}</h2>{table}" if len(frame) else ""
