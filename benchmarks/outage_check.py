"""Checks a state after an outage by a PYPOWER power flow, from the written base solution."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from pypower import idx_brch as br
from pypower import idx_bus as bs
from pypower import idx_gen as gn
from pypower.api import ppoption, runpf

from benchmarks.feasibility import read_written, violations


def written(result: Any) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        result.save(Path(folder) / "solved.m")
        return read_written(Path(folder) / "solved.m")


def worst_after(result: Any, outages: list[Any]) -> dict[Any, float]:
    """Each outage's largest violation in pu, infinite without a power flow.

    Of a corrective result it takes the outputs and set-points after the outage, and nothing else.
    """
    base, settings, worst = written(result), result.settings, {}
    for outage in outages:
        moved = result.after(outage).case.gen if settings["security"] == "corrective" else None
        found = violations_after(base, outage, settings, moved)
        worst[outage] = max(
            value for kind, value in found.items() if kind not in settings["without"]
        )
    return worst


def violations_after(
    base: dict[str, Any], outage: Any, settings: dict[str, Any], moved: Any = None
) -> dict[str, float]:
    if (case := flow_after(base, outage, settings["controls"], moved)) is None:
        return {"balance": np.inf}
    branch, gen = case["branch"], case["gen"]
    rating = branch[:, br.RATE_A + "abc".index(settings["outage_rating"])]
    branch[:, br.RATE_A] = np.where(rating > 0, rating, branch[:, br.RATE_A])
    found = violations(case, settings["flow_limit"], settings["controls"])
    if moved is not None:
        window = settings["redispatch"] * (gen[:, gn.PMAX] - gen[:, gn.PMIN])
        excess = np.abs(gen[:, gn.PG] - base["gen"][:, gn.PG]) - window
        found["redispatch"] = excess[gen[:, gn.GEN_STATUS] > 0].max() / base["baseMVA"]
    return found


def flow_after(
    base: dict[str, Any], outage: Any, controls: Any = ("pg", "vg"), moved: Any = None
) -> dict[str, Any] | None:
    """Units with a reactive range hold their voltage, and lost power is shared by active range."""
    case = base | {name: base[name].copy() for name in ("bus", "gen", "branch")}
    bus, gen = case["bus"], case["gen"]
    if isinstance(outage, str):
        lost = int(outage[1:]) - 1
        gen[lost, gn.GEN_STATUS] = 0
        span = (gen[:, gn.PMAX] - gen[:, gn.PMIN]) * (gen[:, gn.GEN_STATUS] > 0)
        gen[:, gn.PG] += gen[lost, gn.PG] * span / span.sum() * ("pg" in controls)
    else:
        case["branch"][outage - 1, br.BR_STATUS] = 0
    if moved is not None:
        gen[:, [gn.PG, gn.VG]] = moved[:, [gn.PG, gn.VG]]
    running = gen[:, gn.GEN_STATUS] > 0
    regulating = running & (gen[:, gn.QMAX] > gen[:, gn.QMIN])
    ordinary = np.isin(bus[:, bs.BUS_TYPE], (bs.PQ, bs.PV))
    holds = np.isin(bus[:, bs.BUS_I], gen[regulating, gn.GEN_BUS])
    bus[ordinary, bs.BUS_TYPE] = np.where(holds, bs.PV, bs.PQ)[ordinary]
    # PYPOWER cannot share reactive power among units without limits.
    gen[:, [gn.QMAX, gn.QMIN]] = np.clip(gen[:, [gn.QMAX, gn.QMIN]], -1e6, 1e6)
    solved, converged = runpf(case, ppoption(VERBOSE=0, OUT_ALL=0, PF_TOL=1e-9, PF_MAX_IT=20))
    if converged and moved is None:
        _share_slack(solved)
    return solved if converged else None


def _share_slack(case: dict[str, Any]) -> None:
    """PYPOWER gives all of a reference bus's change to its first unit."""
    bus, gen = case["bus"], case["gen"]
    for number in bus[bus[:, bs.BUS_TYPE] == bs.REF, bs.BUS_I]:
        units = (gen[:, gn.GEN_BUS] == number) & (gen[:, gn.GEN_STATUS] > 0)
        least, span = gen[units, gn.PMIN], gen[units, gn.PMAX] - gen[units, gn.PMIN]
        if units.sum() > 1 and 0 < span.sum() < np.inf:
            gen[units, gn.PG] = least + (gen[units, gn.PG] - least).sum() * span / span.sum()
