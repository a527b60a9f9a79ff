"""The case's tables beside the solved values. Typing in a cell makes an edit."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from solver.families.controls import DEVICES
from solver.families.devices import RANGE_PARTS
from solver.families.edits import FIELDS, Target
from solver.families.limits import ELEMENTS, Limit
from solver.grid.case import Case
from solver.grid.columns import Bus
from solver.grid.dc_lines import has_idle_dc_lines
from solver.grid.elements import BRANCH, BUS, GENERATOR, Element, Field
from workbench.api.changing import control_ranges
from workbench.app.state import editing, opening, selecting
from workbench.app.state.selecting import BRANCH_ENDS
from workbench.app.views import widgets
from workbench.app.views.table import Table
from workbench.app.views.view import View
from workbench.figures.style import text
from workbench.tables.point import Solved
from workbench.text.edits import with_unit
from workbench.text.elements import place

_RANGES = "Control ranges"
_ELEMENTS = {element.plural.capitalize(): element for element in ELEMENTS.values()}
_PARAMETERS = {"Impedances": BRANCH, "Shunts": BUS}
"""Tables of their own, which leaves the others room for the solved values."""
_LEFT_TO_THE_CARD = ("rating_c", "qc", "pg_set", "vm_set", *DEVICES)
_SOLVED = {
    "vm_pu": ("V (pu)", "0,0.[0000]"),
    "price_p": ("LMP", "0,0.[0000]"),
    "flow": ("Flow (MVA)", "0,0.0"),
    "loading": ("Loading", "0%"),
    "pg_mw": ("P (MW)", "0,0.0"),
    "qg_mvar": ("Q (MVAr)", "0,0.0"),
    "value": ("Value", "0,0.[00]"),
    "price": ("Shadow price", "0,0.[000]"),
}
"""The columns of a result that are shown, with their titles and formats."""
_SOLVED_SETTING = {"tap": "tap", "phase": "shift_degrees", "shunt": "shunt_mvar"}
_WHOLE = dict.fromkeys(("Number", "Area", "From bus", "To bus", "Bus", *BRANCH_ENDS), "0")


class DataTab(View):
    def build(self) -> Any:
        self._which = widgets.one_of("data-table", self.sets("data_table"), width=540)
        self._tables: dict[tuple[str, ...], Table] = {}
        hint = text(
            '<p class="muted">Click a blue value to change it.</p>',
            align="center",
            styles={"flex": "1 1 70px", "width": "0"},
        )
        self._dc = widgets.button(
            "dc", self.does(opening.switch_dc_lines_on), "Switch DC lines on", 136
        )
        add = widgets.upload("side-table", self.does(opening.add_table), "Add a side table…", 126)
        return widgets.column(widgets.tools(self._which, hint, self._dc, add))

    def draw(self) -> None:
        state, which = self.page.case, self.page.look.data_table
        case, optimum = state.study.edited, state.optimum
        widgets.put(self._which, options=[*_ELEMENTS, *_PARAMETERS, _RANGES], value=which)
        widgets.put(self._dc, visible=has_idle_dc_lines(case))
        if is_new := self.drawn.is_new("rows", which, case, optimum, self.page.refusals):
            self._fill(which, case, optimum)
        if self.drawn.is_new("element", state.element) or is_new:
            chosen = state.element[:2] if state.element else None
            self._table.select(k for k, name in enumerate(self._frame.index) if name == chosen)

    def _fill(self, which: str, case: Case, solved: Solved | None) -> None:
        if element := _ELEMENTS.get(which):
            fields = sorted(FIELDS[element.name].items(), key=lambda pair: not pair[1].unit)
            editable = {
                n: f
                for n, f in fields
                if not (n.startswith(_LEFT_TO_THE_CARD) or n in element.parameters)
            }
            self._frame = _element_frame(case, solved, element, editable)
            name, titles = f"{element.name}-data", _titles(case, editable)
        elif element := _PARAMETERS.get(which):
            editable = dict(
                sorted(element.parameters.items(), key=lambda p: p[0] not in BRANCH_ENDS)
            )
            self._frame = _element_frame(case, None, element, editable)
            name, titles = which.lower(), _titles(case, editable)
        else:
            self._frame = _range_frame(case, solved)
            name, titles = "ranges", {part: part.capitalize() for part in RANGE_PARTS}
        if (columns := tuple(self._frame)) not in self._tables:
            self._add_table(name, columns, titles)
        self._table = self._tables[columns]
        self._table.fill(self._frame.reset_index(drop=True))
        self._table.say_if_empty(f"The case has no {which.lower()}. A side table can add them.")
        for table in self._tables.values():
            widgets.put(table.panel, visible=table is self._table)
        widgets.put(self.panel, objects=[self.panel[0], *(t.panel for t in self._tables.values())])

    def _add_table(self, name: str, columns: tuple[str, ...], editable: dict[str, str]) -> None:
        def clicked(event: Any) -> None:
            if event.column not in editable:
                self.page.do(selecting.focus, [Limit(*self._frame.index.tolist()[event.row])])

        formats = dict.fromkeys([*editable, "kV", "In the case", "Solved"], "0,0.[0000]")
        formats |= dict.fromkeys(BRANCH.parameters, "0,0.[000000]") | _WHOLE
        self._tables[columns] = table = Table(
            name,
            columns,
            clicked,
            formats | {name: form for name, (_, form) in _SOLVED.items()},
            rounded=[name for name in (*_SOLVED, "Solved") if name in columns],
            titles={name: title for name, (title, _) in _SOLVED.items()} | editable,
            editors={name: {"type": "number"} if name in editable else None for name in columns},
            widths={"Name": "17%"} if "Name" in columns else {},
            disabled=False,
        )
        table.widget.on_edit(self._edited)

    def _edited(self, event: Any) -> None:
        (element, id_), row = self._frame.index.tolist()[event.row], self._frame.iloc[event.row]
        field = f"{row['Control']}_{event.column}" if "Control" in row else event.column
        self.page.do(editing.edit, Target(element, id_, field), event.value)


def _titles(case: Case, fields: Mapping[str, Field]) -> dict[str, str]:
    return {
        n: "On (1/0)" if n == "in_service" else with_unit(case, f.label, f)
        for n, f in fields.items()
    }


def _element_frame(
    case: Case, result: Solved | None, element: Element, editable: Mapping[str, Field]
) -> pd.DataFrame:
    ids, numbers = element.ids(case).tolist(), case.bus_numbers
    given: dict[str, Any] = {"Name" if element.is_named else "Number": ids}
    if element is BUS:
        given |= {"Name": list(case.bus_names)} if case.bus_names else {}
        given |= {"kV": case.bus[:, Bus.BASE_KV], "Area": case.bus[:, Bus.BUS_AREA]}
    elif element is BRANCH:
        ends = zip(("From bus", "To bus"), numbers[case.branch_bus_rows], strict=True)
        given |= {} if editable.keys() >= {*BRANCH_ENDS} else dict(ends)
    elif element is GENERATOR:
        given["Bus"] = numbers[case.gen_bus_rows]
    else:
        given["Over"] = [place(case, Limit(element.name, id_)) for id_ in ids]
    given |= {name: field.values(case) for name, field in editable.items()}
    solved = result.tables().get(element.plural, {}) if result else {}
    given |= {name: solved[name].to_numpy() for name in _SOLVED if name in solved}
    frame = pd.DataFrame(given, index=pd.MultiIndex.from_product([[element.name], ids]))
    # A cell without a limit is empty.
    return frame.replace([np.inf, -np.inf], np.nan)


def _range_frame(case: Case, result: Solved | None) -> pd.DataFrame:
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
        **{part: ranges[part] for part in RANGE_PARTS},
        "Unit": ranges["unit"],
        "Range and step": origin,
    }
    return pd.DataFrame(columns).set_index([ranges["element"], ranges["id"]])
