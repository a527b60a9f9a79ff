"""The OPF as an NLP, with a name for every limit. Each outage adds a state of the same form."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, Indices
from solver.grid.network import Network, State
from solver.ipm.nlp import NLP, Function, Stack
from solver.opf.balance import Balance, CirculationConvexifier
from solver.opf.branch_limits import Family, angle_limits, flow_limits
from solver.opf.contingency import Contingency
from solver.opf.coupling import equal_voltages, picked_up_power, redispatch_limits
from solver.opf.dc_lines import dc_line_balances
from solver.opf.limits import Bands
from solver.opf.objectives import build_objective
from solver.opf.problem import DEVICES, Problem
from solver.opf.units import capability_curves, constant_power_factors
from solver.opf.variables import Columns, Labels, Variables, add_state

_BORDERED_FROM = 4
"""With fewer outages, one sparse factorisation of the whole is cheaper than a dense border."""


class Size(NamedTuple):
    """As the paper counts: a bound is an inequality, with a slack and a multiplier."""

    controls: int
    variables: int
    equalities: int
    inequalities: int
    kkt_rows: int


class Block(NamedTuple):
    """One state's part of the NLP. Its equalities open with the balance at its buses."""

    columns: Columns
    balance: Balance
    first_equality: int


class Model:
    shares_voltages = True
    """Whether a voltage that two states have in common is one variable, or two and an equality."""

    def __init__(
        self,
        network: Network,
        problem: Problem,
        bands: Bands,
        start: State,
        outages: Mapping[Contingency, State] | None = None,
    ) -> None:
        """`outages` gives each post-outage state's start."""
        self.network, self.problem, self.bands = network, problem, bands
        self.contingencies = list(outages or ())
        self.blocks: list[Block] = []
        """The base state's, and then one for each contingency."""
        self._equalities: list[Function] = []
        self._families: list[Family] = []
        variables, name = Variables(), problem.objective_for(network.case)
        self.columns = add_state(variables, network, bands, start)
        self._add_block(network, bands, self.columns)
        objective = build_objective(name, network, self.columns, self.blocks[0].balance, variables)
        self._families += [*objective.families, *self._curves(network, self.columns)]
        for contingency, state in (outages or {}).items():
            self._add_outage(variables, contingency, state)

        families = self._families
        self.nlp = NLP(
            objective=objective.function,
            equalities=Stack(self._equalities),
            inequalities=Stack([family.function for family in families]),
            lower=variables.lower,
            upper=variables.upper,
            start=variables.start,
            typical_gradient=objective.typical_gradient,
            typical_slack=np.concatenate([np.empty(0), *(f.typical_slack for f in families)]),
            convexifier=CirculationConvexifier(
                {block.first_equality: block.balance for block in self.blocks},
                network.case.base_mva if name == "losses" else 0.0,
            ),
            border=self._border(),
        )
        self.labels = Labels.joined(
            [*variables.lower_labels, *variables.upper_labels, *(f.labels for f in families)]
        )

    def _add_block(self, network: Network, bands: Bands, columns: Columns) -> None:
        balance = Balance(network, columns)
        self.blocks.append(Block(columns, balance, sum(part.size for part in self._equalities)))
        self._equalities += [balance.function, constant_power_factors(network, columns)]
        self._equalities.append(dc_line_balances(network, columns))
        self._families += flow_limits(network, columns, bands["flow"], self.problem.flow_limit)
        self._families += angle_limits(network, columns, bands["angle"])

    def _curves(self, network: Network, columns: Columns) -> list[Family]:
        return [] if "qg" in self.problem.without else list(capability_curves(network, columns))

    def _add_outage(self, variables: Variables, contingency: Contingency, start: State) -> None:
        network, bands, base = contingency.network, contingency.bands, self.columns
        shared = {
            name: np.where(follows, getattr(base, name), -1)
            for name, follows in contingency.follows.items()
            if name != "vm" or self.shares_voltages
        }
        variables.block, first = len(self.blocks), len(self._families)
        columns = add_state(variables, network, bands, start, shared)
        self._add_block(network, bands, columns)
        self._families += self._curves(network, columns)
        self._families.append(redispatch_limits(bands["redispatch"], base, columns))
        self._families[first:] = [
            family._replace(labels=family.labels.in_block(variables.block))
            for family in self._families[first:]
        ]
        self._equalities.append(equal_voltages(contingency, base, columns))
        if self.problem.security == "preventive":
            self._equalities.append(picked_up_power(contingency, base, columns))

    def _border(self) -> Indices | None:
        """The base state's variables that a post-outage state depends on."""
        if len(self.contingencies) < _BORDERED_FROM:
            return None
        shared = [self.columns.vm[after.follows["vm"]] for after in self.contingencies]
        shared += [getattr(self.columns, quantity) for quantity in ("pg", *DEVICES)]
        return np.setdiff1d(np.concatenate(shared), [-1])

    @property
    def balance_rows(self) -> Indices:
        """Among the equalities: for each block, P and then Q at every bus."""
        firsts = np.array([block.first_equality for block in self.blocks])
        return firsts[:, None] + np.arange(2 * self.network.bus_count)

    def state(self, x: Floats, block: int = 0) -> State:
        return self.blocks[block].columns.state(x, self.network.stored)

    def size(self) -> Size:
        nlp, bands = self.nlp, self.bands
        free = nlp.lower != nlp.upper
        controls = (bands["vm"].moves & self.network.regulated).sum() + sum(
            bands[quantity].moves.sum() for quantity in ("pg", *DEVICES)
        )
        for after in self.contingencies if self.problem.security == "corrective" else ():
            controls += (after.bands["vm"].moves & after.network.regulated).sum()
            controls += after.bands["pg"].moves.sum()
        bounds = int(np.isfinite([nlp.lower[free], nlp.upper[free]]).sum())
        counts = int(free.sum()), nlp.equalities.size, bounds + nlp.inequalities.size
        return Size(int(controls), *counts, kkt_rows=sum(counts) + counts[2])
