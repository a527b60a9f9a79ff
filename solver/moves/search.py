"""Chooses the sets of actions to solve: those that a model around the best so far likes best."""

from collections.abc import Generator

import numpy as np

from solver.ipm.trace import Status
from solver.moves.condensed import condensed
from solver.moves.cuts import valid
from solver.moves.estimates import Estimates, Guess
from solver.moves.restricted import Trial
from solver.moves.trials import Found, Trials
from solver.opf.moves import OPEN, Action, Actions, Move, cuts_off_in_an_outage, opened
from solver.opf.outcome import Outcome
from solver.opf.record import Record
from solver.threads import one_blas_thread

Steps = Generator[Record, None, None]
_MOST_WANTED = 20
"""Of the unlimited optimum's largest moves, which every model has among its candidates."""
_DAMPINGS = (0.0, 30.0, 1e3, 3e4)
_FAR = 20
_REACH = 3
"""How many moves a model may drop from its own set, and still be worth asking."""
_WORTH_A_SOLVE = 1e-5
"""The least gain, as a share of the objective."""


def is_near(fewest: int, allowed: range | None) -> bool:
    """Far from the numbers that are asked about, a large set is not worth shrinking with care."""
    if allowed is None or fewest <= _FAR:
        return True
    return allowed[0] - _FAR <= fewest <= allowed[-1] + _FAR


