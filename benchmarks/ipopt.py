"""The peer: a polar OPF written straight from the case tables, solved by Ipopt through CasADi.

It shares no code with our model. Controls are `pg` and `vg`, either of which may be held.
Outages are of branches.
"""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import casadi
import numpy as np
from pypower import idx_brch as br
from pypower import idx_bus as bs
from pypower import idx_gen as gn
from scipy import sparse

from solver.grid.case import Case
from solver.opf.problem import Problem


class PeerResult(NamedTuple):
    solved: bool
    objective: float
    iterations: int
    seconds: float
    """The solve alone, without building the model or its derivatives."""
    own_seconds: float
    """Without evaluating the model either, which no way of writing it could beat."""


def solve_with_ipopt(
    case: Case, problem: Problem, *, time_limit: float = 600.0, max_iterations: int = 3000
) -> PeerResult:
    return ipopt_for(case, problem, time_limit, max_iterations)(case)


def ipopt_for(
    case: Case, problem: Problem, time_limit: float, max_iterations: int = 3000
) -> Callable[[Case], PeerResult]:
    """It takes the same case with any state, as the start."""
    program, _ = _program(case, problem)
    limits = {"max_wall_time": time_limit, "max_iter": max_iterations}
    settings = {"tol": 1e-6, "print_level": 0, "sb": "yes", **limits}
    ipopt = casadi.nlpsol(
        "opf", "ipopt", program, {"ipopt": settings, "print_time": False, "record_time": True}
    )
    return lambda start: _timed(ipopt, _program(start, problem)[1])


def _timed(ipopt: Any, bounds: dict[str, Any]) -> PeerResult:
    started = time.perf_counter()
    solution = ipopt(**bounds)
    seconds = time.perf_counter() - started
    stats = ipopt.stats()
    evaluating = sum(value for key, value in stats.items() if key.startswith("t_wall_nlp_"))
    solved, objective = bool(stats["success"]), float(solution["f"])
    return PeerResult(solved, objective, stats["iter_count"], seconds, seconds - evaluating)


class _Copy(NamedTuple):
    """The network's variables and equations in one state."""

    variables: dict[str, Any]
    bounds: Any
    """Lower bound, start and upper bound."""
    rows: list[tuple[Any, Any, Any]]
    objective: Any
    gen: Any
    at: Any
    at_reference: Any


def _program(case: Case, problem: Problem) -> tuple[dict[str, Any], dict[str, Any]]:
    copies = [_copy(case, problem, lost) for lost in (None, *problem.outages)]
    rows = [row for copy in copies for row in copy.rows]
    rows += [row for copy in copies[1:] for row in _coupling(copies[0], copy, case, problem)]
    program = {
        "x": casadi.vertcat(*(part for copy in copies for part in copy.variables.values())),
        "f": casadi.sum1(copies[0].objective),
        "g": casadi.vertcat(*(row[0] for row in rows)),
    }
    bounds = dict(zip(("lbx", "x0", "ubx"), np.hstack([c.bounds for c in copies]), strict=True))
    bounds["lbg"], bounds["ubg"] = (np.concatenate([row[k] for row in rows]) for k in (1, 2))
    return program, bounds


def _coupling(base: _Copy, after: _Copy, case: Case, problem: Problem) -> list[Any]:
    gen = base.gen
    span = (gen[:, gn.PMAX] - gen[:, gn.PMIN]) / case.base_mva
    moves = (span > 0) & (base.at_reference | ("pg" in problem.controls))
    if problem.security == "corrective":
        ties = [("pg", np.flatnonzero(moves), problem.redispatch * span[moves])]
    else:
        ties = [("pg", np.flatnonzero(moves & ~base.at_reference), 0.0)]
        if "vg" in problem.controls:
            ties += [("vm", np.unique(base.at[gen[:, gn.QMAX] > gen[:, gn.QMIN]]), 0.0)]
    return [
        (
            (after.variables[name] - base.variables[name])[tied.tolist()],
            *np.outer([-1, 1], np.full(len(tied), window)),
        )
        for name, tied, window in ties
        if len(tied)
    ]


