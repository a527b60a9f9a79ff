"""Iterations from a warm start against a cold one, after a small change."""

from dataclasses import replace
from statistics import median

import workbench as wb
from benchmarks.harness import Row, measured, parser, print_table
from benchmarks.published import excess
from solver.grid.columns import Branch

GRIDS = (
    *("case30_ieee", "case118_ieee", "case300_ieee", "case588_sdet", "case1354_pegase"),
    *("case2000_goc", "case2383wp_k", "case2869_pegase", "case3012wp_k", "case8387_pegase"),
)
CHANGES = ("1% more load", "1% less load", "a binding rating 5% up", "a binding rating 5% down")


def changed(base: wb.Result, change: str) -> wb.Case:
    if "load" in change:
        return base.case.with_load_scaled(1.01 if "more" in change else 0.99)
    branch = base.case.branch.copy()
    dearest = base.binding.query("kind == 'flow'")["id"].iloc[0]
    branch[dearest - 1, Branch.RATE_A] *= 1.05 if "up" in change else 0.95
    return replace(base.case, branch=branch)


def compared(name: str, time_limit: float) -> Row:
    base, row = wb.solve(name), {}
    for change in CHANGES:
        case = changed(base, change)
        cold, warm = (wb.solve(case, warm_start=s, time_limit=time_limit) for s in (None, base))
        agree = cold.status == warm.status and excess(warm.objective, cold.objective) <= 1e-4
        row[change] = [cold.iterations, warm.iterations, agree]
    return row


def main() -> None:
    rows = measured("warm", compared, [(name,) for name in GRIDS], parser(__doc__).parse_args())
    print_table(
        ["Change", "Cold", "Warm", "Warm over cold", "As good a result"],
        (
            [
                change,
                *(median(row[change][k] for row in rows) for k in (0, 1)),
                f"{median(row[change][1] / row[change][0] for row in rows):.2f}",
                f"{sum(row[change][2] for row in rows)} of {len(rows)}",
            ]
            for change in CHANGES
        ),
    )


if __name__ == "__main__":
    main()
