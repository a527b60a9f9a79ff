"""Functions of structs and cell arrays."""

from itertools import zip_longest

import numpy as np

from solver.formats.matlab.budget import COMPUTE, HANDLE
from solver.formats.matlab.functions.signature import Function
from solver.formats.matlab.operators import codes, joined
from solver.formats.matlab.values import (
    FIELD_NAME,
    EvaluationError,
    Matrix,
    Operand,
    array,
    cell_array,
    flag,
    is_cell,
    matrix,
    scalar,
    shape_of,
    text,
)


def _fields(value: Operand) -> dict[str, Operand]:
    if not isinstance(value, dict):
        raise EvaluationError("a struct is needed")
    return value


def _name(value: Operand) -> str:
    if not FIELD_NAME.fullmatch(name := text(value)):
        raise EvaluationError(f"{name[:40]!r} cannot be the name of a field")
    return name


def _listed(value: Operand) -> list[Operand]:
    return list(array(value).T.flat) if is_cell(value) else [value]


def _struct(*arguments: Operand) -> Operand:
    struct = {}
    for name, value in zip_longest(arguments[::2], arguments[1::2]):
        if value is None:
            raise EvaluationError("each name needs a value")
        if len(contents := _listed(value)) != 1:
            raise EvaluationError("arrays of structs are not supported")
        struct[_name(name)] = contents[0]
    return struct


def _isfield(value: Operand, names: Operand) -> Matrix:
    known = value if isinstance(value, dict) else {}
    found = flag([isinstance(name, str) and name in known for name in _listed(names)])
    return found.reshape(shape_of(names), order="F") if is_cell(names) else found


def _getfield(value: Operand, name: Operand) -> Operand:
    if _name(name) not in _fields(value):
        raise EvaluationError(f"there is no field '{name}'")
    return _fields(value)[text(name)]


def _rmfield(value: Operand, names: Operand) -> Operand:
    struct = dict(_fields(value))
    for name in _listed(names):
        _getfield(struct, name)
        del struct[text(name)]
    return struct


def _are_equal(left: Operand, right: Operand) -> bool:
    if isinstance(left, dict) and isinstance(right, dict):
        return left.keys() == right.keys() and all(_are_equal(left[k], right[k]) for k in left)
    if isinstance(left, str) and isinstance(right, str):
        return left == right
    if isinstance(left, dict) or isinstance(right, dict) or shape_of(left) != shape_of(right):
        return False
    if is_cell(left) or is_cell(right):
        pairs = map(_are_equal, _listed(left), _listed(right))
        return is_cell(left) == is_cell(right) and all(pairs)
    return bool((codes(left) == codes(right)).all())


def _num2cell(value: Operand) -> Matrix:
    values = matrix(value)
    return cell_array([np.array(entry, ndmin=2) for entry in values.T.flat], values.shape)


def _cell2mat(value: Operand) -> Operand:
    if not is_cell(value):
        raise EvaluationError("a cell array is needed")
    return joined([joined(list(row), 1) for row in array(value)], 0)


def _deal(first: Operand, *others: Operand) -> tuple[Operand, ...]:
    """One value goes to every output, and nobody writes more than a few dozen of them."""
    return (first, *others) if others else (first,) * 50


FUNCTIONS = {
    "struct": Function(_struct, 10),
    "isfield": Function(_isfield, 8),
    "fieldnames": Function(lambda value: cell_array(list(_fields(value)), (-1, 1))),
    "getfield": Function(_getfield),
    "setfield": Function(lambda struct, name, value: _fields(struct) | {_name(name): value}),
    "rmfield": Function(_rmfield),
    "isequal": Function(lambda left, right: flag(_are_equal(left, right)), 10, COMPUTE),
    "num2cell": Function(_num2cell, 5, 2 * HANDLE),
    "cell2mat": Function(_cell2mat, 15, 5 * HANDLE),
    "deal": Function(_deal),
    # MATPOWER calls a case without arguments.
    "nargin": Function(lambda: scalar(0)),
}
