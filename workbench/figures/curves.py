"""The four convergence plots."""

from typing import NamedTuple

from workbench.figures.theme import BLUE, INK, MAGENTA, RED

# A measure of exactly zero has no place on a log axis.
LOG_FLOOR = 1e-16
STALL_COLOUR, STALL_ALPHA = MAGENTA, 0.13


class Curve(NamedTuple):
    column: str
    label: str
    colour: str


class Chart(NamedTuple):
    title: str
    curves: tuple[Curve, ...]
    tolerance: str | None = None
    """The measure whose tolerance is drawn."""
    is_log: bool = True


CHARTS = (
    Chart(
        "Feasibility",
        (Curve("feasibility", "primal", BLUE), Curve("optimality", "dual", RED)),
        "feasibility",
    ),
    Chart("Complementarity", (Curve("gap", "gap", BLUE), Curve("mu", "μ", RED)), "gap"),
    Chart("Step length", (Curve("primal_step", "primal", BLUE), Curve("dual_step", "dual", RED))),
    Chart("Objective", (Curve("objective", "", INK),), is_log=False),
)
