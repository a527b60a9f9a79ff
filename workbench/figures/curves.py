"""The four convergence plots."""

from typing import NamedTuple

from workbench.figures.theme import BLUE, INK, RED

# A measure of exactly zero has no place on a log axis.
LOG_FLOOR = 1e-16


class Curve(NamedTuple):
    column: str
    label: str
    colour: str


class Chart(NamedTuple):
    title: str
    curves: tuple[Curve, ...]
    tolerance: str | None = None
    """The measure whose tolerance is drawn. Charts with one have a log axis."""
    is_share: bool = False


CHARTS = (
    Chart(
        "Feasibility",
        (Curve("feasibility", "primal", BLUE), Curve("optimality", "dual", RED)),
        "feasibility",
    ),
    Chart("Complementarity", (Curve("gap", "gap", BLUE), Curve("mu", "μ", RED)), "gap"),
    Chart(
        "Step length",
        (Curve("primal_step", "primal", BLUE), Curve("dual_step", "dual", RED)),
        is_share=True,
    ),
    Chart("Objective", (Curve("objective", "", INK),)),
)
