"""Serves the dashboard, by default to this machine only."""

import asyncio
import errno
import warnings
import webbrowser
from contextlib import suppress
from threading import Thread
from typing import Any

import panel as pn
from panel.io.server import get_server
from tornado.ioloop import IOLoop

from solver.errors import InputError
from solver.formats.files import LARGEST_FILE
from workbench.page.access import LOCAL, Access, Gate
from workbench.page.dashboard import Dashboard
from workbench.page.desk import Desk, Desks

_USUAL_PORT = 5006
_EVERYWHERE = ("0.0.0.0", "::")
_TOKEN = "desk"
_HEAD_START_MILLISECONDS = 150


def serve(
    opening: Desk, *, port: int | None, open_browser: bool, access: Access | None = None
) -> None:
    """Blocks until interrupted; in a notebook, whose event loop is taken, it serves beside it."""
    # The browser repeats a whole model in its first event, if that model joined the page late.
    warnings.filterwarnings("ignore", "reference already known")
    desks, allowed = Desks(opening), access or Access()

    def page() -> Any:
        asked = pn.state.session_args.get(_TOKEN, [b""])[0].decode(errors="replace")
        token, desk = desks.open(asked)
        frame = pn.Column(sizing_mode="stretch_both", margin=0)

        def fill() -> None:
            frame.objects = [Dashboard(desk, {}).page()]

        # The empty frame goes out at once, so the browser loads its scripts while we build.
        pn.extension("tabulator")
        pn.state.curdoc.add_timeout_callback(fill, _HEAD_START_MILLISECONDS)
        # The address names the desk, so a reload finds it again.
        pn.state.onload(lambda: pn.state.location.update_query(**{_TOKEN: token}))
        return frame

    async def run() -> None:
        server = _listening_server(page, port, allowed)
        server.start()
        host = LOCAL if allowed.address in _EVERYWHERE else allowed.address
        address = f"http://{f'[{host}]' if ':' in host else host}:{server.port}/"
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


def _loop_is_running() -> bool:
    try:
        return asyncio.get_running_loop().is_running()
    except RuntimeError:
        return False


def _listening_server(page: Any, port: int | None, access: Access) -> Any:
    chosen = _USUAL_PORT if port is None else port
    try:
        server = get_server(
            page,
            port=chosen,
            address=access.address,
            loop=IOLoop.current(),
            title="OPF Workbench",
            # An upload comes as one message, in base 64.
            websocket_max_message_size=2 * LARGEST_FILE,
        )
    except OSError as error:
        if port is None and error.errno == errno.EADDRINUSE:
            return _listening_server(page, 0, access)
        raise InputError(
            f"Port {chosen} cannot be used on {access.address}: {error.strerror}."
        ) from None
    Gate(server._tornado, access, server.port)
    return server
