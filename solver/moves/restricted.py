"""The OPF in which only some of the counted controls may move."""

from collections.abc import Generator
from dataclasses import dataclass, replace

import numpy as np

from solver.arrays import Floats, Indices, dot
from solver.equations.variables import LOGARITHMIC
from solver.families.controls import CONTROLS, DEVICES
from solver.families.family import OperatingPoint
from solver.families.limits import KINDS, Limit, bands_of, family_of
from solver.grid.case import Case
from solver.grid.lost import unusable_outages
from solver.grid.network import Network, State
from solver.grid.outages import listed_outages
from solver.ipm.convergence import tolerances
from solver.ipm.elastic import Elastic, Gives
from solver.ipm.method import InteriorPoint
from solver.ipm.nlp import NLP
from solver.ipm.options import Options
from solver.ipm.point import Multipliers
from solver.ipm.trace import Iteration, Status
from solver.opf.contingency import Contingency
from solver.opf.labels import KIND_NAMES
from solver.opf.model import Model
from solver.opf.moves import Actions, Counted
from solver.opf.outcome import Outcome, PostOutage
from solver.opf.prices import prices_at
from solver.opf.problem import Problem
from solver.opf.record import Record, Recorder
from solver.opf.start import starting_state
from solver.opf.tight import TightLimit, Tightness, tightness
from solver.security.screening import Screen

_FIRST_GIVE, _MOST_TROUBLES = 0.1, 20
_WARM_ITERATIONS, _COLD_ITERATIONS = 50, 100


@dataclass(frozen=True, eq=False)
class Trial:
    """A set of actions at its optimum, or else at its least violation."""

    actions: Actions
    on: "Restricted"
    x: Floats
    multipliers: Multipliers
    violation: float
    """The weighted sum over all limits: 0 at an optimum, infinite without a power flow."""
    objective: float = np.inf

    @property
    def is_feasible(self) -> bool:
        return not self.violation

    @property
    def value(self) -> float:
        """What its solve minimised."""
        return self.violation or self.objective


