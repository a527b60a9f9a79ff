"""Iterations from a warm start against a cold one, after a small change or a toggle."""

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
TOGGLES = {
    "Shifters on": {"controls": "pg,vg,tap,shunt,phase"},
    "Taps off": {"controls": "pg,vg,shunt"},
    "Shunts off": {"controls": "pg,vg,tap"},
    "Voltage control off": {"controls": "pg,tap,shunt"},
    **{f"No {name} limits": {"without": name} for name in ("v", "flow", "pg", "qg")},
    "MVA limits": {"flow_limit": "mva"},
    "Current limits": {"flow_limit": "current"},
}


def changed(base: wb.Result, change: str) -> wb.Case:
    if "load" in change:
        return base.case.with_load_scaled(1.01 if "more" in change else 0.99)
    branch = base.case.branch.copy()
    dearest = base.binding.query("kind == 'flow'")["id"].iloc[0]
    branch[dearest - 1, Branch.RATE_A] *= 1.05 if "up" in change else 0.95
    return replace(base.case, branch=branch)


def both(case: wb.Case, base: wb.Result, **settings: object) -> list[object]:
    cold, warm = (wb.solve(case, warm_start=start, **settings) for start in (None, base))
    agree = cold.status == warm.status and excess(warm.objective, cold.objective) <= 1e-4
    return [cold.iterations, warm.iterations, agree]


def toggled(name: str, time_limit: float) -> Row:
    settings = {"preset": "P8", "time_limit": time_limit}
    base = wb.solve(name, **settings)
    return {title: both(base.case, base, **settings | toggle) for title, toggle in TOGGLES.items()}


def compared(name: str, time_limit: float) -> Row:
    base = wb.solve(name)
    return {each: both(changed(base, each), base, time_limit=time_limit) for each in CHANGES}


def main() -> None:
    chosen, european = parser(__doc__).parse_args(), ("pegase8387", "pegase8387-b")
    rows = measured("toggles", toggled, [(name,) for name in european], chosen)
    print_table(
        ["From P8: cold / warm", *european],
        (
            [
                title,
                *("{} / {}".format(*row[title]) + " (worse)" * (not row[title][2]) for row in rows),
            ]
            for title in TOGGLES
        ),
    )
    for name, row in zip(european, rows, strict=True):
        share = median(row[title][1] / row[title][0] for title in TOGGLES)
        print(f"{name}: warm over cold has a median of {share:.2f}\n")

    rows = measured("warm", compared, [(name,) for name in GRIDS], chosen)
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
