"""MATLAB's subscripts: from 1, column by column, growing an array on assignment."""

import numpy as np

from solver.arrays import Indices
from solver.formats.matlab.values import EvaluationError, Matrix, require_size

Subscripts = list[Matrix | None]
"""None stands for a whole dimension."""


def select(values: Matrix, subscripts: Subscripts) -> Matrix:
    if len(subscripts) == 1:
        (subscript,) = subscripts
        chosen = values.T.flat[_within(subscript, values.size)]
        if subscript is not None and 1 not in subscript.shape and subscript.dtype != bool:
            return chosen.reshape(subscript.shape, order="F")
        shape_giver = values if 1 in values.shape and values.size != 1 else subscript
        is_row = subscript is not None and shape_giver is not None and len(shape_giver) == 1
        return chosen[None, :] if is_row else chosen[:, None]
    rows, columns = map(_within, subscripts, values.shape)
    require_size(len(rows), len(columns))
    return values[np.ix_(rows, columns)]


def assigned(values: Matrix, subscripts: Subscripts, new: Matrix) -> Matrix:
    """A copy with the selected entries replaced."""
    if len(subscripts) == 1:
        flat = values.astype(float).ravel(order="F")
        positions = _within(subscripts[0], values.size)
        flat[positions] = _fitted(new.ravel(order="F")[None, :], (1, len(positions)))[0]
        return flat.reshape(values.shape, order="F")
    rows, columns = map(_positions, subscripts, values.shape)
    height = max(values.shape[0], rows.max(initial=-1) + 1)
    width = max(values.shape[1], columns.max(initial=-1) + 1)
    require_size(max(height, len(rows)), max(width, len(columns)))
    grown = np.zeros((height, width))
    grown[: values.shape[0], : values.shape[1]] = values
    grown[np.ix_(rows, columns)] = _fitted(new, (len(rows), len(columns)))
    return grown


def deleted(values: Matrix, subscripts: Subscripts) -> Matrix:
    """The effect of assigning `[]`."""
    if len(subscripts) != 2 or not any(subscript is None for subscript in subscripts):
        raise EvaluationError("only whole rows or columns can be deleted")
    axis = 0 if subscripts[1] is None else 1
    return np.delete(values, _within(subscripts[axis], values.shape[axis]), axis)


def _fitted(new: Matrix, shape: tuple[int, int]) -> Matrix:
    if new.size == 1 or new.shape == shape:
        return new
    if ((1 in shape and 1 in new.shape) or not new.size) and new.size == shape[0] * shape[1]:
        return new.reshape(shape)
    raise EvaluationError(
        f"cannot put {new.shape[0]}×{new.shape[1]} values into {shape[0]}×{shape[1]} places"
    )


def _positions(subscript: Matrix | None, extent: int) -> Indices:
    if subscript is None:
        return np.arange(extent)
    flat = subscript.ravel(order="F")
    if flat.dtype == bool:
        return np.flatnonzero(flat)
    if not ((flat >= 1) & (flat == np.floor(flat))).all():
        raise EvaluationError("an index must be a whole number from 1")
    require_size(flat.max(initial=0))
    return flat.astype(np.int64) - 1


def _within(subscript: Matrix | None, extent: int) -> Indices:
    positions = _positions(subscript, extent)
    if positions.max(initial=-1) >= extent:
        raise EvaluationError(f"the index {positions.max() + 1} is beyond the size {extent}")
    return positions
