"""The elastic OPF: limits give at a price, and load is shed at a far higher one."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from solver.arrays import Floats, Indices
from solver.diagnosis.findings import Relaxation
from solver.grid.network import Network, State
from solver.ipm.elastic import WeightedObjective
from solver.ipm.nlp import NLP, Linear, Polynomials, Stack, Sum
from solver.opf.contingency import Contingency
from solver.opf.limits import (
    KINDS,
    QUANTITIES,
    Bands,
    Limit,
    element_ids,
    file_units,
    measured,
    quantity_of,
)
from solver.opf.model import Model
from solver.opf.problem import Problem
from solver.opf.units import reactive_band_at

# Per pu or radian. They make a typical excess of each kind cost about the same.
_PRICES = {
    "vm": 10.0,
    "flow": 1.0,
    "angle": 10.0,
    "pg": 1.0,
    "qg": 1.0,
    "tap": 10.0,
    "shunt": 1.0,
    "phase": 10.0,
    "redispatch": 1.0,
}
# Shedding costs 1 per pu. Limits are made cheap beside it, for a dear variable starts too small.
_BESIDE_SHEDDING = 0.01
_FIXED_VALUE_SURCHARGE = 3.0
_ALREADY_BROKEN_DISCOUNT = 0.05
# Any load could be served at a high enough voltage, but that is no advice.
_SANE_MAGNITUDES = np.log([0.7, 1.3])
_UNLIMITED_MAGNITUDES = np.log([[0.4], [1.6]])
_FIRST_GIVE = 0.3
_NEGLIGIBLE = 1e-6


class ElasticModel:
    """`may_give` names limit sets, and `load` for shedding."""

    def __init__(
        self,
        network: Network,
        problem: Problem,
        bands: Bands,
        start: State,
        may_give: tuple[str, ...],
        outages: Mapping[Contingency, State] | None = None,
    ) -> None:
        self._network, self._problem = network, problem
        problem = replace(problem, objective="generation")
        self._model = model = Model(network, problem, bands, start, outages)
        self._bands = [bands, *(after.bands for after in model.contingencies)]
        rigid, size = model.nlp, len(model.nlp.start)
        prices = self._limit_prices(may_give) * (_BESIDE_SHEDDING if "load" in may_give else 1)
        limits = np.flatnonzero(prices)
        kinds, elements, blocks = model.labels.chosen(limits)
        # Both ends of a branch give together.
        keys = (elements * len(KINDS) + kinds) * len(model.blocks) + blocks
        _, first, give = np.unique(keys, return_index=True, return_inverse=True)
        self._labels = model.labels.chosen(limits[first])
        self._loads = np.flatnonzero((network.load.real > 0) & ("load" in may_give))

        # Each new variable is what its change costs, so all of them are of one scale.
        added = size + np.arange(len(first) + len(self._loads))
        self._gives, self._sheds = np.split(added, [len(first)])
        is_bound, gives, rates = limits < 2 * size, self._gives[give], 1 / prices[limits]
        bounds = self._bound_rows(limits[is_bound], gives[is_bound], rates[is_bound])
        rows = self._general_rows(limits[~is_bound] - 2 * size, gives[~is_bound], rates[~is_bound])
        lower, upper = self._hard_bounds(limits[is_bound])
        most_shed = network.load.real[self._loads]
        capacity = bands["pg"].bounds[1].sum()
        first_shed = most_shed * np.clip(1 - capacity / max(most_shed.sum(), 1e-9), 0, 1)

        assert rigid.convexifier
        assert rigid.typical_slack is not None
        widths = np.clip(rigid.upper - rigid.lower, 0.1, 1.0)[limits[is_bound] % size]
        self.nlp = NLP(
            objective=Linear(np.zeros(1), (0 * added, added, 1.0)),
            equalities=Sum([rigid.equalities, self._shedding()]),
            inequalities=Stack([Sum([rigid.inequalities, rows]), bounds]),
            lower=np.concatenate([lower, np.zeros(len(added))]),
            upper=np.concatenate([upper, np.full(len(first), np.inf), most_shed]),
            start=np.concatenate([rigid.start, np.full(len(first), _FIRST_GIVE), first_shed]),
            typical_gradient=1.0,
            typical_slack=np.concatenate([rigid.typical_slack, widths]),
            convexifier=WeightedObjective(rigid.convexifier, 0.0),
            border=None if rigid.border is None else np.concatenate([rigid.border, self._sheds]),
        )

    def _shedding(self) -> Linear:
        """A load is shed at its own power factor, in every state alike."""
        network, buses = self._network, self._loads
        q_per_p = network.load.imag[buses] / network.load.real[buses]
        terms: list[tuple[Indices, Indices, Floats | float]] = []
        for rows in self._model.balance_rows:
            terms += [(rows[buses], self._sheds, 1.0)]
            terms += [(rows[network.bus_count + buses], self._sheds, q_per_p)]
        return Linear(np.zeros(self._model.nlp.equalities.size), *terms)

    def _limit_prices(self, may_give: tuple[str, ...]) -> Floats:
        """For each limit of the rigid model; 0 where it cannot give."""
        network, labels = self._network, self._model.labels
        stored = measured(network, network.stored, self._problem.flow_limit, network.stored)
        sets = set(may_give) - set(self._problem.without) | (
            {"redispatch"} if "pg" in may_give else set()
        )
        prices = np.zeros(len(labels.kinds))
        for bands, rows_of in zip(self._bands, labels.rows_by_block(len(self._bands)), strict=True):
            for kind, rows in rows_of.items():
                quantity = quantity_of(kind)
                if not len(rows) or QUANTITIES[quantity].limit_set not in sets:
                    continue
                band, (outward, bound) = bands[quantity], self._side(bands, kind)
                price = np.where(band.held, 0.0, _PRICES[quantity])
                price[band.lower == band.upper] *= _FIXED_VALUE_SURCHARGE
                if quantity != "flow":
                    # A limit that the case's own state breaks is the likeliest slip in the data.
                    price[outward * (stored[quantity] - bound) > 1e-3] *= _ALREADY_BROKEN_DISCOUNT
                prices[rows] = price[labels.elements[rows]]
        rigid = self._model.nlp
        exists = np.isfinite([rigid.lower, rigid.upper])
        for after, (columns, *_) in zip(
            self._model.contingencies, self._model.blocks[1:], strict=True
        ):
            if (lost := after.lost_unit) is not None:
                exists[:, [columns.pg[lost], columns.qg[lost]]] = False
        prices[: 2 * len(rigid.start)] *= exists.ravel()
        return prices

    @staticmethod
    def _side(bands: Bands, kind: str) -> tuple[float, Floats]:
        band = bands[quantity_of(kind)]
        return (-1.0, band.lower) if kind.endswith("min") else (1.0, band.upper)

    def _bound_rows(self, limits: Indices, gives: Indices, rates: Floats) -> Linear:
        rigid, rows = self._model.nlp, np.arange(len(limits))
        outward = np.where(limits < len(rigid.start), -1.0, 1.0)
        bound = np.concatenate([rigid.lower, rigid.upper])[limits]
        columns = limits % len(rigid.start)
        return Linear(outward * bound, (rows, columns, -outward), (rows, gives, rates))

    def _general_rows(self, rows: Indices, gives: Indices, rates: Floats) -> Polynomials:
        """A flow row grows by t + t²/(2·rating) when the rating grows by t."""
        rigid = self._model.nlp
        assert rigid.typical_slack is not None
        is_flow = self._model.labels.kinds[2 * len(rigid.start) + rows] == KINDS.index("flow")
        square = is_flow * rates**2 / (2 * rigid.typical_slack[rows])
        powers = np.array([0 * rates, rates, square])
        return Polynomials(rigid.inequalities.size, rows, gives, powers)

    def _hard_bounds(self, elastic: Indices) -> tuple[Floats, Floats]:
        rigid, columns = self._model.nlp, self._model.columns
        voltages = np.unique([block.columns.vm for block in self._model.blocks])
        bounds = np.array([rigid.lower, rigid.upper])
        widest = np.repeat([[-np.inf], [np.inf]], bounds.shape[1], axis=1)
        magnitudes = np.concatenate([voltages, columns.tap[columns.tap >= 0]])
        given = np.where(np.isfinite(bounds), bounds, 0)[:, magnitudes]
        widest[0, magnitudes] = np.minimum(given.min(axis=0) - 0.05, _SANE_MAGNITUDES[0])
        widest[1, magnitudes] = np.maximum(given.max(axis=0) + 0.05, _SANE_MAGNITUDES[1])
        bounds.ravel()[elastic] = widest.ravel()[elastic]
        unlimited = np.isinf(bounds[:, magnitudes])
        bounds[:, magnitudes] = np.where(unlimited, _UNLIMITED_MAGNITUDES, bounds[:, magnitudes])
        return bounds[0], bounds[1]

    def state(self, x: Floats) -> State:
        return self._model.state(x)

    def relaxations(self, x: Floats, margin: float) -> list[Relaxation]:
        """Dearest first. Each gives `margin` pu more than it must, to leave the solver room."""
        network, blocks = self._network, range(len(self._bands))
        found = [pair for block in blocks for pair in self._given(x, block, margin)]
        base = network.case.base_mva
        sheds = x[self._sheds]
        for k in np.flatnonzero(sheds > _NEGLIGIBLE):
            bus, shed = self._loads[k], sheds[k]
            load = base * network.load.real[bus]
            served = max(_rounded_outward(load * (1 - margin) - base * shed, -1, margin * load), 0)
            name = Limit("load", int(network.bus_numbers[bus]))
            found.append((shed / _BESIDE_SHEDDING, Relaxation(name, _tidy(load), served)))
        return [relaxation for _, relaxation in sorted(found, key=lambda pair: -pair[0])]

    def _given(self, x: Floats, block: int, margin: float) -> Iterator[tuple[float, Relaxation]]:
        """The limits of one state that gave, each after what that cost."""
        after = self._model.contingencies[block - 1] if block else None
        network, state = after.network if after else self._network, self._model.state(x, block)
        values = measured(network, state, self._problem.flow_limit, self.state(x))
        bands, (kinds, elements, blocks) = self._bands[block], self._labels
        bands = bands | {"qg": reactive_band_at(network, bands["qg"], state.pg)}
        for k in np.flatnonzero((x[self._gives] > _NEGLIGIBLE) & (blocks == block)):
            kind, element = KINDS[kinds[k]], elements[k]
            quantity, (outward, bounds) = quantity_of(kind), self._side(bands, kind)
            bound, value = bounds[element], values[quantity][element]
            if (excess := outward * (value - bound)) > _NEGLIGIBLE:
                room = margin * max(abs(value), 1.0) / _PRICES[quantity] ** 0.5
                unit, id_ = file_units(network, quantity), element_ids(network, quantity)[element]
                needed = _rounded_outward(unit * (value + outward * room), outward, unit * room)
                name = Limit(kind, int(id_), after.outage if after else None)
                yield _PRICES[quantity] * excess, Relaxation(name, _tidy(unit * bound), needed)


def _rounded_outward(value: float, outward: float, precision: float) -> float:
    step = 10 ** np.floor(np.log10(precision))
    return _tidy(outward * np.ceil(outward * value / step) * step)


def _tidy(value: float) -> float:
    """Without the noise that the way through per unit leaves in the last digits."""
    return float(f"{value:.12g}") + 0.0
