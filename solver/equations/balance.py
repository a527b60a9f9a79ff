"""Power balance at every bus, and the losses that the same branch powers add up to."""

from collections.abc import Mapping

import numpy as np
from scipy import sparse

from solver.arrays import Floats, Indices, totals
from solver.equations.branches import DELTA, BranchGroup, U, W, Wave, branch_groups
from solver.equations.couplers import coupled_power
from solver.equations.variables import Columns, Squares
from solver.grid.network import Network
from solver.ipm.nlp import Expansion, Function, Linear, Pattern, Sum, jacobian_matrix, joined


class Balance:
    """Generation less all that leaves: a P row for every bus, then a Q row for every bus.

    With this sign a row's multiplier is the price of load at its bus.
    """

    def __init__(self, network: Network, columns: Columns) -> None:
        self._base_mva = network.case.base_mva
        count, units = network.bus_count, network.gen_bus
        self.branch_powers = []
        for group in branch_groups(network, columns, np.arange(len(network.branch))):
            ends = np.array([group.from_bus, group.to_bus])
            rows = np.vstack([ends, count + ends])
            self.branch_powers.append(BranchPowers(2 * count, rows, group, injections(group)))
        terms: list[Function] = [
            Linear(
                -np.concatenate([network.load.real, network.load.imag]),
                (units, columns.pg, 1.0),
                (count + units, columns.qg, 1.0),
            ),
            _fixed_shunts(network, columns),
            _MovingShunts(network, columns),
        ]
        if len(network.couplers):
            terms.append(coupled_power(network, columns))
        if len(dead := np.flatnonzero(~network.live)):
            # A dead bus has nothing to balance, so its rows hold it at 1 pu and 0°.
            pins = (dead, columns.va[dead], 1.0), (count + dead, columns.vm[dead], 1.0)
            terms.append(Linear(np.zeros(2 * count), *pins))
        self.function = Sum([*terms, *self.branch_powers])

    def losses(self) -> Function:
        """In MW."""
        terms: list[Function] = [Linear(np.zeros(1))]
        for powers in self.branch_powers:
            lost = Wave(*(-self._base_mva * p[:2].sum(axis=0, keepdims=True) for p in powers.wave))
            terms.append(BranchPowers(1, 0 * powers.rows[:1], powers.group, lost))
        return Sum(terms)


def injections(group: BranchGroup) -> Wave:
    """P and then Q that a branch gives to its from and its to bus, short of a coupler's flow."""
    (at_from, at_to), series, zero = group.own, group.series, np.zeros_like(group.series)
    # S_from = conj(own)·u² − conj(series)·u·w·e^jδ, and conj(S_to) = own·w² − series·u·w·e^jδ.
    part = -np.array([1, 1, -1j, 1j])[:, None]
    return Wave.real_part(
        a=part * [at_from.conj(), zero, at_from.conj(), zero],
        c=part * [zero, at_to, zero, at_to],
        k=-part * [series.conj(), series, series.conj(), series],
    )


class BranchPowers:
    def __init__(self, size: int, rows: Indices, group: BranchGroup, wave: Wave) -> None:
        self.size, self.rows, self.group, self.wave = size, rows, group, wave
        self.jacobian_pattern = group.jacobian_pattern(rows)
        self.hessian_pattern = group.hessian_pattern

    def at(self, x: Floats) -> Expansion:
        group, terms = self.group, self.wave.at(self.group.at(x))
        return Expansion(
            totals(self.rows.ravel(), terms.value().ravel(), self.size),
            lambda: group.jacobian(terms.gradient()),
            lambda weights: group.hessian(terms.weighted(weights[self.rows]).hessian()),
        )


class BranchInjections:
    """What each branch gives to the four balances at its ends, and so what opening it removes."""

    def __init__(self, network: Network, columns: Columns, x: Floats) -> None:
        count, ends = len(network.branch), np.array([network.from_bus, network.to_bus])
        self.rows = np.vstack([ends, network.bus_count + ends])
        """Of the balance, shaped (4, branches)."""
        terms = [
            BranchPowers(4 * count, np.add.outer(range(4), 4 * g.branches), g, injections(g))
            for g in branch_groups(network, columns, np.arange(count))
        ]
        given = Sum([Linear(np.zeros(4 * count)), *terms])
        self.given = given.at(x).value.reshape(count, 4)
        self._jacobian = jacobian_matrix(given, x)

    def jacobian(self, branch: int) -> sparse.csr_array:
        return self._jacobian[4 * branch : 4 * branch + 4]


class CirculationConvexifier:
    """Cancels the curvature of branches whose losses, at the present prices, are a gain.

    That happens where reactive power is in surplus or a resistance is negative. Circulating
    power then pays, and this is where nearly all of an OPF's negative curvature comes from.
    """

    def __init__(self, balances: Mapping[int, Balance], loss_weight: float) -> None:
        """Takes each state's balance by its first row among the equalities.

        `loss_weight` is what one pu of branch losses in the base state adds to the objective.
        """
        self._parts = [(first, p) for first, each in balances.items() for p in each.branch_powers]
        self.pattern = joined(powers.hessian_pattern for _, powers in self._parts)
        self._loss_weight = loss_weight

    def at(self, x: Floats, objective_weight: float, equality_weights: Floats) -> Floats:
        entries: list[Floats] = [np.empty(0)]
        for first, powers in self._parts:
            weights = equality_weights[first:][powers.rows]
            if not first:
                weights[:2] -= objective_weight * self._loss_weight
            gain = np.maximum(powers.wave.at(powers.group.at(x)).weighted(weights).swing, 0)
            # gain · (Δδ² + (Δln u − Δln w)²)
            squares = dict.fromkeys([(DELTA, DELTA), (U, U), (W, W)], gain)
            mixed = {(DELTA, U): 0 * gain, (DELTA, W): 0 * gain, (U, W): -gain}
            entries.append(powers.group.hessian(squares | mixed))
        return np.concatenate(entries)


def _fixed_shunts(network: Network, columns: Columns) -> Function:
    susceptance = np.where(columns.shunt >= 0, 0.0, network.stored.shunt * network.live)
    injected = np.concatenate([-network.conductance, susceptance])
    rows = np.flatnonzero(injected)
    return Squares(len(injected), rows, np.tile(columns.vm, 2)[rows], injected[rows])


class _MovingShunts:
    """Each injects the reactive power b·V², where b is a variable."""

    def __init__(self, network: Network, columns: Columns) -> None:
        buses = np.flatnonzero((columns.shunt >= 0) & network.live)
        self.size = 2 * len(columns.vm)
        self._rows = rows = len(columns.vm) + buses
        self._vm, self._shunt = vm, shunt = columns.vm[buses], columns.shunt[buses]
        self.jacobian_pattern = joined([Pattern(rows, vm), Pattern(rows, shunt)])
        self.hessian_pattern = joined([Pattern(vm, vm), Pattern(vm, shunt)])

    def at(self, x: Floats) -> Expansion:
        square = np.exp(2 * x[self._vm])
        injected = x[self._shunt] * square
        return Expansion(
            totals(self._rows, injected, self.size),
            lambda: np.concatenate([2 * injected, square]),
            lambda weights: (weights[self._rows] * [4 * injected, 2 * square]).ravel(),
        )
