"""An editable table of the ranges of taps, shunts and phase shifters."""

from collections.abc import Callable
from typing import Any

import pandas as pd
from bokeh.models import NumberFormatter

from solver.errors import InputError
from solver.grid.case import Case
from solver.grid.devices import with_ranges
from solver.opf.limits import Limit
from workbench.cases import control_ranges
from workbench.page.binding_tab import Focus
from workbench.page.style import table
from workbench.results import Result

_EDITABLE = ("Min", "Max", "Step")
_NUMBERS = ("In the case", "Solved", *_EDITABLE)
_COLUMNS = ["Control", "At", *_NUMBERS, "Unit", "Range and step"]
_SOLVED = {"tap": "tap", "phase": "shift_degrees", "shunt": "shunt_mvar"}


class RangesTab:
    def __init__(
        self, focus: Focus, on_edit: Callable[[Case], None], on_error: Callable[[str], None]
    ) -> None:
        self._focus, self._on_edit, self._on_error = focus, on_edit, on_error
        number = {"format": "0,0.[00000]", "text_align": "right", "nan_format": ""}
        self.panel = table(
            _COLUMNS,
            disabled=False,
            selectable=False,
            editors={n: {"type": "number"} if n in _EDITABLE else None for n in _COLUMNS},
            formatters={name: NumberFormatter(**number) for name in _NUMBERS},
            header_align=dict.fromkeys(_NUMBERS, "right"),
            titles={name: f"{name} (edit)" for name in _EDITABLE},
            widths={"Range and step": 190},
            configuration={"placeholder": "The case has no taps, shunts or phase shifters."},
            css_classes=["ranges"],
        )
        self.panel.on_edit(self._edited)
        self.panel.on_click(self._clicked)

    def show(self, case: Case, result: Result | None = None) -> None:
        self._case, self._result, self._ranges = case, result, control_ranges(case)
        ranges = self._ranges
        solved = pd.Series(float("nan"), index=ranges.index)
        if result is not None and result.status == "optimal":
            for kind, group in ranges.groupby("control"):
                frame = result.buses if kind == "shunt" else result.branches
                solved[group.index] = frame.loc[group["id"], _SOLVED[kind]].to_numpy()
        origin = pd.Series("given", index=ranges.index)
        origin[ranges["step_assumed"]] = "step assumed"
        origin[ranges["range_assumed"]] = "assumed"
        place = ranges["element"] + " " + ranges["id"].astype(str)
        columns = [ranges["control"], place, ranges["setting"], solved]
        columns += [ranges[name] for name in ("min", "max", "step", "unit")]
        self.panel.value = pd.DataFrame(dict(zip(_COLUMNS, [*columns, origin], strict=True)))

    def _clicked(self, event: Any) -> None:
        if event.column not in _EDITABLE:
            device = self._ranges.iloc[event.row]
            self._focus([Limit(device["element"], int(device["id"]))])

    def _edited(self, event: Any) -> None:
        device = self._ranges.iloc[event.row]
        step = 0.0 if device["step_assumed"] else device["step"]
        values = {"Min": device["min"], "Max": device["max"], "Step": step}
        values[event.column] = pd.to_numeric(event.value, errors="coerce")
        try:
            changed = {int(device["id"]): tuple(values.values())}
            self._on_edit(with_ranges(self._case, device["control"], changed))
        except InputError as error:
            self._on_error(str(error))
            self.show(self._case, self._result)
