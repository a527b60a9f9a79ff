"""The OPF as an NLP, with a name for every limit. Each outage adds a state of the same form."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, Indices, Mask
from solver.equations.balance import Balance, CirculationConvexifier
from solver.equations.couplers import coupler_ties
from solver.equations.dc_lines import dc_line_balances
from solver.equations.units import constant_power_factors
from solver.equations.variables import LOGARITHMIC, Columns, Variables
from solver.families.controls import CONTROLLED, control_count
from solver.families.family import Bands, StateModel
from solver.families.limits import FAMILIES
from solver.families.objectives import OBJECTIVES
from solver.grid.network import Network, State
from solver.ipm.nlp import NLP, Groups, Stack
from solver.opf.contingency import Contingency
from solver.opf.coupling import Ties
from solver.opf.labels import Labels
from solver.opf.problem import Problem

_BARRIER_GROWTH = 5.0
_CORRECTIVE_DAMPING = 1e-7
"""Moves after an outage cost nothing, and most have only a slight effect on a limit that binds."""
_BORDERED_FROM = 4
"""With fewer outages, one sparse factorisation of the whole is cheaper than a dense border."""


class Size(NamedTuple):
    """As the paper counts: a bound is an inequality, with a slack and a multiplier."""

    controls: int
    variables: int
    equalities: int
    inequalities: int
    kkt_rows: int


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
        """`outages` gives each post-outage state's start, from which `Ties` takes its pattern."""
        self.network, self.problem, self.bands = network, problem, bands
        self.contingencies = list(outages or ())
        self.blocks: list[StateModel] = []
        """The base state's, and then one for each contingency."""
        variables = Variables()
        self.columns = _add_state(variables, network, bands, start)
        self._add_block(variables, network, bands, self.columns)
        goal = OBJECTIVES[problem.objective_for(network.case)].build(self.blocks[0])
        for contingency, state in (outages or {}).items():
            self._add_outage(variables, contingency, start, state)

        sizes = [sum(part.size for part in block.equalities) for block in self.blocks]
        self.first_equalities: list[int] = np.cumsum([0, *sizes[:-1]]).tolist()
        """Each block's equalities open with the balance at its buses."""
        balances = zip(self.first_equalities, (b.balance for b in self.blocks), strict=True)
        limits = [rows for block in self.blocks for rows in block.inequalities]
        slacks = [np.broadcast_to(rows.typical_slack, rows.function.size) for rows in limits]
        self.nlp = NLP(
            objective=goal.function,
            equalities=Stack([part for block in self.blocks for part in block.equalities]),
            inequalities=Stack([rows.function for rows in limits]),
            lower=variables.lower,
            upper=variables.upper,
            start=variables.start,
            typical_gradient=goal.typical_gradient,
            objective_unit=goal.unit,
            typical_slack=np.concatenate([np.empty(0), *slacks]),
            convexifier=CirculationConvexifier(dict(balances), goal.loss_weight),
            border=self._border(),
            groups=self._buses(),
            barrier_growth=_BARRIER_GROWTH,
        )
        if self.contingencies and problem.security == "corrective":
            self.nlp = replace(self.nlp, least_damping=_CORRECTIVE_DAMPING)
        self.labels = Labels.of(variables, self.blocks)

    def _add_block(
        self, variables: Variables, network: Network, bands: Bands, columns: Columns
    ) -> StateModel:
        balance = Balance(network, columns)
        ties = constant_power_factors(network, columns), dc_line_balances(network, columns)
        equalities = [balance.function, *ties, coupler_ties(network, columns)]
        block = StateModel(
            network, self.problem, bands, variables, columns, self.columns, balance, equalities
        )
        for name, family in FAMILIES.items():
            if len(bands[name].held):
                family.constrain(block)
        self.blocks.append(block)
        return block

    def _add_outage(
        self, variables: Variables, after: Contingency, base: State, start: State
    ) -> None:
        ties, live = Ties(after, base, start), after.live
        shared = {
            name: np.where(follows, getattr(self.columns, name), -1)
            for name, follows in ties.follows.items()
            if name != "vm" or self.shares_voltages
        }
        variables.block = len(self.blocks)
        start = replace(start, vm=np.where(live, start.vm, 1.0), va=start.va * live)
        columns = _add_state(variables, after.network, ties.bands, start, shared)
        ties.constrain(self._add_block(variables, after.network, ties.bands, columns))

    def _buses(self) -> Groups:
        """Of every state. A voltage that states share counts as the base state's."""
        va, vm = np.stack([[block.columns.va, block.columns.vm] for block in self.blocks], axis=1)
        vm[1:][vm[1:] == vm[0]] = -1
        rows = self.balance_rows.reshape(len(self.blocks), 2, -1).swapaxes(0, 1)
        return Groups(np.array([va.ravel(), vm.ravel()]), rows.reshape(2, -1))

    def _border(self) -> Indices | None:
        """The base state's variables that a post-outage state depends on."""
        if len(self.contingencies) < _BORDERED_FROM:
            return None
        shared = [self.columns.vm[after.follows["vm"]] for after in self.contingencies]
        shared += [getattr(self.columns, name) for name in CONTROLLED if name != "vm"]
        return np.setdiff1d(np.concatenate(shared), [-1])

    @property
    def balance_rows(self) -> Indices:
        """Among the equalities: for each block, P and then Q at every bus."""
        return np.add.outer(self.first_equalities, np.arange(2 * self.network.bus_count))

    def state(self, x: Floats, block: int = 0) -> State:
        return self.blocks[block].columns.state(x, self.network.stored)

    def size(self) -> Size:
        nlp, controls = self.nlp, control_count(self.network, self.bands)
        free = nlp.lower != nlp.upper
        if self.problem.security == "corrective":
            controls += sum(control_count(each.network, each.bands) for each in self.contingencies)
        bounds = int(np.isfinite([nlp.lower[free], nlp.upper[free]]).sum())
        counts = int(free.sum()), nlp.equalities.size, bounds + nlp.inequalities.size
        return Size(controls, *counts, kkt_rows=sum(counts) + counts[2])


