"""A result as one HTML file that opens offline."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from html import escape
from typing import Any

import pandas as pd
from bokeh.embed import components
from bokeh.layouts import column, row
from bokeh.resources import Resources

from solver.diagnosis.causes import Cause
from solver.diagnosis.suspects import check
from solver.diagnosis.verdict import UNDIAGNOSED, Report, first_report
from solver.families.edits import Edit
from solver.ipm.options import Options
from solver.moves.curve import Curve
from solver.opf.outcome import Outcome
from solver.opf.problem import Problem
from solver.series.solving import Played
from workbench.exports.story import bottlenecks_html, headline_html
from workbench.figures.convergence import LivePlots
from workbench.figures.geometry import Geometry
from workbench.figures.map import Canvas
from workbench.figures.marks import cause_marks, cause_tags, change_marks
from workbench.figures.peers import peers_html
from workbench.figures.search import SearchPlots
from workbench.figures.series import SeriesPlots
from workbench.figures.style import FONT
from workbench.figures.theme import INK, MUTED, RULE, variables
from workbench.figures.tradeoff import TradeoffPlot
from workbench.settings import as_settings, as_words, unusual
from workbench.tables.point import Solved
from workbench.tables.series import recurring
from workbench.tables.verdicts import round_table
from workbench.text import moves as move_words
from workbench.text import series as series_words
from workbench.text import words
from workbench.text.edits import grouped
from workbench.text.listings import (
    limit_listing,
    listed_limits,
    loading_listing,
    outage_listing,
    price_listing,
)

_MOST_UNFOLDED, _MOST_STRIPS, _MOST_TIMES = 12, 10, 200
_CSS = f"""
:root {{ {"; ".join(map(": ".join, variables(dark=False).items()))} }}
body {{ font-family: {FONT}; color: {INK}; max-width: 1280px; margin: 24px auto; padding: 0 16px; }}
h1 {{ margin-bottom: 4px; }}
.status {{ margin: 0; }}
.muted {{ color: {MUTED}; }}
.verdict {{ font-size: 21px; line-height: 1.4; margin: 14px 0; text-wrap: pretty; }}
.bottlenecks {{
  display: grid; gap: 16px; margin-bottom: 24px;
  grid-template-columns: repeat(auto-fit, minmax(320px, 1fr));
}}
section {{ border: 1px solid {RULE}; border-radius: 8px; padding: 14px 16px; }}
h3 {{ margin: 0; font-size: 16px; }}
.rank {{ color: {MUTED}; margin-right: 8px; }}
.price {{ font-size: 20px; font-weight: 600; margin: 6px 0; }}
dl {{ margin: 0; line-height: 1.4; }}
dt {{ color: {MUTED}; font-size: 13px; margin-top: 8px; }}
dd {{ margin: 0; font-size: 15px; }}
details {{ border-top: 1px solid {RULE}; padding: 10px 0; overflow-x: auto; }}
summary {{ font-size: 17px; font-weight: 600; cursor: pointer; }}
.peers {{ display: block; width: 330px; }}
.peers + p {{ margin-top: 2px; }}
table {{ border-collapse: collapse; width: 100%; font-size: 14px; }}
th, td {{ text-align: left; padding: 4px 10px; border-bottom: 1px solid {RULE}; }}
"""


def report_html(
    outcome: Outcome,
    report: Report | None = None,
    edits: Sequence[Edit] = (),
    series: Played | None = None,
    dragged: Mapping[str, Mapping[int, complex]] | None = None,
    curve: Curve | None = None,
) -> str:
    """Without a diagnosis in `report`, it shows the findings and suspects that need no solve."""
    solved = Solved.of(outcome)
    report = report or replace(first_report(outcome), causes=check(outcome.case))
    problem = outcome.problem
    controls, off = (", ".join(names) or "none" for names in (problem.controls, problem.without))
    findings = [*(finding.message for finding in report.findings), *outcome.warnings]
    tried = [f"{remedy.description}: {words.trial_result(remedy)}" for remedy in report.remedies]
    has_failed = outcome.status != "optimal"
    limits = "Binding and nearly binding" if solved.prices else "Violated"
    lead = findings[0] if report.summary == UNDIAGNOSED and report.findings else ""
    summary = words.security_line(outcome) if outcome.is_kept else f"{lead} {report.summary}"
    verdict = f'<p class="verdict">{escape((summary or "").strip())}</p>'
    aside = f" · limits switched off: {off}" * bool(problem.without)
    aside += f" · load × {problem.load_scale:g}" * (problem.load_scale != 1)
    model = [f"It minimises {problem.objective} with the controls {controls}."]
    sections = [
        _causes(report.causes) if has_failed else bottlenecks_html(solved),
        _listed("Changes needed", report.relaxations, is_open=True),
        _listed("Fixes tried", tried, is_open=True),
        "" if has_failed else _causes(report.causes),
        _listed("Edits", grouped(edits, units_of=outcome.case), is_open=True),
        _listed("Findings and warnings", findings, is_open=has_failed),
        *_outages(outcome),
        _tabled(f"{limits} limits", limit_listing(solved, listed_limits(solved))),
        _folded("The problem", _items([*model, words.size_line(outcome.size)])),
    ]
    head = f'<p class="status muted">{words.status_line(outcome)}{aside}</p>'
    head += verdict if has_failed else headline_html(outcome, solved)
    head += _moves(outcome)
    sections += (
        ["<h2>The objective against the number of moves</h2>", _curve(curve)] if curve else []
    )
    over_time = ["<h2>Over time</h2>", _series(series)] if series else []
    figure = _embedded(_figure(outcome, report, dragged or {}))
    return _page(outcome.case.name, [head, figure, *sections, *over_time])


def series_html(played: Played) -> str:
    plan = played.plan
    status = _status(f"{plan.times[0]} to {plan.times[-1]}", plan.problem, plan.options)
    return _page(plan.case.name, [status, _series(played)])


def tradeoff_html(curve: Curve) -> str:
    status = _status("The objective against the number of moves", curve.problem, curve.options)
    warnings = _listed("Warnings", curve.warnings, is_open=True)
    return _page(curve.case.name, [status, _curve(curve), warnings])


def _status(opening: str, problem: Problem, options: Options) -> str:
    flags = as_words(unusual(as_settings(problem, options)))
    told = f"{opening} · {flags}".removesuffix(" · ")
    return f'<p class="status muted">{escape(told)}</p>'


def _moves(outcome: Outcome) -> str:
    if not (found := outcome.few_moves):
        return ""
    listing = move_words.move_listing(outcome.case, found.moves, outcome.objective_unit)
    table = _tabled(move_words.list_title(outcome), listing, is_open=True)
    return f"<p>{escape(move_words.verdict(outcome))}</p>{table}"


def _curve(curve: Curve) -> str:
    figure = column(TradeoffPlot().show(curve), sizing_mode="stretch_width", height=320)
    parts = [f'<p class="verdict">{escape(move_words.curve_verdict(curve))}</p>', _embedded(figure)]
    parts.append(_tabled("Points", move_words.curve_listing(curve), is_open=True))
    for size, status, _, moves, _ in curve.points:
        if status == "optimal" and len(moves) == size:
            listing = move_words.move_listing(curve.case, moves, curve.objective_unit)
            parts.append(_tabled("Moves", listing, is_open=size == curve.found.fewest))
    return "".join(parts)


def _page(title: str, parts: Sequence[str]) -> str:
    # Only the raw scripts: Panel has added links to files of its own to Bokeh's resources.
    sources = Resources(mode="inline", components=["bokeh", "bokeh-widgets"]).js_raw
    library, name = "".join(f"<script>{source}</script>" for source in sources), escape(title)
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><title>{name}: OPF report</title>
<meta name="viewport" content="width=device-width, initial-scale=1">
<style>{_CSS}</style>{library}</head><body>
<h1>{name}</h1>
{"".join(parts)}
</body></html>
"""


