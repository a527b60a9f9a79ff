"""The elastic OPF: limits give at a price, and load is shed at a far higher one."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from solver.arrays import Floats
from solver.diagnosis.findings import Relaxation
from solver.families.family import Bands, OperatingPoint
from solver.families.limits import FAMILIES, KINDS, Limit
from solver.grid.network import Network, State
from solver.ipm.elastic import Elastic, Gives
from solver.ipm.nlp import NLP
from solver.ipm.point import Multipliers, Solution
from solver.opf.contingency import Contingency
from solver.opf.labels import KIND_NAMES
from solver.opf.model import Model
from solver.opf.prices import Prices, prices_at
from solver.opf.problem import Problem
from solver.opf.tight import margins_at

# Shedding costs 1 per pu. Limits are made cheap beside it, for a costly variable starts too small.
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
        rigid, size = model.nlp, len(model.nlp.start)
        prices = self._limit_prices(may_give) * (_BESIDE_SHEDDING if "load" in may_give else 1)
        limits = np.flatnonzero(prices)
        kinds, elements, blocks = model.labels.chosen(limits)
        # Both ends of a branch give together.
        keys = (elements * len(KINDS) + kinds) * len(model.blocks) + blocks
        _, first, give = np.unique(keys, return_index=True, return_inverse=True)
        self._labels = model.labels.chosen(limits[first])
        # Each new variable is what its change costs, so all of them are of one scale.
        rates, squares = 1 / prices[limits], np.zeros(len(limits))
        # A squared row grows by t + t²/(2·limit) when its limit grows by t.
        is_squared = np.array([kind.family.is_squared for kind in KINDS.values()])[kinds]
        assert rigid.typical_slack is not None
        sizes = rigid.typical_slack[limits[is_squared] - 2 * size]
        squares[is_squared] = rates[is_squared] ** 2 / (2 * sizes)

        self._loads = np.flatnonzero((network.load.real > 0) & ("load" in may_give))
        most_shed, capacity = network.load.real[self._loads], bands["pg"].bounds[1].sum()
        first_shed = most_shed * np.clip(1 - capacity / max(most_shed.sum(), 1e-9), 0, 1)
        start_at = np.concatenate([np.full(len(first), _FIRST_GIVE), first_shed])
        giving = Gives(limits, give, rates, squares)
        elastic = Elastic(rigid, start_at, giving, self._shedding(len(first)))
        self._gives, self._sheds = np.split(elastic.gives, [len(first)])
        nlp, self._rigid_limits = elastic.nlp, elastic.rigid_limits
        self._bound_magnitudes(nlp)
        nlp.upper[self._sheds] = most_shed
        border = None if rigid.border is None else np.concatenate([rigid.border, self._sheds])
        self.nlp = replace(nlp, border=border)

    def _shedding(self, first_variable: int) -> Gives:
        """A load is shed at its own power factor, in every state alike."""
        network, buses = self._network, self._loads
        rows = self._model.balance_rows[:, [buses, network.bus_count + buses]]
        rates = np.array([buses**0, network.load.imag[buses] / network.load.real[buses]])
        parts = np.broadcast_arrays(rows, first_variable + np.arange(len(buses)), rates)
        return Gives(*(part.ravel() for part in parts))

    def _limit_prices(self, may_give: tuple[str, ...]) -> Floats:
        """For each limit of the rigid model; 0 where it cannot give."""
        model, network, problem = self._model, self._network, self._problem
        at_file = OperatingPoint(network, problem, network.stored, network.stored)
        stored = {name: family.values(at_file) for name, family in FAMILIES.items()}
        prices, labels = np.zeros(len(model.labels.kinds)), model.labels
        for block, rows_of in zip(
            model.blocks, labels.rows_by_block(len(model.blocks)), strict=True
        ):
            for kind, rows in rows_of.items():
                family, side, outward = KINDS[kind]
                if family.gives_with not in may_give or family.limit_set in problem.without:
                    continue
                band = block.bands[family.name]
                price = np.where(band.held, 0.0, family.price_to_give)
                price[(band.lower == band.upper) & family.fixes_values] *= _FIXED_VALUE_SURCHARGE
                if family.met_by_stored_state:
                    # A limit that the case's own state breaks is the likeliest slip in the data.
                    is_broken = outward * (stored[family.name] - band.side(side)) > 1e-3
                    price[is_broken] *= _ALREADY_BROKEN_DISCOUNT
                prices[rows] = price[labels.elements[rows]]
        exists = np.isfinite([model.nlp.lower, model.nlp.upper])
        for after, block in zip(model.contingencies, model.blocks[1:], strict=True):
            lost = after.lost_units
            exists[:, [block.columns.pg[lost], block.columns.qg[lost]]] = False
            # What stays at one limit under the operator's rules has that as its other bound too.
            for name in ("pg", "qg"):
                own, pinned = after.bands[name], block.bands[name]
                is_no_limit = [pinned.lower != own.lower, pinned.upper != own.upper]
                exists[:, getattr(block.columns, name)] &= ~np.array(is_no_limit)
        prices[: exists.size] *= exists.ravel()
        return prices

    def _bound_magnitudes(self, nlp: NLP) -> None:
        """Voltages and taps keep wide bounds where their limits give or are switched off."""
        rigid, taps = self._model.nlp, self._model.columns.tap
        voltages = np.unique([block.columns.vm for block in self._model.blocks])
        columns = np.concatenate([voltages, taps[taps >= 0]])
        given = np.array([rigid.lower, rigid.upper])[:, columns]
        finite = np.where(np.isfinite(given), given, 0)
        widest = (
            np.minimum(finite.min(axis=0) - 0.05, _SANE_MAGNITUDES[0]),
            np.maximum(finite.max(axis=0) + 0.05, _SANE_MAGNITUDES[1]),
        )
        gives = np.isinf([nlp.lower[columns], nlp.upper[columns]])
        bounds = np.where(np.isinf(given), _UNLIMITED_MAGNITUDES, np.where(gives, widest, given))
        nlp.lower[columns], nlp.upper[columns] = bounds

    def state(self, x: Floats) -> State:
        return self._model.state(x)

    def prices(self, solution: Solution) -> Prices:
        """Of the base state, as shares of the least violation."""
        limits, (balances, own) = np.zeros(self._model.nlp.limit_count), solution.multipliers
        is_rigid = self._rigid_limits >= 0
        np.add.at(limits, self._rigid_limits[is_rigid], own[is_rigid])
        shares = Multipliers(balances / solution.objective, limits / solution.objective)
        states = [self._model.state(solution.x, k) for k in range(len(self._model.blocks))]
        return next(prices_at(self._model, shares, states))

    def relaxations(self, x: Floats, margin: float) -> list[Relaxation]:
        """Costliest first. Each gives `margin` pu more than it must, to leave room."""
        network, blocks = self._network, range(len(self._model.blocks))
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
        model, (kinds, elements, blocks) = self._model, self._labels
        outage = model.contingencies[block - 1].outage if block else None
        network, gave = model.blocks[block].network, x[self._gives] > _NEGLIGIBLE
        at = OperatingPoint(network, self._problem, model.state(x, block), self.state(x))
        margins = {each.kind: each for each in margins_at(at, model.blocks[block].bands)}
        for k in np.flatnonzero(gave & (blocks == block)):
            kind, element = KIND_NAMES[kinds[k]], elements[k]
            if (excess := -margins[kind].margins[element]) > _NEGLIGIBLE:
                (family, side, outward), (_, band, values, _) = KINDS[kind], margins[kind]
                value, unit = values[element], family.file_units(network)[element]
                room = margin * max(abs(value), 1.0) / family.price_to_give**0.5
                needed = _rounded_outward(unit * (value + outward * room), outward, unit * room)
                name = Limit(kind, family.ids(network).item(element), outage).in_words_of(
                    network.case
                )
                limit = _tidy(unit * band.side(side)[element])
                yield family.price_to_give * excess, Relaxation(name, limit, needed)


def _rounded_outward(value: float, outward: float, precision: float) -> float:
    step = 10 ** np.floor(np.log10(precision))
    return _tidy(outward * np.ceil(outward * value / step) * step)


def _tidy(value: float) -> float:
    """Without the noise that the way through per unit leaves in the last digits."""
    return float(f"{value:.12g}") + 0.0
