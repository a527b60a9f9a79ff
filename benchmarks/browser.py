"""Drives the real server in headless Chromium, for the benchmarks and the tests."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from playwright.sync_api import Browser, Locator, sync_playwright

from workbench.app.state.page import TASKS

_QUIET = (
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
)
_MODEL = "name => Bokeh.documents.at(-1).get_model_by_name(name)"

GRID_MAP = f"Bokeh.index.find_one(({_MODEL})('map'))?.el.gridMap"


def find_chromium() -> str | None:
    # The headless shell has no window to draw, and so opens our page in half the time.
    names = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, (os.environ.get("CHROMIUM", ""), *names))), None)


@contextmanager
def served(*arguments: str, errors: IO[str] | None = None) -> Iterator[str]:
    with server_process(*arguments, errors=errors) as (address, _):
        yield address


@contextmanager
def server_process(*arguments: str, errors: IO[str] | None = None) -> Iterator[tuple[str, int]]:
    """Its address and its process id."""
    command = [
        sys.executable,
        "-m",
        "workbench",
        "serve",
        *arguments,
        "--port",
        "0",
        "--no-browser",
    ]
    root = Path(__file__).parents[1]
    with subprocess.Popen(
        command, cwd=root, stdout=subprocess.PIPE, stderr=errors, text=True
    ) as server:
        try:
            yield re.search(r"http://\S+", server.stdout.readline())[0], server.pid
        finally:
            server.kill()


@contextmanager
def chromium() -> Iterator[Browser]:
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=find_chromium(), args=_QUIET)


class Tab:
    """One visitor. `problems` collects script errors and requests to other hosts, which fail."""

    def __init__(
        self, browser: Browser, address: str, *, wait: bool = True, motion: bool = False
    ) -> None:
        """Without `motion` it asks for a still page, since moving flow takes a whole core."""
        self.problems: list[str] = []
        self.page = page = browser.new_page(
            viewport={"width": 1440, "height": 900},
            reduced_motion="no-preference" if motion else "reduce",
        )
        page.set_default_timeout(90_000)
        page.on("pageerror", lambda error: self.problems.append(str(error)))
        page.on("console", lambda entry: entry.type == "error" and self.problems.append(entry.text))
        origin = "/".join(address.split("/")[:3]) + "/"
        page.route(lambda url: not url.startswith((origin, "file:", "blob:")), self._refuse)
        page.goto(address)
        if wait:
            self.wait_for_status(re.compile("Ready|Optimal"))

    def _refuse(self, route: Any) -> None:
        self.problems.append(f"asked for {route.request.url}")
        route.abort()

    def wait_for_status(self, text: str | re.Pattern[str]) -> str:
        line = self.page.locator(".status .line").filter(has_text=text)
        return " ".join(line.inner_text().split())

    def resize(self, width: int, height: int) -> None:
        self.page.set_viewport_size({"width": width, "height": height})

    def wait_for_text(self, text: str) -> None:
        self.page.get_by_text(text).first.wait_for()

    def press(self, label: str) -> None:
        self.page.get_by_role("button", name=label, exact=True).click()

    def field(self, name: str) -> Locator:
        return self.page.locator(f".{name}").locator("input, select")

    def choose(self, name: str, label: str) -> None:
        self.field(name).select_option(label=label)

    def type(self, name: str, text: str) -> None:
        self.field(name).fill(text)
        self.field(name).press("Enter")

    def upload(self, name: str, content: bytes, field: str = "upload") -> None:
        self.field(field).set_input_files(
            {"name": name, "mimeType": "text/plain", "buffer": content}
        )

    def download(self, button: str, folder: Path) -> Path:
        with self.page.expect_download() as download:
            self.page.locator(f".{button}").click()
        download.value.save_as(path := folder / download.value.suggested_filename)
        return path

    def solve(self) -> str:
        self.press("Solve")
        return self.wait_for_status("Optimal")

    def load(self, title: str, shown: str) -> None:
        self.choose("case", title)
        self.wait_for_text(shown)
        self.wait_for_status("Ready")

    def open(self, tab: str) -> None:
        task = next(task for task, tabs in TASKS.items() if tab in tabs)
        self.page.locator(".tabs").get_by_role("button", name=task, exact=True).click()
        if len(TASKS[task]) > 1:
            label = "Verdict" if tab == task else tab
            self.page.locator(".tab-parts").get_by_role("button", name=label, exact=True).click()

    def column(self, source: str, column: str) -> list[Any]:
        """What the browser holds for a plot or for a layer of the map."""
        return self.page.evaluate(f"Array.from(({_MODEL})({source!r}).data[{column!r}])")

    def wait_for_rows(self, source: str, column: str, condition: str = "> 0") -> None:
        self.page.wait_for_function(f"({_MODEL})({source!r})?.data[{column!r}].length {condition}")

    def wait_for_model(self, name: str, condition: str) -> None:
        """`condition` is JavaScript about `model`."""
        self.page.wait_for_function(f"(model => model && {condition})(({_MODEL})({name!r}))")

    def on_map(self, expression: str) -> Any:
        """JavaScript about `map` and its `scene`, as soon as that is drawn and gives something."""
        ask = f"(map => map?.isSettled && (scene => {expression})(map.scene))({GRID_MAP})"
        return self.page.wait_for_function(ask).json_value()

    def click_map(self, x: float, y: float) -> None:
        """At a point in the layout's own units."""
        self.on_map("true")
        pixel = self.page.evaluate(
            f"""(() => {{
                const view = Bokeh.index.find_one(({_MODEL})("map"))
                const {{left, top}} = view.el.getBoundingClientRect(), {{frame}} = view
                return [left + frame.x_scale.compute({x}), top + frame.y_scale.compute({y})]
            }})()"""
        )
        self.page.mouse.click(*pixel)

    def visit_file(self, path: Path) -> None:
        self.page.goto(path.as_uri())
        self.page.wait_for_function("Bokeh.documents[0]?.is_idle")

    def map_width(self) -> float:
        return self.on_map("map.plot.x_range.span")
