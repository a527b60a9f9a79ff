"""A small convex quadratic programme with bounds, by an active-set method that starts warm."""

import numpy as np
from scipy.linalg.lapack import dposv

from solver.arrays import Floats

_RIDGE, _TOLERANCE = 1e-10, 1e-8


def bounded_minimum(
    matrix: Floats, slope: Floats, upper: Floats, start: Floats, floor: float = -np.inf
) -> Floats | None:
    """Minimises ½ x·matrix·x + slope·x for 0 ≤ x ≤ upper; None once that falls below `floor`.

    It adds a ridge to the matrix. SciPy's solvers for this start cold, where a neighbouring
    problem's answer is a few steps away.
    """
    diagonal = np.einsum("ii->i", matrix)
    diagonal += _RIDGE * (1 + diagonal)
    x, scale = start.copy(), 1 / np.sqrt(diagonal)
    is_free, gradient = (x > 0) & (x < upper), matrix @ x + slope
    for _ in range(4 * len(x)):
        if len(free := is_free.nonzero()[0]):
            rows, own = matrix[free], x[free]
            _, step, failed = dposv(rows[:, free], -gradient[free])
            if failed:
                break
            end = np.where(step > 0, upper[free], 0.0)
            room = np.abs(end - own) / np.maximum(np.abs(step), 1e-100)
            first = room.argmin()
            step *= min(room[first], 1.0)
            x[free] = own + step
            gradient += step @ rows
            if x @ (gradient + slope) < 2 * floor:
                return None
            if room[first] < 1:
                x[free[first]], is_free[free[first]] = end[first], False
                continue
        pull = np.where(x > 0, gradient, -gradient)
        pull[is_free] = 0
        entering = (scale * (pull - _TOLERANCE)).argmax()
        if pull[entering] <= _TOLERANCE:
            break
        is_free[entering] = True
    return x
