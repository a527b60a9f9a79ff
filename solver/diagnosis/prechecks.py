"""What can be said about a problem before solving it."""

from collections.abc import Iterator

import numpy as np

from solver.arrays import Floats, Indices, Mask
from solver.diagnosis.findings import Finding, Relaxation, Remedy
from solver.errors import some_of
from solver.families.controls import CONTROLS
from solver.families.family import Bands
from solver.families.limits import FAMILIES, Limit, family_of
from solver.grid.columns import Branch, Bus, Gen
from solver.grid.network import Network
from solver.grid.topology import bridges
from solver.opf.notes import held_outside_limits
from solver.opf.problem import Problem

PROVES_INFEASIBLE = (
    "island-without-generation",
    "capacity-below-load",
    "minimum-above-maximum",
    "radial-overload",
)
_MOST_ELEMENTS = 50
_LARGEST_IMPEDANCE = 1e4


def precheck(network: Network, problem: Problem, bands: Bands) -> list[Finding]:
    return [
        *_inverted_limits(network, bands),
        *_unsupplied_islands(network, bands),
        *_radial_overloads(network, problem, bands),
        *_held_outside(network, problem, bands),
        *_set_point_conflicts(network, problem, bands),
        *_extreme_impedances(network),
        *_suspicious_units(network),
    ]


def unserved_loads(network: Network) -> list[Relaxation]:
    """The loads that no generator can reach."""
    cut_off = ~np.isin(network.island, network.island[network.gen_bus]) & (network.load != 0)
    loads = zip(network.bus_numbers[cut_off], network.bus[cut_off, Bus.PD], strict=True)
    return [Relaxation(Limit("load", int(bus)), float(load), 0.0) for bus, load in loads]


def _named(kind: str, ids: Indices) -> tuple[Limit, ...]:
    return tuple(Limit(kind, id_) for id_ in ids[:_MOST_ELEMENTS].tolist())


def _with_control(problem: Problem, control: str, description: str) -> Remedy:
    return Remedy(description, {"controls": (*problem.controls, control)})


def _inverted_limits(network: Network, bands: Bands) -> Iterator[Finding]:
    for quantity, band in bands.items():
        inverted = np.flatnonzero(~band.held & (band.lower > band.upper))
        if len(inverted):
            family = FAMILIES[quantity]
            names = _named(family.kind("min"), family.ids(network)[inverted])
            low, high = (family.file_units(network) * band.bounds)[:, inverted[0]]
            others = f"; {len(inverted) - 1} more are like it" if len(inverted) > 1 else ""
            yield Finding(
                "minimum-above-maximum",
                f"{names[0].in_words_of(network.case)} is {low:g}, above the maximum of "
                f"{high:g}{others}.",
                "proved",
                names,
                {"minimum": low, "maximum": high, "count": len(inverted)},
            )


def _can_create_power(network: Network) -> Floats:
    """Counts at each bus what may have negative losses, and so spoils a proof by balance."""
    ends = network.from_bus[(network.series.real < 0) | (network.end_shunts.real < 0).any(axis=0)]
    return np.bincount(ends, minlength=network.bus_count) + 1.0 * (network.conductance < 0)


def _unsupplied_islands(network: Network, bands: Bands) -> Iterator[Finding]:
    base = network.case.base_mva
    if loads := unserved_loads(network):
        total = sum(load.limit for load in loads)
        names = some_of([load.name.id for load in loads])
        yield Finding(
            "island-without-generation",
            f"No generator can reach the {total:,.6g} MW of load at bus {names}.",
            "proved",
            tuple(Limit("bus", load.name.id) for load in loads),
            {"load_mw": total},
            Remedy("Shed that load", relaxations=tuple(loads)),
        )
    load = base * np.bincount(network.island, network.load.real)
    capacity = base * np.bincount(network.island, network.at_buses(bands["pg"].bounds[1]))
    creates = np.bincount(network.island, _can_create_power(network))
    unit_island = network.island[network.gen_bus]
    for island in np.intersect1d(np.flatnonzero(load > capacity), unit_island):
        reference = network.bus_numbers[network.references[island]]
        where = f" in the island of bus {reference}" if len(load) > 1 else ""
        yield Finding(
            "capacity-below-load",
            f"The load{where} is {load[island]:,.6g} MW, and the units can give at most "
            f"{capacity[island]:,.6g} MW.",
            "heuristic" if creates[island] else "proved",
            _named("pg_max", network.gen_rows[unit_island == island] + 1),
            {"load_mw": load[island], "capacity_mw": capacity[island]},
        )


def _radial_overloads(network: Network, problem: Problem, bands: Bands) -> Iterator[Finding]:
    most = network.at_buses(bands["pg"].bounds[1])
    shortfall = np.maximum(network.load.real - most, -1e9)
    branches, far_bus, (needed, creates) = bridges(
        network, np.array([shortfall, _can_create_power(network)])
    )
    allowed = bands["flow"].upper[branches]
    if problem.flow_limit != "mva":
        allowed = allowed * bands["vm"].bounds[1][far_bus]
    # A tap stands between the from bus and the series current, and may raise the voltage there.
    has_tap = (network.stored.tap != 1) | ~bands["tap"].held
    usable = ~(has_tap[branches] & (problem.flow_limit == "series"))
    base = network.case.base_mva
    over = np.flatnonzero(usable & (needed > allowed))
    for k in over[np.argsort((allowed - needed)[over])][:3]:
        id_, rating = int(network.branch_rows[branches[k]]) + 1, bands["flow"].upper[branches[k]]
        yield Finding(
            "radial-overload",
            f"Branch {id_} is the only way to {base * needed[k]:,.6g} MW of load, and is rated "
            f"{base * rating:,.6g} MVA.",
            "heuristic" if creates[k] else "proved",
            (Limit("flow", id_),),
            {"load_mw": base * needed[k], "rating_mva": base * rating},
        )


