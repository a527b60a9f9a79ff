"""The buttons that run a solve, and the slider that replays it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import panel as pn

from workbench.page import widgets
from workbench.page.jobs import Job
from workbench.page.style import text

if TYPE_CHECKING:
    from workbench.page.controller import Controller


class RunButtons:
    def __init__(self, controller: Controller) -> None:
        solving, large = controller.solving, {"height": 38, "styles": {"font-size": "16px"}}
        self._solve = widgets.button("solve", "Solve", solving.solve, color="primary", **large)
        self._again = widgets.checkbox(
            "auto",
            "On every change",
            "Solves again after each edit or change of settings, from the last optimum.",
            value=controller.desk.solves_on_change,
            width=132,
            align="center",
        )
        self._again.param.watch(lambda event: controller.set_solves_on_change(event.new), "value")
        self._pause = widgets.button("pause", "Pause", solving.pause)
        self._stop = widgets.button("stop", "Stop", solving.stop)
        others = (self._pause, widgets.button("step", "Step", solving.step), self._stop)
        self.panel = pn.Column(
            widgets.row(self._solve, self._again),
            widgets.row(*others, margin=(6, 0, 0, 0)),
            sizing_mode="stretch_width",
        )

    def show(self, job: Job | None) -> None:
        self._solve.disabled = job is not None
        self._stop.disabled = self._pause.disabled = job is None
        self._pause.label = "Resume" if job and job.paused else "Pause"


class ReplaySlider:
    def __init__(self, on_move: Callable[[int | None], None]) -> None:
        """`on_move` is given an iteration, or None for the end of the run."""
        self._on_move, self._count, self._setting = on_move, 0, False
        self._slider = widgets.slider("replay")
        self._slider.param.watch(self._moved, "value")
        self._label = text(sizing_mode=None, width=84, align="center")
        back, forward = (
            widgets.button(name, sign, partial(self._nudge, move), width=32, height=26)
            for name, sign, move in (("back", "‹", -1), ("forward", "›", 1))
        )
        self.panel = widgets.row(back, self._slider, forward, self._label, margin=(2, 8, 6, 10))
        self.reset(0)

    def reset(self, iterations: int) -> None:
        """The place after the last iteration stands for the result."""
        self._count, self._setting = iterations, True
        end = max(iterations + 1, 2)
        self._slider.param.update(end=end, value=end, disabled=not iterations)
        self._label.text, self._setting = "Replay", False

    def _nudge(self, move: int) -> None:
        if self._count:
            self._slider.value = min(max(self._slider.value + move, 1), self._slider.end)

    def _moved(self, event: Any) -> None:
        if not self._setting:
            iteration = event.new if event.new <= self._count else None
            self._label.text = f"Iteration {iteration}" if iteration else "Replay"
            self._on_move(iteration)
