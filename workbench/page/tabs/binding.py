"""The bottlenecks and what is nearly binding; without an optimum, what is violated."""

from typing import Any

import pandas as pd

from solver.opf.limits import QUANTITIES, Limit, quantity_of
from workbench.bottlenecks import ranked, rent
from workbench.explain import place
from workbench.page.scene import Scene
from workbench.page.table import number_columns, table
from workbench.page.tabs.base import Tab
from workbench.results import Result

_COLUMNS = ["Limit", "Where", "State", "Value", "Bound", "Unit", "Price", "Price unit", "Rent"]
_FORMATS = dict.fromkeys(("Value", "Bound", "Price"), "0,0.[000]") | {"Rent": "0,0.[0]"}
_STATES = {"binding": "binding", "near": "nearly binding", "violated": "violated"}
_OF_THE_NETWORK = ("flow", "angle", "vm")


class BindingTab(Tab):
    def build(self) -> Any:
        self._names: list[Limit] = []
        panel = table(
            "binding",
            _COLUMNS,
            "Solve to see which limits bind.",
            **number_columns(_FORMATS),
            sorters=[],
            widths={"Limit": "25%", "Where": "15%", "State": "11%", "Price unit": "11%"},
            header_tooltips={
                "Price": "What the objective gains for each unit that the limit gives",
                "Rent": "Congestion rent: a branch's price times its rating",
            },
        )
        panel.on_click(self._clicked)
        return panel

    def _clicked(self, event: Any) -> None:
        name = self._names[event.row]
        if name.outage is not None or self.controller.scene.after:
            self.controller.solving.show_outage(name.outage)
        self.controller.focus([name])

    def show(self, scene: Scene) -> None:
        if self.seen.is_new("limits", scene.result):
            self._names, frame = limit_table(scene.result)
            self.panel.param.update(value=frame, selection=[])
        if self.seen.is_new("element", scene.result, scene.element):
            names, element = enumerate(self._names), scene.element or ()
            self.panel.selection = [k for k, n in names if (n.element, n.id) == element[:2]]


def limit_table(result: Result | None) -> tuple[list[Limit], pd.DataFrame]:
    """Congested branches come first, and after them those that nearly are."""
    names, rows = [], []
    if result:
        limits = result._tight.limits
        if result.status == "optimal":
            near = [
                t for t in ranked(limits, "near") if quantity_of(t.name.kind) in _OF_THE_NETWORK
            ]
            listed = sorted(
                [*ranked(limits, "binding"), *near], key=lambda t: t.name.kind != "flow"
            )
        else:
            listed = ranked(limits, "violated")
        for tight in listed:
            (name, state, value, bound, price), nan = tight, float("nan")
            own = QUANTITIES[quantity_of(name.kind)].unit
            is_priced = state == "binding"
            priced = [price, f"{result.objective_unit} per {own}"] if is_priced else [nan, ""]
            facts = [str(name), place(result.case, name), _STATES[state], value, bound, own]
            rows.append([*facts, *priced, rent(tight)])
            names.append(name)
    return names, pd.DataFrame(rows, columns=_COLUMNS).astype(dict.fromkeys(_FORMATS, float))
