"""The list of edits that lie on top of the case."""

from typing import Any

import numpy as np

from solver.families.edits import ALL_LOAD, BASE_MVA, WHOLE_CASE, Edit, value_of
from solver.families.limits import Limit
from solver.grid.case import Case
from workbench.api.changing import parsed_edits
from workbench.app.state import editing, selecting
from workbench.app.views import widgets
from workbench.app.views.table import Table
from workbench.app.views.view import View
from workbench.figures.style import label
from workbench.text.edits import group_label, groups
from workbench.text.elements import place

_REMOVE = " "
_COLUMNS = ["What", "Where", "In the case", "Now", "Unit", _REMOVE]
_FORMATS = dict.fromkeys(("In the case", "Now"), "0,0.[000000]")


class EditsTab(View):
    def build(self) -> Any:
        self._undo = widgets.button("undo", self.does(editing.undo), "Undo", 70)
        self._clear = widgets.button("clear", self.does(editing.keep_edits), "Remove all", 96)
        scale = self.does(editing.edit, ALL_LOAD)
        self._scale = widgets.number("all-load", scale, 0.01, width=84, format="0.[0000]")
        base = self.does(editing.edit, BASE_MVA)
        self._base = widgets.number("base-mva", base, 10.0, width=84, format="0.[0000]")
        widths = {"What": "28%", "Where": "24%", _REMOVE: 80}
        self._table = Table(
            "edits",
            _COLUMNS,
            self._clicked,
            _FORMATS,
            widths=widths,
            selectable=False,
            sortable=False,
        )
        whole = label("Scale all load by", 92), self._scale, label("Base MVA", 56), self._base
        tools = widgets.tools(*whole, self._undo, self._clear)
        return widgets.column(tools, self._table.panel)

    def draw(self) -> None:
        study = self.page.case.study
        if self.drawn.is_new("edits", study.case, study.edited):
            self._groups = groups(parsed_edits(study.edits))
            self._table.fill([_row(study.case, group) for group in self._groups])
        self._table.say_if_empty(
            "No edits. Click the map, or type under Data; the case never changes."
        )
        widgets.put(self._undo, disabled=not study.can_undo)
        widgets.put(self._clear, disabled=not self._groups)
        widgets.put(self._scale, value=self.page.case.load_factor)
        widgets.put(self._base, value=float(study.edited.base_mva))

    def _clicked(self, event: Any) -> None:
        group = self._groups[event.row]
        if event.column == _REMOVE:
            self.page.do(editing.remove_edits, group)
        elif len(group) == 1 and group[0].target not in WHOLE_CASE:
            self.page.do(selecting.focus, [Limit(*group[0].target[:2])])


def _row(case: Case, group: list[Edit]) -> list[Any]:
    """A column's edits are shown by the one in the middle."""
    target, value = sorted(group, key=lambda edit: edit.value)[len(group) // 2]
    where = "" if target in WHOLE_CASE else place(case, Limit(*target[:2]))
    before = value_of(case, target)
    return [
        group_label(group),
        where if len(group) == 1 else f"for example {target.element} {target.id}",
        before if np.isfinite(before) else np.nan,
        value,
        case.in_currency(target.unit),
        "× remove",
    ]
