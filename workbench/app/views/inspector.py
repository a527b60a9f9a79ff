"""A card on the map for the chosen element: what it does, and the fields that change it."""

import math
from html import escape
from typing import Any

import panel as pn

from solver.families.edits import FIELDS, Target, value_of
from solver.families.limits import Limit
from workbench.app.state import editing, selecting
from workbench.app.views import widgets
from workbench.app.views.view import View
from workbench.figures.style import CARD, text
from workbench.text.edits import with_unit
from workbench.text.elements import explanation

WIDTH = 284
_HOPS = {"Whole grid": 0, "1 hop": 1, **{f"{hops} hops": hops for hops in (2, 3, 4, 6, 10)}}
_FLOATING = {
    "position": "absolute",
    "top": "48px",
    "left": "8px",
    "z-index": "5",
    "padding": "8px 10px",
    "width": f"calc({WIDTH}px * var(--zoom, 1))",
    "box-shadow": "0 2px 10px #0002",
}


class Inspector(View):
    def build(self) -> Any:
        narrow = {"min-width": "0"}
        self._words = text(name="explanation")
        self._target = widgets.select("target", self.does(selecting.choose_target), styles=narrow)
        self._value = widgets.number(
            "target-value", self._typed, 1.0, width=104, format="0.[00000000]"
        )
        self._switch = widgets.button("switch", self.does(editing.switch_element), "Switch off", 83)
        self._hops = widgets.select(
            "hops", self.does(selecting.set_hops), options=_HOPS, styles=narrow
        )
        close = widgets.button(
            "close", self.does(selecting.pick), "×", 34, height=26, align="start"
        )
        self._sweep = widgets.button("to-sweep", self.does(selecting.offer_sweep), "Sweep", 66)
        self._parts = [
            widgets.row(self._words, close),
            widgets.row(self._target, self._value),
            widgets.row(self._switch, self._sweep, self._hops),
        ]
        return pn.Column(visible=False, styles=CARD | _FLOATING, css_classes=["inspector"])

    def _typed(self, value: float | None) -> None:
        if value is not None and self.page.case.target:
            self.page.do(editing.edit, self.page.case.target, value)

    def draw(self) -> None:
        state, case = self.page.case, self.page.case.study.edited
        element, target, solved = state.element, state.target, state.solved
        if not self.drawn.is_new("card", case, solved, element, target, self.page.refusals):
            return
        widgets.put(self.panel, visible=element is not None)
        if element is None or target is None:
            return
        title, *sentences = map(
            escape, explanation(solved.case if solved else case, solved, element)
        )
        paragraphs = "".join(f"<p>{sentence}</p>" for sentence in sentences)
        self._words.text = f'<div class="prose"><p><b>{title}</b></p>{paragraphs}</div>'
        options = {_label(each, element): each for each in selecting.card_targets(case, element)}
        widgets.put(self._target, options=options, value=target)
        value = value_of(case, target)
        shown = value if math.isfinite(value) else None
        widgets.put(self._value, value=shown, step=_step(target, shown))
        widgets.put(self._sweep, disabled=target.field in selecting.BRANCH_ENDS)
        service = editing.service_of(self.page)
        is_on = service and value_of(case, service)
        widgets.put(
            self._switch, label="Switch off" if is_on else "Switch on", visible=bool(service)
        )
        widgets.put(self.panel, objects=self._parts)


def _step(target: Target, value: float | None) -> float:
    if target.field in selecting.BRANCH_ENDS:
        return 1.0
    if target.unit == "pu" and (not value or 0.5 < abs(value) < 2):
        return 0.01
    return 10.0 ** math.floor(math.log10(abs(value or 10) / 5))


def _label(target: Target, element: Limit) -> str:
    own = FIELDS[target.element][target.field].label
    return with_unit(own if target.element == element.kind else target.label, target.definition)