class Restricted:
    """One NLP for all sets of actions that open the same branches. Bounds hold the controls."""

    def __init__(
        self, case: Case, problem: Problem, options: Options, at: State | None = None
    ) -> None:
        """Under the operator's rules, a unit stays at a limit after an outage if it does so `at`
        this base state. Without one, none does.
        """
        self.case, self._problem, self._options = case, problem, options
        network = Network(case.with_load_scaled(problem.load_scale))
        self.counted, bands = Counted(network, problem), bands_of(network, problem)
        unmoved = bands_of(network, replace(problem, held=self.counted.held(frozenset())))
        start = at or starting_state(network, unmoved, options)[1]
        outages = listed_outages(network, problem.outages)
        unusable = unusable_outages(network, outages, problem.response) if outages else {}
        afters = [Contingency(network, bands, problem, o) for o in outages if o not in unusable]
        flows = (
            Screen(network, bands, problem, at).states_after(afters) if at else [None] * len(afters)
        )
        starts = {c: flow or c.first_state(start) for c, flow in zip(afters, flows, strict=True)}
        self.model = model = Model(network, problem, bands, start, starts)
        self.actions = list(self.counted.places)
        quantities = [CONTROLS[kind].quantity for kind, _ in self.actions]
        places = zip(quantities, self.counted.places.values(), strict=True)
        self.columns: Indices = np.array([getattr(model.columns, q)[k] for q, k in places], int)
        self.settings: Floats = np.array(list(map(self.counted.setting, self.actions)), float)
        """Of the actions, as they stand in x."""
        is_logarithmic = np.isin(quantities, LOGARITHMIC)
        self.settings[is_logarithmic] = np.log(self.settings[is_logarithmic])
        self.weights = self._weights()
        """For each limit, what a pu of violation counts; 0 for those that never give."""
        self.troubles: dict[int, None] = {}
        """The limits that have kept a set from being feasible, the latest last."""
        self._recorder = Recorder(model)

    def _weights(self) -> Floats:
        """No control is set beyond its own range, but the slack bus takes what is left."""
        model, nlp, (kinds, elements, blocks) = self.model, self.model.nlp, self.model.labels
        families = [kind.family for kind in KINDS.values()]
        prices = [0.0 if f.name in (*DEVICES, "redispatch") else f.price_to_give for f in families]
        weights = np.array([*prices, 0.0])[kinds]
        is_output = np.isin(kinds, [KIND_NAMES.index(kind) for kind in ("pg_min", "pg_max")])
        outputs = np.flatnonzero(is_output & (blocks == 0))
        weights[outputs] *= model.network.at_slack[elements[outputs]]
        exists = np.isfinite([nlp.lower, nlp.upper]) & (nlp.lower != nlp.upper)
        exists[:, self.columns] = False
        weights[: exists.size] *= exists.ravel()
        return weights

    def _nlp(self, actions: Actions, near: Trial | None) -> NLP:
        nlp, held = self.model.nlp, np.array([a not in actions for a in self.actions], bool)
        start = near.x if near and near.on is self else nlp.start
        lower, upper, start = nlp.lower.copy(), nlp.upper.copy(), start.copy()
        for each in (lower, upper, start):
            each[self.columns[held]] = self.settings[held]
        return replace(nlp, lower=lower, upper=upper, start=start)

    def optimum(
        self, actions: Actions, near: Trial | None
    ) -> Generator[Record, None, Trial | None]:
        """Warm from another optimum. None does not say that there is none."""
        nlp, guess = self._nlp(actions, near), None
        if near and near.on is self and near.is_feasible:
            equalities, limits = near.multipliers
            # What held a control in place is no price of its bounds.
            is_slack = nlp.margins(nlp.start) > 1e-3
            guess = Multipliers(equalities, np.where(is_slack, 0.0, limits))
        run = self._run(nlp, guess)
        for iteration in run:
            yield self._record(iteration)
        x, objective, _, multipliers = run.solution()
        is_optimal = run.status == Status.OPTIMAL
        return Trial(actions, self, x, multipliers, 0.0, objective) if is_optimal else None

    def least_violation(
        self, actions: Actions, near: Trial | None
    ) -> Generator[Record, None, tuple[Trial, bool]]:
        """Also returns whether every limit is met there."""
        rigid, soft = self._nlp(actions, near), np.flatnonzero(self.weights)
        first = self.weights[soft] * np.maximum(-rigid.margins(rigid.start)[soft], 0) + _FIRST_GIVE
        elastic = Elastic(rigid, first, Gives(soft, np.arange(len(soft)), 1 / self.weights[soft]))
        run = self._run(elastic.nlp, None)
        for iteration in run:
            yield self._record(_in_rigid_terms(iteration, elastic, rigid))
        found, known = run.solution(), elastic.rigid_limits >= 0
        x, limits = found.x[: len(rigid.start)], np.zeros(rigid.limit_count)
        np.add.at(limits, elastic.rigid_limits[known], found.multipliers.limits[known])
        excess = np.maximum(-rigid.margins(x)[soft], 0)
        tolerance = 10 * tolerances(self._options).feasibility
        violation = max(dot(self.weights[soft], excess), tolerance)
        if not found.violation <= tolerance:
            violation = np.inf
        else:
            worst = np.argsort(-self.weights[soft] * excess)[:_MOST_TROUBLES]
            self.troubles |= dict.fromkeys(soft[worst[excess[worst] > tolerance]].tolist())
        trial = Trial(actions, self, x, found.multipliers._replace(limits=limits), violation)
        return trial, violation < np.inf and excess.max(initial=0.0) <= tolerance

    def _run(self, nlp: NLP, guess: Multipliers | None) -> InteriorPoint:
        """Without restoration, since the least violation is the next thing to be solved."""
        most = min(self._options.max_iterations, _WARM_ITERATIONS if guess else _COLD_ITERATIONS)
        without = (*self._options.without_safeguards, "restoration")
        options = replace(self._options, max_iterations=most, without_safeguards=without)
        return InteriorPoint(nlp, options, guess)

    def _record(self, iteration: Iteration) -> Record:
        with np.errstate(all="ignore"):
            return self._recorder.record(iteration, 0, 0.0)

    def limit(self, number: int) -> Limit:
        kind, element, block = (part[number] for part in self.model.labels)
        outage = self.model.contingencies[block - 1].outage if block else None
        id_ = KINDS[KIND_NAMES[kind]].family.ids(self.model.network).item(element)
        return Limit(KIND_NAMES[kind], id_, outage).in_words_of(self.case)

    def worst(self, trial: Trial) -> int | None:
        """The number of the limit that breaks most."""
        soft = np.flatnonzero(self.weights)
        excess = -self.weights[soft] * self.model.nlp.margins(trial.x)[soft]
        is_known = 0 < trial.violation < np.inf and excess.max(initial=0.0) > 0
        return int(soft[excess.argmax()]) if is_known else None

    def broken(self, trial: Trial) -> list[TightLimit]:
        """The worst first. None are known without a power flow."""

        def excess(tight: TightLimit) -> float:
            family = family_of(tight.name)
            unit = family.file_units(self.model.network)[0]
            return family.price_to_give * abs(tight.value - tight.limit) / unit

        limits = self.outcome(trial).tightness.limits if trial.violation < np.inf else []
        violated = [t for t in limits if t.state == "violated"]
        if not violated and (worst := self.worst(trial)) is not None:
            # By less than the tolerance, which is still too much for the solve of its optimum.
            return [t._replace(state="violated") for t in limits if t.name == self.limit(worst)]
        return sorted(violated, key=excess, reverse=True)

    def unsolved(self) -> Trial:
        """The start, with nothing moved."""
        nlp = self._nlp(frozenset(), None)
        none = Multipliers(np.zeros(nlp.equalities.size), np.zeros(nlp.limit_count))
        return Trial(frozenset(), self, nlp.start, none, np.inf)

    @np.errstate(all="ignore")
    def outcome(self, trial: Trial) -> Outcome:
        """A control that is held outside its own limits counts as a violation here."""
        model, network, tolerance = self.model, self.model.network, tolerances(self._options)[0]
        problem = replace(self._problem, held=self.counted.held(trial.actions))
        states = [model.state(trial.x, block) for block in range(len(model.blocks))]
        prices = list(prices_at(model, trial.multipliers, states))
        at = OperatingPoint(network, problem, states[0], states[0])
        limits, worst = tightness(at, model.bands, tolerance)
        for after, state in zip(model.contingencies, states[1:], strict=True):
            own = after.tightness(state, states[0], tolerance)
            limits += [limit for limit in own.limits if limit.state == "violated"]
            worst = max(worst, own.max_violation)
        outages = [after.outage for after in model.contingencies]
        return Outcome(
            case=self.case,
            problem=problem,
            options=self._options,
            network=network,
            bands=bands_of(network, problem),
            status=Status.OPTIMAL if trial.is_feasible else Status.INFEASIBLE,
            objective=float(model.nlp.objective.at(trial.x).value[0]),
            state=states[0],
            prices=prices[0],
            tightness=Tightness(limits, worst),
            size=model.size(),
            records=(),
            cloud=None,
            seconds=0.0,
            warnings=(*self.case.warnings, *network.warnings),
            post_outage=tuple(map(PostOutage, outages, states[1:], prices[1:])),
        )


def _in_rigid_terms(iteration: Iteration, elastic: Elastic, rigid: NLP) -> Iteration:
    now = iteration.snapshot
    x, numbers = now.x[: len(rigid.start)], elastic.rigid_limits[now.limits]
    shared = numbers >= 0
    snapshot = now._replace(
        x=x,
        limits=numbers[shared],
        margins=rigid.margins(x)[numbers[shared]],
        slacks=now.slacks[shared],
        multipliers=now.multipliers[shared],
    )
    return replace(
        iteration,
        strategy="restoration",
        objective=float(rigid.objective.at(x).value[0]),
        primal_blocker=None,
        dual_blocker=None,
        snapshot=snapshot,
    )
