"""The dashboard as Python sees it."""

from collections.abc import Mapping
from typing import Any

import panel as pn
from bokeh.models import CustomJS

from solver.grid.case import Case
from workbench.cases import CaseSource
from workbench.page.controller import Controller
from workbench.page.desk import Desk
from workbench.results import Result
from workbench.studies.study import Study

_INLINE_HEIGHT = 780
_SETTLE_IN = """
// In JupyterLab, Enter does not commit a number field as it does elsewhere.
let page = Bokeh.index.find_one(cb_obj)
while (page?.parent) page = page.parent
if (page) page.el.onkeydown = event => {
  const [field] = event.composedPath()
  if (event.key == "Enter" && field.matches(".bk-input")) field.dispatchEvent(new Event("change"))
}
// Panel sends each change from Python straight back, where it would overwrite newer ones.
for (const channel of cb_obj.document?.roots() ?? []) {
  if (channel._document_changed && !Object.hasOwn(channel, "_document_changed")) {
    const forward = channel._document_changed.bind(channel)
    channel._document_changed = event => event.sync === false || forward(event)
  }
}
"""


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
        # The map gets its width as soon as the page is drawn.
        self._controller.views.map.canvas.plot.js_on_change(
            "inner_width", CustomJS(code=_SETTLE_IN)
        )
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
