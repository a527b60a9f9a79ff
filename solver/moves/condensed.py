"""A quadratic model of the OPF around a trial, in a few counted controls and a few limits.

With d the change of those controls and Δπ that of the limits' multipliers, the Lagrangian is

    slope·d + ½ d·curvature·d − Δπ·(sensitivity·d) − ½ Δπ·compliance·Δπ − π·margins

once the voltages, the angles and the controls that are not counted have been eliminated by one
factorisation of the KKT matrix. The other limits stay binding or slack, as they are at the trial.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from solver.arrays import Floats, Indices, largest
from solver.ipm.nlp import NLP, Function, Pattern, jacobian_matrix
from solver.moves.cuts import LEAST_EXCESS, Cut
from solver.moves.openings import Openings, openings
from solver.moves.restricted import Trial
from solver.opf.model import Model
from solver.opf.moves import Action

_MOST_CANDIDATES, _MOST_BINDING, _MOST_SLACK, _MOST_TROUBLES = 60, 150, 100, 100
_PROXIMITY = 1e-4
"""Curvature that every variable gets, as a share of the price level."""
_PENALTY = 10.0
"""Times the highest price: what a violation costs in a model of the objective."""
_PRICED = 1e-2
"""Times its weight: the multiplier of a limit that takes part in a violation."""


class Condensed(NamedTuple):
    """Values are in units of `scale`."""

    actions: list[Action]
    scale: float
    slope: Floats
    curvature: Floats
    lower: Floats
    upper: Floats
    back: Floats
    """The change that takes each control back to its value in the case."""
    limits: Indices
    """Cuts come last, each under the number of the limit that broke most."""
    margins: Floats
    prices: Floats
    penalties: Floats
    sensitivity: Floats
    compliance: Floats
    openings: Openings


@np.errstate(all="ignore")
def condensed(
    trial: Trial, wanted: Sequence[Action], cuts: Sequence[Cut], damping: float
) -> Condensed | None:
    """`wanted` are candidates for certain. None where the KKT matrix is singular.

    `damping` is a curvature for the voltage set-points and devices that are free. Without it, the
    model may expect them to go far beyond limits that it does not have.
    """
    on, nlp, x = trial.on, trial.on.model.nlp, trial.x
    scale, size = _price_level(trial), len(x)
    lam, pi = (each / scale for each in trial.multipliers)
    margins, weight = nlp.margins(x), trial.is_feasible / scale
    is_free = nlp.lower != nlp.upper
    is_free[on.columns] = False
    exists = np.concatenate([is_free, is_free, np.ones(nlp.inequalities.size, bool)])
    exists &= np.isfinite(margins)
    pi, margins = np.where(exists, pi, 0.0), np.where(exists, margins, np.inf)
    if 0 < trial.violation < LEAST_EXCESS:
        margins[(on.weights > 0) & (pi > _PRICED * on.weights)] = -LEAST_EXCESS
    identity = sparse.eye_array(size)
    gradients = sparse.vstack([identity, -identity, jacobian_matrix(nlp.inequalities, x)], "csr")
    balances = jacobian_matrix(nlp.equalities, x)
    slope = weight * jacobian_matrix(nlp.objective, x).toarray()[0] - lam @ balances
    slope -= pi @ gradients

    binding = _first(-pi / np.maximum(on.weights, 1), (pi > margins) & exists, _MOST_BINDING)
    binding = np.union1d(binding, np.array([*on.troubles][-_MOST_TROUBLES:], int))
    stiffness = pi / np.maximum(np.abs(margins), 1e-7)
    stiffness[binding] = 0
    stiff = gradients[stiffness > 1e-6]
    hessian = _hessian(nlp, x, weight, lam, pi[2 * size :]) + _PROXIMITY * identity
    hessian += sparse.diags_array(damping * is_free * _is_setting(on.model))
    hessian += stiff.T @ sparse.diags_array(stiffness[stiffness > 1e-6]) @ stiff

    chosen = _candidates(trial, wanted, slope, _own_curvature(nlp.objective, x, weight))
    columns, free = on.columns[chosen], np.flatnonzero(is_free)
    whole = sparse.vstack([hessian[free], balances], "csc")
    try:
        factors = _Factors(whole[:, free], len(free))
    except RuntimeError:
        return None
    coupling, on_free = whole[:, columns], gradients[:, free]
    moved = factors.solve(-coupling.toarray())
    slopes = on_free @ moved[: len(free)] + gradients[:, columns].toarray()
    pushed = factors.solve(on_free[binding].T.toarray())[: len(free)]

    lower, upper = nlp.lower[columns] - x[columns], nlp.upper[columns] - x[columns]
    reach = np.abs(slopes * np.minimum(np.maximum(upper, -lower), 100.0)).max(axis=1, initial=0)
    reach += np.abs(on_free @ (pushed * pi[binding])).max(axis=1, initial=0)
    switched = (
        openings(trial, lam, pi, gradients, free, weight) if on.model.problem.switching else None
    )
    if switched:
        reach = np.maximum(reach, -switched.shifts.min(axis=0, initial=0))
    in_reach = exists & (margins < 3 * reach) & (stiffness < 1)
    in_reach[binding] = False
    # What breaks once the trial's own moves are taken back comes first.
    unmoved = margins + slopes @ (on.settings[chosen] - x[columns])
    slack = _first(np.minimum(margins, unmoved) / reach, in_reach, _MOST_SLACK)
    limits = np.concatenate([binding, slack])
    pushed = np.hstack([pushed, factors.solve(on_free[slack].T.toarray())[: len(free)]])

    weights = np.where(on.weights > 0, on.weights, 1e3)[limits]
    dearest = _PENALTY * max(largest(pi[limits] / weights), 1.0) if trial.is_feasible else 1.0
    curvature = hessian[columns][:, columns].toarray() + coupling.T @ moved
    compliance = on_free[limits] @ pushed
    if not np.isfinite(curvature.sum() + compliance.sum()):
        return None
    last = 0, len(cuts)
    return Condensed(
        actions=[on.actions[k] for k in chosen],
        scale=scale,
        slope=slope[columns],
        curvature=_with_eigenvalues(curvature, _PROXIMITY),
        lower=lower,
        upper=upper,
        back=on.settings[chosen] - x[columns],
        limits=np.array([*limits, *(cut.limit for cut in cuts)], int),
        margins=np.array([*margins[limits], *(-cut.value(x) for cut in cuts)]),
        prices=np.pad(np.minimum(pi[limits], dearest * weights), last),
        penalties=dearest * np.pad(weights, last, constant_values=1),
        sensitivity=np.vstack([slopes[limits], *(-cut.slope[chosen] for cut in cuts)]),
        compliance=np.pad(_with_eigenvalues(compliance, None), last),
        openings=(switched or Openings.none(len(pi))).on(limits, pi, len(cuts)),
    )


class _Factors:
    def __init__(self, columns: sparse.csc_array, variables: int) -> None:
        """`columns` are those of the variables: the Hessian above the equalities' Jacobian."""
        balances = columns[variables:]
        corner = -1e-10 * sparse.eye_array(balances.shape[0])
        matrix = sparse.hstack([columns, sparse.vstack([balances.T, corner])], "csc")
        self._factors, self._size = splu(matrix), matrix.shape[0]

    def solve(self, top: Floats) -> Floats:
        """Rows that are not given are zero."""
        right = np.zeros((self._size, top.shape[1]), order="F")
        right[: len(top)] = top
        return self._factors.solve(right)


