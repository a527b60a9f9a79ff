"""Work-arounds for Panel's and Bokeh's internals, each behind a browser test.

All are needed with Panel 1.9.6 and Bokeh 3.9.2. `pyproject.toml` allows no later minor version of
either until these have been tried with it.
"""

from collections.abc import Callable
from typing import Any

import panel as pn
from bokeh.document import Document
from bokeh.models import Column, CustomJS, Pane
from panel.io.resources import get_dist_path

_CATCH_UP = """
const view = Bokeh.index.find_one(table)
const catchUp = () =>
  view._building ? setTimeout(catchUp, 50) : view.setData().then(() => view.setSelection())
const isNarrow = view?.tabulator?.columnManager?.getWidth() < view?.el.clientWidth - 40
if (isNarrow) view.redraw()
if (isNarrow || view?._building) catchUp()
"""
_IN_A_NOTEBOOK = """
let page = Bokeh.index.find_one(cb_obj)
while (page?.parent) page = page.parent
if (page) page.el.onkeydown = event => {
  const [field] = event.composedPath()
  if (event.key == "Enter" && field.matches(".bk-input")) field.dispatchEvent(new Event("change"))
}
for (const channel of cb_obj.document?.roots() ?? []) {
  if (channel._document_changed && !Object.hasOwn(channel, "_document_changed")) {
    const forward = channel._document_changed.bind(channel)
    channel._document_changed = event => event.sync === false || forward(event)
  }
}
"""


class Tabulator(pn.widgets.Tabulator):  # type: ignore[misc]
    """Panel's drops rows that arrive while it is being built, as when a tab has just opened.

    And when a tab opens again, it measures new rows in the narrow columns that it had while hidden.
    """

    def _get_model(self, *arguments: Any, **keywords: Any) -> Any:
        model = super()._get_model(*arguments, **keywords)
        model.source.js_on_change("data", CustomJS(args={"table": model}, code=_CATCH_UP))
        return model


def mend_notebook(plot: Any) -> None:
    """Runs when the plot gets its width, which is as soon as the page is drawn.

    In JupyterLab, Enter does not commit a number field. And Panel sends each change from Python
    straight back, where it would overwrite newer ones.
    """
    plot.js_on_change("inner_width", CustomJS(code=_IN_A_NOTEBOOK))


def serve_own_stylesheets(document: Document) -> None:
    """Panel links to its CDN from whatever is built before the page's HTML has been rendered."""
    document.template_variables["dist_url"] = get_dist_path(cdn=False)


def scheduled(action: Callable[[], object]) -> None:
    """Enter in a field reaches us without the document's lock, which a scheduled call has."""
    pn.state.execute(action, schedule=True)


def uploaded_files(field: Any) -> dict[str, bytes]:
    """By name. Panel gives None for an empty file, as it does for no file."""
    if not field.multiple:
        return {field.filename: field.value or b""}
    contents = field.value or [None] * len(field.filename)
    return {name: data or b"" for name, data in zip(field.filename, contents, strict=True)}


def isolated(model: Any, **params: Any) -> Any:
    """Bokeh lays out and repaints all that shares a layout whenever any part of it changes.

    Inside a `Pane` a model is a layout of its own.
    """
    model.update(sizing_mode="stretch_both", margin=0)
    frame = Pane(elements=[model], styles={"position": "absolute", "inset": "0"})
    wrapper = Column(children=[frame], sizing_mode=params.setdefault("sizing_mode", "stretch_both"))
    return pn.pane.Bokeh(wrapper, **params)
