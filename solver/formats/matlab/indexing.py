"""MATLAB's subscripts: from 1, column by column, growing an array on assignment."""

import math

import numpy as np

from solver.arrays import Indices
from solver.formats.matlab.values import (
    EMPTY,
    EvaluationError,
    Matrix,
    dimensions,
    require_size,
)

Subscripts = list[Matrix | None]
"""None stands for a whole dimension."""


def single_place(shape: tuple[int, ...], subscripts: Subscripts) -> tuple[int, int] | None:
    """The row and column, if plain numbers name one entry that exists. Loops mostly do."""
    place = []
    for subscript in subscripts:
        if subscript is None or subscript.size != 1:
            return None
        index = subscript.item()
        if not (index >= 1 and index % 1 == 0):
            return None
        place.append(int(index) - 1)
    row, column = place if len(place) == 2 else divmod(place[0], shape[0] or 1)[::-1]
    return (row, column) if row < shape[0] and column < shape[1] else None


def select(values: Matrix, subscripts: Subscripts) -> Matrix:
    if len(subscripts) == 2:
        rows, columns = map(_within, subscripts, values.shape)
        require_size(len(rows), len(columns))
        return values[rows[:, None], columns]
    (subscript,) = subscripts
    chosen = values.T.flat[_within(subscript, values.size)]
    if subscript is None:
        return chosen[:, None]
    shape = found_shape(subscript, len(chosen)) if subscript.dtype == bool else subscript.shape
    if 1 in shape and 1 in values.shape and values.size != 1:
        return chosen[None, :] if len(values) == 1 else chosen[:, None]
    return chosen.reshape(shape, order="F")


def found_shape(mask: Matrix, count: int) -> tuple[int, int]:
    """That of the positions which `find` gives."""
    if mask.shape in ((0, 0), (1, 1)):
        return count, count
    return (1, count) if len(mask) == 1 else (count, 1)


def assigned(values: Matrix, subscripts: Subscripts, new: Matrix) -> Matrix:
    """The array with the selected entries replaced: itself, unless it is shared or must grow."""
    new = new.copy() if np.may_share_memory(new, values) else new
    if len(subscripts) == 1:
        positions = _positions(subscripts[0], values.size)
        values = _writeable(values, _lengthened(values.shape, _reach(positions)))
        new = new if new.size != len(positions) else new.reshape((1, -1), order="F")
        values.T.flat[positions] = _fitted(new, (1, len(positions)))[0]
        return values
    extents = values.shape if any(values.shape) else _extents_from(new, subscripts)
    rows, columns = map(_positions, subscripts, extents)
    require_size(len(rows), len(columns))
    new = _fitted(new, (len(rows), len(columns)))
    height, width = max(values.shape[0], _reach(rows)), max(values.shape[1], _reach(columns))
    values = _writeable(values, (height, width))
    values[rows[:, None], columns] = new
    return values


def is_private(values: Matrix) -> bool:
    """The interpreter makes an array read-only as soon as two variables could hold it."""
    return values.flags.writeable and values.base is None


def deleted(values: Matrix, subscripts: Subscripts) -> Matrix:
    """The effect of assigning `[]`."""
    if len(subscripts) == 1 and subscripts[0] is not None:
        positions = _within(subscripts[0], values.size)
        if not len(positions):
            return values
        if 1 in values.shape:
            return np.delete(values, positions, int(len(values) == 1))
    elif len(subscripts) == 2:
        chosen = list(map(_within, subscripts, values.shape))
        for axis in (1, 0) if subscripts[0] is None and subscripts[1] is not None else (0, 1):
            if np.array_equal(chosen[1 - axis], np.arange(values.shape[1 - axis])):
                return np.delete(values, chosen[axis], axis)
        if not all(map(len, chosen)):
            return values
    raise EvaluationError("only whole rows or columns can be deleted")


def _writeable(values: Matrix, shape: tuple[int, ...]) -> Matrix:
    if shape == values.shape:
        return values if is_private(values) else values.copy()
    require_size(*shape)
    grown = np.zeros(shape, values.dtype)
    if values.dtype == object:
        grown.fill(EMPTY)
    grown[: values.shape[0], : values.shape[1]] = values
    return grown


def _lengthened(shape: tuple[int, ...], length: int) -> tuple[int, ...]:
    if length <= shape[0] * shape[1]:
        return shape
    if min(shape) > 1 or (0 in shape and max(shape) > 1):
        raise EvaluationError(f"one index cannot make a {dimensions(shape)} table grow")
    return (1, length) if shape[0] <= 1 else (length, 1)


def _extents_from(new: Matrix, subscripts: Subscripts) -> tuple[int, ...]:
    """In an array that has no size yet, a colon takes its length from what is assigned."""
    counts = [len(_positions(subscript, 0)) for subscript in subscripts]
    return (new.size, new.size) if 1 in new.shape and 1 in counts else new.shape


def _fitted(new: Matrix, shape: tuple[int, int]) -> Matrix:
    if new.size == 1 or new.shape == shape:
        return new
    if ((1 in shape and 1 in new.shape) or not new.size) and new.size == shape[0] * shape[1]:
        return new.reshape(shape)
    raise EvaluationError(
        f"cannot put {dimensions(new.shape)} values into {dimensions(shape)} places"
    )


def _reach(positions: Indices) -> int:
    return int(positions.max(initial=-1)) + 1


def _positions(subscript: Matrix | None, extent: int) -> Indices:
    if subscript is None:
        return np.arange(extent)
    flat = subscript.ravel(order="F")
    if flat.dtype == bool:
        return flat.nonzero()[0]
    if not ((flat >= 1) & (flat == np.floor(flat))).all():
        raise EvaluationError("an index must be a whole number from 1")
    require_size(flat.max(initial=0))
    positions = flat.astype(np.int64)
    positions -= 1
    return positions


def _within(subscript: Matrix | None, extent: int) -> Indices:
    positions = _positions(subscript, extent)
    if subscript is not None and _reach(positions) > extent:
        raise EvaluationError(f"the index {_reach(positions)} is beyond the size {extent}")
    return positions


def count(shape: tuple[int, ...], subscripts: Subscripts) -> int:
    """How many entries are selected."""
    extents = shape if len(subscripts) == 2 else (math.prod(shape),)
    return math.prod(map(len, map(_positions, subscripts, extents)))
