"""A card beside the map for the chosen element: what it does, and the fields that change it."""

import math
from html import escape
from typing import Any

import panel as pn

from solver.families.edits import FIELDS, Target, value_of
from solver.families.limits import Limit
from solver.grid.case import Case
from workbench.app.state import causes, editing, selecting
from workbench.app.views import widgets
from workbench.app.views.view import View
from workbench.app.views.why import Why, card_text
from workbench.figures.card import tiles_html
from workbench.figures.peers import peers_html
from workbench.figures.style import CARD, text
from workbench.text import congestion
from workbench.text.edits import corrections, with_unit
from workbench.text.elements import explanation
from workbench.text.outages import worst_case

AS_AN_EDIT = "Take as an edit"
# In a talk on a low screen, the reasons need the space more than the fields do.
_ONLY_WITH_ROOM = "@container (height < 860px) { :host { display: none !important; } }"
_HOPS = {"Whole grid": 0, "1 hop": 1, **{f"{hops} hops": hops for hops in (2, 3, 4, 6, 10)}}


class Inspector(View):
    def build(self) -> Any:
        narrow = {"min-width": "0"}
        self._words = card_text("explanation")
        self._why = Why(self.page)
        self._target = widgets.select("target", self.does(selecting.choose_target), styles=narrow)
        self._value = widgets.number("target-value", self._typed, 1.0, width=112)
        self._switch = widgets.button("switch", self.does(editing.switch_element), "Switch off", 83)
        self._hops = widgets.select(
            "hops", self.does(selecting.set_hops), options=_HOPS, styles=narrow
        )
        close = widgets.button(
            "close", self.does(selecting.click), "×", 34, height=26, align="start"
        )
        self._sweep = widgets.button("to-sweep", self.does(selecting.offer_sweep), "Sweep", 66)
        self._peers = text(name="cause", margin=(0, 0, 2, 0))
        self._correct = widgets.button("correct", self._corrected, "", margin=(2, 0), height=31)
        self._fields = pn.Column(
            widgets.row(self._target, self._value),
            widgets.row(self._switch, self._sweep, self._hops),
            sizing_mode="stretch_width",
            margin=(4, 0, 0, 0),
        )
        self._parts = [
            widgets.row(self._words, close),
            self._why.panel,
            self._peers,
            self._correct,
            self._fields,
        ]
        return pn.Column(
            visible=False,
            styles=CARD | {"padding": "8px 10px"},
            sizing_mode="stretch_width",
            css_classes=["inspector"],
        )

    def _typed(self, value: float | None) -> None:
        if value is not None and self.page.case.target:
            self.page.do(editing.edit, self.page.case.target, value)

    def _corrected(self) -> None:
        self.page.do(editing.correct, causes.on_card(self.page))

    def draw(self) -> None:
        state, case = self.page.case, self.page.case.study.edited
        element, target, solved = state.element, state.target, state.solved
        cause = causes.on_card(self.page)
        widgets.put(self._correct, disabled=self.page.job is not None)
        self._why.draw()
        is_crowded = self.page.look.is_presenting and self._why.panel.visible
        widgets.put(self._fields, stylesheets=[_ONLY_WITH_ROOM] * is_crowded)
        key = solved, state.analysis, element, target, cause, self.page.refusals
        if not self.drawn.is_new("card", case, *key):
            return
        widgets.put(self.panel, visible=element is not None)
        if element is None or target is None:
            return
        title, *sentences = map(
            escape, explanation(solved.case if solved else case, solved, element)
        )
        tiles = ""
        if state.shown and state.reliefs:
            optimum, bottleneck = state.shown.solved, state.reliefs.bottleneck
            number = f'<span class="rank">{optimum.bottlenecks.index(bottleneck) + 1}</span>'
            title = number + escape(congestion.title(optimum.case, bottleneck))
            sentences = [escape(congestion.standing(optimum, bottleneck))]
            tiles = tiles_html(optimum.objective_unit, bottleneck)
        if element.kind == "branch" and state.analysis and not state.after:
            sentences += map(escape, filter(None, [worst_case(state.analysis, element.id)]))
        if cause:
            # What a failed run says of the element means little, and the card has little room.
            sentences = [] if state.has_failed else sentences
            sentences += map(escape, corrections(case, cause, element))
        is_solved = cause and causes.fix_of(self.page, cause)
        label, colour = (
            ("Apply this correction", "primary") if is_solved else (AS_AN_EDIT, "default")
        )
        widgets.put(self._correct, visible=cause is not None, label=label, color=colour)
        # Of two slips at once, the evidence is the first one's.
        peers = (
            peers_html(cause.evidence["peers"]) if cause and cause.elements[0] == element else ""
        )
        self._peers.update(text=peers, visible=bool(peers))
        paragraphs = "".join(f"<p>{sentence}</p>" for sentence in sentences)
        self._words.text = f'<div class="prose"><p><b>{title}</b></p>{paragraphs}</div>{tiles}'
        options = {
            _label(case, each, element): each for each in selecting.card_targets(case, element)
        }
        widgets.put(self._target, options=options, value=target)
        value = value_of(case, target)
        shown = value if math.isfinite(value) else None
        widgets.put(self._value, value=shown, step=_step(target, shown), format=_format(shown))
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


def _format(value: float | None) -> str:
    """Six digits, which the field has room for."""
    return f"0.[{'0' * min(max(5 - math.floor(math.log10(abs(value or 1))), 1), 8)}]"


def _label(case: Case, target: Target, element: Limit) -> str:
    own = FIELDS[target.element][target.field].label
    label = own if target.element == element.kind else target.label
    return with_unit(case, label, target.definition)