def _embedded(figure: Any) -> str:
    script, place = components(figure)
    return place + script


def _series(played: Played) -> str:
    found = recurring(played)
    plots = SeriesPlots(min(max(len(found), 3), _MOST_STRIPS))
    plots.show(played, found)
    figure = column(*plots.charts, sizing_mode="stretch_width", height=680)
    told = f"{series_words.standing(played)} {series_words.failures(played)}"
    rows = range(len(played.points)) if len(played.points) <= _MOST_TIMES else played.failed_rows
    return "".join(
        [
            f'<p class="verdict">{escape(told)}</p><p class="muted">{series_words.INDEPENDENT}</p>',
            _embedded(figure),
            _tabled("Bottlenecks", series_words.bottleneck_listing(played, found), is_open=True),
            _tabled(
                "Times" if len(rows) == len(played.points) else "Times without an optimum",
                series_words.time_listing(played, rows),
            ),
            _listed("Warnings", series_words.warnings(played), is_open=True),
        ]
    )


def _figure(outcome: Outcome, report: Report, dragged: Mapping[str, Any]) -> Any:
    grid, plots = Canvas(), LivePlots()
    geometry = Geometry(outcome.case)
    grid.show_grid(geometry, dragged.get(geometry.layout))
    diagnosed = change_marks(report.relaxations) | cause_marks(outcome.case, report.causes)
    tags = cause_tags(outcome.case, next(iter(report.causes), None))
    grid.show_result(outcome, diagnosed, tags)
    plots.show(outcome.records, outcome.options, outcome.objective_unit)
    charts = plots.charts
    if outcome.security and outcome.security.rounds:
        search = SearchPlots()
        search.show(outcome.security.rounds, outcome.objective_unit)
        charts = [*search.charts, *charts[:2]]
    beside = column(*charts, width=360, sizing_mode="stretch_height")
    return row(grid.plot, beside, sizing_mode="stretch_width", height=620)


