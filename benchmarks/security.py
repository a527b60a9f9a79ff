"""The security-constrained OPF: reference optima, Ipopt's time, the paper's tables and growth."""

from functools import cache

import numpy as np

import workbench as wb
from benchmarks.harness import Row, measured, parser, peak_megabytes, print_table
from benchmarks.ipopt import solve_with_ipopt
from benchmarks.outage_check import worst_after
from benchmarks.published import excess
from benchmarks.reference import SECURE
from solver.opf.memory import estimated_bytes
from workbench.settings import resolve

_ROWS = {row.name: row for row in SECURE}
_PROBLEMS = {
    "P2": ("pegase8387", {"preset": "P2"}),
    "P8": ("pegase8387", {"preset": "P8"}),
    "Polish": ("case3012wp_k", {"flow_limit": "series", "security": "corrective"}),
}
_COUNTS = {
    "paper": {"P2": range(4), "P8": range(5), "Polish": (0, 1, 2, 4, 8, 12)},
    "growth": {"P8": (4, 32)},
}
_PUBLISHED = {
    ("P2", 0): "45 / 16.8",
    ("P2", 3): "75 / 389",
    ("P8", 0): "9 / 8.3",
    ("P8", 4): "10 / 204",
    ("Polish", 0): "35 / 6.7",
    ("Polish", 12): "48 / 176",
}
_CANDIDATES, _MILD = 300, 0.3


def chosen_outages(case: str, time_limit: float) -> Row:
    """Of the branches that carry most power at the plain optimum, and in that order, those whose
    loss breaks limits there, by at most 0.3 pu in all.
    """
    plain = wb.solve(case, **_PROBLEMS["P8" if case == "pegase8387" else "Polish"][1])
    heaviest = list(plain.branches.p_from_mw.abs().nlargest(_CANDIDATES).index)
    found = wb.screen(plain, outages=heaviest, security="preventive", workers=1).outages
    mild = set(found.id[(found.status == "violated") & (found.severity <= _MILD)])
    return {"outages": [row for row in heaviest if row in mild]}


def _facts(result: wb.Result) -> Row:
    peak, trace, outages = peak_megabytes(), result.trace, list(result.settings["outages"])
    own = trace[trace.events.str.match("with ").cummax()] if outages else trace
    outcome = result.outcome
    return {
        **{name: getattr(result, name) for name in ("status", "objective", "seconds")},
        "iterations": len(own),
        # The first iteration also builds the model and orders the matrix.
        "per_iteration": float(np.diff(own.seconds).mean()),
        "kkt_rows": result.size["kkt_rows"],
        "peak": peak,
        "estimate": estimated_bytes(outcome.network, outcome.bands, len(outages)) / 2**20,
        "check": max(worst_after(result, outages).values(), default=0.0),
    }


def reference(name: str, time_limit: float) -> Row:
    _, case, settings, optimum, _ = _ROWS[name]
    result = wb.solve(case, workers=1, time_limit=time_limit, **settings)
    return _facts(result) | {"excess": excess(result.objective, optimum)}


def raced(name: str, time_limit: float) -> Row:
    _, case, settings, _, _ = _ROWS[name]
    peer = solve_with_ipopt(wb.load(case), resolve(settings)[0], time_limit=time_limit)
    return reference(name, time_limit) | {"peer": peer._asdict()}


def grown(problem: str, outages: list[int], time_limit: float) -> Row:
    case, settings = _PROBLEMS[problem]
    return _facts(wb.solve(case, outages=outages, workers=1, time_limit=time_limit, **settings))


def main() -> None:
    parts = ("reference", "race", *_COUNTS)
    arguments = parser(__doc__)
    arguments.add_argument("--only", nargs="+", choices=parts, default=parts)
    chosen = arguments.parse_args()

    @cache
    def outages_of(case: str) -> list[int]:
        return measured(f"outages_{case}", chosen_outages, [(case,)], chosen)[0]["outages"]

    if "reference" in chosen.only:
        rows = measured("secure_reference", reference, [(name,) for name in _ROWS], chosen)
        print_table(
            ["Problem", "Status", "Objective", "Above Ipopt's", "Iterations", "s", "PYPOWER, pu"],
            (
                [
                    *(name, row["status"], f"{row['objective']:,.8g}", f"{row['excess']:.0e}"),
                    *(row["iterations"], f"{row['seconds']:.1f}", f"{row['check']:.0e}"),
                ]
                for name, row in zip(_ROWS, rows, strict=True)
            ),
        )
    if "race" in chosen.only:
        (row,) = measured("secure_race", raced, [(SECURE[-1].name,)], chosen)
        peer = row["peer"]
        print(f"Ours: {row['status']}, {row['objective']:,.8g}, {row['seconds']:.1f} s\n{peer}")
        print(f"Ratio {peer['seconds'] / row['seconds']:.1f}\n")
    for part in (part for part in _COUNTS if part in chosen.only):
        runs = [(name, count) for name, counts in _COUNTS[part].items() for count in counts]
        tasks = [(name, outages_of(_PROBLEMS[name][0])[:count]) for name, count in runs]
        rows = measured(f"secure_{part}", grown, tasks, chosen, own_process=True)
        titles = ["Problem", "Outages", "Status", "Objective", "KKT rows", "Iterations / s"]
        print_table(
            [*titles, "s per iteration", "Peak MB", "Estimate", "PYPOWER, pu", "Published"],
            (
                [
                    *(name, len(outages), row["status"], f"{row['objective']:,.8g}"),
                    *(f"{row['kkt_rows']:,}", f"{row['iterations']} / {row['seconds']:.1f}"),
                    *(
                        f"{row['per_iteration']:.2f}",
                        f"{row['peak']:.0f}",
                        f"{row['estimate']:.0f}",
                    ),
                    *(f"{row['check']:.0e}", _PUBLISHED.get((name, len(outages)), "")),
                ]
                for (name, outages), row in zip(tasks, rows, strict=True)
            ),
        )


if __name__ == "__main__":
    main()