def _is_setting(model: Model) -> Floats:
    own, found = model.columns, np.zeros(len(model.nlp.start))
    columns = np.concatenate([own.vm[model.network.regulated], own.tap, own.phase])
    found[columns[columns >= 0]] = 1
    return found


def _price_level(trial: Trial) -> float:
    if not trial.is_feasible:
        return 1.0
    model = trial.on.model
    at_buses = trial.multipliers.equalities[: model.network.bus_count]
    return max(np.abs(at_buses).mean(), model.nlp.typical_gradient or 0, model.nlp.objective_unit)


def _first(keys: Floats, allowed: Floats, most: int) -> Indices:
    places = np.flatnonzero(allowed)
    return places[np.argsort(keys[places], kind="stable")[:most]]


def _symmetric(pattern: Pattern, entries: Floats, size: int) -> sparse.csr_array:
    half = sparse.csr_array((entries, pattern), shape=(size, size))
    return half + half.T - sparse.diags_array(half.diagonal())


def _hessian(nlp: NLP, x: Floats, weight: float, lam: Floats, pi: Floats) -> sparse.csr_array:
    terms = (nlp.objective, np.array([weight])), (nlp.equalities, -lam), (nlp.inequalities, -pi)
    parts = [(each.hessian_pattern, each.at(x).hessian(weights)) for each, weights in terms]
    if nlp.convexifier:
        parts.append((nlp.convexifier.pattern, nlp.convexifier.at(x, weight, lam)))
    return sum(_symmetric(pattern, entries, len(x)) for pattern, entries in parts)


def _own_curvature(objective: Function, x: Floats, weight: float) -> Floats:
    entries = objective.at(x).hessian(np.array([weight]))
    return np.maximum(_symmetric(objective.hessian_pattern, entries, len(x)).diagonal(), _PROXIMITY)


def _candidates(trial: Trial, wanted: Sequence[Action], slope: Floats, own: Floats) -> Indices:
    """Beside the wanted ones, those that gain most at the present prices, up and down in turn."""
    on, nlp = trial.on, trial.on.model.nlp
    step = np.clip(-slope / own, nlp.lower - trial.x, nlp.upper - trial.x)
    gain = -(step * (slope + own * step / 2))[on.columns]
    needed = {*wanted, *trial.actions}
    is_needed = np.array([action in needed for action in on.actions], bool)
    groups = np.array([kind for kind, _ in on.actions]), slope[on.columns] > 0
    turn = np.zeros(len(gain))
    for group in set(zip(*groups, strict=True)):
        members = (groups[0] == group[0]) & (groups[1] == group[1]) & ~is_needed
        ranked = _first(-gain, members, len(gain))
        turn[ranked] = (1 + np.arange(len(ranked))) / np.sqrt(np.maximum(gain[ranked], 1e-12))
    return np.union1d(np.flatnonzero(is_needed), _first(turn, ~is_needed, _MOST_CANDIDATES))


def _with_eigenvalues(matrix: Floats, least: float | None) -> Floats:
    """Of at least so much, or without their signs: the inverse of a curvature has no floor."""
    values, vectors = np.linalg.eigh((matrix + matrix.T) / 2)
    return (vectors * (np.abs(values) if least is None else np.maximum(values, least))) @ vectors.T
