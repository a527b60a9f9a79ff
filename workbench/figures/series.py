"""A series against time: generation by fuel, the spread of LMPs, and a strip of bottlenecks."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime, time
from html import escape
from typing import Any

import numpy as np
from bokeh.core.properties import value
from bokeh.events import Tap
from bokeh.layouts import column
from bokeh.models import (
    ColumnDataSource,
    DataRange1d,
    FixedTicker,
    HoverTool,
    NoOverlap,
    NumeralTickFormatter,
    Quad,
    Range1d,
    Segment,
    Span,
    Text,
    VStrip,
)

from solver.arrays import Floats
from solver.series.solving import Played
from workbench.figures.map_colours import FUELS
from workbench.figures.style import FONT, draw, small_figure, text
from workbench.figures.theme import BLUE, CRIMSON, INK, MAGENTA, MUTED, PALETTE
from workbench.tables.series import Recurring, generation
from workbench.text.congestion import per
from workbench.text.elements import place
from workbench.text.series import short_times, subject
from workbench.text.words import brief

_MOST_BARS, _TICKS = 366, 4
_QUAD = {"left": "left", "right": "right", "bottom": "bottom", "top": "top", "line_color": None}
_ZOOMED = {"zoom": "var(--zoom, 1)"}
_FUEL_LABELS = {name: label for label, (names, *_) in FUELS.items() for name in names}
_STACKED = ("Nuclear", "Coal", "Biomass, waste", "Hydro", "Gas", "Other", "Wind", "Solar")


class _Bars:
    """Each stands for one time, or in a long series for several."""

    def __init__(self, times: Sequence[str]) -> None:
        self.length = math.ceil(len(times) / _MOST_BARS)
        self.firsts = np.arange(0, len(times), self.length)
        self.left, self.right = self.firsts - 0.5, np.append(self.firsts[1:], len(times)) - 0.5
        self.labels = [("from " * (self.length > 1)) + times[row] for row in self.firsts.tolist()]

    def mean(self, values: Floats) -> Floats:
        """Over the times that have a value."""
        counts = np.add.reduceat(1.0 * ~np.isnan(values), self.firsts)
        return np.add.reduceat(np.nan_to_num(values), self.firsts) / np.where(
            counts, counts, np.nan
        )

    def columns(self, **values: Any) -> dict[str, Any]:
        return {"left": self.left, "right": self.right, "time": self.labels, **values}


class SeriesPlots:
    def __init__(self, strips: int = 5) -> None:
        """`strips` is how many bottlenecks are shown."""
        self._strips, self._x = strips, Range1d(-0.5, 0.5)
        names = ("fuels", "spread", "strip", "strip_names", "failed")
        self._sources = {name: ColumnDataSource(name=f"series_{name}") for name in names}
        self._cursors: list[Any] = []
        self._plots = [self._generation(), self._prices(), self._bottlenecks()]
        self._headings = [
            text("", "heading", margin=(4, 4, 0, 12), styles=_ZOOMED) for _ in self._plots
        ]
        self.charts = [
            column(heading, plot, sizing_mode="stretch_both")
            for heading, plot in zip(self._headings, self._plots, strict=True)
        ]

    def _plot(self, y_range: Any) -> Any:
        borders = {"min_border_left": 44, "min_border_right": 12, "min_border_top": 4}
        plot = small_figure(None, x_range=self._x, y_range=y_range, min_border_bottom=2, **borders)
        plot.xaxis.update(ticker=FixedTicker(), major_label_standoff=2)
        plot.xaxis.major_label_policy = NoOverlap(min_distance=8)
        plot.yaxis.ticker.desired_num_ticks = 3
        plot.yaxis.formatter = NumeralTickFormatter(format="0,0.[000]")
        failed = VStrip(
            x0="left", x1="right", fill_color=MAGENTA, fill_alpha="share", line_color=None
        )
        draw(plot, self._sources["failed"], failed)
        self._cursors.append(Span(dimension="height", location=0, line_color=INK, line_width=2))
        self._cursors[-1].visible = False
        plot.add_layout(self._cursors[-1])
        return plot

    def _told(self, plot: Any, name: str, glyph: Any) -> None:
        renderer = draw(plot, self._sources[name], glyph)
        plot.add_tools(HoverTool(renderers=[renderer], tooltips="@time<br>@words"))

    def _generation(self) -> Any:
        plot = self._plot(DataRange1d(range_padding=0.02))
        self._told(plot, "fuels", Quad(**_QUAD, fill_color="colour"))
        return plot

    def _prices(self) -> Any:
        plot, source = self._plot(DataRange1d(range_padding=0.1)), self._sources["spread"]
        self._told(plot, "spread", Quad(**_QUAD, fill_color=BLUE, fill_alpha=0.2))
        inner = _QUAD | {"bottom": "low", "top": "high"}
        draw(plot, source, Quad(**inner, fill_color=BLUE, fill_alpha=0.35))
        mean = Segment(x0="left", x1="right", y0="mean", y1="mean", line_color=BLUE, line_width=2.5)
        draw(plot, source, mean)
        return plot

    def _bottlenecks(self) -> Any:
        plot = self._plot(Range1d(self._strips, 0))
        plot.yaxis.visible = plot.ygrid.visible = False
        self._told(plot, "strip", Quad(**_QUAD, fill_color=CRIMSON, fill_alpha="strength"))
        font = {"text_font": value(FONT), "text_font_size": "11px", "text_baseline": "middle"}
        self._names = Text(x=-0.5, y="y", text="name", x_offset=3, text_color=INK, **font)
        draw(plot, self._sources["strip_names"], self._names)
        return plot

    def on_tap(self, action: Callable[[int], None]) -> None:
        """`action` is given the row under the pointer."""
        for plot in self._plots:
            plot.on_event(Tap, lambda event: action(round(event.x)))

    def enlarge(self, large: bool) -> None:
        """For the back of a room."""
        size = "14px" if large else "11px"
        self._names.text_font_size = size
        for plot in self._plots:
            plot.axis.major_label_text_font_size = size

    def point_at(self, row: int | None) -> None:
        for cursor in self._cursors:
            cursor.update(visible=row is not None, location=row or 0)

    def show(self, played: Played, found: Sequence[Recurring], *, dark: bool = False) -> None:
        times = played.plan.times
        bars = _Bars(times)
        self._x.end = len(times) - 0.5
        names = _tick_labels(times)
        ticks = list(names)
        for plot in self._plots:
            plot.xaxis[0].ticker.ticks, plot.xaxis[0].major_label_overrides = ticks, names
        share = bars.mean(1.0 * np.isin(np.arange(len(times)), played.failed_rows))
        self._sources["failed"].data = bars.columns(share=(share > 0) * (0.1 + 0.25 * share))
        headings = [
            self._show_generation(played, bars, dark),
            self._show_prices(played, bars),
            self._show_strip(played, bars, found[: self._strips]),
        ]
        headings[0] += f" {_key(MAGENTA, 'no optimum')}" * bool(played.failed_rows)
        for heading, html in zip(self._headings, headings, strict=True):
            heading.text = html

    def _show_generation(self, played: Played, bars: _Bars, dark: bool) -> str:
        stacks, rows, keys = by_fuel(played, dark), [], []
        peak = max(np.nansum([mw for _, mw in stacks.values()], axis=0).max(), 0)
        unit, size = ("GW", 1000) if peak >= 5000 else ("MW", 1)
        up, down = np.zeros((2, len(bars.left)))
        for label, (colour, mw) in stacks.items():
            height = np.nan_to_num(bars.mean(mw)) / size
            bottom = np.where(height < 0, down + height, up)
            up, down = up + height.clip(min=0), down + height.clip(max=0)
            words = [f"{label}: {brief(each)} {unit}" for each in height]
            ends = {"bottom": bottom, "top": bottom + abs(height)}
            rows.append(bars.columns(**ends, words=words, colour=[colour] * len(words)))
            if len(stacks) > 1 and abs(height).max() * size > 0.005 * peak:
                keys.append(_key(colour, label.partition(",")[0]))
        self._sources["fuels"].data = _joined(rows)
        return f"<b>Generation ({unit})</b> {' '.join(keys[::-1])}"

    def _show_prices(self, played: Played, bars: _Bars) -> str:
        least, low, high, most = np.transpose([point.spread for point in played.points])
        least, most = np.fmin.reduceat(least, bars.firsts), np.fmax.reduceat(most, bars.firsts)
        mean = bars.mean(np.array([point.mean_price for point in played.points]))
        words = [
            "LMPs from {} to {}, mean {}".format(*(brief(round(price, 3)) for price in prices))
            for prices in zip(least, most, mean, strict=True)
        ]
        self._sources["spread"].data = bars.columns(
            bottom=least, top=most, low=bars.mean(low), high=bars.mean(high), mean=mean, words=words
        )
        unit = escape(per(played.plan.objective_unit, "MW"))
        return f'<b>LMP ({unit})</b> <span class="muted">mean, 80% of buses, all</span>'

    def _show_strip(self, played: Played, bars: _Bars, found: Sequence[Recurring]) -> str:
        case, rows = played.plan.case, []
        prices = np.zeros((len(found), len(played.points)))
        for own, each in zip(prices, found, strict=True):
            own[list(each.prices)] = list(each.prices.values())
        means = [bars.mean(own) for own in prices]
        highest = np.max(means, initial=1e-12)
        for k, (each, mean) in enumerate(zip(found, means, strict=True)):
            strength = (mean > 0) * (0.12 + 0.55 * np.sqrt(mean.clip(0) / highest))
            words = [f"{subject(each)}: shadow price {brief(price)}" for price in mean]
            ends = {"bottom": np.full(len(mean), k + 0.94), "top": np.full(len(mean), k + 0.06)}
            rows.append(bars.columns(**ends, strength=strength, words=words))
        empty = dict.fromkeys(bars.columns(bottom=0, top=0, strength=0, words=0), ())
        self._sources["strip"].data = _joined(rows) if rows else empty
        names = [place(case, each.names[0]) + each.names[0].suffix for each in found]
        for k, each in enumerate(found):
            names[k] = str(each.names[0].id) if isinstance(each.names[0].id, str) else names[k]
        self._sources["strip_names"].data = {"y": np.arange(len(found)) + 0.5, "name": names}
        remark = "the highest rents" if found else "none"
        return f'<b>Bottlenecks</b> <span class="muted">{remark}</span> '


def _tick_labels(times: Sequence[str]) -> dict[int, str]:
    labels, names = short_times(times), {}
    for row in range(0, len(times), math.ceil(len(times) / _TICKS)):
        # Bokeh would take a label between two pairs of dollar signs for a formula.
        names[row] = labels[row][:16].replace("$", "＄")
        with suppress(ValueError):
            moment = datetime.strptime(names[row], "%Y-%m-%d %H:%M")
            has_clock = len(times) <= _MOST_BARS and moment.time() != time()
            names[row] = f"{moment.day} {moment:%b}" + f" {moment:%H:%M}" * has_clock
    return names


def by_fuel(played: Played, dark: bool) -> dict[str, tuple[str, Floats]]:
    """By label, from the bottom up: a colour, and MW at each time. Fuels look as on the map."""
    names, mw = played.plan.sources.names, generation(played).T
    if not any(name in _FUEL_LABELS for name in names) and len(names) <= len(PALETTE):
        labels = (name.replace("generator ", "G").capitalize() for name in names)
        colours = [
            BLUE,
            *(colour for colour in PALETTE.values() if colour not in (BLUE, INK)),
            MUTED,
        ]
        return dict(zip(labels, zip(colours, mw, strict=False), strict=True))
    fuels = np.array([_FUEL_LABELS.get(name, "Other") for name in names])
    present = (label for label in _STACKED if label in fuels)
    return {label: (FUELS[label][1:][dark], mw[fuels == label].sum(axis=0)) for label in present}


def _key(colour: str, label: str) -> str:
    mark = f'<span style="color: {colour}">■</span>'
    return f'<span class="muted" style="white-space: nowrap">{mark}{escape(label)}</span>'


def _joined(parts: Sequence[dict[str, Any]]) -> dict[str, Any]:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
