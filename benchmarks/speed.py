"""Our model building and solve against Ipopt's solve alone, on PGLib's typical cases."""

from statistics import geometric_mean, median

import workbench as wb
from benchmarks.harness import Row, measured, parser, peak_megabytes, print_table
from benchmarks.ipopt import solve_with_ipopt
from benchmarks.published import published_cases
from solver.opf.problem import Problem

GROWTH = ("case1354_pegase", "case13659_pegase", "case78484_epigrids")


def raced(name: str, time_limit: float) -> Row:
    case = wb.load(name)
    ours = wb.solve(case, time_limit=time_limit)
    peer = solve_with_ipopt(case, Problem(), time_limit=time_limit)
    return {
        "name": name,
        "solved": ours.status == "optimal" and peer.solved,
        "iterations": ours.iterations,
        "seconds": ours.seconds,
        "factorising": ours.trace["factor_seconds"].sum() / ours.seconds,
        "peer": peer._asdict(),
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
    chosen = parser(__doc__).parse_args()
    cases = published_cases().values()
    names = [(c.name,) for c in cases if c.group == "typical" and 1000 <= c.buses <= 14000]
    rows = measured("speed", raced, names, chosen)
    print_table(
        ["Case", "Both solved", "Iterations", "s", "Ipopt iterations", "Ipopt s", "Ratio"],
        (
            [
                *(row["name"], row["solved"], row["iterations"], f"{row['seconds']:.2f}"),
                *(row["peer"]["iterations"], f"{row['peer']['seconds']:.1f}"),
                f"{row['peer']['seconds'] / row['seconds']:.1f}",
            ]
            for row in rows
        ),
    )
    for key, title in (("seconds", "Ipopt's solve"), ("own_seconds", "Without its evaluations")):
        ratios = [row["peer"][key] / row["seconds"] for row in rows]
        print(f"{title}: geometric mean {geometric_mean(ratios):.1f}, least {min(ratios):.1f}")
    print(f"Median share spent factorising: {median(row['factorising'] for row in rows):.0%}\n")

    rows = measured("growth", alone, [(name,) for name in GROWTH], chosen, own_process=True)
    titles = ["Case", "Status", "Iterations", "s", "ms per iteration", "Factorising", "Peak MB"]
    print_table(titles, (row["cells"] for row in rows))


if __name__ == "__main__":
    main()
