"""Checks states after outages with PYPOWER's equations, from the files that the product writes.

Under `held` PYPOWER runs its own power flow. It knows no operator's rules, so under those the
written state is set against each rule in turn. As a program this does so for a seeded sample of
branches, splits, generators, buses and pairs, and prints the largest departure from each rule.
"""

import sys
import tempfile
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
from pypower import idx_brch as br
from pypower import idx_bus as bs
from pypower import idx_gen as gn
from pypower.api import ppoption, runpf
from scipy.optimize import brentq

import workbench as wb
from benchmarks.feasibility import read_written, violations
from benchmarks.harness import Row, measured, parser, print_table

RULES = ("lost", "balance", "sharing", "voltage")
_CASES: dict[str, dict[str, Any]] = {
    "case118_ieee": {},
    "case300_ieee": {},
    "case1354_pegase": {},
    "case3012wp_k": {},
    "pegase8387": {"preset": "P8"},
}
_EACH_KIND = 20
_OFF_RULE, _OFF_LIMIT = 1e-6, 1e-4
"""In pu: what counts as a departure from a rule, and as a broken limit."""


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
        is_corrective = settings["security"] == "corrective"
        if settings["response"] == "operator":
            try:
                after = written(result.after(outage))
            except wb.InputError:
                worst[outage] = np.inf
                continue
            found = departures(base, after, outage, settings) | _limits(base, after, settings)
            if is_corrective:
                del found["sharing"], found["voltage"]
                found["redispatch"] = _beyond_redispatch(base, after, settings)
        else:
            moved = result.after(outage).case.gen if is_corrective else None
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
    found = _limits(base, case, settings)
    if moved is not None:
        found["redispatch"] = _beyond_redispatch(base, case, settings)
    return found


def _limits(
    base: dict[str, Any], after: dict[str, Any], settings: dict[str, Any]
) -> dict[str, float]:
    """The worst violation of each kind, with the limits that hold after an outage."""
    bus, branch, rating = after["bus"].copy(), after["branch"].copy(), settings["outage_rating"]
    ratings = base["branch"][:, br.RATE_A : br.RATE_C + 1].T
    own = ratings["abc".index(rating)] if isinstance(rating, str) else rating * ratings[0]
    branch[:, br.RATE_A] = np.where(own > 0, own, ratings[0])
    if (wider := settings["outage_voltage"]) is None:
        wider = 0.05 * (settings["response"] == "operator")
    bus[:, [bs.VMIN, bs.VMAX]] = base["bus"][:, [bs.VMIN, bs.VMAX]] + [-wider, wider]
    case = after | {"bus": bus, "branch": branch}
    return violations(case, settings["flow_limit"], settings["controls"])


def _beyond_redispatch(
    base: dict[str, Any], after: dict[str, Any], settings: dict[str, Any]
) -> float:
    gen = after["gen"]
    window = settings["redispatch"] * (gen[:, gn.PMAX] - gen[:, gn.PMIN])
    excess = np.abs(gen[:, gn.PG] - base["gen"][:, gn.PG]) - window
    return float(excess[gen[:, gn.GEN_STATUS] > 0].max() / base["baseMVA"])


def departures(
    base: dict[str, Any], after: dict[str, Any], outage: Any, settings: dict[str, Any]
) -> dict[str, float]:
    """From each of the operator's rules, in pu. `lost` counts the elements in the wrong state.

    It is for grids of one island, whose units have finite limits and no capability curves.
    """
    left = left_after(base, outage)
    found = {"lost": float(sum((a != b).sum() for a, b in zip(left, _alive(after), strict=True)))}
    # The base case's data, so that a load that has quietly gone shows in the balance.
    bus, gen, branch = (base[name].copy() for name in ("bus", "gen", "branch"))
    bus[:, [bs.VM, bs.VA]] = after["bus"][:, [bs.VM, bs.VA]]
    gen[:, [gn.PG, gn.QG]] = after["gen"][:, [gn.PG, gn.QG]]
    case = base | {"bus": bus[left[0]], "gen": gen[left[1]], "branch": branch[left[2]]}
    found["balance"] = violations(case, "mva")["balance"]
    before, gen = base["gen"][left[1]].copy(), case["gen"].copy()
    for table in (before, gen):
        table[:, [gn.PG, gn.QG, gn.QMAX, gn.QMIN, gn.PMAX, gn.PMIN]] /= base["baseMVA"]
    rise = dict(zip(bus[:, bs.BUS_I], bus[:, bs.VM] - base["bus"][:, bs.VM], strict=True))
    return found | {
        "sharing": _off_share(before, gen, "pg" not in settings["without"]),
        "voltage": _off_voltage(before, gen, rise, "qg" not in settings["without"]),
    }


def _alive(case: dict[str, Any]) -> list[Any]:
    """Which buses, generators and branches are in service."""
    bus, gen, branch = case["bus"], case["gen"], case["branch"]
    numbers = bus[bus[:, bs.BUS_TYPE] != bs.NONE, bs.BUS_I]
    return [
        bus[:, bs.BUS_TYPE] != bs.NONE,
        (gen[:, gn.GEN_STATUS] > 0) & np.isin(gen[:, gn.GEN_BUS], numbers),
        (branch[:, br.BR_STATUS] > 0) & np.isin(branch[:, :2], numbers).all(axis=1),
    ]


