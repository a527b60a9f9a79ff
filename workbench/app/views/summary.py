"""Beside the map while no card is open: the moves or the bottlenecks, and the problem's size."""

from html import escape
from typing import Any

import panel as pn

from solver.congestion.bottlenecks import Bottleneck
from solver.errors import counted
from solver.families.limits import family_of
from solver.opf.model import Size
from workbench.app.state import moving, status, story, touring
from workbench.app.views import widgets
from workbench.app.views.view import View
from workbench.figures.style import CARD, text
from workbench.text.words import brief, size_line

_MOST_LISTED = 8
_MOST_MOVES = 5
_MOST_NOTES = 3
_STYLES = CARD | {"padding": "9px 10px", "gap": "3px"}
# A low window keeps its room for the plots.
_LOW_CSS = """
@container (height < 980px) { .bottleneck-6, .bottleneck-7, .bottleneck-8 { display: none; }
  :host(.over-a-tab) > :is(.bottleneck-4, .bottleneck-5) { display: none; } }
"""


class Summary(View):
    def build(self) -> Any:
        self._heading, self._words = text(), text(name="summary-words")
        self._ranks = [
            widgets.ranked(f"bottleneck-{place + 1}", self.does(touring.show, place))
            for place in range(_MOST_LISTED)
        ]
        parts = self._heading, *self._ranks, self._words
        return pn.Column(*parts, sizing_mode="stretch_width", stylesheets=[_LOW_CSS])

    def draw(self) -> None:
        page, case, look = self.page, self.page.case, self.page.look
        # The last list stays during a solve, so that the plots below it keep their size.
        is_solving = page.activity.is_solving
        key = case.shown, case.study.edited, case.study.settings, look.is_presenting
        # The tab has them all.
        has_moves = bool(moving.verdict(page)) and look.shown_tab != "Moves"
        if not is_solving and self.drawn.is_new("list", *key, has_moves, case.size):
            self._draw_list([] if has_moves else story.bottlenecks(page))
            words = self._moves() if has_moves else self._small_print()
            self._words.update(text=words, visible=bool(words))
        has_content = self._heading.visible or self._words.visible
        widgets.put(
            self.panel,
            visible=has_content and look.has_plots and case.element is None and case.time is None,
            css_classes=["summary", *["over-a-tab"] * bool(look.shown_tab)],
            styles=_STYLES | {"opacity": "0.45" if is_solving else "1"},
        )

    def _draw_list(self, found: list[Bottleneck]) -> None:
        outcome, listed = self.page.case.outcome, found[:_MOST_LISTED]
        self._heading.visible = bool(listed)
        for button in self._ranks[len(listed) :]:
            widgets.put(button, visible=False)
        if not (outcome and listed):
            return
        title = counted(len(found), "bottleneck") + ", dearest first" * (len(found) > 1)
        unit = family_of(listed[0].name).unit
        price_unit = escape(f"{outcome.objective_unit} per {unit}")
        self._heading.text = f'<span class="key muted">{price_unit}</span><h2>{title}</h2>'
        for place, (button, each) in enumerate(zip(self._ranks, listed, strict=False), 1):
            own = family_of(each.name).unit
            price = brief(each.price) + f" per {own}" * (own != unit)
            share = each.price / listed[0].price if own == unit and listed[0].price else 0
            widgets.put(
                button,
                visible=True,
                label=story.named(outcome.case, each.name),
                styles=widgets.rank(place, price, share),
            )

    def _moves(self) -> str:
        page, rows = self.page, moving.rows(self.page)
        parts = [f"<h2>{moving.title(page)}</h2>"] * bool(rows)
        parts += [_move_html(*row) for row in rows[:_MOST_MOVES]]
        if rest := rows[_MOST_MOVES:]:
            parts.append(f'<p class="muted">{len(rest):,} more are under What if: Moves.</p>')
        if not page.look.is_presenting:
            parts.append(f"<p>{escape(moving.verdict(page))}</p>")
        return f'<div class="prose remarks">{"".join(parts)}</div>' * bool(parts)

    def _small_print(self) -> str:
        page, outcome = self.page, self.page.case.outcome
        if page.look.is_presenting:
            return ""
        if outcome is None:
            lines, small = status.notes(page)[:_MOST_NOTES], ""
        else:
            lines, small = story.remarks(page), f'<p class="muted">{_sizes(outcome.size)}</p>'
        paragraphs = "".join(f"<p>{escape(line)}</p>" for line in lines) + small
        return f'<div class="prose remarks">{paragraphs}</div>' * bool(paragraphs)


def _move_html(sentence: str, contribution: str) -> str:
    with_unit = escape("\xa0".join(sentence.rsplit(" ", 1)))
    return f'<p><b>{with_unit}</b><br><span class="muted">{escape(contribution)}</span></p>'


def _sizes(size: Size) -> str:
    return " · ".join(part.replace(" ", "\xa0") for part in size_line(size).split(" · "))
