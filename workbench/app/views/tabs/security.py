"""The outages' verdicts, their prices, and the worst loadings. A click shows a state on the map."""

from html import escape
from typing import Any

from solver.families.limits import Limit
from solver.grid.outages import Outage
from solver.opf.outcome import Outcome, Verdict
from workbench.app.state import editing, security
from workbench.app.state.page import Page
from workbench.app.views import widgets
from workbench.app.views.table import Table
from workbench.app.views.view import View
from workbench.figures.style import text
from workbench.tables.verdicts import paid_for
from workbench.text import listings, words
from workbench.text import outages as outage_words

_FORMATS = {"Severity (pu)": "0,0.[0000]", listings.LOST_LOAD: "0,0.[0]"}
_PRICE_FORMATS = {"Shadow price": "0,0.[00]", "Share (%)": "0.[0]"}


def _words(name: str) -> Any:
    return text(name=name, align="center", styles={"flex": "1 1 300px", "width": "0"})


def _say(page: Page, line: Any, sentences: list[str | None]) -> None:
    """Unless the map shows the state after an outage, which then needs the room."""
    if "outage" in page.jobs:
        sentences = ["Solving the state after this outage…"]
    elif page.case.after and (after := page.case.after.post_outage):
        sentences = [*outage_words.aftermath(after)]
    line.text = "".join(f'<p class="detail">{escape(each)}</p>' for each in sentences if each)


class _OutageTab(View):
    def _base_button(self, name: str) -> Any:
        self._base = widgets.button(name, self.does(security.show_outage), "Base state", 88)
        return self._base

    def _shown_outage(self) -> Outage | None:
        """Offers the way back from it, too."""
        after = self.page.case.after
        widgets.put(self._base, visible=after is not None)
        return after.post_outage.outage if after and after.post_outage else None


class OutagesTab(_OutageTab):
    def build(self) -> Any:
        self._screen = widgets.button("screen", self.does(security.screen), "Screen all", 84)
        listed = self.does(security.screen, listed=True)
        self._screen_list = widgets.button("screen-list", listed, "Screen the list", 108)
        self._toggle = widgets.button("secure", self.does(editing.toggle_outage), "", 216)
        upload = widgets.upload("outage-list", self.does(editing.open_outages), "Open a list…", 96)
        self._words = _words("security-line")
        columns = listings.OUTAGE_COLUMNS
        self._table = Table(
            "outage-table",
            columns,
            self._clicked,
            _FORMATS,
            rounded=list(_FORMATS),
            widths=dict(zip(columns, ("11%", "15%", "15%", 108, 124), strict=False)),
            header_tooltips={
                "Severity (pu)": "The sum of its violations, before the dispatch is secured"
            },
        )
        buttons = self._screen, self._screen_list, upload, self._toggle, self._base_button("base")
        tools = widgets.tools(*buttons, self._words, min_height=32)
        return widgets.column(tools, self._table.panel)

    def draw(self) -> None:
        page, case, chosen = self.page, self.page.case, editing.chosen_outage(self.page)
        at, listed = case.analysis, case.study.settings["outages"]
        is_off = bool(page.job) or not security.can_screen(page)
        widgets.put(self._screen, disabled=is_off)
        widgets.put(self._screen_list, disabled=is_off, visible=bool(listed))
        label = "Take {} off the list" if chosen in listed else "Secure against {}"
        widgets.put(self._toggle, visible=chosen is not None, label=label.format(case.element))
        if self.drawn.is_new("verdicts", at):
            self._at = at
            self._table.fill(listings.outage_listing(at) if at else [])
            self._line = words.verdict_counts(at.verdicts) if at and at.verdicts else None
        self._table.say_if_empty(
            "For N-1 analysis, solve and then screen. For a SCOPF, name outages in the settings."
        )
        marked, verdicts = self._shown_outage() or chosen, at.verdicts if at else ()
        self._table.select(k for k, verdict in enumerate(verdicts) if verdict.outage == marked)
        _say(page, self._words, [self._line])

    def _clicked(self, event: Any) -> None:
        if self._at:
            self.page.do(security.focus_on_outage, self._at.verdicts[event.row].outage, self._at)


class PaidForTab(_OutageTab):
    def build(self) -> Any:
        self._words, columns = _words("paid-line"), listings.PRICE_COLUMNS
        self._table = Table(
            "paid-table",
            columns,
            self._clicked,
            _PRICE_FORMATS,
            rounded=list(_PRICE_FORMATS),
            widths=dict(zip(columns, ("11%", "15%", 116, 118, 92), strict=False)),
            header_tooltips={
                "Shadow price": "What the objective gains if all limits after it give 0.01 pu",
                "Share (%)": "Of the shadow prices of all outages",
            },
        )
        tools = widgets.tools(self._base_button("paid-base"), self._words, min_height=32)
        return widgets.column(tools, self._table.panel)

    def draw(self) -> None:
        at = self.page.case.outcome
        if self.drawn.is_new("prices", at):
            self._paid: list[Verdict] = paid_for(at) if at else []
            self._table.fill(listings.price_listing(at) if at else [])
        self._table.say_if_empty(_without_prices(at))
        marked = self._shown_outage()
        self._table.select(k for k, verdict in enumerate(self._paid) if verdict.outage == marked)
        lines = [words.security_line(at), outage_words.dearest(at)] if at else []
        _say(self.page, self._words, lines)

    def _clicked(self, event: Any) -> None:
        self.page.do(security.focus_on_outage, self._paid[event.row].outage, None)


def _without_prices(at: Outcome | None) -> str:
    if at is None or at.security is None:
        return "Name outages in the settings and solve, to see which ones security is paid for."
    if at.status != "optimal":
        return "Only an optimum has shadow prices."
    return "No limit binds after any outage, so security costs nothing."


class LoadingsTab(_OutageTab):
    def build(self) -> Any:
        self._screen = widgets.button("screen-again", self.does(security.screen), "Screen all", 84)
        self._words, columns = _words("loading-line"), listings.LOADING_COLUMNS
        formats = {"Branch": "0"} | {title: "0.0" for title in columns if title.endswith("(%)")}
        self._table = Table(
            "loading-table",
            columns,
            self._clicked,
            formats,
            widths=dict(zip(columns, (88, "26%", 134, 160), strict=False)),
            header_tooltips={
                columns[2]: "Of RATE_A",
                columns[3]: "Of the rating that holds after an outage",
            },
        )
        tools = self._screen, self._base_button("loading-base"), self._words
        return widgets.column(widgets.tools(*tools, min_height=32), self._table.panel)

    def draw(self) -> None:
        page, at = self.page, self.page.case.analysis
        widgets.put(self._screen, disabled=bool(page.job) or not security.can_screen(page))
        if self.drawn.is_new("loadings", at):
            self._at, self._rows = at, listings.high_loadings(at) if at else []
            self._table.fill(listings.loading_listing(at) if at else [])
            self._line = outage_words.overloads(at) if at else None
        self._table.say_if_empty(
            "Solve and screen, to see each rated branch's worst loading after any outage."
        )
        self._shown_outage()
        chosen = page.case.element
        self._table.select(k for k, at in enumerate(self._rows) if chosen == Limit("branch", at[0]))
        _say(page, self._words, [self._line])

    def _clicked(self, event: Any) -> None:
        row, _, outage = self._rows[event.row]
        self.page.do(security.focus_after, Limit("branch", row), outage, self._at)
