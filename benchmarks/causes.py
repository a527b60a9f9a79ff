"""Plants the slips that people make, and asks whether the diagnosis leads with the cause."""

from collections import Counter
from functools import cache
from itertools import product
from zlib import crc32

import numpy as np

import workbench as wb
from benchmarks.harness import Row, measured, parser, print_table
from benchmarks.slips import SLIPS, Planted, Planter, with_solution

TUNED_ON = (
    *("case14_ieee", "case24_ieee_rts", "case30_ieee", "case57_ieee", "case73_ieee_rts"),
    *("case89_pegase", "case118_ieee", "case200_activ", "case300_ieee", "case588_sdet"),
    "case1354_pegase",
)
OTHERS = (
    *("case30_as", "case39_epri", "case60_c", "case162_ieee_dtc", "case179_goc", "case197_snem"),
    *("case240_pserc", "case500_goc", "case793_goc", "case2383wp_k", "case3012wp_k"),
)
_MOST_DRAWS = 6


@cache
def healthy(name: str) -> dict[str, tuple[wb.Case, wb.Result]]:
    optimum = wb.solve(name)
    return {"flat": (optimum.case, optimum), "solved": (with_solution(optimum), optimum)}


def failure(name: str, state: str, slip: str, seed: int) -> tuple[Planted, wb.Result] | None:
    """The first of a seeded series of slips that leaves the case unsolved."""
    random = np.random.default_rng([seed, crc32(f"{name} {state} {slip}".encode())])
    for _ in range(1 if slip.startswith("all") else _MOST_DRAWS):
        if not (planted := SLIPS[slip](Planter(*healthy(name)[state], random))):
            continue
        result = wb.solve(planted.case)
        if result.status != "optimal":
            return planted, result
    return None


def verdict(causes, planted: Planted) -> str:
    """Right if every element or column that the first cause changes has a planted value in it."""
    if not causes:
        return "none"
    changed = {(change.table, change.id, change.column) for change in causes[0].changes}
    hit = {place[:2] for place in changed & planted.places}
    return "right" if hit == {place[:2] for place in changed} else "wrong"


def diagnosed(name: str, state: str, slip: str, seed: int, time_limit: float) -> Row:
    if not (found := failure(name, state, slip, seed)):
        return {"verdict": None}
    diagnosis = wb.diagnose(found[1])
    return {
        "state": state,
        "slip": slip,
        "verdict": verdict(diagnosis.causes, found[0]),
        "solves": bool(diagnosis.causes) and diagnosis.causes[0].works,
        "planted": sorted(map(str, found[0].places)),
        "summary": diagnosis.summary,
    }


def overload(name: str, state: str, seed: int) -> wb.Result:
    """All load grows in steps of a seeded size until the case fails."""
    case, step = healthy(name)[state][0], np.random.default_rng(seed).uniform(1.05, 1.4)
    while (result := wb.solve(case := case.with_load_scaled(step))).status == "optimal":
        pass
    return result


def overloaded(name: str, state: str, seed: int, time_limit: float) -> Row:
    diagnosis = wb.diagnose(overload(name, state, seed))
    return {"has_cause": bool(diagnosis.causes), "summary": diagnosis.summary}


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--seeds", type=int, nargs=2, default=(101, 102), metavar=("FROM", "TO"))
    tuned = f"by default none of those that the diagnosis was tuned on: {' '.join(TUNED_ON)}"
    arguments.add_argument("--grids", nargs="+", default=OTHERS, help=tuned)
    chosen = arguments.parse_args()
    grids, seeds = list(product(chosen.grids, ("flat", "solved"))), range(*chosen.seeds)
    tasks = [(*grid, *rest) for grid in grids for rest in product(SLIPS, seeds)]
    rows = [row for row in measured("causes", diagnosed, tasks, chosen) if row["verdict"]]
    for key in ("slip", "state"):
        groups = {
            value: [row for row in rows if row[key] == value]
            for value in sorted({row[key] for row in rows})
        }
        print_table(
            [key.capitalize(), "Failures", "Right", "Wrong", "None", "Right and solved"],
            (
                [
                    name,
                    len(group),
                    *map(
                        Counter(row["verdict"] for row in group).__getitem__,
                        ("right", "wrong", "none"),
                    ),
                    sum(row["verdict"] == "right" and row["solves"] for row in group),
                ]
                for name, group in groups.items()
            ),
        )
    tasks = [(*grid, 10 * seed + k) for grid in grids for seed in seeds for k in range(2)]
    heavy = measured("overloaded", overloaded, tasks, chosen)
    print(f"Merely overloaded: {len(heavy)}, with a cause: {sum(r['has_cause'] for r in heavy)}")
    for row in (*rows, *heavy):
        if row.get("verdict") == "wrong" or row.get("has_cause"):
            print(row["task"], row.get("planted", ""), row["summary"])


if __name__ == "__main__":
    main()
