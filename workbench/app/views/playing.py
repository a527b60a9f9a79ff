"""The time slider under the map, and the plots of the series beside it."""

from html import escape
from typing import Any

from workbench.app.state import playing, solving
from workbench.app.views import widgets
from workbench.app.views.panel_fixes import isolated
from workbench.app.views.view import View
from workbench.figures.series import SeriesPlots
from workbench.figures.style import CARD, text
from workbench.tables.series import recurring
from workbench.text.series import short_times

_HEIGHT, _LONGEST_LABEL = 26, 17
_LABEL = "font-weight: 700; white-space: nowrap; overflow: hidden; text-overflow: ellipsis"
_BAR = CARD | {"gap": "4px", "padding": "3px 4px", "flex": "none"}
# A low window has no room for both the slider and a tab that does not need it.
_BAR_CSS = """
:host { min-width: 0 !important; }
:host > .time { flex: 1 1 var(--slider-width, 0) !important; }
:host > .open-time { margin-left: auto !important; }
@container (height < 780px) { :host { display: var(--when-low) !important; } }
"""
_CHARTS_CSS = """
:host > div { min-width: 0 !important; min-height: 0 !important; flex: 1 1 0 !important; }
:host > div:first-of-type { flex-grow: 1.25 !important; }
.scroll-button { display: none !important; }
"""


class TimeSlider(View):
    def build(self) -> Any:
        size = {"height": _HEIGHT}
        self._play = widgets.button("play", self.does(playing.play), "", 116, **size)
        self._slider = widgets.slider("time", self.does(playing.seek))
        self._label = text(name="time-label", sizing_mode=None, align="center", margin=(0, 4))
        self._open = widgets.button("open-time", self.does(solving.open_time), "", 116, **size)
        self._leave = widgets.button("leave-time", self.does(playing.leave), "Back", 56, **size)
        parts = self._play, self._slider, self._label, self._open, self._leave
        return widgets.row(*parts, css_classes=["time-bar"], stylesheets=[_BAR_CSS])

    def draw(self) -> None:
        page, case, times = self.page, self.page.case, playing.times(self.page)
        look, row, can_seek = page.look, case.time, playing.can_seek(page)
        gives_way = row is None and look.shown_tab not in ("", "Day")
        styles = _BAR | {"--when-low": "flex" if times and not gives_way else "none"}
        widgets.put(self.panel, visible=bool(times), styles=styles)
        if not times:
            return
        short = case.memo.of(short_times, times)
        start = "▶ Play the day" if short != list(times) and row is None else "▶ Play"
        label = "❚❚ Pause" if playing.is_playing(page) else start
        widgets.put(self._play, label=label, disabled=not can_seek)
        end = max(len(times) - 1, 1)
        widgets.put(self._slider, start=0, end=end, value=row or 0, disabled=not can_seek)
        is_shown = case.shown is not None and case.shown.time is not None
        action = "Diagnose" if is_shown and case.has_failed else "Open as a case"
        # All parts keep their room, or the slider would shrink under the pointer.
        widgets.put(self._open, label=action, disabled=not is_shown)
        widgets.put(self._leave, disabled=row is None)
        width = min(case.memo.of(_longest, short) + 1, _LONGEST_LABEL)
        label = "" if row is None else escape(short[row])
        self._label.text = f'<p class="prose" style="{_LABEL}; width: {width}ch">{label}</p>'


def _longest(labels: list[str]) -> int:
    return max(map(len, labels))


class SeriesCharts(View):
    """Built when a time is first shown, since most cases have none."""

    def build(self) -> Any:
        self._plots: SeriesPlots | None = None
        styles = CARD | {"flex": "1 0 360px", "padding": "2px 4px 4px 0"}
        return widgets.column(
            styles=styles, css_classes=["series-plots"], stylesheets=[_CHARTS_CSS], visible=False
        )

    def draw(self) -> None:
        case, look = self.page.case, self.page.look
        is_wanted = case.time is not None and look.has_plots
        widgets.put(self.panel, visible=is_wanted)
        if not (is_wanted and case.played):
            return
        if self._plots is None:
            self._plots = SeriesPlots()
            self._plots.on_tap(self.does(playing.pause_at))
            self.plots = self._plots.charts
            self.panel.objects = [isolated(chart, margin=0) for chart in self.plots]
        if self.drawn.is_new("series", case.played, look.is_dark):
            self._plots.show(case.played, case.memo.of(recurring, case.played), dark=look.is_dark)
        if self.drawn.is_new("size", look.is_presenting):
            self._plots.enlarge(look.is_presenting)
        self._plots.point_at(case.time)

    def retint(self) -> None:
        if self._plots:
            super().retint()
