"""`--outages all`, each time confirmed by a fresh screening and by PYPOWER's power flows."""

import sys
from functools import partial

import workbench as wb
from benchmarks.harness import Row, measured, parser, peak_megabytes, print_table
from benchmarks.outage_check import worst_after

_SAFE = ("modelled", "secure", "cured")
_STATUSES = (*_SAFE, "unsecurable", "conflicting", "splits")


def searched(name: str, security: str, time_limit: float) -> Row:
    settings = {"outages": "all", "security": security, "time_limit": time_limit}
    result = wb.solve(name, workers=1, on_progress=partial(print, file=sys.stderr), **settings)
    peak = peak_megabytes()
    safe = list(result.outages.id[result.outages.status.isin(_SAFE)])
    fresh = wb.screen(result, outages=safe, workers=1).counts
    counts, cost = result.security["counts"], result.security["cost"]
    return {
        "cells": [
            *(name, security, result.status, *(counts.get(status, 0) for status in _STATUSES)),
            "" if cost is None else f"{cost / result.security['plain_objective']:.2%}",
            *(f"{result.seconds:.0f}", f"{peak:.0f}"),
            f"{fresh.get('secure', 0) + fresh.get('cured', 0)} of {len(safe)}",
            f"{max(worst_after(result, safe).values()):.1e}",
        ]
    }


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--cases", nargs="+", default=["case118_ieee", "case1354_pegase"])
    arguments.add_argument("--security", nargs="+", default=["preventive", "corrective"])
    arguments.set_defaults(time_limit=7200)
    chosen = arguments.parse_args()
    tasks = [(name, security) for name in chosen.cases for security in chosen.security]
    rows = measured("all_outages", searched, tasks, chosen, own_process=True)
    titles = ["Case", "Mode", "Status", *_STATUSES, "Cost", "s", "MB", "Confirmed", "PYPOWER, pu"]
    print_table(titles, (row["cells"] for row in rows))


if __name__ == "__main__":
    main()