def _copy(case: Case, problem: Problem, lost: Any) -> _Copy:
    assert set(problem.controls) <= {"pg", "vg"}
    base, bus = case.base_mva, case.bus[case.bus[:, bs.BUS_TYPE] != bs.NONE]
    position = {number: index for index, number in enumerate(bus[:, bs.BUS_I])}
    running = (case.gen[:, gn.GEN_STATUS] > 0) & np.isin(case.gen[:, gn.GEN_BUS], bus[:, 0])
    closed = (case.branch[:, br.BR_STATUS] > 0) & np.isin(case.branch[:, :2], bus[:, 0]).all(axis=1)
    closed &= np.arange(1, len(closed) + 1) != lost
    gen, branch = case.gen[running], case.branch[closed]
    at, start, end = ([position[n] for n in column] for column in (gen[:, 0], *branch[:, :2].T))

    def summed(buses: list[int], values: Any) -> Any:
        entries = (np.ones(len(buses)), (buses, np.arange(len(buses))))
        return casadi.DM(sparse.csc_matrix(entries, shape=(len(bus), len(buses)))) @ values

    va, vm = casadi.MX.sym("va", len(bus)), casadi.MX.sym("vm", len(bus))
    pg, qg = casadi.MX.sym("pg", len(gen)), casadi.MX.sym("qg", len(gen))
    y = 1 / (branch[:, br.BR_R] + 1j * branch[:, br.BR_X])
    g, b, charging = map(casadi.DM, (y.real, y.imag, branch[:, br.BR_B] / 2))
    v_from, v_to = vm[start] / np.where(branch[:, br.TAP] == 0, 1, branch[:, br.TAP]), vm[end]
    difference = va[start] - va[end]
    angle = difference - np.radians(branch[:, br.SHIFT])
    real, imaginary = v_from * v_to * casadi.cos(angle), v_from * v_to * casadi.sin(angle)
    p_from = g * (v_from**2 - real) - b * imaginary
    p_to = g * (v_to**2 - real) + b * imaginary
    q_from = -(b + charging) * v_from**2 + b * real - g * imaginary
    q_to = -(b + charging) * v_to**2 + b * real + g * imaginary

    pd, qd = problem.load_scale * bus[:, [bs.PD, bs.QD]].T / base
    p_left = summed(at, pg) - summed(start, p_from) - summed(end, p_to)
    q_left = summed(at, qg) - summed(start, q_from) - summed(end, q_to)
    rows = [
        (p_left - vm**2 * (bus[:, bs.GS] / base), pd, pd),
        (q_left + vm**2 * (bus[:, bs.BS] / base), qd, qd),
    ]
    rated = np.flatnonzero(branch[:, br.RATE_A] > 0).tolist()
    if rated and "flow" not in problem.without:
        powers = [p_from**2 + q_from**2, p_to**2 + q_to**2]
        squares = {
            "mva": powers,
            "current": [powers[0] / vm[start] ** 2, powers[1] / v_to**2],
            "series": [(g**2 + b**2) * (v_from**2 + v_to**2 - 2 * real)],
        }[problem.flow_limit]
        ceiling = (branch[rated, br.RATE_A] / base) ** 2
        rows += [(square[rated], ceiling - np.inf, ceiling) for square in squares]
    window = branch[:, [br.ANGMIN, br.ANGMAX]]
    narrow = np.flatnonzero(window.any(axis=1) & (np.abs(window) < 360).any(axis=1)).tolist()
    if narrow and "angle" not in problem.without:
        rows.append((difference[narrow], *np.radians(window[narrow]).T))

    for interface in case.interfaces if "interface" not in problem.without else ():
        weights = {"branch": np.zeros(len(closed)), "generator": np.zeros(len(running))}
        for kind, row, weight in interface.terms:
            weights[kind][row - 1] = weight
        total = casadi.dot(weights["branch"][closed], p_from)
        total += casadi.dot(weights["generator"][running], pg)
        rows.append((total, [interface.min / base], [interface.max / base]))

    name = problem.objective_for(case)
    if name == "cost":
        assert case.gencost is not None
        costs = case.gencost[running]
        assert (costs[:, [0, 3]] == [2, 3]).all(), "the peer takes quadratic costs only"
        objective = (base * pg) ** 2 * costs[:, 4] + base * pg * costs[:, 5] + costs[:, 6]
    else:
        objective = {
            "generation": base * pg,
            "deviation": (pg - gen[:, gn.PG] / base) ** 2,
            "losses": base * (p_from + p_to),
        }[name]
    bounds = _variable_bounds(bus, gen, np.array(at), base, problem)
    variables, at_reference = (
        {"va": va, "vm": vm, "pg": pg, "qg": qg},
        bus[at, bs.BUS_TYPE] == bs.REF,
    )
    return _Copy(variables, bounds, rows, objective, gen, np.array(at), at_reference)


def _variable_bounds(bus: Any, gen: Any, at: Any, base: float, problem: Problem) -> Any:
    reference, va = bus[:, bs.BUS_TYPE] == bs.REF, np.radians(bus[:, bs.VA])
    # Lower bound, start and upper bound.
    table = {
        "va": np.array([np.where(reference, va, -np.inf), va, np.where(reference, va, np.inf)]),
        "v": bus[:, [bs.VMIN, bs.VM, bs.VMAX]].T,
        "pg": gen[:, [gn.PMIN, gn.PG, gn.PMAX]].T / base,
        "qg": gen[:, [gn.QMIN, gn.QG, gn.QMAX]].T / base,
    }
    for name in table.keys() & set(problem.without):
        ranged = table[name][0] != table[name][2]
        table[name][0, ranged], table[name][2, ranged] = -np.inf, np.inf
    if "vg" not in problem.controls:
        regulating = gen[:, gn.QMAX] > gen[:, gn.QMIN]
        table["v"][:, at[regulating]] = gen[regulating, gn.VG]
    if "pg" not in problem.controls:
        table["pg"][:, ~reference[at]] = table["pg"][1, ~reference[at]]
    return np.hstack(list(table.values()))