class MoveSearch:
    def __init__(self, trials: Trials) -> None:
        self.trials = trials
        self.unlimited: Outcome | None = None
        self.all_moves: list[Action] = []
        """Those of the unlimited optimum, the largest first."""
        self._forced = frozenset(trials.closed.counted.forced)
        self._models: dict[Trial, Estimates | None] = {}
        self._exchanges: dict[tuple[int, ...], Trial] = {}
        """By the branches that they open."""
        self._caution = 0
        """A place among the `_DAMPINGS`."""
        self._barred: set[Actions] = set()

    def begin(self) -> Generator[Record, None, bool]:
        """Solves with every move and with none. Returns whether there is anything to search."""
        trials = self.trials
        self.unlimited = yield from trials.unlimited()
        if self.unlimited.status == Status.OPTIMAL:
            self.all_moves = trials.closed.counted.moved(self.unlimited.state)
        elif not trials.problem.switching:
            return False
        yield from trials.solved(self._forced, None, is_doubtful=True)
        return True

    def find_fewest(self, patience: int, allowed: range | None) -> Steps:
        """`allowed` are the numbers of moves that are asked about, if not the fewest alone."""
        trials = self.trials
        yield from self._grow(patience)
        while (fewest := trials.fewest) is not None and fewest > len(self._forced) + 1:
            yield from self._shrink(trials.by_size[fewest])
            if trials.fewest == fewest and is_near(fewest, allowed):
                yield from self.improve(fewest - 1, patience, until_feasible=True)
            if trials.fewest == fewest:
                return

    def improve(self, size: int, patience: int, *, until_feasible: bool = False) -> Steps:
        """Ends after `patience` solves that gain nothing, or once the models expect nothing.

        A model is doubted by as much as it has erred, and always while no set is feasible.
        """
        trials, misses, doubt = self.trials, 0, 0.0
        self._caution = max(self._caution - 1, 0)
        while misses < patience and (best := trials.best(size)):
            if best.is_feasible and (until_feasible or self._is_unbeatable(best)):
                return
            least, is_open_minded = np.inf, misses < patience // 3
            if best.is_feasible and not is_open_minded:
                least = best.value_to_beat - self._least_gain(best.rank.objective) + doubt
            anchors = yield from self._anchors(size, best)
            turn = misses % len(anchors)
            for anchor in anchors[turn:] + anchors[:turn]:
                guess = self._guess(anchor, size)
                if guess and (guess.value < least or not anchor.is_feasible):
                    break
            else:
                return
            found = yield from trials.solved(guess.actions, anchor, is_doubtful=bool(guess.breaks))
            self._learn(anchor, guess, found)
            if found.is_feasible and anchor.is_feasible:
                doubt = max(doubt, abs(guess.value - found.trial.objective))
            is_gain = found.rank < (0.9 * best.rank.violation, best.rank.objective)
            misses = 0 if is_gain and (found.is_feasible or best.rank.violation) else misses + 1

    def unlike(self, size: int) -> Found | None:
        """The best set of one move more, if it does not just add to that of this size."""
        best, larger = self.trials.best(size), self.trials.best(size + 1)
        return (
            larger if best and larger and not best.trial.actions <= larger.trial.actions else None
        )

    def moves(self, found: Found) -> list[Move]:
        """With what each contributes; first those without which a limit breaks."""
        trial = found.trial
        state = found.outcome.state if found.outcome else trial.on.model.state(trial.x)
        moves = trial.on.counted.moves(state, sorted(trial.actions))
        if found.is_feasible:
            moves = [self._with_contribution(found, move) for move in moves]
        return sorted(moves, key=lambda move: -np.nan_to_num(move.saving, nan=np.inf))

    def solve_without_each(self, found: Found, most: int) -> Steps:
        """For exact contributions. On the way, one move may turn out not to be needed."""
        for move in self.moves(found)[:most]:
            others = found.trial.actions - {(move.kind, move.id)}
            if others not in self.trials.tried and others >= self._forced:
                yield from self.trials.solved(others, found.trial, is_doubtful=bool(move.clears))

    def _with_contribution(self, found: Found, move: Move) -> Move:
        trial, action = found.trial, (move.kind, move.id)
        others = trial.actions - {action}
        if action in self._forced:
            return move._replace(clears=self.trials.closed.counted.forced[action].name)
        if tried := self.trials.tried.get(others):
            saving = tried.rank.objective - found.rank.objective
            saving = saving if saving < np.inf else np.nan
            return move._replace(saving=saving, clears=tried.breaks, estimated=tried.is_inexact)
        if opened([action]) or not (model := self._model(trial)):
            return move._replace(estimated=True)
        with one_blas_thread():
            _, value, breaks = model.guess(others)
        saving = np.nan if breaks else max(value - trial.objective, 0.0)
        return move._replace(saving=saving, clears=breaks, estimated=True)

    def _grow(self, patience: int) -> Steps:
        """Until a set is feasible. The unlimited optimum's own moves are, so they come last."""
        trials = self.trials
        last = trials.best()
        while last and trials.fewest is None:
            with one_blas_thread():
                larger = model.grown() if (model := self._model(last.trial)) else None
            if larger is None or larger in trials.tried or self._is_barred(larger):
                own = last.trial.actions
                more = [action for action in self.all_moves if action not in own]
                # Without a power flow, a few more moves seldom help.
                count = 3 * len(own) + 3 if last.trial.violation == np.inf else len(own) // 2 + 1
                larger = own | {*more[:count]}
                if not more:
                    break
            last = yield from trials.solved(larger, last.trial, is_doubtful=True)
        if trials.fewest is None and frozenset(self.all_moves) not in trials.tried:
            yield from trials.solved(frozenset(self.all_moves), None, is_doubtful=False)
        if trials.fewest is None and (best := trials.best()):
            yield from self.improve(best.size + 1, patience, until_feasible=True)

    def _shrink(self, found: Found) -> Steps:
        """Drops all the moves at once that the model can do without."""
        with one_blas_thread():
            smaller = model.shrunk() if (model := self._model(found.trial)) else None
        if smaller is not None and smaller not in self.trials.tried:
            yield from self.trials.solved(smaller, found.trial, is_doubtful=False)

    def _learn(self, anchor: Trial, guess: Guess, found: Found) -> None:
        """A model that has missed a violation gets that limit, or else is damped; and a cut."""
        model, worst = self._models.get(anchor), found.trial.on.worst(found.trial)
        if not model or guess.breaks or found.trial.on is not anchor.on:
            return
        if model.lacks(worst):
            del self._models[anchor]
        elif anchor.is_feasible and found.trial.violation:
            self._caution = min(self._caution + 1, len(_DAMPINGS) - 1)
            del self._models[anchor]

    def _anchors(self, size: int, best: Found) -> Generator[Record, None, list[Trial]]:
        """The trials to build models around, in turn."""
        trials, anchors, actions = self.trials, [best.trial], best.trial.actions
        fewest = trials.fewest
        if not best.is_feasible and fewest is not None and fewest - size <= _REACH:
            anchors.insert(0, trials.by_size[fewest].trial)
        if best.is_feasible and (larger := self.unlike(size)):
            anchors.insert(0, larger.trial)
        # A model keeps its trial's openings, so it takes another to exchange one.
        exchanges = {}
        for row in opened(actions):
            others = actions - {(OPEN, row)}
            if not (trial := self._exchanges.get(opened(others))):
                ample = others | {*self.all_moves[:_MOST_WANTED]}
                trial = (yield from trials.solved(ample, None, is_doubtful=False)).trial
            exchanges[opened(others)] = trial
        self._exchanges = exchanges or self._exchanges
        return [*anchors, *exchanges.values()]

    def _guess(self, anchor: Trial, size: int) -> Guess | None:
        if not (model := self._model(anchor)):
            return None
        starts = [f.trial.actions for n, f in self.trials.by_size.items() if abs(n - size) <= 1]
        while True:
            with one_blas_thread():
                guess = model.best(size, starts, self.trials.tried.keys() | self._barred)
            if guess is None or not self._is_barred(guess.actions):
                return guess

    def _is_barred(self, actions: Actions) -> bool:
        network, rows = self.trials.closed.model.network, opened(actions)
        if rows and cuts_off_in_an_outage(network, self.trials.problem, rows):
            self._barred.add(actions)
        return actions in self._barred

    def _model(self, trial: Trial) -> Estimates | None:
        if trial not in self._models:
            kept = [found.trial for found in self.trials.by_size.values()]
            self._models = {
                each: model
                for each, model in self._models.items()
                if each in (*kept, *self._exchanges.values())
            }
            near = (each for each in kept if abs(len(each.actions) - len(trial.actions)) <= 2)
            wanted = [*self.all_moves[:_MOST_WANTED], *(a for each in near for a in each.actions)]
            cuts = valid(self.trials.cuts, trial, kept)
            with one_blas_thread():
                model = None
                if trial.violation < np.inf:
                    model = condensed(
                        trial, wanted, cuts, _DAMPINGS[self._caution * trial.is_feasible]
                    )
                self._models[trial] = model and Estimates(trial, model, self._forced)
        return self._models[trial]

    def _least_gain(self, objective: float) -> float:
        return max(_WORTH_A_SOLVE * abs(objective), self.trials.noise(objective))

    def _is_unbeatable(self, best: Found) -> bool:
        unlimited = self.unlimited
        if self.trials.problem.switching or not unlimited or unlimited.status != Status.OPTIMAL:
            return False
        return best.rank.objective <= unlimited.objective + self.trials.noise(unlimited.objective)
