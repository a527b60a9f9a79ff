"""How the margins after one outage follow the base state, while both power flows stay in balance.

With J and J₀ the Jacobians of the two states' equalities, the slope of a margin m is

    (∇m − ν·J)·M + ν·J₀

M says how each variable follows its twin in the base state, and the adjoint ν cancels what the
power flow sets. The last term vanishes along the base state's power flow. It cancels the first
wherever the outage changes little, so that a few entries hold most of a slope.
"""

from dataclasses import fields, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from solver.arrays import Floats, Indices
from solver.equations.units import dispatchable_loads, voltage_holders
from solver.equations.variables import LOGARITHMIC, Columns
from solver.families.family import Bands
from solver.families.limits import FAMILIES, KINDS
from solver.grid.columns import Gen
from solver.grid.network import State
from solver.ipm.linear import SingularMatrixError
from solver.ipm.nlp import jacobian_matrix
from solver.ipm.point import Multipliers
from solver.opf.contingency import Contingency
from solver.opf.model import Model
from solver.opf.prices import Prices, prices_at
from solver.search.critical import decoded, pools

_AT_SET_POINT, _AT_OUTPUT_LIMIT = 1e-5, 1e-3
"""In pu. A unit that an outage drives less far past a limit follows the base state off it."""


class Base(NamedTuple):
    """What slopes need of the model without outages, at one dispatch."""

    state: State
    columns: Columns
    jacobian: sparse.csr_array
    ranks: Indices
    """Each bus's place in an order of elimination with little fill."""

    @staticmethod
    def of(model: Model, state: State) -> "Base":
        network, count = model.network, model.network.bus_count
        ends = network.from_bus, network.to_bus
        links = sparse.csc_array((np.ones(len(ends[0])), ends), (count, count))
        dominant = sparse.csc_array(links + links.T + 4 * len(ends[0]) * sparse.eye_array(count))
        ranks = splu(dominant, permc_spec="MMD_AT_PLUS_A").perm_c
        jacobian = jacobian_matrix(model.nlp.equalities, model.nlp.start)
        return Base(state, model.columns, jacobian, ranks)


