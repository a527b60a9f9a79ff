"""The case over its profile: the bottlenecks of all times, ranked, and each time's result."""

from functools import partial
from html import escape
from typing import Any

from solver.series.solving import Played
from workbench.app.state import opening, playing, selecting
from workbench.app.state.page import Page
from workbench.app.views import widgets
from workbench.app.views.table import Table
from workbench.app.views.view import View
from workbench.figures.style import text
from workbench.tables.series import Recurring, recurring
from workbench.text import series as words

_BOTTLENECKS = ["Bottleneck", "Where", "Hours", "Rent"]
_TIMES = ["Time", "Status", "Objective"]
_STALE = '<span class="badge stale">Out of date: solve all times again</span>'
_MOST_LISTED = 400
_NO_PROFILE = "Open a table with a column of times, and columns such as load or bus.5.load_mw."


class DayTab(View):
    def build(self) -> Any:
        solve = self.does(playing.solve_all)
        self._solve = widgets.button("run-series", solve, "Solve all times", 112, color="primary")
        upload = widgets.upload("upload-profile", self.does(playing.upload), "Open a profile…", 116)
        self._saves = {
            ending: widgets.download(
                f"series-{ending[1:]}", partial(playing.exported, self.page, ending), label, 66
            )
            for ending, label in ((".xlsx", "Excel"), (".html", "Report"))
        }
        self._standing = text(name="series-state", align="center", styles={"flex": "1 1 200px"})
        self._bottlenecks = Table(
            "series-bottlenecks",
            _BOTTLENECKS,
            self._bottleneck_clicked,
            {"Hours": "0,0.[00]", "Rent": "0,0.[00]"},
            rounded=["Rent"],
            widths={"Bottleneck": 130, "Hours": 76, "Rent": 104},
        )
        self._times = Table(
            "series-times",
            _TIMES,
            lambda event: self.page.do(playing.pause_at, self._rows[event.row]),
            {"Objective": "0,0.[00]"},
            rounded=["Objective"],
            widths={"Status": 86, "Objective": 96},
        )
        self._times.panel.param.update(width=330, sizing_mode="stretch_height")
        tools = widgets.tools(self._solve, upload, *self._saves.values(), self._standing)
        body = widgets.row(self._bottlenecks.panel, self._times.panel, sizing_mode="stretch_both")
        return widgets.column(tools, body)

    def draw(self) -> None:
        page, played, is_stale = (
            self.page,
            self.page.case.played,
            self.page.case.study.series_is_stale,
        )
        is_solving, has_times = "series" in page.jobs, bool(playing.times(page))
        is_wanted = is_stale or not (is_solving or (played and not played.open_rows))
        widgets.put(self._solve, disabled=not (is_wanted and playing.can_seek(page)))
        for ending, button in self._saves.items():
            name = opening.file_name(page, f"_series{ending}")
            widgets.put(button, filename=name, disabled=played is None)
        standing = escape(playing.standing(page))
        self._standing.text = f'<p class="muted">{_STALE * is_stale} {standing}</p>'
        if self.drawn.is_new("series", played):
            self._fill(played)
        empty = "Nothing is congested so far." if played else "Solve, or press Play under the map."
        self._bottlenecks.say_if_empty(empty if has_times else _NO_PROFILE)
        self._times.say_if_empty("No time has failed." if played else "")

    def _fill(self, played: Played | None) -> None:
        """Of a long series, only the times that failed."""
        if played is None:
            self._bottlenecks.fill([])
            self._times.fill([])
            return
        every = list(range(len(played.points)))
        self._rows = every if len(every) <= _MOST_LISTED else played.failed_rows[:_MOST_LISTED]
        self._found = self.page.case.memo.of(recurring, played)[:_MOST_LISTED]
        for table, listing, columns in (
            (self._bottlenecks, words.bottleneck_listing(played, self._found), _BOTTLENECKS),
            (self._times, words.time_listing(played, self._rows), _TIMES),
        ):
            table.fill(listing.iloc[:, : len(columns)].set_axis(columns, axis=1))
        unit = escape(words.total_unit(played.plan.objective_unit))
        widgets.put(self._bottlenecks.widget, titles={"Rent": f"Rent ({unit})"})

    def _bottleneck_clicked(self, event: Any) -> None:
        self.page.do(_show_peak, self._found[event.row])


def _show_peak(page: Page, bottleneck: Recurring) -> None:
    playing.pause_at(page, bottleneck.peak)
    selecting.focus(page, bottleneck.names[:1])
