"""Sorting, and operations on sets of numbers, rows or texts. Outputs follow MATLAB's shapes."""

from collections.abc import Callable

import numpy as np

from solver.arrays import Indices
from solver.formats.matlab.budget import SORT
from solver.formats.matlab.functions.arithmetic import axis_of
from solver.formats.matlab.functions.signature import Function, options
from solver.formats.matlab.values import (
    EvaluationError,
    Matrix,
    Operand,
    array,
    cell_array,
    floats,
    is_cell,
    matrix,
    shape_of,
    text,
)


def _members(*values: Operand) -> list[Matrix]:
    """All numbers, or all cell arrays of texts."""
    if not any(map(is_cell, values)):
        return list(map(matrix, values))
    cells = [cell_array([v], (1, 1)) if isinstance(v, str) else array(v) for v in values]
    for part in cells:
        for cell in part.flat:
            text(cell)
    return cells


def _items(values: Matrix, by_rows: bool) -> Matrix:
    """One member in each row."""
    if by_rows:
        return matrix(values)
    return values.reshape((-1, 1), order="F")


def _ranks(items: Matrix) -> Indices:
    """Numbers that order the rows, and are the same for equal ones. NaN equals nothing."""
    if not items.shape[1]:
        return np.zeros(len(items), dtype=np.int64)
    order = np.lexsort(items.T[::-1])
    ordered, ranks = items[order], np.zeros(len(items), dtype=np.int64)
    ranks[order[1:]] = (ordered[1:] != ordered[:-1]).any(axis=1).cumsum()
    return ranks


def _pooled(left: Matrix, right: Matrix, by_rows: bool) -> tuple[Matrix, Indices, Indices]:
    """The members of both, and the ranks of each one's."""
    first, second = _items(left, by_rows), _items(right, by_rows)
    filled = [part for part in (first, second) if len(part)]
    if len({part.shape[1] for part in filled}) > 1:
        raise EvaluationError("the rows differ in length")
    items = np.vstack(filled) if filled else first
    ranks = _ranks(items)
    return items, ranks[: len(first)], ranks[len(first) :]


def _firsts(ranks: Indices, chosen: set[str]) -> Indices:
    firsts = np.unique(ranks, return_index=True)[1]
    return np.sort(firsts) if "stable" in chosen else firsts


def _locations(ranks: Indices, among: Indices) -> Indices:
    """Where each first occurs, from 1; 0 if nowhere."""
    known, firsts = np.unique(among, return_index=True)
    table = np.zeros(len(ranks) + len(among), dtype=np.int64)
    table[known] = firsts + 1
    return table[ranks]


def _column(positions: Indices) -> Matrix:
    return positions[:, None] + 1.0


def _laid_out(items: Matrix, chosen: set[str], *given: Matrix) -> Matrix:
    return items.T if "rows" not in chosen and all(len(part) == 1 for part in given) else items


def _unique(value: Operand, *flags: Operand) -> tuple[Matrix, Matrix, Matrix]:
    chosen, (values,) = options(flags, "rows", "stable", "sorted", "first"), _members(value)
    items = _items(values, "rows" in chosen)
    ranks = _ranks(items)
    firsts = _firsts(ranks, chosen)
    inverse = _locations(ranks, ranks[firsts]) - 1
    return _laid_out(items[firsts], chosen, values), _column(firsts), _column(inverse)


def _ismember(value: Operand, among: Operand, *flags: Operand) -> tuple[Matrix, Matrix]:
    by_rows, (left, right) = bool(options(flags, "rows")), _members(value, among)
    _, ranks, others = _pooled(left, right, by_rows)
    shape = (len(left), 1) if by_rows else left.shape
    found = _locations(ranks, others).reshape(shape, order="F")
    return found > 0, found.astype(float)


def _combining(operation: str) -> Callable[..., tuple[Matrix, ...]]:
    def apply(first: Operand, second: Operand, *flags: Operand) -> tuple[Matrix, ...]:
        chosen, (left, right) = options(flags, "rows", "stable", "sorted"), _members(first, second)
        items, ranks, others = _pooled(left, right, "rows" in chosen)
        if operation == "union":
            kept = _firsts(np.concatenate([ranks, others]), chosen)
            return (_laid_out(items[kept], chosen, left, right),)
        kept = _firsts(ranks, chosen)
        found = _locations(ranks, others)[kept]
        if operation == "setdiff":
            return _laid_out(items[kept[found == 0]], chosen, left), _column(kept[found == 0])
        common = _laid_out(items[kept[found > 0]], chosen, left, right)
        return common, _column(kept[found > 0]), _column(found[found > 0] - 1)

    return apply


def _order(keys: Matrix, axis: int, is_descending: bool) -> Indices:
    """Equal keys keep their order, and NaN counts as the largest."""
    if not is_descending:
        return np.argsort(keys, axis, kind="stable")
    backward = np.argsort(np.flip(keys, axis), axis, kind="stable")
    return keys.shape[axis] - 1 - np.flip(backward, axis)


def _sort(value: Operand, *rest: Operand) -> tuple[Matrix, Matrix]:
    dimension = rest[0] if rest and not isinstance(rest[0], str) else None
    chosen = options(rest[dimension is not None :], "ascend", "descend")
    (values,) = _members(value)
    axis = axis_of(values.shape, dimension)
    order = _order(values, axis, "descend" in chosen)
    return np.take_along_axis(values, order, axis), order + 1.0


def _sortrows(value: Operand, by: Operand | None = None) -> tuple[Matrix, Matrix]:
    values, width = matrix(value), shape_of(value)[1]
    columns = np.arange(1.0, width + 1) if by is None else floats(by).ravel(order="F")
    if len(columns) > width or not np.isin(np.abs(columns), np.arange(1, width + 1)).all():
        raise EvaluationError(f"the columns must be from 1 to {width}")
    keys = values[:, np.abs(columns).astype(np.int64) - 1] * np.sign(columns)
    keys[np.isnan(keys) & (columns < 0)] = -np.inf
    order = np.lexsort(keys.T[::-1]) if keys.size else np.arange(len(values))
    return values[order], _column(order)


FUNCTIONS = {
    "sort": Function(_sort, 30, SORT),
    "sortrows": Function(_sortrows, 80, SORT),
    "unique": Function(_unique, 70, SORT),
    "ismember": Function(_ismember, 60, SORT),
    **{name: Function(_combining(name), 90, SORT) for name in ("union", "intersect", "setdiff")},
}
