"""A result as one HTML file that opens offline."""

from html import escape

from bokeh.embed import components
from bokeh.layouts import row
from bokeh.resources import Resources

from solver.diagnosis.verdict import first_findings
from solver.ipm.convergence import tolerances
from workbench import words
from workbench.page.live_plots import LivePlots
from workbench.page.map.canvas import Canvas
from workbench.page.style import FONT
from workbench.page.tabs.binding import limit_table
from workbench.page.theme import MUTED, RULE, variables
from workbench.plots.geometry import Geometry
from workbench.plots.marks import INK, result_marks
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


def report_html(result: Result) -> str:
    outcome = result._outcome
    grid, plots = Canvas(), LivePlots()
    grid.show_grid(Geometry(outcome.case))
    grid.show_state(outcome.case, result, result.objective_unit, None)
    grid.show_marks(result_marks(outcome))
    plots.reset(tolerances(outcome.options), result.objective_unit)
    if outcome.records:
        plots.extend(outcome.records)
    plots.layout.update(width=360, sizing_mode="stretch_height")
    script, figure = components(
        row(grid.plot, plots.layout, sizing_mode="stretch_width", height=620)
    )
    # Only the raw scripts: Panel has added links to files of its own to Bokeh's resources.
    sources = Resources(mode="inline", components=["bokeh", "bokeh-widgets"]).js_raw
    library = "".join(f"<script>{source}</script>" for source in sources)

    notes = [*(finding.message for finding in first_findings(outcome)), *outcome.warnings]
    findings = "".join(f"<li>{escape(note)}</li>" for note in notes)
    limits = limit_table(result)[1].to_html(
        index=False, border=0, na_rep="", float_format=words.amount
    )
    name, problem = escape(outcome.case.name), outcome.problem
    controls, off = (", ".join(names) or "none" for names in (problem.controls, problem.without))
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><title>{name}: OPF report</title>
<style>{_CSS}</style>{library}</head><body>
<h1>{name}</h1>
<p class="status">{words.status_line(outcome)}</p>
<p class="muted">Minimises {problem.objective} with the controls {controls};
limits switched off: {off}; load × {problem.load_scale:g}.
{words.size_line(outcome.size)}.</p>
{figure}{script}
{f"<h2>Findings</h2><ul>{findings}</ul>" if findings else ""}
<h2>{"Binding and nearly binding" if result.status == "optimal" else "Violated"} limits</h2>
{limits}
</body></html>
"""
