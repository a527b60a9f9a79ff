"""The marks on the map. Colours are safe for colour-blind eyes, and shape repeats their meaning."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from solver.diagnosis.findings import Relaxation
from solver.grid.outages import Outage, lost_element
from solver.opf.limits import QUANTITIES, Limit, quantity_of
from solver.opf.outcome import Outcome
from solver.opf.record import Record
from solver.opf.tight import TightLimit
from workbench.plots.geometry import Geometry
from workbench.results import PostOutageResult
from workbench.words import amount

ORANGE, BLUE, RED, GREEN = "#E69F00", "#0072B2", "#D55E00", "#009E73"
SKY, MAGENTA, PURPLE, INK, GREY = "#56B4E9", "#B5007A", "#6F4CA8", "#1F2933", "#A3ADB8"
SLATE = "#5F6B78"
_MOST_MOVES = 100


class Layer(NamedTuple):
    label: str
    marker: str
    colour: str
    size: float = 1.0
    line_width: float = 0.0
    """Above 0, a branch is drawn as a line as well."""
    hollow: bool = False
    minor: bool = False
    """Starts hidden where there are so many that they would bury the rest."""


# From the bottom of the map to the top.
LAYERS = {
    "near_vm_max": Layer("Near Vmax", "triangle", ORANGE, 0.8, hollow=True, minor=True),
    "near_vm_min": Layer("Near Vmin", "inverted_triangle", BLUE, 0.8, hollow=True, minor=True),
    "near_flow": Layer("Near rating", "circle", RED, 0.65, 1.5, hollow=True, minor=True),
    "pg": Layer("Pg limit", "diamond", SLATE, 0.8, minor=True),
    "qg": Layer("Qg limit", "square", GREEN, 0.55, minor=True),
    "tap": Layer("Tap limit", "hex", PURPLE, 0.8),
    "shunt": Layer("Shunt limit", "plus", PURPLE, 1.0),
    "phase": Layer("Shift limit", "star", PURPLE, 1.2),
    "vm_max": Layer("At Vmax", "triangle", ORANGE),
    "vm_min": Layer("At Vmin", "inverted_triangle", BLUE),
    "angle": Layer("Angle limit", "square_pin", SKY, 1.0, 4.0),
    "after_outage": Layer("Binds after an outage", "circle_dot", PURPLE, 1.1, 4.0, hollow=True),
    "flow": Layer("At rating", "circle", RED, 1.0, 5.0),
    "redispatch": Layer("Redispatch limit", "square_dot", PURPLE, 1.3, hollow=True, minor=True),
    "raised": Layer("Output raised", "plus", GREEN, 1.1),
    "lowered": Layer("Output lowered", "diamond", SKY, 1.3),
    "lost": Layer("Lost", "x", INK, 1.7, 4.0),
    "collapsed": Layer("Collapsed slack", "circle", BLUE, 1.1, hollow=True),
    "unbalanced": Layer("Out of balance", "square", MAGENTA, 0.9, hollow=True),
    "violated": Layer("Violated", "x", MAGENTA, 1.2, 3.0),
    "blocker": Layer("Blocked the step", "star", RED, 2.2),
    "to_change": Layer("Must change", "circle_x", RED, 1.7, 5.0, hollow=True),
}

Marks = dict[str, list[tuple[Limit, str]]]
"""By layer: what is marked, and what its tooltip says."""


def result_marks(outcome: Outcome) -> Marks:
    """A point that is no optimum shows what is wrong with it, and nothing that binds."""
    is_optimal, limits = outcome.status == "optimal", outcome.tightness.limits
    marks = _limit_marks((t for t in limits if is_optimal or t.state == "violated"), None)
    if not is_optimal:
        mismatch = np.abs(outcome.network.mismatch(outcome.state))
        worst = np.flatnonzero(mismatch > max(mismatch.max() / 10, 1e-4))
        marks["unbalanced"] = _unbalanced(outcome.network.bus_numbers[worst].tolist())
    return marks


def change_marks(relaxations: Iterable[Relaxation]) -> Marks:
    return {"to_change": [(change.name, str(change)) for change in relaxations]}


def outage_marks(after: PostOutageResult) -> Marks:
    marks, lost = (
        _limit_marks(after._tight.limits, after.outage),
        Limit(*lost_element(after.outage)),
    )
    marks["lost"] = [(lost, f"{lost} is lost")]
    for unit, before, now in after.moves.head(_MOST_MOVES).itertuples():
        text = f"Generator {unit}: from {amount(before)} to {amount(now)} MW"
        marks["raised" if now > before else "lowered"].append((Limit("generator", unit), text))
    return marks


def _limit_marks(limits: Iterable[TightLimit], outage: Outage | None) -> Marks:
    """For the state after `outage`. Of other states it marks only what holds the network back."""
    marks: Marks = defaultdict(list)
    for name, state, value, limit, _ in limits:
        quantity = quantity_of(name.kind)
        layer = name.kind if quantity == "vm" else quantity
        layer = {"binding": layer, "near": f"near_{layer}"}.get(state, state)
        if name.outage not in (None, outage) and state != "violated":
            layer = "after_outage" if layer in ("flow", "angle") else ""
        if layer in LAYERS:
            text = f"{name}: {amount(value)} of {amount(limit)} {QUANTITIES[quantity].unit}"
            marks[layer].append((name, text))
    return marks


def iteration_marks(record: Record) -> Marks:
    blocker = record.row["primal_blocker"]
    return {
        "violated": [(name, f"{name} is violated") for name in record.violated.limits()],
        "collapsed": [(name, f"{name}: slack collapsed") for name in record.collapsed.limits()],
        "unbalanced": _unbalanced(record.unbalanced_buses.tolist()),
        "blocker": [(blocker, f"{blocker} blocked this step")] if blocker else [],
    }


def _unbalanced(buses: list[int]) -> list[tuple[Limit, str]]:
    return [(Limit("bus", bus), f"Bus {bus} is out of balance") for bus in buses]


def mark_columns(geometry: Geometry, marked: list[tuple[Limit, str]]) -> dict[str, Any]:
    start, end = geometry.spans([name for name, _ in marked]).astype(np.complex64)
    drawn = np.isfinite(start) & np.isfinite(end)
    start, end, marked = start[drawn], end[drawn], list(compress(marked, drawn))
    middle = (start + end) * 0.5
    points = {"x0": start.real, "y0": start.imag, "x1": end.real, "y1": end.imag}
    points |= {"x": middle.real, "y": middle.imag}
    return {
        **{name: np.ascontiguousarray(values) for name, values in points.items()},
        "id": [name.id for name, _ in marked],
        "text": [text for _, text in marked],
    }
