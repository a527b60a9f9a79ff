"""MATLAB's values, as readers get them and as the evaluator holds them."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import issparse

Matrix = NDArray[Any]
"""Always two-dimensional, of floats or of logical values."""
Cell = list[list["Value"]]
Value = Matrix | str | Cell | dict[str, "Value"]
Operand = Matrix | str | dict[str, "Operand"]
"""In the evaluator a cell array is an array of objects, and a text of several rows an array of
characters, so that one set of rules indexes and joins them all."""

LARGEST_ARRAY = 20_000_000
DEEPEST_NESTING = 40
FIELD_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]*")
EMPTY = np.empty((0, 0))
EMPTY.flags.writeable = False


class EvaluationError(Exception):
    """The interpreter adds the line of the statement."""


def scalar(number: float) -> Matrix:
    return np.array(number, dtype=float, ndmin=2)


@lru_cache(maxsize=1024)
def constant(number: float) -> Matrix:
    """A read-only scalar, so that a loop need not make it again in each round."""
    values = scalar(number)
    values.flags.writeable = False
    return values


def flag(truth: object) -> Matrix:
    return np.array(truth, dtype=bool, ndmin=2)


def cell_array(items: Sequence[Operand], shape: tuple[int, ...]) -> Matrix:
    """The items fill it column by column."""
    return np.fromiter(items, dtype=object, count=len(items)).reshape(shape, order="F")


def from_python(value: Any) -> Value | None:
    """The value as MATLAB would hold it; None for what a case file cannot hold."""
    if isinstance(value, str):
        return value
    if isinstance(value, Real | np.bool_):
        return scalar(float(value))
    if isinstance(value, Mapping):
        named = {key: from_python(value[key]) for key in value if FIELD_NAME.fullmatch(str(key))}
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


def from_operand(value: Operand) -> Value:
    if isinstance(value, str):
        return value
    if isinstance(value, dict):
        return {name: from_operand(inner) for name, inner in value.items()}
    if value.dtype.kind == "U":
        return [[row.rstrip()] for row in text_rows(value)]
    if value.dtype.kind == "O":
        rows = value.tolist() if value.size else []
        return rows if holds_only_texts(value) else [list(map(from_operand, row)) for row in rows]
    return value


def holds_only_texts(cells: Matrix) -> bool:
    """Long cell arrays are lists of names, which need no visit one by one."""
    return set(map(type, cells.flat)) <= {str}


def is_numeric(value: Operand) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "fb"


def is_cell(value: Operand) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind == "O"


def is_text(value: Operand) -> bool:
    return isinstance(value, str) or (isinstance(value, np.ndarray) and value.dtype.kind == "U")


def shape_of(value: Operand) -> tuple[int, ...]:
    if isinstance(value, np.ndarray):
        return value.shape
    return (min(1, len(value)), len(value)) if isinstance(value, str) else (1, 1)


def dimensions(shape: tuple[int, ...]) -> str:
    return "×".join(map(str, shape))


def array(value: Operand) -> Matrix:
    """Numbers, cells or characters."""
    if isinstance(value, np.ndarray):
        return value
    if isinstance(value, dict):
        raise EvaluationError("arrays of structs are not supported")
    return np.frombuffer(value.encode("utf-32-le", "replace"), "<U1").reshape(shape_of(value))


def settled(values: Matrix) -> Operand:
    """Undoes `array` for one row of characters."""
    if values.dtype.kind == "U" and len(values) <= 1:
        return values.tobytes().decode("utf-32-le")
    return values


def text_rows(characters: Matrix) -> list[str]:
    whole, width = characters.tobytes().decode("utf-32-le"), characters.shape[1]
    return [whole[start : start + width] for start in range(0, len(whole), max(width, 1))]


def matrix(value: Operand) -> Matrix:
    if isinstance(value, np.ndarray) and value.dtype.kind in "fb":
        return value
    raise EvaluationError("a number is needed where a text, cell array or struct stands")


def floats(value: Operand) -> Matrix:
    return matrix(value).astype(float, copy=False)


def logical(value: Operand) -> Matrix:
    values = matrix(value)
    if values.dtype.kind == "b":
        return values
    if np.count_nonzero(np.isnan(values)):
        raise EvaluationError("NaN is neither true nor false")
    return values != 0


def number(value: Operand) -> float:
    values = matrix(value)
    if values.size != 1 or not abs(single := float(values.item())) < np.inf:
        raise EvaluationError("a single finite number is needed")
    return single


def whole(value: Operand) -> int:
    if not (single := number(value)).is_integer():
        raise EvaluationError(f"a whole number is needed, not {single:g}")
    return int(single)


def text(value: Operand) -> str:
    if not isinstance(value, str):
        raise EvaluationError("a text is needed where a number, cell array or struct stands")
    return value


def require_size(height: float, width: float = 1) -> None:
    if max(height, width) > LARGEST_ARRAY or height * width > LARGEST_ARRAY:
        raise EvaluationError(f"this would create an array of over {LARGEST_ARRAY:,} values")
