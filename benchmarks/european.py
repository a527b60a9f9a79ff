"""The 8,387-bus grid: against Ipopt, with live plots, and diagnosed when it is infeasible."""

import re
import time
from dataclasses import replace
from statistics import median

import workbench as wb
from benchmarks.browser import Tab, chromium, served
from benchmarks.faults import candidate_faults
from benchmarks.harness import peak_megabytes
from benchmarks.ipopt import solve_with_ipopt
from layouts.islands import layout
from solver.grid.columns import Branch, Bus
from workbench.settings import resolve

SETTINGS = {"objective": "generation", "flow_limit": "series"}
_REPEATS = 7


def against_ipopt(case: wb.Case) -> None:
    results = {name: wb.solve(case, algorithm=name, **SETTINGS) for name in ("auto", "mcc", "pc")}
    print(f"Peak memory: {peak_megabytes():.0f} MB")
    peer = solve_with_ipopt(case, resolve(SETTINGS)[0])
    print(f"Ipopt: {peer.objective:,.1f} MW, {peer.iterations} iterations, {peer.seconds:.1f} s")
    for name, result in results.items():
        print(
            f"{name}: {result.objective:,.1f} MW, {result.iterations} iterations, "
            f"{result.seconds:.2f} s, {peer.seconds / result.seconds:.1f} times as fast"
        )


def with_live_plots(case: wb.Case) -> None:
    """Takes turns, so that a change in the machine's speed falls on both."""
    ratios = []
    with served() as address, chromium() as browser:
        tab = Tab(browser, address)
        tab.load("Europe, base case A", "8,387 buses ·")
        for _ in range(_REPEATS):
            tab.page.wait_for_timeout(2000)
            bare = wb.solve(case, **SETTINGS).seconds
            tab.press("Solve")
            # Watching the page for the end would itself take a core.
            time.sleep(3 * bare)
            shown = re.search(r"([\d.]+) s\b", tab.wait_for_status("Optimal"))
            ratios.append(float(shown[1]) / bare)
    print(f"In the page a solve takes {median(ratios):.2f} times as long (median of {_REPEATS})")


def diagnosed(case: wb.Case) -> None:
    branch = case.branch.copy()
    branch[10250, Branch.RATE_A] = 30
    tap, flat = wb.with_edits(case, "branch.14164.tap=10.15"), case.bus.copy()
    flat[:, [Bus.VM, Bus.VA]] = 1, 0
    in_per_cent = case.branch.copy()
    in_per_cent[:, [Branch.BR_R, Branch.BR_X]] *= 100
    infeasible = {
        "a tap": (tap, SETTINGS),
        "a tap, and no stored solution": (replace(tap, bus=flat), SETTINGS),
        "all impedances in per cent": (replace(case, branch=in_per_cent), SETTINGS),
        "20% more load": (case.with_load_scaled(1.2), SETTINGS),
        "40% more load": (case.with_load_scaled(1.4), SETTINGS),
        "a rating": (replace(case, branch=branch), SETTINGS),
        "a voltage band": (
            next(candidate_faults(wb.solve(case, **SETTINGS), "voltage", 1)).case,
            SETTINGS,
        ),
        "P4 on the file's set-points": (wb.load("pegase8387-file"), {"preset": "P4"}),
    }
    for title, (faulty, settings) in infeasible.items():
        ordinary = median(wb.solve(case, **SETTINGS).seconds for _ in range(3))
        failed = wb.solve(faulty, **settings)
        started = time.perf_counter()
        fix = wb.diagnose(failed).remedies[0]
        ratio = (time.perf_counter() - started) / ordinary
        print(
            f"With {title}, in ordinary solves: {failed.seconds / ordinary:.1f} to fail, "
            f"{ratio:.1f} to diagnose; “{fix.description}” works: {fix.works}"
        )


def laid_out(case: wb.Case) -> None:
    started = time.perf_counter()
    layout(len(case.bus), case.branch_bus_rows)
    print(f"Layout: {time.perf_counter() - started:.1f} s")


if __name__ == "__main__":
    for measure in (against_ipopt, with_live_plots, diagnosed, laid_out):
        measure(wb.load("pegase8387"))