def left_after(base: dict[str, Any], outage: Any) -> list[Any]:
    """The buses, generators and branches of the largest part."""
    case = base | {name: base[name].copy() for name in ("bus", "gen", "branch")}
    bus = case["bus"]
    for name in str(outage).split("+"):
        if name[0] == "b":
            bus[bus[:, bs.BUS_I] == int(name[1:]), bs.BUS_TYPE] = bs.NONE
        elif name[0] == "g":
            case["gen"][int(name[1:]) - 1, gn.GEN_STATUS] = 0
        else:
            case["branch"][int(name) - 1, br.BR_STATUS] = 0
    buses, _, branches = _alive(case)
    graph = nx.Graph(case["branch"][branches, :2].tolist())
    graph.add_nodes_from(bus[buses, bs.BUS_I])
    largest = max(nx.connected_components(graph), key=len)
    bus[~np.isin(bus[:, bs.BUS_I], [*largest]), bs.BUS_TYPE] = bs.NONE
    return _alive(case)


def _off_share(before: Any, gen: Any, is_limited: bool) -> float:
    """From clip(P + Δ·span), with the Δ that gives the same sum."""
    low, high, output = gen[:, gn.PMIN], gen[:, gn.PMAX], gen[:, gn.PG]
    span = np.where((low < 0) & (high == 0), 0, high - low)

    def shared(step: float) -> Any:
        wanted = before[:, gn.PG] + step * span
        return np.where(is_limited & (span > 0), np.clip(wanted, low, high), wanted)

    for step in (-1e3, 1e3):
        if step * (rest := output - shared(step)).sum() >= 0:
            # What the units cannot cover must stand at one bus, as a broken limit.
            first = gen[np.abs(rest).argmax(), gn.GEN_BUS]
            return float(np.abs(rest[gen[:, gn.GEN_BUS] != first]).max(initial=0))
    step = brentq(lambda step: (shared(step) - output).sum(), -1e3, 1e3, xtol=1e-14)
    return float(np.abs(shared(step) - output).max())


def _off_voltage(before: Any, gen: Any, rise: dict[float, float], is_limited: bool) -> float:
    """A voltage may fall only if its units have no room above, and rise only with none below."""
    regulates = gen[:, gn.QMAX] > gen[:, gn.QMIN]
    worst = np.abs(gen[:, gn.QG] - before[:, gn.QG])[~regulates].max(initial=0)
    for number, least, output, most in gen[regulates][:, [gn.GEN_BUS, gn.QMIN, gn.QG, gn.QMAX]]:
        below, above = (output - least, most - output) if is_limited else (np.inf, np.inf)
        worst = max(worst, -below, -above, min(rise[number], below), min(-rise[number], above))
    return float(worst)


def sampled_outages(base: dict[str, Any], each: int) -> list[Any]:
    """So many of each: branches, branches that split the grid, generators, buses and pairs."""
    random, (buses, units, branches) = np.random.default_rng(0), _alive(base)
    rows, graph = np.flatnonzero(branches) + 1, nx.MultiGraph()
    graph.add_edges_from((*base["branch"][row - 1, :2], row) for row in rows.tolist())
    splits = [row for ends in nx.bridges(graph) for row in graph.get_edge_data(*ends)]
    generators = [f"g{row + 1}" for row in np.flatnonzero(units)]
    at_buses = ([row for *_, row in graph.edges(bus, keys=True)] for bus in graph)
    kinds = (
        sorted({*rows.tolist()} - {*splits}),
        splits,
        generators,
        [f"b{number:.0f}" for number in base["bus"][buses, bs.BUS_I]],
        sorted({f"{min(at)}+{max(at)}" for at in at_buses if len(at) > 1}),
    )
    return [kind[k] for kind in kinds for k in random.permutation(len(kind))[:each]]


def rules_checked(result: Any, outages: list[Any]) -> Row:
    """Of a preventive result: the worst departures, and the verdicts that its states belie."""
    base, settings = written(result), result.settings
    table = wb.screen(result, outages=outages, workers=1).outages
    solved = table[table.status.isin(["secure", "violated"])]
    worst, wrong, splits = dict.fromkeys(RULES, 0.0), [], 0
    for outage, status, load in solved[["id", "status", "lost_load_mw"]].values.tolist():
        after = written(result.after(outage))
        found = departures(base, after, outage, settings)
        worst = {rule: max(worst[rule], found[rule]) for rule in RULES}
        limits = _limits(base, after, settings)
        broken = max(value for kind, value in limits.items() if kind not in settings["without"])
        dead = _alive(base)[0] & ~left_after(base, outage)[0]
        splits += int(dead.sum() > str(outage).count("b"))
        is_load_off = abs(base["bus"][dead, bs.PD].clip(0).sum() - load) > _OFF_RULE
        if is_load_off or (broken > _OFF_LIMIT) != (status == "violated"):
            wrong.append(outage)
    counts = {"outages": len(table), "states": len(solved), "splits": splits}
    return counts | {"violated": int((solved.status == "violated").sum()), "wrong": wrong} | worst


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


def _of_case(name: str, time_limit: float) -> Row:
    settings = _CASES[name] | {"response": "operator", "outage_rating": 1.2}
    result = wb.solve(name, time_limit=time_limit, **settings)
    return {"case": name} | rules_checked(result, sampled_outages(written(result), _EACH_KIND))


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--only", nargs="+", choices=_CASES, default=_CASES)
    chosen = arguments.parse_args()
    rows = measured("outage_check", _of_case, [(name,) for name in chosen.only], chosen)
    counts = "case", "outages", "states", "splits", "violated"
    print_table(
        [*map(str.capitalize, (*counts, *RULES)), "Wrong verdicts"],
        (
            [*(row[n] for n in counts), *(f"{row[n]:.1g}" for n in RULES), len(row["wrong"])]
            for row in rows
        ),
    )
    sys.exit(any(row["wrong"] or max(row[n] for n in RULES) > _OFF_RULE for row in rows))


if __name__ == "__main__":
    main()
