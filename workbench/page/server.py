"""Serves the dashboard to this machine only."""

import asyncio
import errno
import socket
import webbrowser
from collections.abc import Mapping
from contextlib import suppress
from threading import Thread
from typing import Any

from panel.io.server import get_server
from tornado.httputil import HTTPServerRequest
from tornado.ioloop import IOLoop
from tornado.web import ErrorHandler

from solver.errors import InputError
from solver.formats.files import LARGEST_FILE
from workbench.cases import CaseSource, bundled_name, load
from workbench.page.dashboard import Dashboard
from workbench.settings import resolve

ADDRESS = "127.0.0.1"
_USUAL_PORT = 5006
_OWN_NAMES = (ADDRESS, "localhost")


def serve(
    source: CaseSource | None, settings: Mapping[str, Any], *, port: int | None, open_browser: bool
) -> None:
    """Blocks until interrupted; in a notebook, whose event loop is taken, it serves beside it."""
    resolve(settings)
    if source is not None and not bundled_name(source):
        source = load(source)

    async def run() -> None:
        server = _listening_server(lambda: Dashboard(source, settings).page(), port)
        server.start()
        address = f"http://{ADDRESS}:{server.port}/"
        print(f"OPF Workbench is at {address} (Ctrl-C stops it)", flush=True)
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


def _listening_server(page: Any, port: int | None) -> Any:
    # The list of origins needs the port before the server exists.
    chosen = _USUAL_PORT if port is None else port or _free_port()
    try:
        server = get_server(
            page,
            port=chosen,
            address=ADDRESS,
            loop=IOLoop.current(),
            title="OPF Workbench",
            # An upload comes as one message, in base 64.
            websocket_max_message_size=2 * LARGEST_FILE,
            websocket_origin=[f"{name}:{chosen}" for name in _OWN_NAMES],
        )
    except OSError as error:
        if port is None and error.errno == errno.EADDRINUSE:
            return _listening_server(page, 0)
        raise InputError(f"Port {chosen} cannot be used: {error.strerror}.") from None
    _refuse_strangers(server._tornado, chosen)
    return server


def _free_port() -> int:
    with socket.create_server((ADDRESS, 0)) as probe:
        return int(probe.getsockname()[1])


def _refuse_strangers(application: Any, port: int) -> None:
    """A web page elsewhere can point its own host name at 127.0.0.1, so check that name too."""
    hosts = {f"{name}:{port}" for name in _OWN_NAMES} | (set(_OWN_NAMES) if port == 80 else set())
    origins = {f"http://{host}" for host in hosts}
    find_handler = application.find_handler

    def guarded(request: HTTPServerRequest, **kwargs: Any) -> Any:
        if request.host in hosts and request.headers.get("Origin") in (None, *origins):
            return find_handler(request, **kwargs)
        return application.get_handler_delegate(request, ErrorHandler, {"status_code": 403})

    application.find_handler = guarded
