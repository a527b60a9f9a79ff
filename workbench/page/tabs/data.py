"""The case's tables beside the solved values. Typing in a cell makes an edit."""

from typing import Any

import numpy as np
import pandas as pd
import panel as pn

from solver.grid.case import Case
from solver.grid.columns import Bus
from solver.grid.dc_lines import has_idle_dc_lines
from solver.grid.edits import FIELDS, Target, values_of
from solver.opf.limits import Limit
from workbench.cases import control_ranges
from workbench.page import widgets
from workbench.page.scene import Scene
from workbench.page.style import text
from workbench.page.table import number_columns, table
from workbench.page.tabs.base import TOOLS_MARGIN, Tab
from workbench.results import Result

_RANGES = "Control ranges"
_ELEMENTS = {"Buses": "bus", "Branches": "branch", "Generators": "generator"}
_EDITABLE = {
    "bus": ("load_mw", "load_mvar", "vm_min", "vm_max"),
    "branch": ("rating_mva", "rating_b_mva", "angle_min", "angle_max"),
    "generator": ("pg_min", "pg_max", "qg_min", "qg_max", "cost"),
}
_SOLVED = {
    "bus": {"vm_pu": "V (pu)", "price_p": "Price"},
    "branch": {"flow": "Flow (MVA)", "loading": "Loading"},
    "generator": {"pg_mw": "P (MW)", "qg_mvar": "Q (MVAr)"},
}
_SOLVED_SETTING = {"tap": "tap", "phase": "shift_degrees", "shunt": "shunt_mvar"}
_RANGE_PARTS = ("min", "max", "step")
_TITLES = {
    **{
        name: f"{field.label} ({field.unit})"
        for element, names in _EDITABLE.items()
        for name, field in FIELDS[element].items()
        if name in names
    },
    **{name: title for solved in _SOLVED.values() for name, title in solved.items()},
    **{part: part.capitalize() for part in _RANGE_PARTS},
    "load_mvar": "Load (MVAr)",
    "in_service": "On (1/0)",
}
_FORMATS = {
    **dict.fromkeys([*_TITLES, "kV", "In the case", "Solved"], "0,0.[0000]"),
    **dict.fromkeys(("flow", "pg_mw", "qg_mvar"), "0,0.0"),
    **dict.fromkeys(("Number", "Area", "From bus", "To bus", "Bus"), "0"),
    "loading": "0%",
}


class DataTab(Tab):
    def build(self) -> Any:
        self._which = widgets.one_of("data-table", [*_ELEMENTS, _RANGES], width=340)
        self._which.param.watch(self.controller.redraw, "value")
        self._tables: dict[tuple[str, ...], Any] = {}
        hint = text('<p class="muted">Click a blue value to change it.</p>', align="center")
        self._dc = widgets.small_button(
            "dc", "Switch DC lines on", self.controller.switch_dc_lines_on, 136
        )
        add = widgets.upload(
            "side-table", "Add coordinates or ranges…", self.controller.add_table, 190
        )
        return pn.Column(
            widgets.row(self._which, hint, self._dc, add, margin=TOOLS_MARGIN),
            sizing_mode="stretch_both",
        )

    def show(self, scene: Scene) -> None:
        which, case = self._which.value, scene.study.edited
        self._dc.visible = has_idle_dc_lines(case)
        if self.seen.is_new("which", which):
            self.seen.is_new("rows")
        if self.seen.is_new("rows", case, scene.result):
            optimum = None if scene.has_failed else scene.result
            if which == _RANGES:
                self._frame = _range_frame(case, optimum)
            else:
                self._frame = _element_frame(case, optimum, _ELEMENTS[which])
            self._fill(which)
        rows = self._frame.index == scene.element[:2] if scene.element else []
        self._tables[tuple(self._frame)].selection = np.flatnonzero(rows).tolist()

    def _fill(self, which: str) -> None:
        frame = self._frame.reset_index(drop=True)
        if (columns := tuple(frame)) in self._tables:
            self._tables[columns].value = frame
        else:
            editable = {*_EDITABLE.get(_ELEMENTS.get(which, ""), _RANGE_PARTS), "in_service"}
            self._tables[columns] = made = table(
                "ranges" if which == _RANGES else _ELEMENTS[which] + "-data",
                list(frame),
                f"The case has no {which.lower()}.",
                **number_columns(_FORMATS),
                titles=_TITLES,
                disabled=False,
                editors={n: {"type": "number"} if n in editable else None for n in frame},
                widths={"in_service": 96},
            )
            made.value = frame
            made.on_edit(self._edited)
            made.on_click(
                lambda event: None if event.column in editable else self._clicked(event.row)
            )
            self.panel.append(made)
        for titles, made in self._tables.items():
            made.visible = titles == columns

    def _clicked(self, row: int) -> None:
        element, id_ = self._frame.index[row]
        self.controller.focus([Limit(element, int(id_))])

    def _edited(self, event: Any) -> None:
        (element, id_), field = self._frame.index[event.row], event.column
        if field in _RANGE_PARTS:
            field = f"{self._frame['Control'].iloc[event.row]}_{field}"
        self.controller.edit(Target(element, int(id_), field), event.value)


def _element_frame(case: Case, result: Result | None, element: str) -> pd.DataFrame:
    numbers = case.bus_numbers
    if element == "bus":
        names = {"Name": list(case.bus_names)} if case.bus_names else {}
        given = {"Number": numbers, **names, "kV": case.bus[:, Bus.BASE_KV]}
        given["Area"] = case.bus[:, Bus.BUS_AREA]
    elif element == "branch":
        ends = dict(zip(("From bus", "To bus"), numbers[case.branch_bus_rows], strict=True))
        given = {"Number": np.arange(1, len(case.branch) + 1), **ends}
    else:
        given = {"Number": np.arange(1, len(case.gen) + 1), "Bus": numbers[case.gen_bus_rows]}
    given |= {name: values_of(case, element, name) for name in (*_EDITABLE[element], "in_service")}
    table_name = next(title.lower() for title, kind in _ELEMENTS.items() if kind == element)
    solved = getattr(result, table_name, {})
    given |= {n: np.array(solved[n]) if n in solved else np.nan for n in _SOLVED[element]}
    return pd.DataFrame(given, index=pd.MultiIndex.from_product([[element], given["Number"]]))


def _range_frame(case: Case, result: Result | None) -> pd.DataFrame:
    ranges = control_ranges(case)
    solved = pd.Series(float("nan"), index=ranges.index)
    if result is not None:
        for kind, group in ranges.groupby("control"):
            frame = result.buses if kind == "shunt" else result.branches
            solved[group.index] = frame.loc[group["id"], _SOLVED_SETTING[kind]].to_numpy()
    origin = pd.Series("given", index=ranges.index)
    origin[ranges["step_assumed"]] = "step assumed"
    origin[ranges["range_assumed"]] = "assumed"
    columns = {
        "Control": ranges["control"],
        "At": [f"{e} {id_}" for e, id_ in zip(ranges["element"], ranges["id"], strict=True)],
        "In the case": ranges["setting"],
        "Solved": solved,
        **{part: ranges[part] for part in _RANGE_PARTS},
        "Unit": ranges["unit"],
        "Range and step": origin,
    }
    return pd.DataFrame(columns).set_index([ranges["element"], ranges["id"]])