def _outages(outcome: Outcome) -> list[str]:
    if (security := outcome.security) is None:
        return []
    rounds = round_table(security.rounds).reset_index()
    titles = ["Round", "Seconds", f"Objective ({outcome.objective_unit})", "Insecure", "Left out"]
    return [
        _tabled("Outages that security is paid for", price_listing(outcome)),
        _tabled("Outages", outage_listing(outcome).dropna(axis="columns", how="all")),
        _tabled("Highest loadings after an outage", loading_listing(outcome)),
        _tabled("Rounds of the search", rounds.set_axis(titles, axis="columns")),
    ]


def _causes(causes: Sequence[Cause]) -> str:
    items = "".join(
        f"<li><p>{escape(cause.message)} With this change: {words.trial_result(cause)}.</p>"
        f"{peers_html(cause.evidence['peers'])}</li>"
        for cause in causes
    )
    title = "Probable causes" if any(cause.works for cause in causes) else "Suspect values"
    return f"<h2>{title}</h2><ol>{items}</ol>" if causes else ""


def _folded(title: str, content: str, *, is_open: bool = False) -> str:
    return f"<details{' open' * is_open}><summary>{title}</summary>{content}</details>"


def _items(items: Sequence[object]) -> str:
    return f"<ul>{''.join(f'<li>{escape(str(item))}</li>' for item in items)}</ul>"


def _listed(title: str, items: Sequence[object], *, is_open: bool) -> str:
    """A long list stays folded."""
    is_open = is_open and len(items) <= _MOST_UNFOLDED
    return _folded(f"{title} ({len(items):,})", _items(items), is_open=is_open) if items else ""


def _tabled(title: str, frame: pd.DataFrame, *, is_open: bool = False) -> str:
    with pd.option_context("display.max_colwidth", None):
        table = frame.to_html(index=False, border=0, na_rep="", float_format=words.amount)
    return _folded(f"{title} ({len(frame):,})", table, is_open=is_open) if len(frame) else ""
