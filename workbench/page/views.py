"""Everything on the page that shows a case or a run, and how it is arranged."""

from collections.abc import Callable, Sequence
from html import escape
from typing import Any

import panel as pn

from solver.diagnosis.findings import Remedy
from solver.diagnosis.verdict import Report
from solver.grid.case import Case
from solver.ipm.convergence import Measures
from solver.opf.limits import Limit
from solver.opf.outcome import Outcome
from solver.opf.record import Record
from workbench import words
from workbench.explain import explanation
from workbench.page.binding_tab import BindingTab
from workbench.page.diagnosis_tab import DiagnosisTab
from workbench.page.export_row import ExportRow
from workbench.page.iterates_tab import IteratesTab
from workbench.page.live_plots import LivePlots
from workbench.page.map_bar import MapBar, find
from workbench.page.map_view import MapView
from workbench.page.ranges_tab import RangesTab
from workbench.page.status_bar import StatusBar
from workbench.page.style import CARD, TABS_CSS, text
from workbench.page.transport import ReplaySlider
from workbench.plots.geometry import Geometry
from workbench.plots.marks import Marks, iteration_marks, result_marks
from workbench.plots.shading import shading
from workbench.results import Result

_BINDING, _DIAGNOSIS = 0, 1
_GAP = {"gap": "8px"}


class Views:
    def __init__(
        self,
        on_diagnose: Callable[[tuple[str, ...], bool], None],
        on_apply: Callable[[Remedy], None],
        on_ranges: Callable[[Case], None],
    ) -> None:
        self.status, self.map, self._plots = StatusBar(), MapView(), LivePlots()
        self._binding, self._iterates = BindingTab(self._focus), IteratesTab()
        self.diagnosis = DiagnosisTab(self._focus, on_diagnose, on_apply)
        self.ranges = RangesTab(self._focus, on_ranges, self.status.show_error)
        self.export, self._bar = ExportRow(), MapBar(self._shade, self._search)
        self.map.on_click(self._pick)
        self._result: Result | None = None
        self._replay = ReplaySlider(self._show_iteration)
        self._log = text(margin=8, css_classes=["log"])
        self.records: list[Record] = []
        self._marks: Marks = {}
        self.panel = self._layout()

    def _layout(self) -> Any:
        # Not dynamic: Panel asks its CDN for styles when a tab changes that is not attached.
        self._tabs = pn.Tabs(
            ("Binding limits", self._binding.panel),
            ("Diagnosis", self.diagnosis.panel),
            ("Iterates", self._iterates.panel),
            ("Control ranges", self.ranges.panel),
            ("Log", pn.Column(self._log, scroll=True, sizing_mode="stretch_both")),
            sizing_mode="stretch_both",
            margin=0,
            stylesheets=[TABS_CSS],
        )
        plots = pn.Column(
            pn.pane.Bokeh(self._plots.layout, sizing_mode="stretch_both", margin=(4, 6, 0, 0)),
            self._replay.panel,
            width=350,
            sizing_mode="stretch_height",
            styles=CARD,
        )
        drawing = pn.pane.Bokeh(self.map.plot, sizing_mode="stretch_both", margin=2)
        grid = pn.Column(self._bar.panel, drawing, sizing_mode="stretch_both", styles=CARD)
        return pn.Column(
            self.status.panel,
            pn.Row(grid, plots, sizing_mode="stretch_both", styles=_GAP),
            pn.Column(self._tabs, height=246, sizing_mode="stretch_width", styles=CARD),
            sizing_mode="stretch_both",
            margin=8,
            styles=_GAP | {"min-width": "0"},
        )

    def show_case(self, geometry: Geometry) -> None:
        self._case = geometry.case
        self.map.show_grid(geometry)
        self.ranges.show(geometry.case)

    def clear(self, tolerances: Measures, objective_unit: str) -> None:
        self.records, self._marks = [], {}
        self._plots.reset(tolerances, objective_unit)
        self._replay.reset(0)
        self._binding.show(None)
        self._iterates.show([], None)
        self._log.object = ""
        self.map.show_marks({})
        self._show_values(None)

    def add(self, records: Sequence[Record]) -> None:
        self.records += records
        self._plots.extend(records)

    def show_pause(self) -> None:
        """Brings up to date what is too slow to redraw at every iteration."""
        self._marks = iteration_marks(self.records[-1])
        self._show_run(None)

    def show_result(self, outcome: Outcome, result: Result) -> None:
        self.status.show_outcome(outcome)
        self._marks = result_marks(outcome)
        self._show_values(result)
        self._binding.show(outcome)
        self.ranges.show(outcome.case, result)
        self._show_run(outcome)
        if outcome.status not in ("optimal", "stopped"):
            self._tabs.active = _DIAGNOSIS
        elif outcome.status == "optimal" and self._tabs.active == _DIAGNOSIS:
            self._tabs.active = _BINDING

    def show_report(self, report: Report, *, failed: bool) -> None:
        self.diagnosis.show(report, failed=failed)
        if failed:
            self._marks["to_change"] = [(change.name, str(change)) for change in report.relaxations]
            self.map.show_marks(self._marks)

    def _show_values(self, result: Result | None) -> None:
        self._result = result
        self.map.show_values(result)
        self.export.offer(result)
        self._bar.say(None)
        self._shade()

    def _shade(self) -> None:
        with pn.io.hold():
            self.map.show_shading(
                shading(self._bar.shading, self._result, self._result.objective_unit)
                if self._result
                else None
            )

    def _pick(self, element: Limit) -> None:
        self._explain(element)
        self._binding.select(element)

    def _focus(self, names: Sequence[Limit]) -> None:
        self.map.focus(names)
        if len(names) == 1 and names[0].element != "generator":
            self._explain(Limit(names[0].element, names[0].id))
        else:
            self._bar.say(None)

    def _explain(self, element: Limit) -> None:
        case = self._result.case if self._result else self._case
        self._bar.say(explanation(case, self._result, element))

    def _search(self, query: str) -> None:
        if not query.strip():
            self._focus([])
        elif element := find(self._case, query):
            self.map.focus([element])
            self._pick(element)
        else:
            self._bar.say(f"No bus or branch matches “{query}”.")

    def _show_run(self, outcome: Outcome | None) -> None:
        self.map.show_marks(self._marks)
        self._replay.reset(len(self.records))
        self._plots.point_at(None)
        self._iterates.show(self.records, outcome.cloud if outcome else None)
        lines = [words.LOG_HEADER, *(words.log_lines(record.row) for record in self.records)]
        if outcome:
            lines += ["", words.status_line(outcome), *outcome.warnings]
        self._log.object = f"<pre>{escape(chr(10).join(lines))}</pre>"

    def _show_iteration(self, iteration: int | None) -> None:
        with pn.io.hold():
            self._plots.point_at(iteration)
            marks = iteration_marks(self.records[iteration - 1]) if iteration else self._marks
            self.map.show_marks(marks)
