"""The outages with their severity and shadow price. Choosing one puts its state on the map."""

from html import escape
from typing import Any

from solver.errors import counted
from solver.security.post_outage import PostOutageState
from workbench.app.state import editing, solving
from workbench.app.views import widgets
from workbench.app.views.table import Table
from workbench.app.views.view import View
from workbench.figures.style import text
from workbench.text import words
from workbench.text.listings import OUTAGE_COLUMNS, outage_listing
from workbench.text.outages import lost

_FORMATS = {"Severity (pu)": "0,0.[0000]", "Shadow price": "0,0.[00]"}
_MOVES_TOLD = 3


class OutagesTab(View):
    def build(self) -> Any:
        self._screen = widgets.button("screen", self.does(solving.screen), "Screen all", 84)
        self._toggle = widgets.button("secure", self.does(editing.toggle_outage), "", 216)
        self._base = widgets.button("base", self.does(solving.show_outage), "Base state", 88)
        upload = widgets.upload("outage-list", self.does(editing.open_outages), "Open a list…", 96)
        self._words = text(
            name="security-line", align="center", styles={"flex": "1 1 300px", "width": "0"}
        )
        self._table = Table(
            "outage-table",
            OUTAGE_COLUMNS,
            self._clicked,
            _FORMATS,
            rounded=list(_FORMATS),
            widths=dict(zip(OUTAGE_COLUMNS, (108, "16%", "17%", 102, 108, 118), strict=False)),
            header_tooltips={
                "Severity (pu)": "The sum of its violations, before the dispatch is secured",
                "Shadow price": "What the objective gains if all limits after it give 0.01 pu",
            },
        )
        tools = widgets.tools(
            self._screen, upload, self._toggle, self._base, self._words, min_height=32
        )
        return widgets.column(tools, self._table.panel)

    def draw(self) -> None:
        page, case, chosen = self.page, self.page.case, editing.chosen_outage(self.page)
        after = case.after.post_outage if case.after else None
        widgets.put(self._screen, disabled=bool(page.job) or not case.shown or case.has_failed)
        widgets.put(self._base, visible=after is not None)
        is_listed = chosen in case.study.settings["outages"]
        label = "Take {} off the list" if is_listed else "Secure against {}"
        widgets.put(self._toggle, visible=chosen is not None, label=label.format(case.element))
        if self.drawn.is_new("verdicts", case.shown, id(case.verdicts)):
            self._verdicts, at = case.verdicts, case.outcome
            self._table.fill(outage_listing(at, case.verdicts) if at else [])
        self._table.say_if_empty(
            "For N-1 analysis, solve and then screen. For a SCOPF, name outages in the settings."
        )
        marked = after.outage if after else chosen
        self._table.select(k for k, verdict in enumerate(case.verdicts) if verdict.outage == marked)
        lines = [words.verdict_counts(case.verdicts)] if case.verdicts else []
        if "outage" in page.jobs:
            lines = ["Solving the state after this outage…"]
        elif after:
            lines = _told(after)
        elif case.outcome and (cost := words.security_line(case.outcome)):
            lines.insert(0, cost)
        self._words.text = "".join(f'<p class="detail">{line}</p>' for line in map(escape, lines))

    def _clicked(self, event: Any) -> None:
        outage = self._verdicts[event.row].outage
        self.page.do(solving.focus_after, lost(outage)[0], outage)


def _told(after: PostOutageState) -> list[str]:
    count = sum(tight.state == "violated" for tight in after.tightness.limits)
    moves = [f"{row} by {now - before:+,.1f} MW" for row, before, now in after.moves[:_MOVES_TOLD]]
    moved = f"{counted(len(after.moves), 'generator')} moved: {', '.join(moves)}" if moves else ""
    lost = " and ".join(map(str, after.lost))
    return [
        f"Losing {lost} breaks {counted(count, 'limit') if count else 'no limit'}.",
        moved,
    ]
