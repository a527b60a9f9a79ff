"""Retakes the pictures in the docs, by going through the tour."""

from pathlib import Path

from benchmarks.browser import Tab, chromium, served

IMAGES = Path(__file__).parents[1] / "docs" / "images"


def capture(tab: Tab, name: str) -> None:
    tab.page.mouse.move(900, 16)
    tab.page.wait_for_timeout(4000)
    tab.page.screenshot(path=IMAGES / f"{name}.png")


def engineer(tab: Tab) -> None:
    tab.field("auto").check()
    tab.wait_for_status("Optimal")
    tab.page.locator(".binding .tabulator-row").first.click()
    tab.type("target-value", "160")
    tab.wait_for_status("1 edit")
    tab.choose("shading", "Change of flow")
    tab.open("Runs")
    capture(tab, "what-if")


def planner(tab: Tab) -> None:
    tab.solve()
    tab.load("IEEE 118", "118 buses ·")
    tab.type("outages", "21, 33, 38, 104, 107")
    tab.choose("security", "Corrective")
    tab.solve()
    tab.open("Outages")
    tab.page.locator(".outage-table .tabulator-row").first.click()
    tab.wait_for_status("after outage")
    capture(tab, "outages")


def researcher(tab: Tab) -> None:
    tab.choose("case", "A mistyped impedance")
    tab.wait_for_status("suspect value")
    tab.press("Solve")
    tab.wait_for_status("probable cause")
    capture(tab, "diagnosis")


def lecturer(tab: Tab) -> None:
    tab.solve()
    tab.choose("shading", "LMP")
    tab.field("contour").check()
    tab.press("Dark")
    tab.press("Present")
    capture(tab, "presentation")


def europe(tab: Tab) -> None:
    tab.load("Europe, base case A", "8,387 buses ·")
    tab.page.wait_for_timeout(2000)
    tab.solve()
    capture(tab, "dashboard")


def main() -> None:
    with served() as address, chromium() as browser:
        for visit in (engineer, planner, researcher, lecturer, europe):
            tab = Tab(browser, address)
            visit(tab)
            tab.page.close()


if __name__ == "__main__":
    main()
