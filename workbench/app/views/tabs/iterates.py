"""Four looks inside a run, for finding out why it jams."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import panel as pn
from bokeh.layouts import row
from bokeh.models import (
    BasicTicker,
    BoxAnnotation,
    ColumnDataSource,
    FactorRange,
    HoverTool,
    NoOverlap,
)

from solver.diagnosis.symptoms import frequent_blockers
from solver.families.family import Mark
from solver.families.limits import FAMILIES
from solver.ipm.schemes import PRODUCT_BAND
from solver.opf.record import SPREAD_QUANTILES, Record
from workbench.app.views.view import View
from workbench.figures.curves import LOG_FLOOR
from workbench.figures.style import small_figure, tidy_legend
from workbench.figures.theme import BLUE, GREEN, INK, PALETTE, RED, SKY

_QUANTILES = ("least", "low", "median", "high", "most")
_SETS = {"balance": Mark("", "circle", "ink")} | {
    f.limit_set: f.marks[-1] for f in FAMILIES.values()
}
_MOST_BLOCKERS = 7


class IteratesTab(View):
    def build(self) -> Any:
        self._history = ColumnDataSource(self._history_columns([]), name="history")
        self._cloud = ColumnDataSource({"slack": [], "multiplier": [], "text": []}, name="cloud")
        self._blockers = ColumnDataSource({"limit": [], "count": []}, name="blockers")
        self._names = FactorRange()
        plots = [self._spread(), self._slacks(), self._violations(), self._bars()]
        for plot in plots[:-1]:
            plot.yaxis.ticker.desired_num_ticks = 4
        self.plots = [row(*plots, sizing_mode="stretch_both", spacing=8)]
        return pn.pane.Bokeh(self.plots[0], sizing_mode="stretch_both", margin=(6, 8, 0, 4))

    def _spread(self) -> Any:
        plot, source = (
            small_figure("Spread of s·π/μ by iteration", y_axis_type="log"),
            self._history,
        )
        bottom, top = PRODUCT_BAND
        plot.add_layout(BoxAnnotation(bottom=bottom, top=top, fill_color=GREEN, fill_alpha=0.12))
        plot.segment("iteration", "least", "iteration", "most", source=source, color=SKY)
        plot.segment("iteration", "low", "iteration", "high", source=source, color=BLUE, width=4)
        plot.scatter("iteration", "median", source=source, color=INK, size=3)
        return plot

    def _slacks(self) -> Any:
        plot = small_figure("Last multipliers against slacks", x_axis_type="log", y_axis_type="log")
        plot.scatter("slack", "multiplier", source=self._cloud, color=BLUE, alpha=0.5, size=4)
        plot.add_tools(HoverTool(tooltips="@text", limit=1))
        plot.xaxis.major_label_policy = NoOverlap(min_distance=12)
        return plot

    def _violations(self) -> Any:
        plot = small_figure("Violation by limit set (pu)", y_axis_type="log")
        for name, (_, shape, colour, *_) in _SETS.items():
            look = {"source": self._history, "color": PALETTE[colour]}
            plot.line("iteration", name, **look, width=2)
            plot.scatter("iteration", name, **look, marker=shape, size=6, legend_label=name)
        tidy_legend(plot.legend[0], location="bottom_left", ncols=4, spacing=3)
        self._legend = dict(zip(_SETS, plot.legend[0].items, strict=True))
        return plot

    def _bars(self) -> Any:
        plot = small_figure("Steps blocked", y_range=self._names)
        plot.hbar(y="limit", right="count", height=0.6, source=self._blockers, color=RED)
        plot.xaxis.ticker = BasicTicker(min_interval=1, desired_num_ticks=3)
        plot.x_range.start = 0
        return plot

    @staticmethod
    def _history_columns(records: Sequence[Record]) -> dict[str, Any]:
        spread = np.reshape([record.spread for record in records], (-1, len(SPREAD_QUANTILES)))
        return {
            "iteration": np.arange(1, len(records) + 1),
            **dict(zip(_QUANTILES, np.maximum(spread.T, LOG_FLOOR).copy(), strict=True)),
            **{
                name: np.array([r.violation_by_set.get(name) or np.nan for r in records])
                for name in _SETS
            },
        }

    def draw(self) -> None:
        outcome = None if self.page.activity.is_solving else self.page.case.outcome
        if not self.drawn.is_new("run", outcome, records := self.page.settled_records):
            return
        cloud = outcome and outcome.cloud
        self._history.data = columns = self._history_columns(records)
        for name, item in self._legend.items():
            item.visible = bool(np.isfinite(columns[name]).any())
        blockers = frequent_blockers(records)[:_MOST_BLOCKERS][::-1]
        self._names.factors = names = [str(limit) for limit, _ in blockers]
        self._blockers.data = {"limit": names, "count": [count for _, count in blockers]}
        self._cloud.data = {"slack": [], "multiplier": [], "text": []}
        if cloud:
            slacks, texts = cloud.limits.amounts, list(map(str, cloud.limits.names()))
            self._cloud.data = {"slack": slacks, "multiplier": cloud.multipliers, "text": texts}
