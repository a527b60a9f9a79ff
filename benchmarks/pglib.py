"""Solves the PGLib-OPF cases and compares with their published optima."""

from statistics import median

import workbench as wb
from benchmarks.feasibility import violations_of
from benchmarks.harness import Row, measured, parser, print_table
from benchmarks.published import excess, matches, published_cases

METHODS = {
    "auto": {},
    "mcc": {"algorithm": "mcc"},
    "pc": {"algorithm": "pc"},
    "mcc as published": {"algorithm": "mcc", "as_published": True},
}
SMALLER_UP_TO = 3400


def solved(name: str, method: str, time_limit: float) -> Row:
    published = published_cases()[name]
    result = wb.solve(published.path, time_limit=time_limit, **METHODS[method])
    violation = max(violations_of(result).values())
    # The paper's stop test allows 100 times our violation.
    judged = violation / 100 if result.settings["as_published"] else violation
    row = {
        "name": name,
        "method": method,
        "buses": published.buses,
        "status": result.status,
        "excess": excess(result.objective, published.optimum),
        "violation": violation,
        "matches": matches(result.status, result.objective, published.optimum, judged),
        "iterations": result.iterations,
    }
    if result.status != "optimal" and result.settings["as_published"]:
        diagnosis = wb.diagnose(result)
        row["cured"] = not diagnosis.relaxations and any(r.works for r in diagnosis.remedies)
        row["alarms"] = [finding.code for finding in diagnosis.findings if finding.alarm]
    return row


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--up-to", type=int, default=10**6, metavar="BUSES")
    arguments.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    chosen = arguments.parse_args()
    tasks = [
        (case.name, method)
        for method in chosen.methods
        for case in reversed(published_cases().values())
        if case.buses <= min(chosen.up_to, chosen.up_to if method == "auto" else SMALLER_UP_TO)
    ]
    rows = measured("pglib", solved, tasks, chosen)
    groups = {"auto, all sizes": [row for row in rows if row["method"] == "auto"]} | {
        method: [r for r in rows if r["method"] == method and r["buses"] <= SMALLER_UP_TO]
        for method in chosen.methods
    }
    print_table(
        [
            "Method",
            "Cases",
            "Match",
            "Other optimum",
            "Called infeasible",
            "Median iterations",
            "Most",
        ],
        (
            [
                method,
                len(group),
                len(counts := [row["iterations"] for row in group if row["matches"]]),
                sum(row["status"] == "optimal" and not row["matches"] for row in group),
                sum(row["status"] == "infeasible" for row in group),
                median(counts or [0]),
                max(counts, default=0),
            ]
            for method, group in groups.items()
            if group
        ),
    )
    failed = [row for row in rows if "cured" in row]
    print(f"Failed as published: {len(failed)}; cured: {sum(row['cured'] for row in failed)}")
    for row in rows:
        if not row["matches"] and not row.get("cured"):
            print(
                "{name}, {method}: {status}, {excess:.1e} above, violation {violation:.0e}".format(
                    **row
                )
            )


if __name__ == "__main__":
    main()
