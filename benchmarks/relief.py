"""Compares the branch that `explain` would open with the best of all, and times a click.

python -m benchmarks.relief [CASE ...]
python -m benchmarks.relief --times
"""

import sys
import time

import numpy as np

import workbench as wb
from sample_cases import SAMPLES
from solver.grid.topology import bridges
from workbench.tables.point import Solved

DEVELOPED_ON = """case5_pjm case24_ieee_rts__api case24_ieee_rts__sad case30_as__api case30_ieee
case30_ieee__api case39_epri case39_epri__api case57_ieee__api case60_c__api case73_ieee_rts__api
case89_pegase__api case118_ieee case118_ieee__api case162_ieee_dtc case179_goc__api case300_ieee"""
OTHERS = """case5_pjm__api case14_ieee__api case30_as__sad case30_ieee__sad case39_epri__sad
case57_ieee__sad case60_c case73_ieee_rts__sad case89_pegase case118_ieee__sad case179_goc
case200_activ__api"""


def best_of_all(result: wb.Result) -> tuple[int, float]:
    network, savings = result.outcome.network, {0: 0.0}
    splitting = bridges(network, np.empty((0, network.bus_count)))[0]
    for row in (np.delete(network.branch_rows, splitting) + 1).tolist():
        opened = wb.with_edits(result.case, {f"branch.{row}.in_service": 0})
        if (trial := wb.solve(opened, max_iterations=60)).status == "optimal":
            savings[row] = result.objective - trial.objective
    return max(savings.items(), key=lambda pair: pair[1])


def compare(name: str) -> None:
    why = wb.explain(name)
    if why.limit is None:
        print(f"{name:24} has no bottleneck")
        return
    opened = [(r.edits[0].target.id, r.saving) for r in why.relief if r.kind == "switching"]
    (row, saving), (best_row, best) = [*opened, (0, 0.0)][0], best_of_all(why.result)
    print(
        f"{name:24} {why.solves + 1:2} solves: branch {row:3} saves {saving:9,.1f}; "
        f"of all, branch {best_row:3} saves {best:9,.1f}",
        flush=True,
    )


def times(name: str) -> None:
    result = wb.solve(name, **SAMPLES[name].settings)
    solved = Solved.of(result.outcome)
    steps = {
        "first bus": lambda: (solved.buses_in_full, solved.behind(solved.buses.index[0])),
        "next bus": lambda: solved.behind(solved.buses.index[1]),
        "bottleneck": lambda: solved.effect(solved.bottlenecks[0].name),
        "relief": lambda: wb.explain(result),
    }
    for step, work in steps.items():
        start = time.process_time()
        work()
        print(f"{name:28} {step:11} {time.process_time() - start:7.3f} s of CPU")


if __name__ == "__main__":
    if sys.argv[1:] == ["--times"]:
        for name in ("pglib_opf_case118_ieee__api", "germany", "pegase8387-b"):
            times(name)
    else:
        for name in sys.argv[1:] or f"{DEVELOPED_ON} {OTHERS}".split():
            compare(name)
