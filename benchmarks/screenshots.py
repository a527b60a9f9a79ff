"""Retakes the pictures in the docs by going through the tour, and the README's animation."""

import argparse
from pathlib import Path

from benchmarks.animation import record
from benchmarks.browser import Tab, chromium, served

IMAGES = Path(__file__).parents[1] / "docs" / "images"


def capture(tab: Tab, name: str) -> None:
    tab.page.mouse.move(900, 16)
    tab.page.wait_for_timeout(4000)
    tab.page.screenshot(path=IMAGES / f"{name}.png")


def engineer(tab: Tab) -> None:
    tab.page.locator(".bottleneck-1").click()
    tab.page.locator(".apply-relief-1").wait_for()
    tab.page.locator(".relief-standing").wait_for(state="hidden")
    tab.page.locator(".apply-relief-1").click()
    tab.wait_for_status("▼")
    tab.page.locator(".close").click()
    tab.press("Fit")
    tab.choose("shading", "Change of flow")
    tab.open("Runs")
    capture(tab, "what-if")


def planner(tab: Tab) -> None:
    tab.load("IEEE 118", "118 buses ·")
    tab.type("outages", "21, 33, 38, 104, 107")
    tab.choose("security", "Corrective")
    tab.solve()
    tab.open("Outages")
    tab.page.locator(".outage-table .tabulator-row").first.click()
    tab.wait_for_status("after outage")
    capture(tab, "outages")


def operator(tab: Tab) -> None:
    tab.load("A line trips", "until line 26-30 tripped")
    tab.solve()
    tab.open("Moves")
    tab.press("Find the curve")
    tab.wait_for_status("On the curve: 2 moves")
    tab.page.locator(".move-count .noUi-handle").press("ArrowRight")
    tab.wait_for_status("On the curve: 3 moves")
    capture(tab, "moves")


def researcher(tab: Tab) -> None:
    tab.choose("case", "A mistyped impedance")
    tab.wait_for_status("suspect value")
    tab.press("Solve")
    tab.wait_for_status("probable cause")
    capture(tab, "diagnosis")


def lecturer(tab: Tab) -> None:
    tab.load("PJM 5", "5 buses · 6")
    tab.solve()
    tab.press("Dark")
    tab.press("Present")
    capture(tab, "presentation")


def europe(tab: Tab) -> None:
    tab.load("Europe, base case A", "8,387 buses ·")
    tab.page.wait_for_timeout(2000)
    tab.solve()
    capture(tab, "dashboard")


def animation(tab: Tab) -> None:
    record(tab, IMAGES / "germany.gif")


def main() -> None:
    visits = (engineer, planner, operator, researcher, lecturer, europe, animation)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=[visit.__name__ for visit in visits])
    only = parser.parse_args().only
    with served() as address, chromium() as browser:
        for visit in (each for each in visits if only in (None, each.__name__)):
            tab = Tab(browser, address, motion=visit is animation)
            visit(tab)
            tab.page.close()
            assert not tab.problems, tab.problems


if __name__ == "__main__":
    main()
