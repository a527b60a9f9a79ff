"""Who can reach the server, and what they can reach."""

import asyncio
import gc
import socket
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest
from tornado.websocket import WebSocketClosedError

from benchmarks.browser import Tab, served
from workbench.app.server.serving import report_unless_tab_closed
from workbench.cli import run

PASSWORD = "three phases"


def ask(address, path, **headers):
    connection = HTTPConnection(urlsplit(address).netloc, timeout=60)
    connection.request("GET", path, headers=headers)
    response = connection.getresponse()
    return response.status, response.read()


@pytest.fixture
def second_loopback():
    try:
        socket.create_server(("127.0.0.2", 0)).close()
    except OSError:
        pytest.skip("this system has no second loopback address")
    return "127.0.0.2"


@pytest.mark.parametrize(
    ("path", "headers", "status"),
    [
        ("/", {}, 200),
        ("/", {"Host": "elsewhere.example"}, 403),
        ("/ws", {"Host": "elsewhere.example", "Origin": "http://elsewhere.example"}, 403),
        ("/ws", {"Origin": "http://elsewhere.example"}, 403),
        ("/ws", {"Origin": "http://127.0.0.1:1"}, 403),
        ("/", {"Host": "192.0.2.1"}, 403),
        ("/components/panel.widgets/Button/_stylesheets/x", {}, 404),
    ],
)
def test_only_our_own_host_and_origin_are_served(address, path, headers, status):
    assert ask(address, path, **headers)[0] == status


def test_listens_on_127_0_0_1_alone(address, second_loopback):
    # A server on every interface would hold this port on all other loopback addresses too.
    with socket.create_server((second_loopback, urlsplit(address).port)) as free:
        assert free.getsockname() == (second_loopback, urlsplit(address).port)


@pytest.mark.parametrize(("password", "message"), [("", "needs a password"), ("abc", "at least 8")])
def test_serving_further_needs_a_password(monkeypatch, capsys, password, message):
    monkeypatch.setenv("OPF_WORKBENCH_PASSWORD", password)
    assert run(["serve", "--address", "127.0.0.2", "--no-browser"]) == 2
    assert message in capsys.readouterr().err


def test_visitors_need_the_password_and_get_no_files(
    browser, monkeypatch, second_loopback, tmp_path
):
    monkeypatch.setenv("OPF_WORKBENCH_PASSWORD", PASSWORD)
    with served("case5_pjm", "--address", second_loopback) as address:
        assert b"Bokeh" not in ask(address, "/")[1]
        for path in ("/ws", "/static/js/bokeh.min.js"):
            assert ask(address, path, Cookie=f"opf-workbench-{urlsplit(address).port}=x")[0] == 403
        tab = Tab(browser, address, wait=False)
        for password, answer in (
            ("a wrong one", "That is not the password"),
            (PASSWORD, "5 buses"),
        ):
            tab.page.get_by_label("Password").fill(password)
            tab.press("Enter")
            tab.wait_for_text(answer)
        assert "17,552" in tab.solve()

        cookie = "{name}={value}".format(**tab.page.context.cookies()[0])
        assert ask(address, "/static/js/bokeh.min.js", Cookie=cookie)[0] == 200
        assert ask(address, "/", Cookie=cookie, Host="elsewhere.example")[0] == 403
        (private := tmp_path / "private.csv").write_text("branch\n1\n")
        for path in (str(private), f"/static/{'../' * 20}{private}"):
            assert ask(address, path, Cookie=cookie)[0] in (403, 404)
        assert not tab.problems


@pytest.mark.parametrize(("error", "is_logged"), [(WebSocketClosedError, False), (KeyError, True)])
def test_only_a_closed_tab_is_passed_over_in_silence(error, is_logged, caplog):
    async def fail():
        raise error

    # A loop of its own, since the browser's driver may hold this thread's.
    def serve():
        loop = asyncio.new_event_loop()
        loop.set_exception_handler(report_unless_tab_closed)
        loop.run_until_complete(asyncio.wait([loop.create_task(fail())]))
        gc.collect()
        loop.close()

    with ThreadPoolExecutor(1) as thread:
        thread.submit(serve).result()
    assert ("never retrieved" in caplog.text) == is_logged
