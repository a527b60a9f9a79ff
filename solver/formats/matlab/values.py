"""MATLAB's values, and the operators and functions that a case file may apply to them."""

import re
from collections.abc import Callable, Mapping
from itertools import zip_longest
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import issparse

Matrix = NDArray[Any]
"""Always two-dimensional, of floats or of logical values."""
Cell = list[list["Value"]]
Value = Matrix | str | Cell | dict[str, "Value"]

LARGEST_ARRAY = 20_000_000
DEEPEST_NESTING = 40
_FIELD_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]*")


class EvaluationError(Exception):
    """The evaluator adds the line of the statement."""


def scalar(number: float) -> Matrix:
    return np.array([[number]], dtype=float)


def from_python(value: Any) -> Value | None:
    """The value as MATLAB would hold it; None for what a case file cannot hold."""
    if isinstance(value, str):
        return value
    if isinstance(value, Real | np.bool_):
        return scalar(float(value))
    if isinstance(value, Mapping):
        named = {key: from_python(value[key]) for key in value if _FIELD_NAME.fullmatch(str(key))}
        return {key: inner for key, inner in named.items() if inner is not None}
    if issparse(value) and np.prod(value.shape, dtype=float) <= LARGEST_ARRAY:
        value = value.toarray()
    if isinstance(value, np.ndarray) and value.ndim <= 2:
        if value.dtype.kind in "fiub":
            return np.atleast_2d(value.astype(float, copy=False))
        value = value.tolist() if value.dtype.kind in "UO" else None
    if isinstance(value, list | tuple):
        rows = (map(from_python, row if isinstance(row, list) else [row]) for row in value)
        return [[np.empty((0, 0)) if cell is None else cell for cell in row] for row in rows]
    return None


def matrix(value: Value) -> Matrix:
    if not isinstance(value, np.ndarray):
        raise EvaluationError("a number is needed where a text, cell array or struct stands")
    return value


def number(value: Value) -> float:
    values = matrix(value)
    if values.size != 1 or not np.isfinite(values).all():
        raise EvaluationError("a single finite number is needed")
    return float(values.item())


def require_size(*shape: float) -> None:
    if max(shape) > LARGEST_ARRAY or np.prod(shape, dtype=float) > LARGEST_ARRAY:
        raise EvaluationError(f"this would create an array of over {LARGEST_ARRAY:,} values")


def _dimensions(values: Matrix) -> str:
    return "×".join(map(str, values.shape))


_ELEMENTWISE: dict[str, Callable[..., Matrix]] = {
    "+": np.add,
    "-": np.subtract,
    **dict.fromkeys(("*", ".*"), np.multiply),
    **dict.fromkeys(("/", "./"), np.divide),
    **dict.fromkeys(("^", ".^"), np.power),
    "==": np.equal,
    **dict.fromkeys(("~=", "!="), np.not_equal),
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    **dict.fromkeys(("&", "&&"), np.logical_and),
    **dict.fromkeys(("|", "||"), np.logical_or),
}


def operate(operator: str, operands: list[Value]) -> Matrix:
    if operator == ":":
        return _range(*map(number, operands))
    values = [matrix(operand) for operand in operands]
    if operator == "'":
        return values[0].T
    if len(values) == 1:
        return values[0] == 0 if operator in "~!" else values[0] * float(f"{operator}1")
    left, right = values
    is_linear_algebra = {
        "*": left.size != 1 and right.size != 1,
        "/": right.size != 1,
        "^": left.size != 1 or right.size != 1,
    }
    if is_linear_algebra.get(operator):
        raise EvaluationError(f"'{operator}' on matrices is not supported; '.{operator}' is")
    return _elementwise(_ELEMENTWISE[operator], left, right)


def _elementwise(function: Callable[..., Matrix], left: Matrix, right: Matrix) -> Matrix:
    try:
        require_size(*np.broadcast_shapes(left.shape, right.shape))
    except ValueError:
        raise EvaluationError(
            f"the sizes {_dimensions(left)} and {_dimensions(right)} do not match"
        ) from None
    return function(left.astype(float, copy=False), right.astype(float, copy=False))


def _range(*parts: float) -> Matrix:
    if not parts:
        raise EvaluationError("':' alone is only valid as an index")
    first, step, last = parts if len(parts) == 3 else (parts[0], 1.0, parts[1])
    count = max(0.0, np.floor((last - first) / step + 1e-10) + 1) if step else 0.0
    require_size(count)
    return (first + step * np.arange(count))[None, :]


