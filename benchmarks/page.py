"""How the page feels on the 8,387-bus grid and on the 78,484-bus one, by the browser's clock."""

import argparse
import time
from statistics import median

import psutil

from benchmarks.browser import Tab, chromium, server_process

_REPEATS = 5
_SOLVES = 50
_WATCHED_SECONDS = 10
# Each resolves on the frame after `done` first holds, so the drawing is included.
_TIMER = """
window.model = name => Bokeh.documents[0].get_model_by_name(name)
window.gridMap = () => window.Bokeh?.index.find_one(model("map"))?.el.gridMap
window.statusText = () => window.Bokeh?.documents[0]?.roots().length
    ? [...Bokeh.documents[0].all_models].find(m => m.css_classes?.includes("status")).text : ""
window.painted = done => new Promise(resolve => {
    const frame = () => requestAnimationFrame(() => setTimeout(() => resolve(performance.now())))
    const check = () => done() ? frame() : setTimeout(check, 10)
    setTimeout(resolve, 300000, NaN)
    check()
})
window.timed = async (act, done) => {
    const start = performance.now()
    act()
    return (await painted(done) - start) / 1000
}
"""


def first_paint(tab: Tab, address: str) -> float:
    """From asking for the page until the map and everything else is drawn."""
    drawn = "window.Bokeh?.documents[0]?.is_idle && gridMap()?.isSettled"
    tab.page.goto(address, wait_until="commit")
    return tab.page.evaluate(f"painted(() => {drawn})") / 1000


def recolouring(tab: Tab, name: str) -> float:
    return tab.field("shading").evaluate(
        """(select, name) => {
            const before = gridMap().scene.shading
            return timed(
                () => { select.value = name; select.dispatchEvent(new Event("change")) },
                () => gridMap().scene.shading !== before)
        }""",
        name,
    )


def stopping(tab: Tab) -> float:
    """From the click until the page says that the run has stopped."""
    buttons = [tab.page.get_by_role("button", name=n).element_handle() for n in ("Solve", "Stop")]
    return tab.page.evaluate(
        """async ([solve, stop]) => {
            await painted(() => !solve.disabled)
            await timed(() => solve.click(), () => /iteration \\d/.test(statusText()))
            return timed(() => stop.click(), () => /Stopped/.test(statusText()))
        }""",
        buttons,
    )


def solved(tab: Tab) -> float:
    return tab.page.get_by_role("button", name="Solve").evaluate(
        """async button => {
            await painted(() => !button.disabled)
            const first = await timed(() => button.click(), () => /Solving/.test(statusText()))
            return first + await timed(() => null, () => statusText().includes("Optimal"))
        }"""
    )


def report(title: str, seconds: list[float]) -> None:
    print(f"{title}: median {median(seconds):.2f} s, most {max(seconds):.2f} s", flush=True)


def settled(tab: Tab, measure, *arguments) -> float:
    time.sleep(1.5)
    return measure(tab, *arguments)


def responses(tab: Tab, address: str, repeats: int) -> None:
    report("First paint", [settled(tab, first_paint, address) for _ in range(repeats)])
    report("Stop", [settled(tab, stopping) for _ in range(repeats)])
    report("From Solve to the drawn optimum", [settled(tab, solved)])
    names = ["Loading", "Voltage", "LMP", "Reactive price", "Limits"][:repeats]
    report("Recolouring", [settled(tab, recolouring, name) for name in names])


def processor_seconds(server: int) -> float:
    """Of the browser: all of this process's descendants but the server and its own."""
    others = {server, *(child.pid for child in psutil.Process(server).children(recursive=True))}
    children = psutil.Process().children(recursive=True)
    return sum(sum(child.cpu_times()[:2]) for child in children if child.pid not in others)


def flow_cost(tab: Tab, server: int) -> None:
    """The flow rests during the page's own solves, so this is what any other solve would lose."""
    solved(tab)
    for _ in range(2):
        time.sleep(2)
        state = tab.on_map("map.motion.isMoving ? 'moving' : 'still'")
        before, start = processor_seconds(server), time.perf_counter()
        time.sleep(_WATCHED_SECONDS)
        share = (processor_seconds(server) - before) / (time.perf_counter() - start)
        print(f"Flow {state}: the browser takes {share:.1%} of one core")
        report(f"From Solve to the drawn optimum, {state}", [settled(tab, solved) for _ in "123"])
        tab.press("Flow")


def memory(tab: Tab, server: psutil.Process) -> None:
    browser = tab.page.context.new_cdp_session(tab.page)
    for count in range(1, _SOLVES + 1):
        solved(tab)
        if count in (5, 10, 20, 30, 40, _SOLVES):
            browser.send("HeapProfiler.collectGarbage")
            heap = browser.send("Runtime.getHeapUsage")
            in_page = (heap["usedSize"] + heap.get("backingStorageSize", 0)) / 2**20
            in_server = server.memory_info().rss / 2**20
            print(f"After {count} solves: server {in_server:.0f} MB, page {in_page:.0f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["european", "flow", "memory", "largest", "opening"])
    part = parser.parse_args().part
    case = "pglib_opf_case78484_epigrids" if part == "largest" else "pegase8387"
    cases = [] if part == "opening" else [case]
    with server_process(*cases) as (address, process), chromium() as browser:
        tab = Tab(browser, address, motion=part == "flow")
        tab.page.add_init_script(_TIMER)
        if part == "memory":
            first_paint(tab, address)
            memory(tab, psutil.Process(process))
        elif part == "opening":
            report("First paint", [settled(tab, first_paint, address) for _ in range(_REPEATS)])
        elif part == "flow":
            first_paint(tab, address)
            flow_cost(tab, process)
        else:
            responses(tab, address, 2 if part == "largest" else _REPEATS)
        assert not tab.problems, tab.problems


if __name__ == "__main__":
    main()