def _add_state(
    variables: Variables,
    network: Network,
    bands: Bands,
    start: State,
    shared: Mapping[str, Indices] | None = None,
) -> Columns:
    """A post-outage state takes the base state's columns where `shared` is not -1.

    What else it has as held gets no bounds, since an equality holds it. The same goes for all
    but one of the held voltages of a node.
    """
    couplers = network.couplers

    def add(quantity: str, wanted: Mask | bool = True) -> Indices:
        band = bands[quantity]
        lower, upper = band.bounds
        if shared or quantity == "vm":
            tied = band.held if shared else band.held & ~couplers.one_per_node(band.held)
            lower, upper = np.where(tied, [[-np.inf], [np.inf]], [lower, upper])
        columns = (shared or {}).get(quantity, np.full(len(lower), -1)).copy()
        chosen = np.flatnonzero(wanted & (columns < 0))
        values = np.array([lower, upper, getattr(start, quantity)])[:, chosen]
        if quantity in LOGARITHMIC:
            with np.errstate(divide="ignore"):
                values = np.log(np.maximum(values, [[0.0], [1e-9], [1e-9]]))
        columns[chosen] = variables.add(quantity, chosen, *values)
        return columns

    buses = np.arange(network.bus_count)
    swing = np.where(np.isin(buses, network.held_angles), 0, np.inf)
    va = variables.add(None, buses, network.stored.va - swing, network.stored.va + swing, start.va)
    # A branch with either control gets both variables, so that there are two kinds of branch.
    adjustable = ~(bands["tap"].held & bands["phase"].held)
    return Columns(
        va=va,
        vm=add("vm"),
        pg=add("pg"),
        qg=add("qg"),
        tap=add("tap", adjustable),
        phase=add("phase", adjustable),
        shunt=add("shunt", ~bands["shunt"].held),
        through=_add_coupler_flows(variables, network, start),
    )


def _add_coupler_flows(variables: Variables, network: Network, start: State) -> Indices:
    columns, branches = np.full((2, len(network.branch)), -1), network.couplers.branches
    if len(branches):
        through, free = network.through_couplers(start), np.full(len(branches), np.inf)
        for own, part in zip(columns, (through.real, through.imag), strict=True):
            own[branches] = variables.add(None, branches, -free, free, part)
    return columns
