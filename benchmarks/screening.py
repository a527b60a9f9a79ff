"""Contingency analysis of every branch on one core, beside lightsim2grid and PYPOWER.

It needs `pip install lightsim2grid`, which the project does not depend on. Rates count the
outages that split no island, by CPU time. Both programs start from the same optimum, solve to
1e-8 pu and list violations. lightsim2grid runs its faster Newton method, with KLU and one slack.
The last column sets the operator's rules on all branches, splits included, against held voltages.
"""

import time
from typing import Any

import numpy as np
from pypower import idx_bus as bs

import workbench as wb
from benchmarks.harness import Row, measured, parser, print_table
from benchmarks.outage_check import flow_after, written

_CASES: dict[str, dict[str, Any]] = {
    "case1354_pegase": {},
    "case3012wp_k": {},
    "pegase8387": {"preset": "P8"},
}
_WARM_UP, _SAMPLE = 64, 20
_BUSES_IN_ROUNDS = 7000
"""Short runs are repeated in turn, and each program's best counts."""


def raced(name: str, time_limit: float) -> Row:
    result = wb.solve(name, time_limit=time_limit, **_CASES[name])
    base = written(result)
    # Loads the compiled code, as a program does only once.
    wb.screen(result, outages=range(1, _WARM_UP), workers=1)
    seconds = theirs = by_rules = np.inf
    for _ in range(max(_BUSES_IN_ROUNDS // len(base["bus"]), 1)):
        started = time.process_time()
        found = wb.screen(result, outages="all", workers=1)
        seconds = min(seconds, time.process_time() - started)
        started = time.process_time()
        wb.screen(result, outages="all", response="operator", workers=1)
        by_rules = min(by_rules, time.process_time() - started)
        their_seconds, their_flows = _lightsim(base)
        theirs = min(theirs, their_seconds)
    table = found.outages[found.outages.status != "splits"]

    solved = sorted(table.id[table.status != "not_converged"])
    sample, error = solved[:: len(solved) // _SAMPLE], 0.0
    started = time.process_time()
    flows = [flow_after(base, outage) for outage in sample]
    pypower = len(sample) / (time.process_time() - started)
    for outage, flow in zip(sample, flows, strict=True):
        vm = flow["bus"][:, bs.VM] if flow else np.inf
        error = max(error, np.abs(result.after(outage).buses.vm_pu.to_numpy() - vm).max())
    return {
        "buses": len(base["bus"]),
        "outages": len(table),
        "rates": [len(table) / seconds, len(table) / theirs, pypower],
        "flows": [len(solved), their_flows],
        "operator": by_rules / seconds,
        "error": error,
    }


def _lightsim(base: dict[str, Any]) -> tuple[float, int]:
    """Its CPU seconds, and how many power flows it found."""
    from lightsim2grid.algorithm import AlgorithmType
    from lightsim2grid.lightsim2grid_cpp import ContingencyAnalysisCPP
    from lightsim2grid.network import init_from_matpower

    voltage = base["bus"][:, bs.VM] * np.exp(1j * np.radians(base["bus"][:, bs.VA]))
    grid = init_from_matpower(base)
    grid.ac_pf(voltage.copy(), 20, 1e-8)
    analysis = ContingencyAnalysisCPP(grid, True)
    analysis.change_algorithm(AlgorithmType.NRSing_KLU)
    analysis.add_all_n1()
    started = time.process_time()
    analysis.compute(voltage, 20, 1e-8)
    return time.process_time() - started, int(sum(analysis.converged()))


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--only", nargs="+", choices=_CASES, default=_CASES)
    chosen = arguments.parse_args()
    rows = measured("screening", raced, [(name,) for name in chosen.only], chosen)
    print_table(
        [
            *("Buses", "Outages", "Ours, per s", "lightsim2grid", "PYPOWER"),
            *("Ours / lightsim2grid", "Solved, ours / its", "Off PYPOWER, pu"),
            "Time, operator / held",
        ],
        (
            [
                *(f"{count:,.0f}" for count in (row["buses"], row["outages"], *row["rates"])),
                f"{row['rates'][0] / row['rates'][1]:.1f}",
                " / ".join(f"{count:,}" for count in row["flows"]),
                f"{row['error']:.0e}",
                f"{row['operator']:.1f}",
            ]
            for row in rows
        ),
    )


if __name__ == "__main__":
    main()