def _filled(fill: float) -> Callable[..., Matrix]:
    def build(first: Matrix, second: Matrix | None = None) -> Matrix:
        if second is None and first.size == 2:
            first, second = first.reshape(2, 1, 1)
        rows, columns = max(0, number(first)), max(0, number(first if second is None else second))
        require_size(rows, columns)
        return np.full((int(rows), int(columns)), fill)

    return build


def _sparse(*parts: Matrix) -> Matrix:
    """MATPOWER saves user constraints as `sparse(rows, columns, values, height, width)`."""
    if len(parts) != 5 or len({part.size for part in parts[:3]}) != 1:
        raise EvaluationError("'sparse' needs three lists of one length, a height and a width")
    dense = _filled(0.0)(*parts[3:])
    places = np.array([parts[0].ravel(), parts[1].ravel()])
    if not ((places >= 1) & (places <= np.c_[list(dense.shape)]) & (places % 1 == 0)).all():
        raise EvaluationError("'sparse' is given a place outside its matrix")
    np.add.at(dense, tuple(places.astype(np.int64) - 1), parts[2].ravel())
    return dense


def _struct(arguments: list[Value]) -> Value:
    struct = {}
    for name, value in zip_longest(arguments[::2], arguments[1::2]):
        if value is None or not isinstance(name, str) or not _FIELD_NAME.fullmatch(name):
            raise EvaluationError("'struct' takes pairs of a name and a value")
        if isinstance(value, list) and list(map(len, value)) != [1]:
            raise EvaluationError("arrays of structs are not supported")
        struct[name] = value[0][0] if isinstance(value, list) else value
    return struct


def _char(arguments: list[Value]) -> Value:
    if len(arguments) != 1 or not 0 <= number(arguments[0]) < 128:
        raise EvaluationError("'char' takes the code of one ASCII character here")
    return chr(int(number(arguments[0])))


def _find(values: Matrix) -> Matrix:
    found = np.flatnonzero(values.T) + 1.0
    return found[None, :] if values.shape[0] == 1 else found[:, None]


def _size(values: Matrix, axis: Matrix | None = None) -> Matrix:
    if axis is None:
        return np.array([values.shape], dtype=float)
    return scalar({1.0: values.shape[0], 2.0: values.shape[1]}.get(number(axis), 1))


def _reduction(reduce: Callable[..., Matrix]) -> Callable[[Matrix], Matrix]:
    return lambda values: reduce(values, axis=int(values.shape[0] == 1), keepdims=True)


def _extreme(pairwise: np.ufunc) -> Callable[..., Matrix]:
    def apply(left: Matrix, right: Matrix | None = None) -> Matrix:
        if right is not None:
            return _elementwise(pairwise, left, right)
        return _reduction(pairwise.reduce)(left) if left.size else left

    return apply


def _unary(function: Callable[[Matrix], Matrix]) -> Callable[[Matrix], Matrix]:
    # A bare ufunc would take a second argument as the array to write into.
    return lambda values: function(values)


FUNCTIONS: dict[str, Callable[..., Matrix]] = {
    **{
        name: _unary(getattr(np, name))
        for name in (
            *("abs", "sqrt", "exp", "log", "log10", "sign", "floor", "ceil", "isinf", "isnan"),
            *("sin", "cos", "tan", "asin", "acos", "atan"),
        )
    },
    "round": lambda values: np.sign(values) * np.floor(np.abs(values) + 0.5),
    "find": _find,
    "sparse": _sparse,
    "size": _size,
    "numel": lambda values: scalar(values.size),
    "length": lambda values: scalar(max(values.shape) if values.size else 0),
    "isempty": lambda values: scalar(values.size) == 0,
    "zeros": _filled(0.0),
    "ones": _filled(1.0),
    "sum": _reduction(np.sum),
    "any": _reduction(np.any),
    "all": _reduction(np.all),
    "min": _extreme(np.fmin),
    "max": _extreme(np.fmax),
}
GENERAL_FUNCTIONS: dict[str, Callable[[list[Value]], Value]] = {"struct": _struct, "char": _char}
"""Functions that take or give more than numbers."""
CONSTANTS: dict[str, Matrix] = {
    **dict.fromkeys(("Inf", "inf"), scalar(np.inf)),
    **dict.fromkeys(("NaN", "nan"), scalar(np.nan)),
    "pi": scalar(np.pi),
    "eps": scalar(float(np.finfo(float).eps)),
    "true": np.array([[True]]),
    "false": np.array([[False]]),
}
