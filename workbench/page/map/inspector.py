"""A card on the map for the chosen element: what it does, and the fields that change it."""

from __future__ import annotations

import math
from collections.abc import Callable
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
import panel as pn

from solver.grid.case import Case
from solver.grid.edits import FIELDS, Target, value_of
from solver.opf.limits import Limit
from workbench.page import widgets
from workbench.page.style import CARD, text

if TYPE_CHECKING:
    from workbench.page.controller import Controller

WIDTH = 276
HOPS = {"Whole grid": 0, "1 hop": 1, **{f"{hops} hops": hops for hops in (2, 3, 4, 6, 10)}}
_RARELY_EDITED = ("in_service", "qc1", "qc2")
_OF_UNITS_AT_A_BUS = ("pg_max", "cost")
_MOST_UNITS = 20
_FLOATING = {
    "position": "absolute",
    "top": "48px",
    "left": "8px",
    "z-index": "5",
    "padding": "8px 10px",
    "width": f"calc({WIDTH}px * var(--zoom, 1))",
    "box-shadow": "0 2px 10px #0002",
}


class Inspector:
    def __init__(self, controller: Controller, on_hops: Callable[[], None]) -> None:
        self._controller, self._setting = controller, False
        self._element: Limit | None = None
        self._words = text(name="explanation")
        self._target = widgets.select("target", "", options=[], styles={"min-width": "0"})
        self._value = widgets.number("target-value", "", 1.0, width=92, format="0.[000000]")
        self._switch = widgets.small_button("switch", "Switch off", self._switched, 80)
        self.hops = widgets.select("hops", "", options=HOPS, styles={"min-width": "0"})
        self._target.param.watch(self._target_chosen, "value")
        self._value.param.watch(self._typed, "value")
        self.hops.param.watch(lambda _: on_hops(), "value")
        close = widgets.button("close", "×", lambda: controller.pick(None), width=34, height=26)
        sweep = widgets.small_button("to-sweep", "Sweep", self._sweep, 62)
        self._parts = [
            widgets.row(self._words, close),
            widgets.row(self._target, self._value),
            widgets.row(self._switch, sweep, self.hops),
        ]
        self.panel = pn.Column(visible=False, styles=CARD | _FLOATING, css_classes=["inspector"])

    def show(self, case: Case, element: Limit | None, sentences: list[str]) -> None:
        self._case, is_other, self._element = case, element != self._element, element
        if element is None:
            self.panel.visible = False
            return
        paragraphs = "".join(f"<p>{escape(sentence)}</p>" for sentence in sentences[1:])
        self._words.text = (
            f'<div class="prose"><p><b>{escape(sentences[0])}</b></p>{paragraphs}</div>'
        )
        if is_other:
            self._setting, targets = True, _targets(case, element)
            self._target.param.update(options=targets, value=next(iter(targets.values())))
            self._setting = False
        self._show_value()
        self._switch.label = "Switch off" if value_of(case, self._service) else "Switch on"
        self.panel.param.update(objects=self.panel.objects or self._parts, visible=True)

    @property
    def _service(self) -> Target:
        assert self._element
        return Target(self._element.kind, self._element.id, "in_service")

    def _target_chosen(self, _: Any) -> None:
        if not self._setting:
            self._show_value()

    def _show_value(self) -> None:
        target, self._setting = self._target.value, True
        value = value_of(self._case, target)
        size = abs(value) if math.isfinite(value) and value else 10
        step = 0.01 if target.unit == "pu" else 10.0 ** math.floor(math.log10(size / 5))
        self._value.param.update(value=value if math.isfinite(value) else None, step=step)
        self._setting = False

    def _typed(self, event: Any) -> None:
        if not self._setting and event.new is not None:
            target = self._target.value
            pn.state.execute(lambda: self._controller.edit(target, event.new), schedule=True)

    def _switched(self) -> None:
        self._controller.edit(self._service, 1 - value_of(self._case, self._service))

    def _sweep(self) -> None:
        self._controller.offer_sweep(self._target.value)


def _targets(case: Case, element: Limit) -> dict[str, Target]:
    """By label. A bus brings its units along, which have no symbol of their own on the map."""
    kind, id_ = element.kind, element.id
    fields = (name for name in FIELDS[kind] if not name.startswith(_RARELY_EDITED))
    targets = [Target(kind, id_, name) for name in fields]
    if kind == "bus":
        units = np.flatnonzero(case.gen_bus_rows == case.bus_row(id_))[:_MOST_UNITS] + 1
        targets += [Target("generator", u, f) for u in units.tolist() for f in _OF_UNITS_AT_A_BUS]

    def label(target: Target) -> str:
        own = FIELDS[target.element][target.field].label
        return f"{own if target.element == kind else target.label} ({target.unit})"

    return {label(t): t for t in targets if not math.isnan(value_of(case, t))}
