"""The dashboard as Python sees it."""

from collections.abc import Mapping
from typing import Any

import panel as pn

from solver.grid.case import Case
from workbench.api.cases import CaseSource
from workbench.api.results import Result
from workbench.app.server.serving import serve
from workbench.app.state.page import Page
from workbench.app.state.workspace import Workspace
from workbench.app.views.layout import Layout
from workbench.app.views.panel_fixes import mend_notebook
from workbench.study.study import Study

_INLINE_HEIGHT = 780


class Dashboard(pn.viewable.Viewer):  # type: ignore[misc]
    """`case`, `result` and `study` follow what the page shows."""

    def __init__(self, source: CaseSource | Study | None, settings: Mapping[str, Any]) -> None:
        super().__init__()
        # Inline, a notebook asks no outside host for the page's scripts.
        pn.extension("tabulator", inline=True)
        self._page = Page(Workspace(source, settings))
        # A notebook would miss what arrives while its output is still being rendered.
        self._page.check()
        self._page.wait()
        self._layout = Layout(self._page)
        self._layout.draw()

    @property
    def study(self) -> Study:
        """The case that is open, with its edits, settings and runs."""
        return self._page.case.study

    @property
    def case(self) -> Case:
        """With its edits."""
        return self.study.edited

    @property
    def result(self) -> Result | None:
        """The one that is shown; None before the first solve, and during one."""
        shown = self._page.case.shown
        return shown.result if shown and not self._page.activity.is_solving else None

    def __panel__(self) -> Any:
        mend_notebook(self._layout.map.canvas.plot)
        return self.page(height=_INLINE_HEIGHT)

    def page(self, height: int | None = None) -> Any:
        """As a Panel object, so many pixels high. Without a height it fills the window."""
        page = self._layout.panel
        page.param.update(sizing_mode="stretch_width" if height else "stretch_both", height=height)
        return page

    def show(self, port: int | None = None, open_browser: bool = True) -> None:
        """Serves the page on 127.0.0.1 until interrupted. Every tab works on its own copy."""
        serve(self._page.workspace.copy(), port=port, open_browser=open_browser)
