"""`--outages all`, timed beside Ipopt's plain solve and confirmed without the search."""

import json
import random
import subprocess
import sys
from pathlib import Path

import workbench as wb
from benchmarks.harness import Row, all_megabytes, measured, parser, print_table
from benchmarks.ipopt import solve_with_ipopt
from benchmarks.outage_check import worst_after
from solver.opf.problem import Problem

_OPERATOR = {"response": "operator", "outage_rating": 1.2}
RUNS = {
    "118-preventive": ("case118_ieee", {"workers": 1}),
    "118-corrective": ("case118_ieee", {"workers": 1, "security": "corrective"}),
    "1354-preventive": ("case1354_pegase", {"workers": 1}),
    "1354-corrective": ("case1354_pegase", {"workers": 1, "security": "corrective"}),
    "1354-operator": ("case1354_pegase", _OPERATOR),
    "8387-operator": ("pegase8387", _OPERATOR | {"preset": "P8"}),
}
_SAFE = ("modelled", "secure", "cured")
_CHECKED = 100
_EARLIER = """
import json, sys, workbench as wb
result = wb.solve(sys.argv[1], outages="all", **json.loads(sys.argv[2]))
print(json.dumps([result.seconds, result.security["counts"]]))
"""


def searched(run: str, against: str | None, time_limit: float) -> Row:
    (name, settings), memory = RUNS[run], [0.0]

    def say(sentence: str) -> None:
        print(sentence, file=sys.stderr)

    def note_memory(done: int, total: int) -> None:
        if done in (total // 2, total - 1):
            memory.append(all_megabytes())

    case, told = wb.load(name), {"on_progress": say, "on_screening": note_memory}
    result = wb.solve(case, outages="all", time_limit=time_limit, **told, **settings)
    outages, security = result.outages, result.security
    counts, safe = security["counts"], list(outages.id[outages.status.isin(_SAFE)])
    fresh = wb.screen(result, outages=safe).counts
    binding = list(outages.id[outages.status == "modelled"])[: _CHECKED // 2]
    sample = {*binding, *random.Random(0).sample(safe, _CHECKED - len(binding))}
    objective = "generation" if "preset" in settings else "cost"
    peer = solve_with_ipopt(case, Problem(objective))
    assert peer.solved
    earlier = ["", ""]
    if against and "response" not in settings:
        command = [sys.executable, "-c", _EARLIER, name, json.dumps(settings)]
        seconds, own = json.loads(subprocess.check_output(command, cwd=against))
        earlier = [f"{seconds:.1f}", sum(own.get(status, 0) for status in _SAFE)]
    return {
        "cells": [
            *(run, result.status, f"{len(safe)} of {len(outages) - counts.get('splits', 0)}"),
            *(counts.get(status, 0) for status in ("modelled", "unsecurable", "conflicting")),
            f"{security['plain_objective']:,.1f} → {result.objective:,.1f}",
            *(len(result.outcome.security.rounds), f"{result.seconds:.1f}"),
            *(f"{result.seconds / peer.seconds:.0f}", f"{max(memory):.0f}"),
            f"{fresh.get('secure', 0) + fresh.get('cured', 0)}",
            f"{max(worst_after(result, list(sample)).values()):.1e}",
            *earlier,
        ]
    }


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("runs", nargs="*", default=list(RUNS), help=", ".join(RUNS))
    arguments.add_argument("--against", type=Path, help="a checkout of an earlier commit")
    arguments.set_defaults(time_limit=7200)
    chosen = arguments.parse_args()
    tasks = [(run, chosen.against and str(chosen.against)) for run in chosen.runs]
    rows = measured("all_outages", searched, tasks, chosen, own_process=True)
    titles = [
        "Run",
        "Status",
        "Secured",
        "Binding",
        "Unsecurable",
        "Conflicting",
        "Objective",
        "Rounds",
    ]
    titles += [
        "s",
        "Ipopt solves",
        "MB",
        "Confirmed",
        "Check, pu",
        "Earlier, s",
        "Earlier, secured",
    ]
    print_table(titles, (row["cells"] for row in rows))


if __name__ == "__main__":
    main()
