"""The bottlenecks and what is nearly binding; without an optimum, what is violated."""

from typing import Any

from solver.families.limits import Limit
from workbench.app.state import security, status
from workbench.app.views.table import Table
from workbench.app.views.view import View
from workbench.text.listings import LIMIT_COLUMNS, limit_listing, listed_limits

_FORMATS = dict.fromkeys(("Value", "Bound", "Shadow price", "Rent"), "0,0.[0000]")
_WIDTHS = {"State": 104, "Value": 76, "Bound": 76, "Unit": 56}
_WIDTHS |= {"Shadow price": 122, "Price unit": 108, "Rent": 92}


class BindingTab(View):
    def build(self) -> Any:
        self._names: list[Limit] = []
        self._table = Table(
            "binding",
            LIMIT_COLUMNS,
            self._clicked,
            _FORMATS,
            rounded=list(_FORMATS),
            widths=_WIDTHS,
        )
        return self._table.panel

    def _clicked(self, event: Any) -> None:
        name = self._names[event.row]
        self.page.do(security.focus_after, name, name.outage)

    def draw(self) -> None:
        shown, element = self.page.case.shown, self.page.case.element or ()
        if self.drawn.is_new("limits", shown):
            limits = listed_limits(shown.solved) if shown else []
            self._names = [tight.name for tight in limits]
            self._table.fill(limit_listing(shown.solved, limits) if shown else [])
        if self.drawn.is_new("element", shown, element):
            self._table.select(
                k for k, n in enumerate(self._names) if (n.element, n.id) == element[:2]
            )
        self._table.say_if_empty(status.without_limits(self.page))
