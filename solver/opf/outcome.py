"""How a solve ended, in numbers."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solver.arrays import Floats
from solver.families.family import Bands
from solver.grid.case import Case
from solver.grid.columns import Branch, Bus, Gen
from solver.grid.network import Network, State
from solver.grid.outages import Outage
from solver.grid.solved import case_at
from solver.grid.validation import widened
from solver.ipm.options import Options
from solver.ipm.trace import Status
from solver.opf.model import Size
from solver.opf.moves import FewMoves
from solver.opf.prices import Prices
from solver.opf.problem import Problem
from solver.opf.record import Record, SlackCloud
from solver.opf.tight import BINDING_MARGIN, TightLimit, Tightness

VERDICTS = {
    "not_converged": "no power flow",
    "unsecurable": "no dispatch secures it",
    "conflicting": "cannot be secured with the others",
    "violated": "breaks limits",
    "modelled": "in the model",
    "cured": "cured by redispatch",
    "secure": "secure",
    "unscreened": "not screened",
    "splits": "splits the grid",
    "out_of_service": "out of service already",
}
"""What can be said of an outage, worst first, and last those of which nothing is known."""
_ENDED_EARLY = (Status.STOPPED, Status.TIME_LIMIT)
_UNSETTLED = ("not_converged", "violated", "unscreened")


class Rounding(NamedTuple):
    found: bool
    devices: int
    solves: int
    continuous_objective: float
    cost: float | None
    """What the objective lost by rounding."""


class PostOutage(NamedTuple):
    """A state of the model, numbered like the base state; the lost element carries nothing."""

    outage: Outage
    state: State
    prices: Prices


class Verdict(NamedTuple):
    outage: Outage
    status: str
    """A key of `VERDICTS`."""
    severity: float = np.nan
    """The sum of its violations in pu; infinite without a power flow, NaN if not screened."""
    violations: tuple[TightLimit, ...] = ()
    """The largest first. A long list is cut short."""
    violation_count: int = 0
    price: float = 0.0
    """What the objective gains if all limits of its state give 0.01 pu."""
    lost_load_mw: float = 0.0
    """The load of the buses that it cuts off."""


class WorstLoading(NamedTuple):
    """For each branch in service, over all outages that have a power flow."""

    loading: Floats
    """The highest, as a share of the rating that holds then. NaN without a rating."""
    outages: tuple[Outage | None, ...]
    """The one that causes it."""


class Round(NamedTuple):
    """How a search stood after one of its screenings."""

    seconds: float
    objective: float
    insecure: int
    """Outages that break a limit or have no power flow, without those left out."""
    left_out: int


class Security(NamedTuple):
    plain_objective: float | None
    """The optimum without outages."""
    screenings: int
    verdicts: tuple[Verdict, ...]
    """Severities are those at the plain optimum."""
    worst_loading: WorstLoading | None = None
    rounds: tuple[Round, ...] = ()


@dataclass(frozen=True, eq=False)
class Outcome:
    """Unless the status is `optimal`, the state is only the best point that was found."""

    case: Case
    """As it was given, but for branches that a move opens. `network.case` has the load scale."""
    problem: Problem
    options: Options
    network: Network
    bands: Bands
    status: Status
    objective: float
    state: State
    prices: Prices
    tightness: Tightness
    size: Size
    records: tuple[Record, ...]
    cloud: SlackCloud | None
    seconds: float
    warnings: tuple[str, ...]
    rounding: Rounding | None = None
    post_outage: tuple[PostOutage, ...] = ()
    """Their binding and violated limits are in `tightness` too."""
    security: Security | None = None
    few_moves: FewMoves | None = None

    @property
    def objective_unit(self) -> str:
        return self.problem.objective_unit(self.case)

    @property
    def verdicts(self) -> tuple[Verdict, ...]:
        return self.security.verdicts if self.security else ()

    @property
    def is_kept(self) -> bool:
        """Whether a search ended early, on the most secure dispatch that it had screened."""
        is_feasible = self.tightness.max_violation <= BINDING_MARGIN
        has_rounds = bool(self.security and self.security.rounds)
        return self.status in _ENDED_EARLY and has_rounds and is_feasible

    @property
    def has_dispatch(self) -> bool:
        """Whether the state is one that the grid could be run at."""
        return self.status == Status.OPTIMAL or self.is_kept

    @property
    def worst_loading(self) -> WorstLoading | None:
        return self.security.worst_loading if self.security else None

    @property
    def security_cost(self) -> float | None:
        """What the objective loses against the optimum without outages."""
        plain = self.security.plain_objective if self.security else None
        return None if plain is None or not self.has_dispatch else self.objective - plain

    @property
    def outages_to_secure(self) -> tuple[Outage, ...]:
        """Those that the run had not settled when it ended."""
        return tuple(verdict.outage for verdict in self.verdicts if verdict.status in _UNSETTLED)

    @property
    def required_outages(self) -> tuple[Outage, ...]:
        """What a fix has to secure: every listed outage, but of a search only those modelled."""
        modelled = tuple(post.outage for post in self.post_outage)
        if self.problem.screens or not self.security:
            return modelled
        unusable = ("splits", "out_of_service")
        usable = (v.outage for v in self.security.verdicts if v.status not in unusable)
        return tuple(dict.fromkeys((*modelled, *usable)))

    @cached_property
    def solved_case(self) -> Case:
        """With the state, and with the prices in MATPOWER's result columns."""
        network, prices, limits = self.network, self.prices, self.prices.limits
        case = case_at(network, self.state)
        bus, gen = widened(case.bus, len(Bus)), widened(case.gen, len(Gen))
        branch = widened(case.branch, len(Branch))
        bus[network.bus_rows, Bus.LAM_P : len(Bus)] = np.column_stack(
            [prices.active, prices.reactive, limits["vm_max"], limits["vm_min"]]
        )
        gen[network.gen_rows, Gen.MU_PMAX : len(Gen)] = np.column_stack(
            [limits[kind] for kind in ("pg_max", "pg_min", "qg_max", "qg_min")]
        )
        branch[network.branch_rows, Branch.MU_SF : len(Branch)] = np.column_stack(
            [*prices.flow_ends, limits["angle_min"], limits["angle_max"]]
        )
        extras = {**case.extras, "f": self.objective, "success": self.status == Status.OPTIMAL}
        return replace(case, bus=bus, gen=gen, branch=branch, extras=extras)
