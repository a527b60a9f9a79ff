"""The strip above the map: what it is coloured by, a search, and the chosen element in words."""

from collections.abc import Callable
from functools import partial
from html import escape
from typing import Any

from panel import state

from solver.grid.case import Case
from solver.opf.limits import Limit
from workbench.page import widgets
from workbench.page.style import live_text
from workbench.plots.shading import LIMITS_ONLY, SHADINGS

_HINT = "Click a bus or a branch to read about it."


class MapBar:
    def __init__(self, on_shading: Callable[[], None], on_search: Callable[[str], None]) -> None:
        self._shading = widgets.select("shading", "", options=[LIMITS_ONLY, *SHADINGS], width=124)
        self._search = widgets.search("search", "Bus, or branch 12")
        self._words = live_text("explanation", height=36)
        self._shading.param.watch(lambda _: on_shading(), "value")
        # Enter reaches us without the document's lock, which a scheduled call has.
        self._search.param.watch(
            lambda event: state.execute(partial(on_search, event.new), schedule=True), "value"
        )
        self.panel: Any = widgets.row(self._shading, self._search, self._words, margin=(4, 8, 0, 8))
        self.say(None)

    @property
    def shading(self) -> str:
        return str(self._shading.value)

    def say(self, words: str | None) -> None:
        shown = escape(words or _HINT)
        self._words.text = (
            f'<p class="{"explained" if words else "explained muted"}" title="{shown}">{shown}</p>'
        )


def find(case: Case, query: str) -> Limit | None:
    """A bus by its number or part of its name, or "branch 12" by its row."""
    query = query.strip().casefold()
    kind, _, number = query.rpartition(" ")
    if number.isdecimal() and len(number) < 18:
        if kind.strip() == "branch":
            return Limit("branch", int(number)) if 1 <= int(number) <= len(case.branch) else None
        if kind.strip() in ("", "bus") and int(number) in case.bus_numbers:
            return Limit("bus", int(number))
    names = [name.strip().casefold() for name in case.bus_names]
    rows = sorted(
        (row for row, name in enumerate(names) if query in name), key=lambda r: len(names[r])
    )
    return Limit("bus", int(case.bus_numbers[rows[0]])) if rows else None