class Slopes:
    """Of some limits in the state that an outage leaves. A rating counts at its fuller end."""

    def __init__(
        self, base: Base, bands: Bands, after: Contingency, state: State, codes: list[int]
    ) -> None:
        """Raises SingularMatrixError unless the controls determine the state."""
        self._base, self._after, self.state = base, after, state
        problem = replace(after.problem, objective="generation")
        self._model = Model(after.network, problem, _only(bands, after, codes), state)
        nlp = self._model.nlp
        self.limits, self._rows, self.margins = self._rows_of(codes)
        identity = sparse.eye_array(len(nlp.start), format="csr")
        general = jacobian_matrix(nlp.inequalities, nlp.start)
        self._gradients = self._rows @ sparse.vstack([identity, -identity, general], format="csr")
        self._follows, free = self._response()
        self._jacobian = jacobian_matrix(nlp.equalities, nlp.start)
        square = sparse.csr_array(self._jacobian @ free)
        used = self._used_equalities(square)
        try:
            factors = splu(square[used].tocsc(), permc_spec="NATURAL", relax=1, panel_size=1)
        except (RuntimeError, ValueError) as error:
            raise SingularMatrixError from error
        self._adjoints = np.zeros((len(self.limits), nlp.equalities.size))
        self._adjoints[:, used] = factors.solve((self._gradients @ free).toarray().T, "T").T

    def by_controls(self) -> Floats:
        """A row for each margin, and a column for each variable of the base state's model."""
        return (self._gradients.toarray() - self._adjoints @ self._jacobian) @ self._follows

    def by_base(self) -> Floats:
        """The same along the base state's power flow, with most of each row in few entries."""
        jacobian = self._base.jacobian
        # Without a coupler, only the balances keep their places among the equalities.
        is_alike = jacobian.shape[0] == self._jacobian.shape[0]
        shared = slice(None) if is_alike else slice(2 * self._after.network.bus_count)
        return self.by_controls() + self._adjoints[:, shared] @ jacobian[shared]

    def prices(self, of_rows: Floats) -> Prices:
        """The LMPs and shadow prices of this state, if its margins have these prices."""
        found = Multipliers(-of_rows @ self._adjoints, of_rows @ self._rows)
        return next(prices_at(self._model, found, [self.state]))

    def _rows_of(self, codes: list[int]) -> tuple[list[int], sparse.csr_array, list[float]]:
        """Each margin's limit, its weights on the model's limits, and its value."""
        model, pooled = self._model, pools(self._after)
        values, labels = model.nlp.margins(model.nlp.start), model.labels
        by_kind, limits, parts = labels.rows_by_block(1)[0], [], []
        for code in codes:
            kind, element = decoded(code)
            family, rows = KINDS[kind].family, by_kind[kind]
            rows = rows[np.isfinite(values[rows])]
            if (leaders := pooled.get(family.name)) is not None:
                is_member = (leaders == leaders[element]) & (leaders >= 0)
                members = [element, *np.flatnonzero(is_member)]
                rows = rows[np.isin(labels.elements[rows], members)]
                rows = rows[np.argsort(values[rows])]
                # A unit with a capability curve counts with its nearest side.
                own = [rows[np.unique(labels.elements[rows], return_index=True)[1]]]
            else:
                rows = rows[labels.elements[rows] == element]
                own = [rows[np.argsort(values[rows])[:1]]]
            for each in filter(len, own):
                weight, margin = 1.0, values[each].sum()
                if family.is_squared:
                    limit = self._after.bands[family.name].upper[element]
                    size = np.sqrt(max(limit**2 - 2 * limit * margin, 1e-4 * limit**2))
                    weight, margin = limit / size, limit - size
                elif family.name in LOGARITHMIC:
                    weight, outward = getattr(self.state, family.name)[element], KINDS[kind].outward
                    margin = outward * weight * np.expm1(outward * margin)
                limits.append(code)
                parts.append((each, np.full(len(each), weight), margin))
        numbers, weights, margins = zip(*parts, strict=True) if parts else ((), (), ())
        entries = np.concatenate([[], *weights]), np.concatenate([np.empty(0, np.int64), *numbers])
        starts = np.cumsum([0, *map(len, numbers)])
        rows = sparse.csr_array((*entries, starts), (len(limits), len(values)))
        return limits, rows, list(margins)

    def _response(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """M, and the directions that the power flow sets."""
        after, state, base = self._after, self.state, self._base
        network, block, size = after.network, self._model.blocks[0], len(self._model.nlp.start)
        columns, pooled = block.columns, pools(after)
        holds = network.couplers.one_per_node(voltage_holders(network))
        follows = {field.name: np.array(True) for field in fields(Columns)}
        follows["pg"] = follows["qg"] = running = network.gen[:, Gen.GEN_STATUS] > 0
        shares: Floats = np.zeros(len(running))
        regulates = pooled["qg"] >= 0
        if after.problem.response == "operator":
            at_limit = np.abs(state.vm - base.state.vm) > _AT_SET_POINT
            at_limit = network.voltage_held_by(at_limit & holds)
            holds, regulates = holds & ~at_limit, regulates & ~at_limit[network.gen_bus]
            follows["qg"] = running & (regulates | (pooled["qg"] < 0))
            band, spans = after.bands["pg"], after.spans
            inside = (spans > 0) & (state.pg > band.lower + 1e-9) & (state.pg < band.upper - 1e-9)
            shares = spans * inside
            island = network.island[network.gen_bus]
            moved = np.bincount(island, inside * (state.pg - base.state.pg))
            delta = (moved / np.maximum(np.bincount(island, shares), 1e-12))[island]
            past = np.abs(base.state.pg + delta * spans - state.pg)
            follows["pg"] = running & ((spans == 0) | (past < _AT_OUTPUT_LIMIT))
        # Where no unit has room, as under `held`, the first at the slack bus covers the imbalance.
        island = network.island[network.gen_bus]
        balancing = np.flatnonzero(after.balancing & ~after.follows["pg"])
        for unit in balancing[np.unique(island[balancing], return_index=True)[1]]:
            shares[unit] += not shares[island == island[unit]].any()

        first, live = pooled["qg"] == np.arange(len(regulates)), after.live
        free = np.concatenate(
            [
                columns.va[live & ~np.isin(np.arange(len(live)), network.slack_buses)],
                columns.vm[live & ~holds],
                columns.through[:, network.couplers.branches].ravel(),
                columns.qg[regulates & first | running & dispatchable_loads(network)],
                np.fromiter(block.defined.values(), np.int64),
            ]
        )
        ranks = np.full(size, network.bus_count)
        ranks[columns.va] = ranks[columns.vm] = base.ranks
        ranks[columns.qg] = base.ranks[network.gen_bus]
        free, units = free[np.argsort(ranks[free], kind="stable")], np.flatnonzero(shares)
        islands = np.unique(island[units], return_inverse=True)[1]
        directions = sparse.csr_array(
            (
                np.concatenate([np.ones(len(free)), shares[units]]),
                (
                    np.concatenate([free, columns.pg[units]]),
                    np.concatenate([np.arange(len(free)), len(free) + islands]),
                ),
            ),
            (size, len(free) + islands.max(initial=-1) + 1),
        )
        pairs = []
        for name, chosen in follows.items():
            own, twin = getattr(columns, name), getattr(base.columns, name)
            chosen = chosen & (own >= 0) & (twin >= 0)
            pairs.append((np.ones(chosen.sum()), own[chosen], twin[chosen]))
        if after.problem.response == "held":
            takers = np.flatnonzero(after.shares)
            for lost in np.flatnonzero(~running):
                twins = np.full(len(takers), base.columns.pg[lost])
                pairs.append((after.shares[takers], columns.pg[takers], twins))
        weights, own, twin = map(np.concatenate, zip(*pairs, strict=True))
        return sparse.csr_array((weights, (own, twin)), (size, base.jacobian.shape[1])), directions

    def _used_equalities(self, square: sparse.csr_array) -> Indices:
        """A DC line's balance holds among the controls, and a dead bus has none."""
        square.eliminate_zeros()
        return np.flatnonzero(np.diff(square.indptr))


def _only(bands: Bands, after: Contingency, codes: list[int]) -> Bands:
    """The limits after the outage, on the variables of the base state's model, which has `bands`.

    Rows that are not asked for would only cost time.
    """
    found = {}
    asked = list(map(decoded, codes))
    for name, family in FAMILIES.items():
        band, held = after.bands[name], bands[name].held
        lower, upper = band.lower, band.upper
        if name in ("flow", "angle", "redispatch"):
            own = [element for kind, element in asked if KINDS[kind].family is family]
            unasked = ~np.isin(np.arange(len(held)), own)
            lower, upper = np.where(unasked, [[-np.inf], [np.inf]], [lower, upper])
        elif name in ("vm", "pg"):
            held = np.zeros_like(held)
        found[name] = replace(band, lower=lower, upper=upper, held=held)
    return found
