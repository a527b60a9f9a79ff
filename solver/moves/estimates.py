"""What the quadratic model expects of any set of actions, and the sets that it likes best."""

import heapq
from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from solver.arrays import Floats
from solver.families.limits import Limit
from solver.moves.condensed import Condensed
from solver.moves.dual import bounded_minimum
from solver.moves.restricted import Trial
from solver.opf.moves import OPEN, Actions

Members = frozenset[int]
"""Places among the model's controls, and after them its openings."""
_WIDTHS = (4, 3, 2)
"""How many sets the beam keeps of the size in question, and of those one and two away from it."""
_MOST_NEIGHBOURS, _MOST_DROPS, _MOST_ESTIMATES = 25, 5, 600
_NEGLIGIBLE = 1e-6


class _Estimate(NamedTuple):
    value: float
    prices: Floats
    """Of the limits, and then of each control's lower and upper bound."""
    excess: Floats
    """What the violation of each limit adds to the value."""
    bounds: Floats
    """For each action, the least that the value can be with it added or taken away."""


class Guess(NamedTuple):
    actions: Actions
    value: float
    """In the terms of the trial's own value, with a penalty on what is violated."""
    breaks: Limit | None


class Estimates:
    """Each estimate is a quadratic programme, which is solved in its dual.

    Every set opens the branches that the trial does, and at most one more.
    """

    def __init__(self, trial: Trial, model: Condensed, forced: Actions) -> None:
        self.trial, self._model = trial, model
        self._actions = [*model.actions, *model.openings.actions]
        self._open = frozenset(action for action in trial.actions if action[0] == OPEN)
        self._forced, self._count = self._members(forced), len(model.actions)
        # From here on, controls count from their values in the case.
        back, prices, yielded = model.back, model.prices, model.compliance @ model.prices
        slope = model.slope + prices @ model.sensitivity
        self._slope = slope + model.curvature @ back
        self._margins = model.margins + model.sensitivity @ back - yielded
        self._constant = back @ (slope + model.curvature @ back / 2) - prices @ yielded / 2
        self._constant += trial.value / model.scale + prices @ model.margins
        self._lower, self._upper = np.clip([model.lower - back, model.upper - back], -1e4, 1e4)
        self._first_prices = np.concatenate([prices, np.zeros(2 * self._count)])
        self._known: dict[Members, _Estimate] = {}
        self._at_least: dict[Members, float] = {}
        self._effort = 0

    def lacks(self, limit: int | None) -> bool:
        return limit is not None and limit not in self._model.limits

    def guess(self, actions: Actions) -> Guess:
        return self._guess(self._members(actions))

    def best(
        self, size: int, starts: Iterable[Actions], tried: Collection[Actions]
    ) -> Guess | None:
        """The best set of this size that is not among the tried ones."""
        size = min(size - len(self._open), self._count + bool(self._model.openings.actions))
        if size < len(self._forced):
            return None
        seeds = {self._members(each) | self._forced for each in (self.trial.actions, *starts)}
        seeds.add(frozenset(range(self._count)))
        ranked = self._beam(size, sorted(seeds, key=sorted), tried)
        return self._guess(min(ranked)[2]) if ranked else None

    def grown(self) -> Actions:
        """The trial's set with the best further actions, one by one, while they relieve it."""
        members = self._members(self.trial.actions)
        estimate = self._estimate(members, self._first_prices)
        while estimate.excess.sum() > _NEGLIGIBLE:
            best = members
            for bound, larger in self._neighbours(members, +1):
                if bound >= self._known[best].value:
                    break
                if self._is_below(self._known[best].value, larger, estimate.prices):
                    best = larger
            if self._known[best].value > estimate.value - 1e-2 * estimate.excess.sum():
                break
            members, estimate = best, self._known[best]
        return self._named(members)

    def shrunk(self) -> Actions:
        """The trial's set less its least needed actions, one by one, while no limit breaks."""
        members = self._members(self.trial.actions)
        prices = self._estimate(members, self._first_prices).prices
        while True:
            smaller = (each for _, each in self._neighbours(members, -1)[:_MOST_DROPS])
            fits = (m for m in smaller if self._estimate(m, prices).excess.sum() <= _NEGLIGIBLE)
            if (next_ := next(fits, None)) is None:
                return self._named(members)
            members, prices = next_, self._known[next_].prices

    def _beam(
        self, size: int, seeds: list[Members], tried: Collection[Actions]
    ) -> list[tuple[float, int, Members]]:
        """Adds to and drops from the best few sets of each size, until none of them improves."""
        sizes = [*map(len, seeds), size - 2, size + 2]
        waiting: dict[int, list[tuple[float, int, Members, Floats]]] = defaultdict(list)
        kept: dict[int, list[tuple[float, int, Members]]] = defaultdict(list)
        seen, order, budget = set(), iter(range(2**62)), self._effort + _MOST_ESTIMATES
        for seed in seeds:
            waiting[len(seed)].append((-np.inf, next(order), seed, self._first_prices))
        while any(waiting.values()) and (self._effort < budget or not kept[size]):
            for own in sorted((n for n in waiting if waiting[n]), key=lambda n: -abs(n - size)):
                distance, best = abs(own - size), kept[own]
                width = _WIDTHS[distance] if distance < len(_WIDTHS) else 1
                fresh = []
                while waiting[own]:
                    bound, turn, members, prices = heapq.heappop(waiting[own])
                    cutoff = best[-1][0] - _NEGLIGIBLE**2 if len(best) == width else np.inf
                    if members in seen or bound >= cutoff:
                        continue
                    seen.add(members)
                    if self._is_below(cutoff, members, prices):
                        value = self._known[members].value
                        fresh.append((value, members))
                        if own != size or self._named(members) not in tried:
                            best[:] = sorted([*best, (value, turn, members)])[:width]
                for value, members in fresh:
                    if len(best) == width and value > best[-1][0]:
                        continue
                    for way in (-1, 1):
                        is_inward = abs(own + way - size) < max(distance, len(_WIDTHS))
                        if is_inward and min(sizes) <= own + way <= max(sizes):
                            for bound, other in self._neighbours(members, way):
                                entry = bound, next(order), other, self._known[members].prices
                                heapq.heappush(waiting[own + way], entry)
        return kept[size]

    def _neighbours(self, members: Members, way: int) -> list[tuple[float, Members]]:
        """With one action more or less, and a bound on each one's value; the lowest first."""
        bounds, is_member = self._known[members].bounds, np.zeros(len(self._actions), bool)
        is_member[list(members)] = True
        allowed = ~is_member if way > 0 else is_member.copy()
        allowed[list(self._forced)] = False
        if way > 0 and is_member[self._count :].any():
            allowed[self._count :] = False
        places = np.flatnonzero(allowed)
        places = places[np.argsort(bounds[places], kind="stable")]
        controls, branches = places[places < self._count], places[places >= self._count]
        chosen = [*controls[:_MOST_NEIGHBOURS].tolist(), *branches.tolist()]
        return [(bounds[k], members ^ {k}) for k in sorted(chosen, key=bounds.__getitem__)]

    def _estimate(self, members: Members, start: Floats) -> _Estimate:
        self._is_below(np.inf, members, start)
        return self._known[members]

    def _is_below(self, cutoff: float, members: Members, start: Floats) -> bool:
        """If it is, its estimate is known afterwards. Most sets are soon seen not to be."""
        if members not in self._known and self._at_least.get(members, -np.inf) < cutoff:
            self._effort += 1
            if estimate := self._solved(members, start, cutoff):
                self._known[members] = estimate
            else:
                self._at_least[members] = cutoff
        return members in self._known and self._known[members].value < cutoff

    def _solved(self, members: Members, start: Floats, cutoff: float) -> _Estimate | None:
        model, count, limits = self._model, self._count, len(self._margins)
        own = np.array(sorted(k for k in members if k < count), int)
        opening = [k - count for k in members if k >= count]
        # With root·rootᵀ the inverse of their curvature, the controls follow from the prices.
        root = np.zeros((0, 0))
        if len(own):
            root = dtrtri(dpotrf(model.curvature[own][:, own])[0])[0]
        effects = np.vstack([model.sensitivity[:, own] @ root, root, -root])
        pull = self._slope[own] @ root
        margins = self._margins + model.openings.shifts[opening].sum(axis=0)
        margins = np.concatenate([margins, -self._lower[own], self._upper[own]]) - effects @ pull
        matrix = effects @ effects.T
        matrix[:limits, :limits] += model.compliance
        rows = np.concatenate([np.arange(limits), limits + own, limits + count + own])
        penalties = np.concatenate([model.penalties, np.full(2 * len(own), 1e12)])
        value = self._constant - pull @ pull / 2 + model.openings.costs[opening].sum()
        found = bounded_minimum(matrix, margins, penalties, start[rows], value - cutoff)
        if found is None:
            return None
        left = matrix @ found + margins
        value -= found @ (left + margins) / 2
        prices = np.zeros(len(start))
        prices[rows] = found

        # At fixed prices, a change of the set gains no less than it does in truth.
        changes = root @ (found @ effects - pull)
        slope = self._slope + model.curvature[:, own] @ changes - found[:limits] @ model.sensitivity
        curvature = model.curvature.diagonal() - ((model.curvature[:, own] @ root) ** 2).sum(axis=1)
        curvature = np.maximum(curvature, 1e-12)
        step = np.clip(-slope / curvature, self._lower, self._upper)
        gains = step * (slope + curvature * step / 2)
        gains[own] = changes**2 / (root**2).sum(axis=1) / 2
        switched = model.openings.costs - model.openings.shifts @ found[:limits]
        switched[opening] *= -1
        excess = model.penalties * np.maximum(-left[:limits], 0) * (found >= penalties)[:limits]
        return _Estimate(value, prices, excess, value + np.concatenate([gains, switched]))

    def _guess(self, members: Members) -> Guess:
        value, _, excess, _ = self._estimate(members, self._first_prices)
        breaks = None
        if (
            excess.sum() > _NEGLIGIBLE
            and self.trial.on.weights[self._model.limits[excess.argmax()]]
        ):
            breaks = self.trial.on.limit(self._model.limits[excess.argmax()])
        return Guess(self._named(members), float(value * self._model.scale), breaks)

    def _members(self, actions: Actions) -> Members:
        return frozenset(k for k, action in enumerate(self._actions) if action in actions)

    def _named(self, members: Members) -> Actions:
        return self._open | {self._actions[k] for k in members}
