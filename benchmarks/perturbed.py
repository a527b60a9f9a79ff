"""Seeded changes to mid-sized cases, each solved by us and by Ipopt."""

from dataclasses import replace
from typing import Any

import numpy as np

import workbench as wb
from benchmarks.feasibility import violations_of
from benchmarks.harness import Row, measured, parser, print_table
from benchmarks.ipopt import solve_with_ipopt
from benchmarks.published import excess
from solver.grid.columns import Branch, Bus, Gen
from solver.grid.network import Network
from solver.ipm.options import Options
from workbench.settings import resolve

CASES = (
    *("case118_ieee", "case162_ieee_dtc", "case179_goc", "case240_pserc", "case300_ieee"),
    *("case500_goc", "case588_sdet", "case793_goc", "case1354_pegase", "case1803_snem"),
    "case1888_rte",
)
KINDS = ("loads", "ratings", "voltage bands", "outages", "control sets")
# Ipopt can take thousands of iterations to give up on an infeasible case. We get as many.
_IPOPT_ITERATIONS = Options.max_iterations


def perturbation(seed: int, cases: tuple[str, ...] = CASES) -> tuple[str, wb.Case, dict[str, Any]]:
    random = np.random.default_rng(seed)
    kind, case = KINDS[seed % len(KINDS)], wb.load(cases[seed // len(KINDS) % len(cases)])
    bus, gen, branch = case.bus.copy(), case.gen.copy(), case.branch.copy()
    settings: dict[str, Any] = {}
    if kind == "loads":
        factor = random.uniform(0.85, 1.05) * random.uniform(0.95, 1.05, (len(bus), 1))
        bus[:, [Bus.PD, Bus.QD]] *= factor
    elif kind == "ratings":
        branch[:, Branch.RATE_A] *= random.uniform(random.uniform(0.8, 1.0), 1.1, len(branch))
    elif kind == "voltage bands":
        bus[:, Bus.VMIN] += random.uniform(-0.03, 0.015) + random.uniform(0, 0.005, len(bus))
        bus[:, Bus.VMAX] -= random.uniform(-0.03, 0.015) + random.uniform(0, 0.005, len(bus))
    elif kind == "outages":
        gen[random.integers(len(gen)), Gen.GEN_STATUS] = 0
        for row in random.choice(len(branch), random.integers(1, 5), replace=False):
            branch[row, Branch.BR_STATUS] = 0
            network = Network(replace(case, branch=branch))
            if network.bus_count < len(bus) or len(network.references) > 1:
                branch[row] = case.branch[row]
    else:
        # Held values come from an optimum, so that holding them is a fair request.
        optimum = wb.solve(case).generators.fillna(1.0)
        gen[:, [Gen.PG, Gen.VG]] = optimum[["pg_mw", "vm_pu"]]
        settings = {
            "controls": random.choice(["pg", "vg", "pg,vg"]),
            "objective": random.choice(["cost", "generation", "deviation", "losses"]),
            "flow_limit": random.choice(["mva", "current", "series"]),
            "without": random.choice(["", "angle", "flow", "qg", "flow,qg"]),
            "load_scale": random.uniform(0.995, 1.0),
        }
    return kind, replace(case, bus=bus, gen=gen, branch=branch), settings


def compared(seed: int, time_limit: float) -> Row:
    kind, case, settings = perturbation(seed)
    ours = wb.solve(case, time_limit=time_limit, **settings)
    peer = solve_with_ipopt(
        case, resolve(settings)[0], time_limit=time_limit, max_iterations=_IPOPT_ITERATIONS
    )
    return {
        "kind": kind,
        "case": case.name,
        "status": ours.status,
        "iterations": ours.iterations,
        "violation": max(violations_of(ours).values()),
        "peer_solved": peer.solved,
        "excess": excess(ours.objective, peer.objective),
    }


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--seeds", type=int, nargs=2, default=(0, 550), metavar=("FROM", "TO"))
    chosen = arguments.parse_args()
    rows = measured("perturbed", compared, [(seed,) for seed in range(*chosen.seeds)], chosen)

    def line(kind: str, group: list[Row]) -> list[object]:
        optimal = [row for row in group if row["status"] == "optimal"]
        both = [row for row in optimal if row["peer_solved"]]
        return [
            *(kind, len(group), sum(row["peer_solved"] for row in group), len(both)),
            sum(row["excess"] > 1e-4 for row in both),
            len(optimal) - len(both),
            sum(row["violation"] > 1.01e-6 for row in optimal),
        ]

    groups = {kind: [row for row in rows if row["kind"] == kind] for kind in KINDS} | {"all": rows}
    print_table(
        [
            "Change",
            "Cases",
            "Ipopt solves",
            "We too",
            "At a worse optimum",
            "Only we",
            "Fail the check",
        ],
        (line(*group) for group in groups.items()),
    )
    for row in rows:
        if row["status"] != ("optimal" if row["peer_solved"] else "infeasible"):
            print(
                "{task} {case}, {kind}: {status} after {iterations}; Ipopt: {peer_solved}".format(
                    **row
                )
            )


if __name__ == "__main__":
    main()
