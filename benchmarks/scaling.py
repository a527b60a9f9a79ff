"""Solves badly scaled twins of small grids, and compares objective and LMPs with the original's."""

import argparse
from collections import Counter
from functools import cache
from statistics import median

import numpy as np

import workbench as wb
from benchmarks.harness import Row, print_table
from benchmarks.twins import DISTORTIONS, distorted, errors

CASES = ("case5_pjm", "case14_ieee", "case30_ieee", "case57_ieee", "case118_ieee", "case300_ieee")
OBJECTIVE_ERROR, PRICE_ERROR = 1e-4, 2e-3


@cache
def original(name: str) -> wb.Result:
    return wb.solve(name, tolerance=1e-9)


def trial(seed: int, names: list[str] | None = None) -> Row:
    """Without `names`, three distortions are drawn."""
    if names is None:
        drawn = np.random.default_rng(seed).choice(len(DISTORTIONS), 3, replace=False)
        names = [list(DISTORTIONS)[number] for number in sorted(drawn)]
    reference = original(CASES[seed % len(CASES)])
    twin, sizes = distorted(reference.case, names, seed)
    result = wb.solve(twin.case)
    of_objective, of_prices = errors(result, twin, reference)
    is_right = of_objective <= OBJECTIVE_ERROR and of_prices <= PRICE_ERROR
    verdict = "right" if is_right else "false optimum" if result.status == "optimal" else "unsolved"
    sized = dict(zip(names, sizes, strict=True))
    return {"seed": seed, "verdict": verdict, "iterations": result.iterations, "sizes": sized}


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--seeds", type=int, nargs=2, default=(1000, 1060), metavar="N")
    first, last = arguments.parse_args().seeds
    groups = {name: [trial(seed, [name]) for seed in range(first, last)] for name in DISTORTIONS}
    groups["three at once"] = [trial(seed) for seed in range(first, first + 5 * (last - first))]
    verdicts = ("right", "false optimum", "unsolved")
    print_table(
        ["Distortion", *map(str.capitalize, verdicts), "Median iterations"],
        (
            [
                name,
                *map(Counter(row["verdict"] for row in rows).__getitem__, verdicts),
                median(row["iterations"] for row in rows),
            ]
            for name, rows in groups.items()
        ),
    )
    for row in (row for rows in groups.values() for row in rows if row["verdict"] != "right"):
        print(row)


if __name__ == "__main__":
    main()
