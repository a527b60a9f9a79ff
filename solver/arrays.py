"""Names for the array types that appear in signatures."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Indices = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]


def largest(values: Floats) -> float:
    """The maximum norm; 0 for no values, NaN if any is NaN."""
    return float(np.abs(values).max(initial=0.0))


def dot(left: Floats, right: Floats) -> float:
    # BLAS would wake a thread per core for this, which then spins beside the solver.
    return float(np.einsum("i,i", left, right))


def totals(positions: Indices, values: Floats, size: int) -> Floats:
    """The sum of the values at each position; of each row, if they have rows."""
    if np.ndim(values) == 2:
        places = positions + size * np.arange(len(values))[:, None]
        return totals(places.ravel(), values.ravel(), size * len(values)).reshape(-1, size)
    return np.bincount(positions, values, size).astype(float, copy=False)
