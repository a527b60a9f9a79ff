"""Our model building and solve against Ipopt's solve alone, on PGLib's typical cases."""

import os
import subprocess
import sys
from dataclasses import replace
from statistics import geometric_mean, median

import numpy as np

import workbench as wb
from benchmarks.harness import Row, measured, parser, peak_megabytes, print_table
from benchmarks.ipopt import ipopt_for
from benchmarks.published import published_cases
from solver.families.limits import bands_of
from solver.grid.columns import Bus, Gen
from solver.grid.network import Network
from solver.ipm.options import Options
from solver.opf.problem import Problem
from solver.opf.start import starting_state

GROWTH = ("case1354_pegase", "case13659_pegase", "case78484_epigrids")
_TIMED = """
import sys, workbench as wb
case = wb.load(sys.argv[1])
print(min(wb.solve(case).seconds for _ in range(2)))
"""


def at_our_start(case: wb.Case) -> wb.Case:
    network, bus, gen = Network(case), case.bus.copy(), case.gen.copy()
    _, state = starting_state(network, bands_of(network, Problem()), Options())
    bus[network.bus_rows, Bus.VM], bus[network.bus_rows, Bus.VA] = state.vm, np.degrees(state.va)
    for column, output in ((Gen.PG, state.pg), (Gen.QG, state.qg)):
        gen[network.gen_rows, column] = case.base_mva * output
    return replace(case, bus=bus, gen=gen)


def seconds_in(checkout: str, name: str) -> float:
    """The better of two solves, in a process of its own."""
    environment = os.environ | {"PYTHONPATH": "."}
    command = [sys.executable, "-c", _TIMED, name]
    return float(subprocess.check_output(command, cwd=checkout, env=environment))


def raced(name: str, against: str | None, time_limit: float) -> Row:
    case = wb.load(name)
    ours = min((wb.solve(case) for _ in range(2)), key=lambda result: result.seconds)
    ipopt = ipopt_for(case, Problem(), time_limit)
    peers = {
        start: ipopt(each)._asdict()
        for start, each in (("file", case), ("our start", at_our_start(case)))
    }
    return {
        "name": name,
        "status": ours.status,
        "iterations": ours.iterations,
        "seconds": ours.seconds,
        "factorising": ours.trace["factor_seconds"].sum() / ours.seconds,
        "other": against and seconds_in(against, name),
        **peers,
    }


def alone(name: str, time_limit: float) -> Row:
    result = wb.solve(name, time_limit=time_limit)
    return {
        "cells": [
            *(name, result.status, result.iterations, f"{result.seconds:.2f}"),
            f"{1000 * result.seconds / result.iterations:.0f}",
            f"{result.trace['factor_seconds'].sum() / result.seconds:.0%}",
            f"{peak_megabytes():.0f}",
        ]
    }


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--against", help="another checkout, to time beside this one")
    chosen, cases = arguments.parse_args(), published_cases().values()
    names = [c.name for c in cases if c.group == "typical" and 1000 <= c.buses <= 14000]
    rows = measured("speed", raced, [(name, chosen.against) for name in names], chosen)

    def effort(run: Row) -> str:
        return f"{run['iterations']} / {run['seconds']:.2f}" + " (unsolved)" * (not run["solved"])

    print_table(
        ["Case", "Ours", "Ipopt from the file", "Ipopt from our start"],
        (
            [
                *(row["name"], effort(row | {"solved": row["status"] == "optimal"})),
                *(effort(row[start]) for start in ("file", "our start")),
            ]
            for row in rows
        ),
    )
    times = {
        f"Ipopt from {title}{less}": [row[start][key] for row in rows]
        for start, title in (("file", "the file"), ("our start", "our start"))
        for key, less in (("seconds", ""), ("own_seconds", ", less its evaluations"))
    }
    if chosen.against:
        times["The other checkout"] = [row["other"] for row in rows]
    ours = np.array([row["seconds"] for row in rows])
    print_table(
        ["Time over ours", "Median", "Geometric mean", "Least"],
        (
            [title, *(f"{of(seconds / ours):.2f}" for of in (median, geometric_mean, min))]
            for title, seconds in times.items()
        ),
    )
    print(f"Median share spent factorising: {median(row['factorising'] for row in rows):.0%}\n")

    rows = measured("growth", alone, [(name,) for name in GROWTH], chosen, own_process=True)
    titles = ["Case", "Status", "Iterations", "s", "ms per iteration", "Factorising", "Peak MB"]
    print_table(titles, (row["cells"] for row in rows))


if __name__ == "__main__":
    main()
