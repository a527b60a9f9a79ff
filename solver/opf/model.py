"""The OPF as an NLP, with a name for every limit."""

from typing import NamedTuple

import numpy as np

from solver.arrays import Floats
from solver.grid.network import Network, State
from solver.ipm.nlp import NLP, Stack
from solver.opf.balance import Balance, CirculationConvexifier
from solver.opf.branch_limits import angle_limits, flow_limits
from solver.opf.limits import Bands
from solver.opf.objectives import build_objective
from solver.opf.problem import DEVICES, Problem
from solver.opf.units import capability_curves, constant_power_factors
from solver.opf.variables import Labels, Variables, add_state


class Size(NamedTuple):
    """As the paper counts: a bound is an inequality, with a slack and a multiplier."""

    controls: int
    variables: int
    equalities: int
    inequalities: int
    kkt_rows: int


class Model:
    def __init__(self, network: Network, problem: Problem, bands: Bands, start: State) -> None:
        self.network, self.problem, self.bands = network, problem, bands
        variables = Variables()
        self.columns = columns = add_state(variables, network, bands, start)
        name = problem.objective_for(network.case)
        balance = Balance(network, columns)
        objective = build_objective(name, network, columns, balance, variables)
        equalities = [balance.function, constant_power_factors(network, columns)]
        families = [
            *flow_limits(network, columns, bands["flow"], problem.flow_limit),
            *angle_limits(network, columns, bands["angle"]),
            *objective.families,
        ]
        if "qg" not in problem.without:
            families += capability_curves(network, columns)

        self.nlp = NLP(
            objective=objective.function,
            equalities=Stack(equalities),
            inequalities=Stack([family.function for family in families]),
            lower=variables.lower,
            upper=variables.upper,
            start=variables.start,
            typical_gradient=objective.typical_gradient,
            typical_slack=np.concatenate([np.empty(0), *(f.typical_slack for f in families)]),
            convexifier=CirculationConvexifier(
                balance.branch_powers, network.case.base_mva if name == "losses" else 0.0
            ),
        )
        self.labels = Labels.joined(
            [*variables.lower_labels, *variables.upper_labels, *(f.labels for f in families)]
        )

    def state(self, x: Floats) -> State:
        return self.columns.state(x, self.network.stored)

    def size(self) -> Size:
        nlp, bands = self.nlp, self.bands
        free = nlp.lower != nlp.upper
        controls = (bands["vm"].moves & self.network.regulated).sum() + sum(
            bands[quantity].moves.sum() for quantity in ("pg", *DEVICES)
        )
        bounds = int(np.isfinite([nlp.lower[free], nlp.upper[free]]).sum())
        counts = int(free.sum()), nlp.equalities.size, bounds + nlp.inequalities.size
        return Size(int(controls), *counts, kkt_rows=sum(counts) + counts[2])
