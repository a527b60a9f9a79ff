"""The part of the card that says why: an LMP's parts, or a bottleneck's units and its relief."""

from html import escape
from typing import Any

import panel as pn

from solver.congestion.relief import Relief
from workbench.app.state import explaining, story
from workbench.app.state.relief import Reliefs, Stage
from workbench.app.views import widgets
from workbench.app.views.view import View
from workbench.figures import card
from workbench.figures.style import TEXT_CSS, text
from workbench.text import congestion as words
from workbench.text.words import brief

_SEARCH_LABELS = {Stage.WAITING: "Find", Stage.WANTED: "Stop", Stage.STOPPED: "Again"}
_ZOOMED_CSS = """
:host { font-size: calc(13px * var(--zoom, 1)); width: 4.4em !important;
  height: max(26px, 1.7em) !important; }
.bk-btn { padding: 0; line-height: 1; }
"""


def card_text(name: str, **params: Any) -> Any:
    return text(name=name, stylesheets=[TEXT_CSS + card.CARD_CSS], **params)


def _small_button(name: str, action: widgets.Action, label: str, **params: Any) -> Any:
    button = widgets.button(name, action, label, 66, height=26, **params)
    button.stylesheets = [*button.stylesheets, _ZOOMED_CSS]
    return button


class Why(View):
    def build(self) -> Any:
        self._chart = card_text("why")
        self._behind = [
            widgets.ranked(f"behind-{place + 1}", self.does(explaining.show_behind, place))
            for place in range(explaining.MOST_BEHIND)
        ]
        self._offers = [self._offer(place) for place in range(explaining.MOST_OFFERED)]
        self._standing = card_text("relief-standing", align="center")
        self._search = _small_button("relief-search", self.does(explaining.stop_or_search), "")
        self._footer = widgets.row(self._standing, self._search, visible=False)
        parts = self._chart, *self._behind, *(row for row, _, _ in self._offers), self._footer
        return pn.Column(*parts, sizing_mode="stretch_width", styles={"gap": "3px"})

    def _offer(self, place: int) -> tuple[Any, Any, Any]:
        told = card_text(f"relief-{place + 1}", align="center")
        action, colour = (
            self.does(explaining.apply_relief, place),
            "default" if place else "primary",
        )
        apply = _small_button(f"apply-relief-{place + 1}", action, "Apply", color=colour)
        return widgets.row(told, apply, visible=False), told, apply

    def draw(self) -> None:
        case, reliefs = self.page.case, self.page.case.reliefs
        key = case.solved, case.element, reliefs, self.page.look.is_presenting
        if self.drawn.is_new("chart", *key):
            self._chart.text = self._of_bottleneck(reliefs) if reliefs else self._of_bus()
            self._draw_behind()
        widgets.put(self.panel, visible=bool(self._chart.text))
        self._draw_relief(reliefs)

    def _of_bus(self) -> str:
        element, solved = self.page.case.element, self.page.case.solved
        if element is None or element.kind != "bus" or solved is None:
            return ""
        heading = '<h2 class="part">Bottlenecks behind it</h2>' * bool(explaining.behind(self.page))
        return card.parts_html(solved, element.id) + heading

    def _of_bottleneck(self, reliefs: Reliefs) -> str:
        assert self.page.case.shown
        solved, most = self.page.case.shown.solved, 2 if self.page.look.is_presenting else 3
        units = card.units_html(solved, solved.effect(reliefs.bottleneck.name), most)
        unit = f'<span class="key muted">saves, {solved.objective_unit}</span>'
        return f'{units}<div style="margin-top: .6em">{unit}<h2 class="part">Relief</h2></div>'

    def _draw_behind(self) -> None:
        found, solved = explaining.behind(self.page), self.page.case.solved
        for button in self._behind[len(found) :]:
            widgets.put(button, visible=False)
        for button, (bottleneck, share) in zip(self._behind, found, strict=False):
            assert solved
            number, size = solved.bottlenecks.index(bottleneck) + 1, abs(share / found[0][1])
            styles = widgets.rank(number, "+" * (share > 0) + brief(share), size)
            label = story.named(solved.case, bottleneck.name)
            widgets.put(button, visible=True, label=label, styles=styles)

    def _draw_relief(self, reliefs: Reliefs | None) -> None:
        found = explaining.offered(self.page)
        can_apply = bool(found) and explaining.can_apply(self.page)
        for row, _, _ in self._offers[len(found) :]:
            widgets.put(row, visible=False)
        for (row, told, apply), relief in zip(self._offers, found, strict=False):
            assert reliefs
            told.text = _offer_html(reliefs, relief)
            widgets.put(apply, disabled=not can_apply)
            widgets.put(row, visible=True)
        standing = explaining.standing(self.page)
        label = _SEARCH_LABELS.get(reliefs.stage, "") if reliefs else ""
        self._standing.text = f'<p class="progress">{escape(standing)}</p>'
        widgets.put(self._search, label=label, visible=bool(label))
        widgets.put(self._footer, visible=bool(standing))


def _offer_html(reliefs: Reliefs, relief: Relief) -> str:
    optimum = reliefs.congestion.optimum
    then = words.afterwards(optimum.objective_unit, reliefs.bottleneck, relief)
    return (
        f'<div class="offer" title="{escape(f"{relief.description}. {then}")}">'
        f"<span>{escape(words.briefly(optimum.case, reliefs.bottleneck, relief))}</span>"
        f'<span class="saving">{brief(relief.saving)}</span></div>'
    )
