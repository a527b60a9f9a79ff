"""Which linear solver a problem gets."""

from importlib import import_module

import numpy as np

from solver.ipm.bordered import Bordered
from solver.ipm.linear import LINEAR_SOLVERS, LinearSolver, Qdldl
from solver.ipm.scaled import ScaledProblem

_COMPILED_FROM = 1000
"""Groups. Loading Numba takes half a second, which smaller problems would hardly win back."""


def linear_solver_for(problem: ScaledProblem, name: str) -> LinearSolver:
    if name != "auto":
        return LINEAR_SOLVERS[name]()
    nlp = problem.nlp
    border = np.flatnonzero(np.isin(problem.free, () if nlp.border is None else nlp.border))
    if len(border):
        return Bordered(border)
    if nlp.groups and nlp.groups.variables.shape[1] >= _COMPILED_FROM:
        from solver.ipm.blocks import Blocks

        return Blocks(problem.grouped_rows(nlp.groups))
    return Qdldl()


def load_linear_solver(groups: int, name: str) -> None:
    """Ahead of a solve, so that its time limit does not run out on an import."""
    if name == "auto" and groups >= _COMPILED_FROM:
        import_module("solver.ipm.blocks")
