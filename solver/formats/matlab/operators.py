"""MATLAB's operators, and the joining of arrays."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from solver.formats.matlab.budget import COMPUTE, COPY, Budget
from solver.formats.matlab.values import (
    EMPTY,
    EvaluationError,
    Matrix,
    Operand,
    array,
    cell_array,
    dimensions,
    floats,
    is_cell,
    is_text,
    logical,
    matrix,
    number,
    require_size,
    settled,
    shape_of,
)

_ARITHMETIC: dict[str, Callable[..., Matrix]] = {
    "+": np.add,
    "-": np.subtract,
    **dict.fromkeys(("*", ".*"), np.multiply),
    **dict.fromkeys(("/", "./"), np.divide),
    **dict.fromkeys(("^", ".^"), lambda base, power: real(np.power(base, power), base + power)),
    "==": np.equal,
    **dict.fromkeys(("~=", "!="), np.not_equal),
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
}
_PLAIN = _ARITHMETIC.keys() - {"^", ".^"}
_LOGICAL = {"&": np.logical_and, "|": np.logical_or}


def operate(operator: str, operands: list[Operand], budget: Budget) -> Operand:
    if len(operands) == 2 and operator in _PLAIN and all(map(_is_number, operands)):
        budget.spend(3)
        return _ARITHMETIC[operator](*operands)
    budget.spend(5)
    budget.note_result(result := _result(operator, operands, budget))
    return result


def _is_number(value: Operand) -> bool:
    return type(value) is np.ndarray and value.size == 1 and value.dtype.kind == "f"


def _result(operator: str, operands: list[Operand], budget: Budget) -> Operand:
    if not operands:
        raise EvaluationError(f"'{operator}' cannot stand alone here")
    if operator == ":":
        values = _range(operands)
        budget.spend(18 + 3 * COPY * values.size)
        return values
    if operator == "'":
        return settled(array(operands[0]).T)
    if len(operands) == 1:
        budget.spend(2 + COPY * math.prod(shape_of(operands[0])))
        if operator in "~!":
            return ~logical(operands[0])
        return -floats(operands[0]) if operator == "-" else floats(operands[0])
    if operator in _LOGICAL:
        budget.spend(5 + COPY * sum(math.prod(shape_of(operand)) for operand in operands))
        return elementwise(_LOGICAL[operator], *map(logical, operands))
    left, right = map(codes if operator in ("==", "~=", "!=") else floats, operands)
    if left.size != 1 or right.size != 1:
        if operator == "*" and left.size != 1 and right.size != 1:
            return _product(left, right, budget)
        if operator == "^" or (operator == "/" and right.size != 1):
            raise EvaluationError(f"'{operator}' on matrices is not supported; '.{operator}' is")
    result = elementwise(_ARITHMETIC[operator], left, right)
    budget.spend(8 + 2 * COMPUTE * result.size if "^" in operator else 1 + 2 * COPY * result.size)
    return result


def codes(value: Operand) -> Matrix:
    """Numbers, or the codes of a text's characters."""
    return array(value).view("<u4").astype(float) if is_text(value) else floats(value)


def real(result: Matrix, given: Matrix) -> Matrix:
    """NumPy gives NaN where MATLAB gives a complex number."""
    if np.count_nonzero(np.isnan(result) & ~np.isnan(given)):
        raise EvaluationError("the result is not a real number")
    return result


def elementwise(function: Callable[..., Matrix], left: Matrix, right: Matrix) -> Matrix:
    if left.shape != right.shape:
        pairs = list(zip(left.shape, right.shape, strict=True))
        if any(one != other and 1 not in (one, other) for one, other in pairs):
            raise _mismatch(left, right)
        require_size(*map(max, pairs))
    return function(left, right)


def _mismatch(left: Matrix, right: Matrix) -> EvaluationError:
    return EvaluationError(
        f"the sizes {dimensions(left.shape)} and {dimensions(right.shape)} do not match"
    )


def _product(left: Matrix, right: Matrix, budget: Budget) -> Matrix:
    if left.shape[1] != right.shape[0]:
        raise _mismatch(left, right)
    require_size(left.shape[0], right.shape[1])
    budget.spend(2 + COPY * (left.size + right.size + left.size * right.shape[1] / 4))
    return left @ right


def _range(parts: list[Operand]) -> Matrix:
    if any(0 in shape_of(part) for part in parts):
        return np.empty((1, 0))
    # Only the first value of each counts, as in `1:size(table)`.
    first, *middle, last = (number(matrix(part)[:1, :1]) for part in parts)
    step = middle[0] if middle else 1.0
    if not step or (last - first) / step < -1:
        return np.empty((1, 0))
    require_size((last - first) / step)
    # The last value counts if only rounding puts it beyond the end.
    slack = 2 * math.ulp(1.0) * max(abs(first), abs(last)) / abs(step)
    values = np.arange(math.floor((last - first) / step + min(slack, 0.5)) + 1, dtype=float)
    values *= step
    values += first
    values[-1:] = (np.minimum if step > 0 else np.maximum)(values[-1:], last)
    return values[None, :]


def joined(parts: Sequence[Operand], axis: int) -> Operand:
    """The parts above one another (axis 0) or side by side. Only masks alone give a mask."""
    if len(parts) == 1:
        return parts[0]
    require_size(sum(math.prod(shape_of(part)) for part in parts))
    if parts and axis and all(isinstance(part, str) for part in parts):
        return "".join(map(str, parts))
    if any(map(is_cell, parts)):
        parts = [
            part if is_cell(part) else cell_array([part], (1, 1))
            for part in parts
            if is_cell(part) or isinstance(part, str) or 0 not in shape_of(part)
        ]
    elif any(map(is_text, parts)):
        parts = [part for part in parts if is_text(part) or 0 not in shape_of(part)]
        if not all(map(is_text, parts)):
            raise EvaluationError("a text is joined to a number; use num2str or sprintf")
    arrays = [array(part) for part in parts] or [EMPTY]
    kept = [part for part in arrays if part.size] or [part for part in arrays if any(part.shape)]
    if len({part.shape[1 - axis] for part in kept}) > 1:
        raise EvaluationError(f"the parts differ in {'height' if axis else 'width'}")
    kind = np.result_type(*{part.dtype for part in arrays})
    return settled(np.concatenate(kept or arrays[:1], axis, dtype=kind))
