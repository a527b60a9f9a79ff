"""The list of edits that lie on top of the case."""

from typing import Any

import numpy as np

from solver.families.edits import ALL_LOAD, WHOLE_CASE, Target, value_of
from solver.families.limits import Limit
from solver.grid.case import Case
from workbench.api.changing import parsed_edits
from workbench.app.state import editing, selecting
from workbench.app.views import widgets
from workbench.app.views.table import Table
from workbench.app.views.view import View
from workbench.figures.style import label
from workbench.text.elements import place

_REMOVE = " "
_COLUMNS = ["What", "Where", "In the case", "Now", "Unit", _REMOVE]
_FORMATS = dict.fromkeys(("In the case", "Now"), "0,0.[00000]")


class EditsTab(View):
    def build(self) -> Any:
        self._undo = widgets.button("undo", self.does(editing.undo), "Undo", 70)
        self._clear = widgets.button("clear", self.does(editing.keep_edits), "Remove all", 96)
        scale = self.does(editing.edit, ALL_LOAD)
        self._scale = widgets.number("all-load", scale, 0.01, width=84, format="0.[0000]")
        widths = {"What": 320, "Where": 240, _REMOVE: 80}
        self._table = Table(
            "edits",
            _COLUMNS,
            self._clicked,
            _FORMATS,
            widths=widths,
            selectable=False,
            sortable=False,
        )
        tools = widgets.tools(label("Scale all load by", 100), self._scale, self._undo, self._clear)
        return widgets.column(tools, self._table.panel)

    def draw(self) -> None:
        study = self.page.case.study
        if self.drawn.is_new("edits", study.case, study.edited):
            self._edits = parsed_edits(study.edits)
            self._table.fill([_row(study.case, *edit) for edit in self._edits])
        self._table.say_if_empty(
            "No edits. Click the map, or type under Data; the case never changes."
        )
        widgets.put(self._undo, disabled=not study.can_undo)
        widgets.put(self._clear, disabled=not self._edits)
        widgets.put(self._scale, value=dict(self._edits).get(ALL_LOAD, 1.0))

    def _clicked(self, event: Any) -> None:
        chosen = self._edits[event.row]
        if event.column == _REMOVE:
            self.page.do(editing.keep_edits, [str(edit) for edit in self._edits if edit != chosen])
        elif chosen.target not in WHOLE_CASE:
            self.page.do(selecting.focus, [Limit(*chosen.target[:2])])


def _row(case: Case, target: Target, value: float) -> list[Any]:
    where = "" if target in WHOLE_CASE else place(case, Limit(*target[:2]))
    before = value_of(case, target)
    return [
        target.label,
        where,
        before if np.isfinite(before) else np.nan,
        value,
        target.unit,
        "× remove",
    ]
