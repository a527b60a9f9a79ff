"""What a result warns of."""

from collections.abc import Iterator, Mapping

import numpy as np

from solver.errors import counted, some_of
from solver.families.controls import CONTROLLED, CONTROLS, DEVICES
from solver.families.family import Bands
from solver.families.limits import KINDS
from solver.families.objectives import nonconvex_curves
from solver.grid.devices import device_ranges
from solver.grid.network import Network
from solver.grid.outages import Outage
from solver.opf.outcome import Rounding
from solver.opf.problem import Problem
from solver.opf.tight import Margins, TightLimit

_LEFT_OUT = {
    "splits": "would split the grid or leave an island without a generator",
    "out_of_service": "would change nothing, with the element out of service already",
    "unsecurable": "cannot be secured by any dispatch that was found",
    "conflicting": "cannot be secured together with the others",
}


def solve_warnings(
    network: Network, problem: Problem, bands: Bands, rounding: Rounding | None
) -> Iterator[str]:
    moving = {
        CONTROLS[kind].noun: device_ranges(network.case, kind)
        for kind in DEVICES
        if kind in problem.controls
    }
    if absent := [f"{name}s" for name, ranges in moving.items() if not len(ranges.rows)]:
        yield f"The case has no {' or '.join(absent)} to move."
    assumptions = {"ranges": {name: ranges.assumed for name, ranges in moving.items()}}
    if problem.discrete:
        assumptions["steps"] = {name: ranges.step_assumed for name, ranges in moving.items()}
    for what, masks in assumptions.items():
        if counts := [counted(mask.sum(), name) for name, mask in masks.items() if mask.any()]:
            yield f"Assumed {what}: {', '.join(counts)}."
    costs = network.case.gencost
    if problem.objective == "cost" and costs is not None and (rows := nonconvex_curves(costs)):
        yield f"gencost row {some_of(rows)} is not convex; its highest segment counts."
    if outside := [tight.name for tight in held_outside_limits(network, bands)]:
        yield f"Held values break limits, which do not apply to them: {some_of(outside)}."
    if problem.switching and problem.max_moves is None:
        yield "No branch is opened: switching needs a limit on the number of moves."
    if rounding and not rounding.found:
        yield (
            f"No feasible rounding was found in {rounding.solves} solves, though one may "
            "exist. The settings shown are feasible, but not all on their steps."
        )


def left_out_warnings(statuses: Mapping[Outage, str]) -> Iterator[str]:
    for status, reason in _LEFT_OUT.items():
        if outages := [outage for outage, its in statuses.items() if its == status]:
            count = counted(len(outages), "outage")
            yield f"Left out {count} that {reason}: {some_of(outages, 10)}."


def held_outside_limits(network: Network, bands: Bands) -> Iterator[TightLimit]:
    """A device's range says nothing while the device is held."""
    for kind, (family, side, outward) in KINDS.items():
        if family.name in CONTROLLED and family.name not in DEVICES:
            band = bands[family.name]
            margins = Margins(kind, band, band.setting, outward * (band.side(side) - band.setting))
            outside = np.flatnonzero(band.held & (margins.margins < -1e-6))
            yield from margins.limits(network, outside, None, "violated", np.nan)
