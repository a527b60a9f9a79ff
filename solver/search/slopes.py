"""How the margins of one state follow the controls, while its power flow stays in balance."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from solver.arrays import Floats, Indices, Mask, totals
from solver.equations.units import dispatchable_loads, regulating_units, voltage_holders
from solver.families.limits import KINDS
from solver.ipm.linear import SingularMatrixError
from solver.ipm.nlp import jacobian_matrix
from solver.ipm.point import Multipliers
from solver.opf.contingency import Contingency
from solver.opf.model import Model

_DENSE_ROWS = 256


class Monitored(NamedTuple):
    """A limit, by its element's position. Units that share a bus's duty have one between them."""

    kind: str
    element: int


def sharing_units(after: Contingency) -> dict[str, Mask]:
    """By quantity: the units that share what their bus has to supply."""
    return {"pg": after.balancing & ~after.follows["pg"], "qg": regulating_units(after.network)}


def pooled(margins: Floats, sharing: Mask, bus: Indices) -> Floats:
    """With the sum of each bus's sharing units at the first of them, and no limit at the others."""
    sums = totals(bus[sharing], margins[sharing], bus.max() + 1)[bus]
    return np.select([_first_at_each_bus(sharing, bus), sharing], [sums, np.inf], margins)


def _first_at_each_bus(sharing: Mask, bus: Indices) -> Mask:
    first = np.zeros_like(sharing)
    first[np.flatnonzero(sharing)[np.unique(bus[sharing], return_index=True)[1]]] = True
    return first


class Tangents(NamedTuple):
    """Some margins of a state, and their slopes by the base state's variables."""

    monitored: list[Monitored]
    margins: Floats
    slopes: sparse.csr_array


class Slopes:
    """Of a model's last block, at the model's start. `after` is that block's contingency."""

    def __init__(self, model: Model, after: Contingency) -> None:
        """Raises SingularMatrixError unless the controls determine the state."""
        nlp, block, network = model.nlp, model.blocks[-1], after.network
        self.model, self._bus = model, network.gen_node
        self._base_size = int((model.labels.blocks[: len(nlp.start)] == 0).sum())
        self._rows = model.labels.rows_by_block(len(model.blocks))[-1]
        self._sharing = sharing_units(after)
        self._margins, identity = nlp.margins(nlp.start), sparse.eye_array(len(nlp.start))
        general = jacobian_matrix(nlp.inequalities, nlp.start)
        self._gradients = sparse.vstack([identity, -identity, general], format="csr")

        columns, picks_up = block.columns, (after.shares > 0) & ~after.balancing
        first = {
            name: _first_at_each_bus(units, self._bus) for name, units in self._sharing.items()
        }
        self._dependent = np.concatenate(
            [
                np.delete(columns.va, network.slack_buses),
                columns.vm[~network.couplers.one_per_node(voltage_holders(network))],
                columns.through[:, network.couplers.branches].ravel(),
                columns.pg[first["pg"] | picks_up],
                columns.qg[first["qg"] | dispatchable_loads(network)],
                np.fromiter(block.defined.values(), np.int64),
            ]
        )
        equalities = jacobian_matrix(nlp.equalities, nlp.start)
        # A DC line's balance holds among the controls.
        involved = np.flatnonzero(np.diff(equalities[:, self._dependent].indptr))
        self._equalities = involved[involved >= model.first_equalities[-1]]
        self._balance = equalities[self._equalities]
        try:
            self._factors = splu(sparse.csc_array(self._balance[:, self._dependent].T))
        except (RuntimeError, ValueError) as error:
            raise SingularMatrixError from error

    def limits(self, monitored: Sequence[Monitored]) -> sparse.csr_array:
        """A row for each limit, which adds up its limits. It is empty if the state has none."""
        chosen = [self._limits_of(limit) for limit in monitored]
        numbers = np.concatenate([np.empty(0, dtype=np.int64), *chosen])
        starts = np.cumsum([0, *map(len, chosen)])
        shape = len(monitored), len(self._margins)
        return sparse.csr_array((np.ones(len(numbers)), numbers, starts), shape)

    def of(self, limits: sparse.csr_array) -> sparse.csr_array:
        """For each row, by the base state's variables; zero for those that the power flow sets."""
        gradients, parts = limits @ self._gradients, []
        for first in range(0, max(limits.shape[0], 1), _DENSE_ROWS):
            dense = gradients[first : first + _DENSE_ROWS].toarray()
            dense -= self._adjoints(dense) @ self._balance
            dense[:, self._dependent] = 0
            parts.append(sparse.csr_array(dense[:, : self._base_size]))
        return sparse.vstack(parts, format="csr")

    def tangents(self, monitored: Sequence[Monitored]) -> Tangents:
        """Without those that the state lacks, or that say the same as another."""
        limits = self.limits(monitored)
        distinct = list({(*row,): k for k, row in enumerate(limits.tolil().rows) if row}.values())
        limits = limits[distinct]
        return Tangents([monitored[k] for k in distinct], limits @ self._margins, self.of(limits))

    def multipliers(self, prices: Floats) -> Multipliers:
        """With those of the equalities that make the state stationary at these limits' prices."""
        equalities = np.zeros(self.model.nlp.equalities.size)
        equalities[self._equalities] = -self._adjoints(prices @ self._gradients)
        return Multipliers(equalities, prices)

    def _adjoints(self, gradients: Floats) -> Floats:
        return self._factors.solve(gradients[..., self._dependent].T).T

    def _limits_of(self, limit: Monitored) -> Indices:
        """The tightest of each element: a branch has two ends, and a unit may have a curve."""
        members, sharing = [limit.element], self._sharing.get(KINDS[limit.kind].family.name)
        if sharing is not None and sharing[limit.element]:
            members = np.flatnonzero(sharing & (self._bus == self._bus[limit.element])).tolist()
        rows = self._rows[limit.kind]
        rows = rows[np.isfinite(self._margins[rows])]
        own = [rows[self.model.labels.elements[rows] == member] for member in members]
        if not all(map(len, own)):
            return rows[:0]
        return np.array([each[self._margins[each].argmin()] for each in own])
