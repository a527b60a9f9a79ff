"""Functions of each number, and sums, extremes and their like along a dimension."""

from collections.abc import Callable
from functools import partial

import numpy as np

from solver.formats.matlab.budget import COMPUTE, SORT
from solver.formats.matlab.functions.signature import Function
from solver.formats.matlab.operators import codes, elementwise, real
from solver.formats.matlab.values import (
    EvaluationError,
    Matrix,
    Operand,
    floats,
    logical,
    matrix,
    scalar,
    shape_of,
    whole,
)

_EPSILON = float(np.finfo(float).eps)
Numeric = Callable[..., Matrix]


def axis_of(shape: tuple[int, ...], dimension: Operand | None) -> int:
    """The axis to work along: by default the first that is not of length 1."""
    if dimension is None:
        return int(shape[0] == 1)
    if whole(dimension) not in (1, 2):
        raise EvaluationError("the dimension must be 1 or 2")
    return whole(dimension) - 1


def _along(value: Operand, dimension: Operand | None) -> tuple[Matrix, int]:
    values = matrix(value)
    if isinstance(dimension, str) and dimension == "all":
        return values.reshape((-1, 1), order="F"), 0
    return values, axis_of(values.shape, dimension)


def _each(function: Numeric) -> Numeric:
    return lambda value: real(function(floats(value)), floats(value))


def _pairs(function: Numeric, convert: Numeric = floats) -> Numeric:
    return lambda left, right: elementwise(function, convert(left), convert(right))


def _reduction(reduce: Numeric, convert: Numeric = floats) -> Numeric:
    def apply(value: Operand, dimension: Operand | None = None) -> Matrix:
        is_blank = dimension is None and shape_of(value) == (0, 0)
        values, axis = _along(convert(value), "all" if is_blank else dimension)
        return reduce(values, axis=axis, keepdims=True)

    return apply


def _running(accumulate: Numeric) -> Numeric:
    return lambda value, dimension=None: accumulate(*_along(floats(value), dimension))


def _mean(values: Matrix, axis: int, keepdims: bool) -> Matrix:
    return np.sum(values, axis, keepdims=keepdims) / values.shape[axis]


def _median(values: Matrix, axis: int, keepdims: bool) -> Matrix:
    return (np.median if values.size else _mean)(values, axis=axis, keepdims=keepdims)


def _extreme(
    pick: np.ufunc, left: Operand, right: Operand | None = None, dimension: Operand | None = None
) -> Operand | tuple[Operand, Operand]:
    if right is not None and dimension is None:
        return elementwise(pick, matrix(left), matrix(right))
    if right is not None and matrix(right).size:
        raise EvaluationError("a dimension goes with [] as the second argument")
    values, axis = _along(left, dimension)
    if not values.shape[axis]:
        return values, values.astype(float)
    best = pick.reduce(values, axis=axis, keepdims=True)
    return best, (values == best).argmax(axis=axis, keepdims=True) + 1.0


def rounded(value: Operand, digits: Operand | None = None) -> Matrix:
    scale = 1.0 if digits is None else np.power(10.0, float(whole(digits)))
    fraction, integer = np.modf(floats(value) * scale)
    return (integer + np.trunc(2 * fraction)) / scale


def _remainder(function: Numeric, left: Matrix, right: Matrix) -> Matrix:
    # As in MATLAB, mod(0.3, 0.1) is 0 although 0.1 has no exact binary form.
    ratio = left / right
    divides = (right % 1 != 0) & (np.abs(ratio - np.rint(ratio)) < _EPSILON * np.abs(ratio))
    return np.where(divides, 0.0, function(left, right))


def _mod(left: Matrix, right: Matrix) -> Matrix:
    return np.where(right == 0, left, _remainder(np.mod, left, right))


def _sine_of_degrees(degrees: Matrix) -> Matrix:
    return np.where(degrees % 180 == 0, 0.0, np.sin(np.radians(degrees)))


def _vector(value: Operand) -> Matrix:
    if min(shape_of(value)) > 1:
        raise EvaluationError("a row or a column is needed")
    return floats(value).reshape(-1, 1)


def _dot(left: Operand, right: Operand) -> Matrix:
    if len(_vector(left)) != len(_vector(right)):
        raise EvaluationError("the lengths differ")
    return _vector(left).T @ _vector(right)


def _differences(value: Operand) -> Matrix:
    values, axis = _along(floats(value), None)
    return np.diff(values, axis=axis) if values.size > 1 else np.empty((0, 0))


_NAMED_AS_IN_NUMPY = (
    *("abs", "sqrt", "exp", "log", "log2", "log10", "sign", "floor", "ceil"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"),
    *("deg2rad", "rad2deg", "isinf", "isnan", "isfinite"),
)
_OF_EACH: dict[str, Numeric] = {
    **{name: getattr(np, name) for name in _NAMED_AS_IN_NUMPY},
    "fix": np.trunc,
    "sind": _sine_of_degrees,
    "cosd": lambda degrees: _sine_of_degrees(degrees + 90),
    "tand": lambda degrees: _sine_of_degrees(degrees) / _sine_of_degrees(degrees + 90),
    "asind": lambda values: np.degrees(np.asin(values)),
    "acosd": lambda values: np.degrees(np.acos(values)),
    "atand": lambda values: np.degrees(np.atan(values)),
}
_SIMPLE: dict[str, Callable[..., Operand | tuple[Operand, ...]]] = {
    **{name: _each(function) for name, function in _OF_EACH.items()},
    "round": rounded,
    "atan2": _pairs(np.atan2),
    "hypot": _pairs(np.hypot),
    "double": codes,
    "logical": logical,
    "not": lambda value: ~logical(value),
    "and": _pairs(np.logical_and, logical),
    "or": _pairs(np.logical_or, logical),
    "xor": _pairs(np.logical_xor, logical),
    "nnz": lambda value: scalar(int(np.count_nonzero(matrix(value)))),
    "sum": _reduction(np.add.reduce),
    "prod": _reduction(np.multiply.reduce),
    "mean": _reduction(_mean),
    "any": _reduction(np.logical_or.reduce, logical),
    "all": _reduction(np.logical_and.reduce, logical),
    "cumsum": _running(np.cumsum),
    "cumprod": _running(np.cumprod),
    "diff": _differences,
    "min": partial(_extreme, np.fmin),
    "max": partial(_extreme, np.fmax),
    "dot": _dot,
    "norm": lambda value: np.sqrt(_dot(value, value)),
}
FUNCTIONS = {
    **{name: Function(function, 10, COMPUTE) for name, function in _SIMPLE.items()},
    "mod": Function(_pairs(_mod), 25, SORT),
    "rem": Function(_pairs(partial(_remainder, np.fmod)), 20, SORT),
    "median": Function(_reduction(_median), 40, SORT),
    "pi": Function(lambda: scalar(np.pi), 1),
    "eps": Function(lambda: scalar(_EPSILON), 1),
}
