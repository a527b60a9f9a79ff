"""The dashboard as Python sees it."""

from collections.abc import Mapping
from typing import Any

import panel as pn

from solver.grid.case import Case
from workbench.cases import CaseSource
from workbench.page.controller import Controller
from workbench.page.desk import Desk
from workbench.results import Result
from workbench.studies.study import Study

_INLINE_HEIGHT = 780


class Dashboard(pn.viewable.Viewer):  # type: ignore[misc]
    """`case`, `result` and `study` follow what the page shows."""

    def __init__(
        self, source: CaseSource | Study | Desk | None, settings: Mapping[str, Any]
    ) -> None:
        super().__init__()
        # Inline, a notebook asks no outside host for the page's scripts.
        pn.extension("tabulator", inline=True)
        self._controller = Controller(
            source if isinstance(source, Desk) else Desk(source, settings)
        )

    @property
    def study(self) -> Study:
        return self._controller.scene.study

    @property
    def case(self) -> Case:
        """With its edits."""
        return self.study.edited

    @property
    def result(self) -> Result | None:
        scene = self._controller.scene
        return None if scene.is_solving else scene.result

    def __panel__(self) -> Any:
        return self.page(height=_INLINE_HEIGHT)

    def page(self, height: int | None = None) -> Any:
        """Without a height it fills the window."""
        page = self._controller.views.page
        page.param.update(sizing_mode="stretch_width" if height else "stretch_both", height=height)
        return page

    def show(self, port: int | None = None, open_browser: bool = True) -> None:
        """Serves the page on 127.0.0.1 until interrupted. Every tab works on its own copy."""
        from workbench.page.server import serve

        serve(self._controller.desk.twin(), port=port, open_browser=open_browser)
