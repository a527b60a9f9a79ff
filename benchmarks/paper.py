"""Regenerates the tables of Capitanescu and Wehenkel (2013), with their figures beside ours."""

from itertools import product

import workbench as wb
from benchmarks.feasibility import violations_of
from benchmarks.harness import Row, measured, parser, print_table
from benchmarks.published import excess, matches
from benchmarks.reference import PAPER

ALGORITHMS = ("auto", "mcc", "pc")
_EXPERIMENTS = {experiment.name: experiment for experiment in PAPER}
_QUANTITIES = {
    "pg": "Pg",
    "qg": "Qg",
    "flow": "I",
    "vm": "V",
    "tap": "Tap",
    "shunt": "Shunt",
    "phase": "Shift",
}
_PUBLISHED_BINDING = {
    "P3": "1,558 (330 Qg, 18 I, 1,064 V, 83 tap, 63 shunt)",
    "P8, generation": "1,931",
}


def solved(name: str, algorithm: str, time_limit: float) -> Row:
    _, case, settings, optimum, _ = _EXPERIMENTS[name]
    result = wb.solve(case, algorithm=algorithm, time_limit=time_limit, **settings)
    violation = max(violations_of(result).values())
    note = ""
    if not matches(result.status, result.objective, optimum, violation):
        above = f"{excess(result.objective, optimum):.1e} above"
        note = f" ({above if result.status == 'optimal' else result.status})"
    return {
        "effort": f"{result.iterations} / {result.seconds:.1f}{note}",
        "objective": result.objective,
        "size": result.size,
        "binding": result.to_dict()["binding_counts"],
    }


def main() -> None:
    chosen = parser(__doc__).parse_args()
    tasks = list(product(_EXPERIMENTS, ALGORITHMS))
    rows = dict(zip(tasks, measured("paper", solved, tasks, chosen), strict=True))
    print_table(
        ["Problem", "Objective", "Ipopt's", *(f"`{name}`" for name in ALGORITHMS), "Published MCC"],
        (
            [
                *(
                    name,
                    f"{round(rows[name, 'auto']['objective'], 6) + 0.0:,.8g}",
                    f"{optimum:,.8g}",
                ),
                *(rows[name, algorithm]["effort"] for algorithm in ALGORITHMS),
                published,
            ]
            for name, _, _, optimum, published in PAPER
        ),
    )
    sizes = ("controls", "equalities", "inequalities", "kkt_rows")
    print_table(
        ["Problem", "Controls", "Equalities", "Inequalities", "KKT rows"],
        (
            [name, *(f"{rows[name, 'auto']['size'][key]:,}" for key in sizes)]
            for name in _EXPERIMENTS
        ),
    )
    binding = {name: rows[name, "auto"]["binding"] for name in _EXPERIMENTS}
    print_table(
        ["Problem", *_QUANTITIES.values(), "All", "Published"],
        (
            [
                *(name, *(f"{counts.get(key, 0):,}" for key in _QUANTITIES)),
                *(f"{sum(counts.values()):,}", _PUBLISHED_BINDING.get(name, "")),
            ]
            for name, counts in binding.items()
        ),
    )


if __name__ == "__main__":
    main()
