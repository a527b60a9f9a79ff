"""The table of limits that bind, or of those violated when there is no optimum."""

from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd
from bokeh.models import NumberFormatter

from solver.grid.case import Case
from solver.opf.limits import QUANTITIES, Limit, quantity_of
from solver.opf.outcome import Outcome
from workbench.page.style import table
from workbench.words import objective_unit

Focus = Callable[[Sequence[Limit]], None]
_COLUMNS = ["Limit", "Where", "State", "Value", "Bound", "Unit", "Price", "Price unit"]
_NUMBERS = ("Value", "Bound", "Price")


class BindingTab:
    def __init__(self, focus: Focus) -> None:
        self._names: list[Limit] = []
        number = {"format": "0,0.[0000]", "text_align": "right", "nan_format": ""}
        self.panel = table(
            _COLUMNS,
            formatters={name: NumberFormatter(**number) for name in _NUMBERS},
            header_align=dict.fromkeys(_NUMBERS, "right"),
            sorters=[],
            widths={"Limit": 240, "Where": 220, "Price unit": 150},
            header_tooltips={
                "Price": "What the objective gains for each unit that the limit gives"
            },
            configuration={"placeholder": "Solve to see which limits bind."},
            css_classes=["binding"],
        )
        self.panel.on_click(lambda event: focus([self._names[event.row]]))

    def show(self, outcome: Outcome | None) -> None:
        self._names, frame = limit_table(outcome)
        self.panel.param.update(value=frame, selection=[])

    def select(self, element: Limit) -> None:
        """Highlights the limits of this bus or branch."""
        names = enumerate(self._names)
        self.panel.selection = [k for k, n in names if (n.element, n.id) == element[:2]]


def limit_table(outcome: Outcome | None) -> tuple[list[Limit], pd.DataFrame]:
    names: list[Limit] = []
    rows: list[list[Any]] = []
    if outcome:
        is_optimal, unit = outcome.status == "optimal", objective_unit(outcome)
        wanted = "binding" if is_optimal else "violated"
        limits = [tight for tight in outcome.tightness.limits if tight.state == wanted]
        # The network's limits come first: nearly every unit sits at one of its own.
        order = {"flow": 0, "angle": 1, "vm": 2}
        limits.sort(key=lambda t: (order.get(quantity_of(t.name.kind), 3), -t.price))
        for name, state, value, bound, price in limits:
            own = QUANTITIES[quantity_of(name.kind)].unit
            priced = [price, f"{unit} per {own}"] if is_optimal else [float("nan"), ""]
            rows.append([str(name), _where(outcome.case, name), state, value, bound, own, *priced])
            names.append(name)
    return names, pd.DataFrame(rows, columns=_COLUMNS).astype(dict.fromkeys(_NUMBERS, float))


def _where(case: Case, name: Limit) -> str:
    def bus(row: int) -> str:
        return case.bus_names[row].strip() if case.bus_names else f"bus {case.bus_numbers[row]}"

    if name.element == "branch":
        return " to ".join(map(bus, case.branch_bus_rows[:, name.id - 1]))
    return bus(case.bus_row(name.id) if name.element == "bus" else case.gen_bus_rows[name.id - 1])
