"""Serves the dashboard, by default to this machine only."""

import asyncio
import errno
import warnings
import webbrowser
from collections.abc import Callable
from contextlib import suppress
from threading import Thread
from typing import Any

import panel as pn
import panel.io.server  # It puts Panel's own handlers into Bokeh's server
from bokeh.core.validation import silence
from bokeh.core.validation.warnings import EMPTY_LAYOUT
from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from bokeh.server.util import bind_sockets
from panel.io.application import build_applications
from tornado.httpserver import HTTPServer
from tornado.ioloop import IOLoop
from tornado.websocket import WebSocketClosedError

from solver.errors import InputError
from solver.formats.files import LARGEST_FILE
from workbench.app.server.access import LOCAL, Access, Gate
from workbench.app.state import solving
from workbench.app.state.page import Page
from workbench.app.state.workspace import Workspace, Workspaces
from workbench.app.views.layout import Layout
from workbench.app.views.panel_fixes import serve_own_stylesheets

_USUAL_PORT = 5006
_EVERYWHERE = ("0.0.0.0", "::")
# Addresses that users have bookmarked have this word.
_TOKEN = "desk"
_HEAD_START_MILLISECONDS = 150


def serve(
    opening: Workspace, *, port: int | None, open_browser: bool, access: Access | None = None
) -> None:
    """Blocks until interrupted; in a notebook, whose event loop is taken, it serves beside it."""
    # The browser repeats a whole model in its first event, if that model joined the page late.
    warnings.filterwarnings("ignore", "reference already known")
    silence(EMPTY_LAYOUT)
    workspaces, allowed = Workspaces(opening), access or Access()

    async def run() -> None:
        asyncio.get_running_loop().set_exception_handler(report_unless_tab_closed)
        bound = _start(lambda: _frame(workspaces), port, allowed)
        host = LOCAL if allowed.address in _EVERYWHERE else allowed.address
        address = f"http://{f'[{host}]' if ':' in host else host}:{bound}/"
        print(f"OPF Workbench is at {address} (Ctrl-C stops it)", flush=True)
        if allowed.address != LOCAL:
            print("Other machines can reach it, with the password. The traffic is not encrypted.")
        if open_browser:
            Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        await asyncio.Event().wait()

    if _loop_is_running():
        Thread(target=asyncio.run, args=(run(),), daemon=True).start()
        return
    with suppress(KeyboardInterrupt):
        asyncio.run(run())


def report_unless_tab_closed(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """An update that is on its way when its tab closes fails, and nothing is wrong."""
    if not isinstance(context.get("exception"), WebSocketClosedError):
        loop.default_exception_handler(context)


def _frame(workspaces: Workspaces) -> Any:
    """It goes out empty, so that the browser loads its scripts while we build the page."""
    asked = pn.state.session_args.get(_TOKEN, [b""])[0].decode(errors="replace")
    token, workspace = workspaces.open(asked)
    frame = pn.Column(sizing_mode="stretch_both", margin=0)

    def fill() -> None:
        layout = Layout(page := Page(workspace))
        page.check()
        layout.draw()
        frame.objects = [layout.panel]
        pn.state.on_session_destroyed(lambda _: page.close())
        if page.was_solving:
            pn.state.onload(lambda: page.do(solving.solve))

    pn.extension("tabulator")
    serve_own_stylesheets(pn.state.curdoc)
    pn.state.curdoc.add_timeout_callback(fill, _HEAD_START_MILLISECONDS)
    # The address names the workspace, so a reload finds it again.
    pn.state.onload(lambda: pn.state.location.update_query(**{_TOKEN: token}))
    return frame


def _loop_is_running() -> bool:
    try:
        return asyncio.get_running_loop().is_running()
    except RuntimeError:
        return False


def _start(page: Callable[[], Any], port: int | None, access: Access) -> int:
    """Returns the port. The sockets lead to the gate alone, so no route can be without it."""
    chosen = _USUAL_PORT if port is None else port
    try:
        sockets, bound = bind_sockets(access.address, chosen)
    except OSError as error:
        if port is None and error.errno == errno.EADDRINUSE:
            return _start(page, 0, access)
        raise InputError(
            f"Port {chosen} cannot be used on {access.address}: {error.strerror}."
        ) from None
    application = BokehTornado(
        build_applications(page, title="OPF Workbench"),
        # Bokeh's fixed list gives way to the gate's test, that the origin is the host asked for.
        extra_websocket_origins=["*"],
        # An upload comes as one message, in base 64.
        websocket_max_message_size_bytes=2 * LARGEST_FILE,
    )
    server = HTTPServer(Gate(application, access, bound))
    server.add_sockets(sockets)
    BaseServer(IOLoop.current(), application, server).start()
    return bound
