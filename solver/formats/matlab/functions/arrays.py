"""Functions that make arrays, rearrange them, or tell their size and kind."""

import math
from collections.abc import Callable

import numpy as np

from solver.arrays import Indices
from solver.formats.matlab.budget import COMPUTE, COPY, HANDLE
from solver.formats.matlab.functions.arithmetic import axis_of
from solver.formats.matlab.functions.signature import Function, options
from solver.formats.matlab.indexing import found_shape
from solver.formats.matlab.operators import joined
from solver.formats.matlab.values import (
    EMPTY,
    EvaluationError,
    Matrix,
    Operand,
    array,
    flag,
    floats,
    is_cell,
    is_numeric,
    is_text,
    matrix,
    number,
    require_size,
    scalar,
    settled,
    shape_of,
    whole,
)


def _shape(first: Operand | None = None, second: Operand | None = None) -> tuple[int, int]:
    """From `()`, `(n)`, `(m, n)` or `([m n])`."""
    if first is None:
        return 1, 1
    if second is None and matrix(first).size == 2:
        first, second = matrix(first).reshape(2, 1, 1)
    height, width = (max(0, whole(size)) for size in (first, first if second is None else second))
    require_size(height, width)
    return height, width


def _filled(fill: object, kind: type = float) -> Callable[..., Matrix]:
    def build(*sizes: Operand) -> Matrix:
        values: Matrix = np.empty(_shape(*sizes), kind)
        values.fill(fill)
        return values

    return build


def _repmat(value: Operand, first: Operand, second: Operand | None = None) -> Operand:
    values, (down, across) = array(value), _shape(first, second)
    height, width = values.shape
    require_size(height * down, width * across)
    copies = np.broadcast_to(values[None, :, None, :], (down, height, across, width))
    return settled(copies.copy().reshape(height * down, width * across))