def _held_outside(network: Network, problem: Problem, bands: Bands) -> Iterator[Finding]:
    outside = list(held_outside_limits(network, bands))
    for control in reversed(CONTROLS.values()):
        if found := [tight for tight in outside if family_of(tight.name).name == control.quantity]:
            worst = max(found, key=lambda tight: abs(tight.value - tight.limit))
            yield Finding(
                "held-outside-limits",
                f"Of the {control.noun}s that are held, {len(found):,} lie outside their limits: "
                f"{worst.name} is {worst.limit:g}, against a held {worst.value:g}.",
                "proved",
                tuple(tight.name for tight in found[:_MOST_ELEMENTS]),
                {"count": len(found)},
                _with_control(problem, control.name, f"Let the {control.noun}s move"),
            )


def _set_point_conflicts(network: Network, problem: Problem, bands: Bands) -> Iterator[Finding]:
    held, set_points = bands["vm"].held, network.set_points
    remedy = _with_control(problem, "vg", "Let the generator voltages move")
    gen, bus = network.gen, network.gen_bus
    differs = (gen[:, Gen.VG] > 0) & (np.abs(gen[:, Gen.VG] - set_points[bus]) > 1e-6)
    overruled = held[bus] & (gen[:, Gen.QMAX] > gen[:, Gen.QMIN]) & differs
    if overruled.any():
        buses = np.unique(network.bus_numbers[bus[overruled]])
        yield Finding(
            "set-point-conflict",
            f"The units at bus {some_of(buses.tolist())} disagree on the voltage; "
            "the last one's set-point is used.",
            "proved",
            _named("bus", buses),
            {"count": len(buses)},
            remedy,
            alarm=False,
        )

    start, end = network.from_bus, network.to_bus
    drop = set_points[start] / network.stored.tap - set_points[end]
    forced = np.abs(drop * network.series.imag)
    least, most = (network.at_buses(bound) for bound in bands["qg"].bounds)
    reach = np.maximum(np.abs(least), np.abs(most)) + np.abs(network.load.imag)
    both_held: Mask = held[start] & held[end] & bands["tap"].held
    # Other branches may bring reactive power too, so only a gross excess counts.
    excess = np.where(both_held, forced - 3 * np.minimum(reach[start], reach[end]) - 1, 0)
    if (excess > 0).any():
        worst = np.argsort(-excess)[: (excess > 0).sum()]
        first, base = worst[0], network.case.base_mva
        yield Finding(
            "set-point-conflict",
            f"The set-points of buses {network.bus_numbers[start[first]]} and "
            f"{network.bus_numbers[end[first]]} differ by {abs(drop[first]):.2g} pu and force "
            f"{base * forced[first]:,.0f} MVAr through branch {network.branch_rows[first] + 1}, "
            "far more than their units can give.",
            "heuristic",
            _named("branch", network.branch_rows[worst] + 1),
            {"forced_mvar": base * forced[first], "count": len(worst)},
            remedy,
        )


def _extreme_impedances(network: Network) -> Iterator[Finding]:
    size = np.abs(network.impedance)
    if len(ids := network.branch_rows[size > _LARGEST_IMPEDANCE] + 1):
        yield Finding(
            "extreme-impedance",
            f"The impedance of branch {some_of(ids.tolist())} is above {_LARGEST_IMPEDANCE:g} pu, "
            "which costs the linear solves accuracy.",
            "heuristic",
            _named("branch", ids),
            {"smallest_pu": size.min(), "largest_pu": size.max()},
            alarm=False,
        )


def _suspicious_units(network: Network) -> Iterator[Finding]:
    load, branch = np.abs(network.load.real).sum(), network.branch
    reactances = np.delete(branch[:, Branch.BR_X], network.couplers.branches)
    reactance = np.median(np.abs(reactances)) if len(reactances) else 0.0
    rated = network.rating[np.isfinite(network.rating)]
    typical_load = load / max(np.count_nonzero(network.load.real), 1)
    capacity = network.gen_pu(Gen.PMAX).sum()
    suspicions = {
        "Voltage limits look like kV or per cent, not pu": np.median(network.bus[:, Bus.VMIN]) > 2,
        "Tap ratios look like kV or per cent": (network.stored.tap > 5).any(),
        "Impedances look like ohms or loads like kW": reactance * typical_load > 2,
        "Loads look like kW: they are over 100 times the capacity": load > 100 * capacity > 0,
        "Ratings look like pu or kA, not MVA": len(rated) and np.median(rated) < typical_load / 20,
    }
    for suspicion in (text for text, applies in suspicions.items() if applies):
        evidence = {"median_reactance_pu": reactance, "mean_load_pu": typical_load}
        yield Finding("suspicious-units", f"{suspicion}.", "heuristic", (), evidence, alarm=False)


def stored_state_findings(network: Network) -> Iterator[Finding]:
    """Most files hold no solution, so this is only worth saying where the state was relied on."""
    mismatch = network.case.base_mva * np.abs(network.mismatch(network.stored))
    if mismatch.max() > 0.01 * network.case.base_mva:
        worst = np.argsort(-mismatch)[:5]
        yield Finding(
            "state-not-power-flow",
            f"The state in the file is no power flow: bus {network.bus_numbers[worst[0]]} is out "
            f"of balance by {mismatch.max():,.4g} MVA.",
            "proved",
            _named("bus", network.bus_numbers[worst]),
            {"mismatch_mva": mismatch.max()},
            Remedy("Start from a power flow", {"start": "powerflow"}),
            alarm=False,
        )
