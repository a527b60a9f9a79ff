"""Who may reach the page, and which paths exist at all."""

import asyncio
import ipaddress
import secrets
import socket
from dataclasses import dataclass, field
from typing import Any

from tornado.httputil import HTTPServerRequest, split_host_and_port
from tornado.routing import Router
from tornado.web import ErrorHandler, OutputTransform, RequestHandler

from solver.errors import InputError
from workbench.figures.style import FONT

LOCAL = "127.0.0.1"
SHORTEST_PASSWORD = 8
_SECONDS_PER_WRONG_GUESS = 1.0
_PAGES, _ASSETS = ("/", "/ws", "/favicon.ico"), "/static/"
_FORM = f"""<!DOCTYPE html><meta charset="utf-8"><title>OPF Workbench</title>
<link rel="icon" href="data:,">
<form method="post" style="font: 16px {FONT}; width: 20em; margin: 25vh auto">
<h1>OPF Workbench</h1><p>%s</p>
<input type="password" name="password" aria-label="Password" autofocus style="font: inherit">
<button style="font: inherit">Enter</button></form>"""


@dataclass(frozen=True)
class Access:
    address: str = LOCAL
    password: str | None = field(default=None, repr=False)
    names: tuple[str, ...] = ()
    """Further host names under which visitors reach this machine."""

    def __post_init__(self) -> None:
        if (self.address != LOCAL or self.names) and self.password is None:
            raise InputError(
                "Serving beyond 127.0.0.1 needs a password: set OPF_WORKBENCH_PASSWORD."
            )
        if self.password is not None and len(self.password) < SHORTEST_PASSWORD:
            raise InputError(f"The password must have at least {SHORTEST_PASSWORD} characters.")

    def is_ours(self, host: str) -> bool:
        """A page elsewhere can point its own name at this machine, but not a bare address."""
        name = split_host_and_port(host.lower())[0]
        if name in (LOCAL, "localhost", *(given.lower() for given in self.names)):
            return True
        own = (self.address.lower(), socket.gethostname().lower())
        return self.address != LOCAL and (name in own or _is_address(name))


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name.strip("[]"))
    except ValueError:
        return False
    return True


class Gate(Router):
    """Stands before every route of a Tornado application, the websocket included."""

    def __init__(self, application: Any, access: Access, port: int) -> None:
        self._application = application
        self.access, self.ticket, self.guessing = access, secrets.token_urlsafe(32), asyncio.Lock()
        # Browsers share cookies between ports.
        self.cookie = f"opf-workbench-{port}"
        application.add_transform(_NoOutsideHosts)

    def find_handler(self, request: HTTPServerRequest, **kwargs: Any) -> Any:
        origins = (None, f"http://{request.host}", f"https://{request.host}")
        delegate = self._application.get_handler_delegate
        if not self.access.is_ours(request.host) or request.headers.get("Origin") not in origins:
            return delegate(request, ErrorHandler, {"status_code": 403})
        if self.access.password is not None and not self._has_ticket(request):
            return delegate(request, _Login, {"gate": self})
        if request.path not in _PAGES and not request.path.startswith(_ASSETS):
            return delegate(request, ErrorHandler, {"status_code": 404})
        return self._application.find_handler(request, **kwargs)

    def _has_ticket(self, request: HTTPServerRequest) -> bool:
        cookie = request.cookies.get(self.cookie)
        return cookie is not None and _equal(cookie.value, self.ticket)


class _NoOutsideHosts(OutputTransform):
    """Has the browser refuse any request to another host, whichever library makes it."""

    def __init__(self, request: HTTPServerRequest) -> None:
        own = f"'self' ws://{request.host} wss://{request.host}"
        self._policy = f"default-src {own} data: blob: 'unsafe-inline' 'unsafe-eval'"

    def transform_first_chunk(
        self, status_code: int, headers: Any, chunk: bytes, finishing: bool
    ) -> tuple[int, Any, bytes]:
        headers["Content-Security-Policy"] = self._policy
        return status_code, headers, chunk


def _equal(given: str, secret: str) -> bool:
    return secrets.compare_digest(given.encode(errors="replace"), secret.encode(errors="replace"))


class _Login(RequestHandler):
    def initialize(self, gate: Gate) -> None:
        self._gate = gate

    def get(self) -> None:
        self._ask("This server needs its password.")

    async def post(self) -> None:
        gate, given = self._gate, self.get_body_argument("password", "", strip=False)
        # One guess at a time, so that many connections guess no faster than one.
        async with gate.guessing:
            if not _equal(given, gate.access.password or ""):
                await asyncio.sleep(_SECONDS_PER_WRONG_GUESS)
                self._ask("That is not the password.")
                return
        self.set_cookie(gate.cookie, gate.ticket, httponly=True, samesite="Lax")
        self.redirect(f"/?{self.request.query}".rstrip("?"), status=303)

    def _ask(self, sentence: str) -> None:
        self.set_status(200 if self.request.path == "/" else 403)
        self.finish(_FORM % sentence)
