"""The same model in the paper's coordinates: V = e + jf, and taps as plain ratios."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from solver.arrays import Complexes, Floats, Indices, totals
from solver.equations.variables import Squares
from solver.families.family import Bands
from solver.grid.network import Network, State
from solver.ipm.nlp import Expansion, Function, Linear, Pattern, Stack, Sum, joined
from solver.opf.contingency import Contingency
from solver.opf.model import Model
from solver.opf.problem import Problem


class RectangularModel(Model):
    """Bounds on magnitudes become rows in their squares; held ones become equalities."""

    shares_voltages = False

    def __init__(
        self,
        network: Network,
        problem: Problem,
        bands: Bands,
        start: State,
        outages: Mapping[Contingency, State] | None = None,
    ) -> None:
        super().__init__(network, problem, bands, start, outages)
        polar, taps = self.nlp, self.columns.tap[bands["tap"].moves]
        vm, va = np.hstack([[block.columns.vm, block.columns.va] for block in self.blocks])
        self._change = _Change(len(polar.start), vm, va, taps, polar.start)

        magnitudes = np.concatenate([vm, taps])
        is_held = polar.lower[magnitudes] == polar.upper[magnitudes]
        held, moving = magnitudes[is_held], magnitudes[~is_held]
        below, above = (moving[np.isfinite(side[moving])] for side in (polar.lower, polar.upper))
        references = va[polar.lower[va] == polar.upper[va]]
        angles = Linear(-polar.lower[references], (np.arange(len(references)), references, 1.0))
        equalities = [polar.equalities, angles, _excess(held, polar.lower, 1.0)]
        bounds = [_excess(below, polar.lower, 1.0), _excess(above, polar.upper, -1.0)]

        lower, upper = polar.lower.copy(), polar.upper.copy()
        unbounded = np.concatenate([magnitudes, va])
        lower[unbounded], upper[unbounded] = -np.inf, np.inf
        widths = np.minimum(polar.upper - polar.lower, 1.0)
        assert polar.typical_slack is not None
        self.nlp = replace(
            polar,
            objective=_Substituted(polar.objective, self._change),
            equalities=_Substituted(Stack(equalities), self._change),
            inequalities=_Substituted(Stack([polar.inequalities, *bounds]), self._change),
            lower=lower,
            upper=upper,
            start=self._change.rectangular(polar.start),
            typical_slack=np.concatenate([polar.typical_slack, widths[below], widths[above]]),
            convexifier=None,
        )
        numbers = np.concatenate([np.arange(polar.limit_count), below, len(lower) + above])
        self.labels = self.labels.chosen(numbers)

    def state(self, x: Floats, block: int = 0) -> State:
        return super().state(self._change.polar(x), block)


def _excess(columns: Indices, log_bounds: Floats, sign: float) -> Function:
    """±(V² / bound² − 1) / 2, which near the bound equals ±(ln V − ln bound)."""
    count = len(columns)
    squares = Squares(count, np.arange(count), columns, sign / 2 * np.exp(-2 * log_bounds[columns]))
    return Sum([squares, Linear(np.full(count, -sign / 2))])


class _Change:
    """ln V + jθ = log(e + jf), with e in the column of ln V and f in the column of θ."""

    def __init__(self, size: int, vm: Indices, va: Indices, taps: Indices, start: Floats) -> None:
        self._vm, self._va, self._taps, self._start_va = vm, va, taps, start[va]
        self.partner = np.full(size, -1)
        self.partner[vm], self.partner[va] = va, vm
        self.curved = joined(Pattern(*p) for p in ((vm, vm), (vm, va), (va, va), (taps, taps)))

    def _voltage(self, x: Floats) -> Complexes:
        return x[self._vm] + 1j * x[self._va]

    def rectangular(self, polar: Floats) -> Floats:
        x, voltage = polar.copy(), np.exp(self._voltage(polar))
        x[self._vm], x[self._va], x[self._taps] = voltage.real, voltage.imag, np.exp(x[self._taps])
        return x

    def polar(self, x: Floats) -> Floats:
        # Counting from the start keeps angles from jumping at ±180°.
        turned = np.log(self._voltage(x) * np.exp(-1j * self._start_va))
        polar = x.copy()
        polar[self._vm], polar[self._va] = turned.real, turned.imag + self._start_va
        polar[self._taps] = np.log(x[self._taps])
        return polar

    def rates(self, x: Floats) -> Floats:
        """Each polar variable's derivative by its own column, and by its partner's."""
        inverse, rates = 1 / self._voltage(x), np.ones((2, len(x)))
        rates[:, self._vm] = inverse.real, -inverse.imag
        rates[:, self._va] = inverse.real, inverse.imag
        rates[0, self._taps] = 1 / x[self._taps]
        return rates

    def curvature(self, x: Floats, polar_gradient: Floats) -> Floats:
        bend = -self._voltage(polar_gradient).conj() / self._voltage(x) ** 2
        of_taps = -polar_gradient[self._taps] / x[self._taps] ** 2
        return np.concatenate([bend.real, -bend.imag, -bend.real, of_taps])


class _Substituted:
    """A function of the polar variables, as a function of the rectangular ones."""

    def __init__(self, polar: Function, change: _Change) -> None:
        self.size, self._polar, self._change = polar.size, polar, change
        reaches = np.array([np.arange(len(change.partner)), change.partner])

        rows, columns = polar.jacobian_pattern
        self._way, self._entry = np.nonzero(reaches[:, columns] >= 0)
        self.jacobian_pattern = Pattern(rows[self._entry], reaches[self._way, columns[self._entry]])

        rows, columns = polar.hessian_pattern
        exists = (reaches[:, None, rows] >= 0) & (reaches[None, :, columns] >= 0)
        row_way, column_way, self._second_entry = np.nonzero(exists)
        rows, columns = rows[self._second_entry], columns[self._second_entry]
        self._row_rate, self._column_rate = (row_way, rows), (column_way, columns)
        spread = Pattern(reaches[self._row_rate], reaches[self._column_rate])
        # An entry off the diagonal stands for two; one on it, for one.
        self._count = (1.0 + (spread.rows == spread.columns)) / (1.0 + (rows == columns))
        self.hessian_pattern = joined([spread, change.curved])

    def at(self, x: Floats) -> Expansion:
        polar, rates = self._polar.at(self._change.polar(x)), self._change.rates(x)
        rows, columns = self._polar.jacobian_pattern

        def jacobian() -> Floats:
            return polar.jacobian()[self._entry] * rates[self._way, columns[self._entry]]

        def hessian(weights: Floats) -> Floats:
            spread = polar.hessian(weights)[self._second_entry] * self._count
            spread *= rates[self._row_rate] * rates[self._column_rate]
            gradient = totals(columns, weights[rows] * polar.jacobian(), len(x))
            return np.concatenate([spread, self._change.curvature(x, gradient)])

        return Expansion(polar.value, jacobian, hessian)
