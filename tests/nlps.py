"""Small NLPs written as formulas. CasADi differentiates them, and its Ipopt is their peer."""

import casadi
import numpy as np

from solver.ipm.method import InteriorPoint
from solver.ipm.nlp import NLP, Expansion, Pattern
from solver.ipm.options import Options


class Formula:
    def __init__(self, x, rows):
        value, weights = casadi.vertcat(casadi.SX(0, 1), *rows), casadi.SX.sym("w", len(rows))
        self.size, count = len(rows), x.numel()
        self._value = casadi.Function("value", [x], [value])
        self._jacobian = casadi.Function("jacobian", [x], [casadi.jacobian(value, x)])
        hessian = casadi.hessian(casadi.dot(weights, value), x)[0]
        self._hessian = casadi.Function("hessian", [x, weights], [hessian])
        self.jacobian_pattern = Pattern(*np.indices((self.size, count)).reshape(2, -1))
        self.hessian_pattern = Pattern(*np.tril_indices(count))

    def at(self, x):
        x = x[: self._value.numel_in(0)]
        return Expansion(
            self._value(x).full().ravel(),
            lambda: self._jacobian(x).full().ravel(),
            lambda weights: self._hessian(x, weights).full()[self.hessian_pattern],
        )


def nlp(start, objective, equalities=None, inequalities=None, lower=-np.inf, upper=np.inf):
    x = casadi.SX.sym("x", len(start))
    entries = casadi.vertsplit(x)
    return NLP(
        objective=Formula(x, [objective(*entries)]),
        equalities=Formula(x, equalities(*entries) if equalities else []),
        inequalities=Formula(x, inequalities(*entries) if inequalities else []),
        lower=np.full(len(start), lower, dtype=float),
        upper=np.full(len(start), upper, dtype=float),
        start=np.array(start, dtype=float),
    )


def solved(problem, **options):
    run = InteriorPoint(problem, Options(**options))
    return run, list(run)