def _reshape(value: Operand, first: Operand, second: Operand | None = None) -> Operand:
    values = array(value)
    if second is not None and 0 in shape_of(first):
        first = scalar(values.size // max(1, whole(second)))
    elif second is not None and 0 in shape_of(second):
        second = scalar(values.size // max(1, whole(first)))
    if math.prod(shape := _shape(first, second)) != values.size:
        raise EvaluationError("the number of values must stay the same")
    return settled(values.reshape(shape, order="F"))


def _linspace(first: Operand, last: Operand, count: Operand | None = None) -> Matrix:
    length = 100 if count is None else max(0, whole(count))
    require_size(length)
    return np.linspace(number(last if length == 1 else first), number(last), length)[None, :]


def _diag(value: Operand) -> Matrix:
    values = matrix(value)
    if 1 not in values.shape:
        return np.diag(values)[:, None].copy() if any(values.shape) else values
    require_size(values.size, values.size)
    return np.diag(values.ravel())


def _kron(left: Operand, right: Operand) -> Matrix:
    require_size(*np.multiply(shape_of(left), shape_of(right)))
    return np.kron(floats(left), floats(right))


def _flip(value: Operand, dimension: Operand | None = None) -> Operand:
    return settled(np.flip(array(value), axis_of(shape_of(value), dimension)).copy())


def _cat(dimension: Operand, *parts: Operand) -> Operand:
    return joined(parts, axis_of((), dimension))


def _places(value: Operand, extent: float) -> Indices:
    indices = floats(value).ravel(order="F")
    if not ((indices >= 1) & (indices <= extent) & (indices == np.floor(indices))).all():
        raise EvaluationError("an index is not a whole number within the array")
    return indices.astype(np.int64) - 1


def _sparse(*parts: Operand) -> Matrix:
    """MATPOWER saves user constraints as `sparse(rows, columns, values, height, width)`."""
    if len(parts) < 3:
        return matrix(parts[0]) if len(parts) == 1 else np.zeros(_shape(*parts))
    if len({matrix(part).size for part in parts[:3]} - {1}) > 1:
        raise EvaluationError("rows, columns and values must be lists of one length")
    shape = _shape(*(parts[3:] or [scalar(floats(part).max(initial=0)) for part in parts[:2]]))
    dense, values = np.zeros(shape), floats(parts[2]).ravel(order="F")
    rows, columns, values = np.broadcast_arrays(*map(_places, parts[:2], shape), values)
    np.add.at(dense, (rows, columns), values)
    return dense.astype(matrix(parts[2]).dtype, copy=False)


def _accumarray(rows: Operand, values: Operand, size: Operand | None = None) -> Matrix:
    if shape_of(rows)[1] != 1:
        raise EvaluationError("the indices must be one column")
    sizes = () if size is None else matrix(size).reshape(-1, 1, 1)[:3]
    if size is not None and len(sizes) != 2:
        raise EvaluationError("the size must be [rows columns]")
    return _sparse(rows, scalar(1), floats(values), *sizes)


def _sub2ind(size: Operand, rows: Operand, columns: Operand) -> Matrix:
    height, width = _shape(size)
    if shape_of(rows) != shape_of(columns):
        raise EvaluationError("rows and columns must be of one size")
    found = _places(rows, height) + height * _places(columns, width) + 1.0
    return found.reshape(shape_of(rows), order="F")


def _find(value: Operand, most: Operand | None = None, *side: Operand) -> Matrix:
    values = matrix(value)
    found = np.flatnonzero(values.T) + 1.0
    if most is not None:
        if (count := whole(most)) < 1:
            raise EvaluationError("the count must be 1 or more")
        is_last = "last" in options(side, "first", "last")
        found = (found[-count:] if is_last else found[:count]).copy()
    return found.reshape(found_shape(values, len(found)))


def _find_places(value: Operand, *rest: Operand) -> tuple[Matrix, Matrix, Matrix]:
    values, found = matrix(value), _find(value, *rest).astype(np.int64) - 1
    columns, rows = np.divmod(found, max(1, len(values)))
    return rows + 1.0, columns + 1.0, values[rows, columns]


def _size(value: Operand, dimension: Operand | None = None) -> Matrix:
    shape = shape_of(value)
    if dimension is None:
        return np.array([shape], dtype=float)
    if (axis := whole(dimension)) < 1:
        raise EvaluationError("the dimension must be 1 or more")
    return scalar(shape[axis - 1] if axis <= 2 else 1)


def _test(holds: Callable[[Operand], object]) -> Function:
    return Function(lambda value: flag(holds(value)), 3)


def _is_of(kind: type) -> Callable[[Operand], bool]:
    return lambda value: is_numeric(value) and matrix(value).dtype == kind


FUNCTIONS = {
    "zeros": Function(_filled(0.0)),
    "ones": Function(_filled(1.0)),
    **dict.fromkeys(("Inf", "inf"), Function(_filled(np.inf), 2)),
    **dict.fromkeys(("NaN", "nan"), Function(_filled(np.nan), 2)),
    "true": Function(_filled(True, bool), 2),
    "false": Function(_filled(False, bool), 2),
    "cell": Function(lambda *sizes: _filled(EMPTY, object)(*(sizes or [scalar(0)]))),
    **dict.fromkeys(("eye", "speye"), Function(lambda *sizes: np.eye(*_shape(*sizes)), 10)),
    "linspace": Function(_linspace, 20),
    "repmat": Function(_repmat, 20, COPY),
    "reshape": Function(_reshape, 10, COMPUTE),
    "diag": Function(_diag, 10, COPY),
    "kron": Function(_kron, 50, COMPUTE),
    "transpose": Function(lambda value: settled(array(value).T), 5, COPY),
    "flipud": Function(lambda value: settled(array(value)[::-1].copy()), 5, COPY),
    "fliplr": Function(lambda value: settled(array(value)[:, ::-1].copy()), 5, COPY),
    "flip": Function(_flip, 10, COPY),
    "vertcat": Function(lambda *parts: joined(parts, 0), 15, COPY),
    "horzcat": Function(lambda *parts: joined(parts, 1), 15, COPY),
    "cat": Function(_cat, 15, COPY),
    "sparse": Function(_sparse, 60, HANDLE / 4),
    "full": Function(matrix),
    "accumarray": Function(_accumarray, 60, HANDLE / 4),
    "sub2ind": Function(_sub2ind, 30, COMPUTE),
    "find": Function(_find, 10, COMPUTE, _find_places),
    "nonzeros": Function(lambda value: _find_places(value)[2].reshape(-1, 1), 15, COMPUTE),
    "size": Function(_size, 3, several=lambda value: tuple(map(scalar, shape_of(value)))),
    "numel": Function(lambda value: scalar(math.prod(shape_of(value))), 3),
    "length": Function(lambda value: scalar(min(shape_of(value)) and max(shape_of(value))), 3),
    "ndims": Function(lambda _: scalar(2)),
    "isempty": _test(lambda value: 0 in shape_of(value)),
    "isscalar": _test(lambda value: shape_of(value) == (1, 1)),
    "isvector": _test(lambda value: 1 in shape_of(value)),
    "isrow": _test(lambda value: shape_of(value)[0] == 1),
    "iscolumn": _test(lambda value: shape_of(value)[1] == 1),
    "isnumeric": _test(_is_of(float)),
    "islogical": _test(_is_of(bool)),
    "ischar": _test(is_text),
    "iscell": _test(is_cell),
    "isstruct": _test(lambda value: isinstance(value, dict)),
}
