"""The map with its controls. It decides which part of the grid is drawn, and how."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import panel as pn

from solver.errors import InputError
from solver.opf.limits import Limit
from solver.opf.record import Record
from workbench.explain import explanation
from workbench.page.jobs import Job, Runner
from workbench.page.map.bar import MapBar, find
from workbench.page.map.canvas import Canvas
from workbench.page.map.inspector import WIDTH, Inspector
from workbench.page.map.scale import scale_html
from workbench.page.scene import Scene, Seen
from workbench.page.style import CARD, isolated, text
from workbench.plots.contour import contour
from workbench.plots.geometry import Geometry
from workbench.plots.marks import Marks, change_marks, iteration_marks, outage_marks, result_marks
from workbench.plots.shading import SHADINGS, shading

if TYPE_CHECKING:
    from workbench.page.controller import Controller

_OVERLAY = {"position": "absolute", "right": "40px", "z-index": "4", "pointer-events": "none"}


class MapCard:
    def __init__(self, controller: Controller) -> None:
        self._controller, self._seen = controller, Seen()
        self.canvas, self._bar = Canvas(), MapBar(controller.redraw, self._search)
        self._inspector = Inspector(controller, self._hops_chosen)
        self._hint = text(name="hint", sizing_mode=None, styles=_OVERLAY | {"top": "46px"})
        self._scale = text(
            name="colour-key", sizing_mode=None, styles=_OVERLAY | {"bottom": "58px"}
        )
        # Its own, so that a slow layout and a solve do not cancel each other.
        self._layouts = Runner(
            controller.updating, lambda _: None, controller.refresh, self._layout_failed
        )
        self._centre: Limit | None = None
        self._ringed: Sequence[Limit] = ()
        self._marks: Marks = {}
        self.canvas.on_click(controller.pick)
        self.panel = pn.Column(
            self._bar.panel,
            isolated(self.canvas.plot, margin=2),
            self._inspector.panel,
            self._hint,
            self._scale,
            sizing_mode="stretch_both",
            styles=CARD | {"min-width": "0", "flex": "1 1 0", "width": "0"},
        )

    def forget(self) -> None:
        self._seen.is_new("inspector")

    def show(self, scene: Scene) -> None:
        self._show_grid(scene)
        geometry, result, after = self.canvas.geometry, scene.result, scene.after
        name, seen = self._bar.shading.value, self._seen
        self._show_state(scene, name)
        self._bar.contour.disabled = name not in SHADINGS
        relaxations = scene.report.relaxations if scene.has_failed else ()
        if seen.is_new("marks", geometry, result, after, relaxations, scene.is_solving):
            self._marks = result_marks(result._outcome) if result else {}
            if after:
                self._marks = outage_marks(after)
            self._marks |= change_marks(relaxations)
            self.canvas.show_marks(self._marks)
        self._show_element(scene)
        self._hint.text = f'<p class="muted">{self._advice(scene, name)}</p>'

    def _show_state(self, scene: Scene, name: str) -> None:
        geometry, has_contour = self.canvas.geometry, self._bar.contour.value
        point = scene.after or scene.result
        case = point.case if point else scene.study.edited
        is_change = name in SHADINGS and SHADINGS[name].is_change
        baseline = scene.baseline if is_change and not scene.after else None
        if not self._seen.is_new("state", geometry, case, point, name, baseline, has_contour):
            return
        unit, before, against = "", None, ""
        if scene.result:
            unit = scene.result.objective_unit
            if baseline:
                before, against = scene.result_of(baseline), f", against run {baseline.number}"
            elif is_change and scene.after:
                before, against = scene.result, ", against the base state"
        self._shading = colours = shading(name, point, unit, before) if point else None
        field = contour(geometry, colours) if colours and has_contour else None
        if colours:
            colours = colours._replace(unit=colours.unit + against)
        if colours and field and SHADINGS[name].table == "buses":
            # Lines in the colour of the field behind them could not be seen.
            colours = colours._replace(branches=np.full(len(case.branch), np.nan))
        self.canvas.show_state(case, point, unit, colours)
        self._scale.text = scale_html(colours)
        self.canvas.show_contour(field, dark=self._controller.desk.is_dark)

    def _advice(self, scene: Scene, name: str) -> str:
        if self._layouts.job:
            return "Laying the grid out…"
        if name in SHADINGS and not self._shading and not scene.is_solving:
            if scene.after:
                return "Prices belong to the base state."
            is_change = SHADINGS[name].is_change and scene.result
            return "This needs an earlier optimum." if is_change else "This needs an optimum."
        is_new_here = not scene.element and len(scene.study.runs) < 2
        return "Click a bus or a branch to read or change it." if is_new_here else ""

    def _show_grid(self, scene: Scene) -> None:
        whole = scene.geometry
        if self._seen.is_new("case", whole.case):
            self._bar.describe(whole.case, whole.layout)
            self._ringed = ()
        if (layout := self._bar.layout.value) != whole.layout and not self._layouts.job:
            self._lay_out(scene, layout)
        if scene.element is None or self._centre is None:
            self._centre = scene.element
        hops = self._inspector.hops.value if self._centre else 0
        if not self._seen.is_new("grid", whole, self._bar.filters, hops and (hops, self._centre)):
            return
        kept = self._bar.kept_buses(whole.case)
        if hops and self._centre:
            whole = whole.around(self._centre, hops)
        elif not kept.any():
            self._controller.views.status.show_error("No bus of that area has such a voltage.")
        elif not kept.all():
            whole = whole.only(kept)
        self.canvas.show_grid(whole, WIDTH if hops else 0)

    def _lay_out(self, scene: Scene, layout: str) -> None:
        def work(job: Job) -> None:
            job.post(setattr, scene, "geometry", Geometry(scene.geometry.case, layout))

        self._layouts.start(work)

    def _layout_failed(self, message: str) -> None:
        self._controller.views.status.show_error(message)
        self._seen.is_new("case")

    def _show_element(self, scene: Scene) -> None:
        element, case, result = scene.element, scene.study.edited, scene.after or scene.result
        if element and self._seen.is_new("element", element):
            self._ringed = ()
        if self._seen.is_new("rings", self.canvas.geometry, element, self._ringed):
            self.canvas.ring([element] if element else self._ringed)
        if self._seen.is_new("inspector", case, result, element):
            described = result.case if result else case
            sentences = explanation(described, result, element) if element else []
            self._inspector.show(case, element, sentences)

    def show_iteration(self, record: Record | None) -> None:
        self.canvas.show_marks(iteration_marks(record) if record else self._marks)

    def focus(self, scene: Scene, names: Sequence[Limit]) -> None:
        """Goes to these elements, and brings them back if a filter hides them."""
        self._ringed = () if scene.element else tuple(names)
        if not np.isfinite(self.canvas.geometry.spans(names)).all():
            self._bar.clear_filters()
            self._centre = scene.element
        self._show_grid(scene)
        if not (self._centre and self._inspector.hops.value):
            self.canvas.go_to(names, WIDTH if scene.element else 0)

    def _hops_chosen(self) -> None:
        with self._controller.acting() as scene:
            self._centre = scene.element

    def _search(self, query: str) -> None:
        if not query.strip():
            self._controller.focus([])
        elif element := find(self._controller.scene.study.case, query):
            self._controller.focus([element])
        else:
            with self._controller.acting():
                raise InputError(f"No bus, branch or unit matches “{query}”.")
