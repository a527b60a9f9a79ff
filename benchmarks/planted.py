"""Plants one fault in a healthy grid and asks whether the diagnosis names it."""

from itertools import islice, product

import workbench as wb
from benchmarks.faults import FAULT_KINDS, candidate_faults
from benchmarks.harness import Row, measured, parser, print_table

CASES = (
    *("case14_ieee", "case30_ieee", "case57_ieee", "case118_ieee"),
    *("case300_ieee", "case1354_pegase", "case3012wp_k"),
)
_MOST_CANDIDATES = 25


def planted(name: str, kind: str, seed: int, time_limit: float) -> Row:
    """The first of a seeded series of faults that leaves the case unsolved."""
    healthy = wb.solve(name)
    for fault in islice(candidate_faults(healthy, kind, seed), _MOST_CANDIDATES):
        result = wb.solve(fault.case, time_limit=time_limit)
        if result.status != "optimal":
            diagnosis = wb.diagnose(result)
            named = [(r.name.element, r.name.id) for r in diagnosis.relaxations]
            culprit = (fault.element, fault.id)
            return {
                "kind": kind,
                "fault": [name, *map(str, culprit)],
                "status": result.status,
                "rank": named.index(culprit) + 1 if culprit in named else None,
                "changes": len(named),
                "solves": bool(named) and diagnosis.remedies[0].works,
                "summary": diagnosis.summary,
            }
    return {"kind": kind, "fault": None}


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--seeds", type=int, nargs=2, default=(0, 6), metavar=("FROM", "TO"))
    chosen = arguments.parse_args()
    tasks = product(CASES, FAULT_KINDS, range(*chosen.seeds))
    rows = [row for row in measured("planted", planted, tasks, chosen) if row["fault"]]
    # A seed may draw the element that another did, with other numbers.
    groups = {kind: [row for row in rows if row["kind"] == kind] for kind in FAULT_KINDS}
    print_table(
        ["Fault", "Planted", "Called infeasible", "First", "In the first three", "Fix solves"],
        (
            [
                kind,
                len(group),
                sum(row["status"] == "infeasible" for row in group),
                sum(row["rank"] == 1 for row in group),
                sum(row["rank"] in (1, 2, 3) for row in group),
                sum(row["solves"] for row in group),
            ]
            for kind, group in (groups | {"all": rows}).items()
        ),
    )
    for row in rows:
        if row["rank"] != 1 or not row["solves"]:
            print(
                f"{row['kind']} at {' '.join(row['fault'])}, rank {row['rank']}: {row['summary']}"
            )


if __name__ == "__main__":
    main()
