"""What is kept of each time of a series."""

from typing import NamedTuple

import numpy as np

from solver.arrays import Indices, totals
from solver.congestion.bottlenecks import Bottleneck, bottlenecks
from solver.families.limits import Limit
from solver.grid.case import Case
from solver.grid.columns import Bus
from solver.opf.outcome import Outcome

INVALID = "invalid"
"""The status of a time whose values make no case, such as one that leaves it without a slack."""
SPREAD = (0.0, 0.1, 0.9, 1.0)
_MOST_SINGLE_UNITS = 8


class Congested(NamedTuple):
    name: Limit
    price: float
    rent: float
    """In the objective's unit; NaN for a limit that earns none."""


class Point(NamedTuple):
    """Its numbers are NaN or empty unless it is optimal."""

    status: str = "stopped"
    objective: float = np.nan
    iterations: int = 0
    binding: int = 0
    congested: tuple[Congested, ...] = ()
    """The dearest first."""
    load_mw: float = np.nan
    generation: tuple[float, ...] = ()
    """In MW, for each of the case's `sources`."""
    mean_price: float = np.nan
    """The LMP, weighted by load."""
    spread: tuple[float, ...] = (np.nan,) * len(SPREAD)
    """Quantiles of the buses' LMPs."""
    message: str = ""
    """Why it is invalid."""


class Sources(NamedTuple):
    """What generation is added up by: the fuels, or else the units of a small case."""

    names: tuple[str, ...]
    of_units: Indices
    """For each generator row. The ends of DC lines are past the last name."""


def sources(case: Case) -> Sources:
    count = len(case.gen)
    fuels = np.ravel(np.array(case.extras.get("genfuel", []), dtype=object))[:count].tolist()
    labels = [str(fuel).strip().lower() or "other" for fuel in fuels]
    labels += ["other"] * (count - len(labels))
    if set(labels) <= {"other", "unknown"}:
        is_small = count <= _MOST_SINGLE_UNITS
        labels = [f"generator {row + 1}" if is_small else "generation" for row in range(count)]
    for row in case.dc_terminals.ravel().tolist():
        labels[row] = ""
    places = {name: k for k, name in enumerate(dict.fromkeys(filter(None, labels)))}
    of_units = np.array([places.get(label, len(places)) for label in labels], dtype=np.int64)
    return Sources(tuple(places), of_units)


def point_of(outcome: Outcome, by: Sources) -> Point:
    if outcome.status != "optimal":
        return Point(str(outcome.status), iterations=len(outcome.records))
    network, limits, prices = outcome.network, outcome.tightness.limits, outcome.prices.active
    loads = network.case.bus[network.bus_rows, Bus.PD]
    output = network.case.base_mva * outcome.state.pg
    generation = totals(by.of_units[network.gen_rows], output, len(by.names) + 1)[:-1]
    congested = (
        Congested(tight.name, tight.price, Bottleneck.of([tight]).rent)
        for each in bottlenecks(outcome.case, limits)
        for tight in each.circuits
    )
    return Point(
        "optimal",
        outcome.objective,
        len(outcome.records),
        sum(tight.state == "binding" for tight in limits),
        tuple(congested),
        float(loads.sum()),
        tuple(generation.tolist()),
        float(np.average(prices, weights=loads.clip(0) if (loads > 0).any() else None)),
        tuple(np.quantile(prices, SPREAD).tolist()),
    )
