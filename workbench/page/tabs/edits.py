"""The list of edits that lie on top of the case."""

from typing import Any

import pandas as pd
import panel as pn

from solver.grid.edits import ALL_LOAD, Edit, value_of
from solver.opf.limits import Limit
from workbench.explain import place
from workbench.page import widgets
from workbench.page.scene import Scene
from workbench.page.style import label
from workbench.page.table import number_columns, table
from workbench.page.tabs.base import TOOLS_MARGIN, Tab

_REMOVE = " "
_COLUMNS = ["What", "Where", "In the case", "Now", "Unit", _REMOVE]
_FORMATS = dict.fromkeys(("In the case", "Now"), "0,0.[00000]")


class EditsTab(Tab):
    def build(self) -> Any:
        controller = self.controller
        self._edits: tuple[Edit, ...] = ()
        self._undo = widgets.small_button("undo", "Undo", controller.undo, 70)
        self._clear = widgets.small_button(
            "clear", "Remove all", lambda: controller.keep_edits([]), 96
        )
        self._scale = widgets.number("all-load", "", 0.01, value=1.0, width=84, format="0.[0000]")
        widgets.on_change(self._scale, self._scaled)
        self._table = table(
            "edits",
            _COLUMNS,
            "No edits. Click the map, or type in the Data tab; the case itself never changes.",
            **number_columns(_FORMATS),
            widths={"What": 320, "Where": 240, _REMOVE: 80},
            selectable=False,
            sortable=False,
        )
        self._table.on_click(self._clicked)
        tools = (label("Scale all load by", 100), self._scale, self._undo, self._clear)
        return pn.Column(
            widgets.row(*tools, margin=TOOLS_MARGIN), self._table, sizing_mode="stretch_both"
        )

    def show(self, scene: Scene) -> None:
        study = scene.study
        self._undo.disabled, self._clear.disabled = not study._earlier_edits, not study._edits
        if not self.seen.is_new("edits", study.case, study._edits):
            return
        self._edits, rows = study._edits, []
        for target, value in study._edits:
            where = "" if target == ALL_LOAD else place(study.case, Limit(*target[:2]))
            before = value_of(study.case, target)
            rows.append([target.label, where, before, value, target.unit, "× remove"])
        self._table.value = pd.DataFrame(rows, columns=_COLUMNS)
        self._scale.value = dict(study._edits).get(ALL_LOAD, 1.0)

    def _scaled(self, scale: float | None) -> None:
        is_current = scale == self._scale.value
        if is_current and scale != dict(self._edits).get(ALL_LOAD, 1.0):
            self.controller.edit(ALL_LOAD, scale)

    def _clicked(self, event: Any) -> None:
        chosen = self._edits[event.row]
        if event.column == _REMOVE:
            self.controller.keep_edits(edit for edit in self._edits if edit != chosen)
        elif chosen.target != ALL_LOAD:
            self.controller.focus([Limit(*chosen.target[:2])])
