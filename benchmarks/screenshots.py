"""Retakes the pictures in the docs."""

from pathlib import Path

from benchmarks.browser import Tab, chromium, served

IMAGES = Path(__file__).parents[1] / "docs" / "images"


def capture(tab: Tab, name: str) -> None:
    tab.page.mouse.move(150, 720)
    tab.page.wait_for_timeout(2000)
    tab.page.screenshot(path=IMAGES / f"{name}.png")


def main() -> None:
    with served() as address, chromium() as browser:
        tab = Tab(browser, address)
        tab.load("Europe, base case A", "8,387 buses ·")
        tab.page.wait_for_timeout(2000)
        tab.press("Solve")
        tab.wait_for_status("Optimal")
        capture(tab, "dashboard")
        tab.load("An infeasible rating", "has been derated")
        tab.press("Solve")
        tab.wait_for_text("Make this change")
        capture(tab, "diagnosis")


if __name__ == "__main__":
    main()
