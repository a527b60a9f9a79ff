"""Functions that make and compare texts, mostly for the names of buses."""

import math
import re
from collections import deque
from collections.abc import Callable, Iterable
from functools import lru_cache
from itertools import cycle

import numpy as np

from solver.formats.matlab.budget import HANDLE
from solver.formats.matlab.functions.arithmetic import rounded
from solver.formats.matlab.functions.signature import Function
from solver.formats.matlab.values import (
    EvaluationError,
    Matrix,
    Operand,
    array,
    cell_array,
    flag,
    floats,
    is_cell,
    is_text,
    require_size,
    scalar,
    settled,
    shape_of,
    text,
    text_rows,
    whole,
)

_ESCAPES = {"n": "\n", "t": "\t", "r": "\r", "\\": "\\"}
_PIECE = re.compile(r"((?:[^%]++|%%)*+)(%[-+ 0]{0,4}\d{0,2}(?:\.\d{0,2})?[diufeEgGs])?")
_BLANKS = " \t\n\v\f\r"
_LONGEST_FORMAT = 200
_LONGEST_NUMBER = 400


def _unescaped(escape: re.Match[str]) -> str:
    if escape[1] not in _ESCAPES:
        raise EvaluationError(f"the escape {escape[0]!r} is not supported")
    return _ESCAPES[escape[1]]


def _converted(conversion: str, item: str | float) -> str:
    kind = conversion[-1]
    if isinstance(item, str):
        if item and kind != "s":
            raise EvaluationError(f"{conversion} is given a text")
        return f"{conversion[:-1]}s" % item
    if kind == "s":
        raise EvaluationError("%s is given a number; use %d or %g")
    if not math.isfinite(item):
        word = "NaN" if math.isnan(item) else "Inf" if item > 0 else "-Inf"
        return f"{conversion[:-1].partition('.')[0]}s" % word
    if kind in "diu" and not (item.is_integer() and abs(item) < 2**63):
        return f"{conversion[:-1]}e" % item
    return conversion % item


@lru_cache(maxsize=64)
def _pieces(template: str) -> list[tuple[str, str]]:
    """Each a plain text, and the conversion that follows it."""
    form = re.sub(r"\\(.?)", _unescaped, template)
    pieces = [piece for piece in _PIECE.findall(form) if any(piece)]
    if sum(len(plain) + len(conversion) for plain, conversion in pieces) != len(form):
        raise EvaluationError(f"the format {form[:40]!r} is not supported")
    return pieces


def _sprintf(template: Operand, *arguments: Operand) -> str:
    """The format repeats while values are left, and stops at the first conversion without one."""
    pieces = _pieces(text(template))
    items: deque[str | float] = deque()
    for argument in arguments:
        is_whole = isinstance(argument, str)
        items.extend([text(argument)] if is_whole else floats(argument).T.ravel().tolist() or [""])
    if not items or not any(conversion for _, conversion in pieces):
        return "".join(plain for plain, _ in pieces).replace("%%", "%")
    written, length = [], 0
    for k, (plain, conversion) in enumerate(cycle(pieces)):
        if not items and k % len(pieces) == 0:
            break
        written.append(plain.replace("%%", "%"))
        if conversion and not items:
            break
        written.append(_converted(conversion, items.popleft()) if conversion else "")
        require_size(length := length + len(plain) + len(written[-1]))
    return "".join(written)


def _stacked(rows: list[str]) -> Operand:
    width = max(map(len, rows), default=0)
    require_size(len(rows), width)
    padded = "".join(row.ljust(width) for row in rows)
    return settled(array(padded).reshape(len(rows), width)) if width else ""


def _num2str(value: Operand, form: Operand | None = None) -> Operand:
    if is_text(value):
        return value
    values = floats(value)
    largest = float(np.abs(values[np.isfinite(values)]).max(initial=0))
    if isinstance(form, str):
        require_size(values.size, len(form) + _LONGEST_NUMBER)
    elif form is None and largest < 1e15 and (values == np.round(values)).all():
        form = f"%{len(f'{largest:.0f}') + 2}d"
    elif values.size == 1:
        digits = min(max(math.floor(math.log10(largest or 1)) + 5, 5), 16)
        form = f"%.{digits if form is None else whole(form)}g"
    else:
        raise EvaluationError("several fractions need a format, such as '%g '")
    rows = [_sprintf(form, row[None, :]).rstrip() for row in values]
    indent = min((len(row) - len(row.lstrip()) for row in rows), default=0)
    return _stacked([row[indent:] for row in rows])


def _char(value: Operand) -> Operand:
    if is_text(value) or is_cell(value):
        return value if is_text(value) else _stacked(_texts(value))
    codes = floats(value)
    if not ((codes >= 0) & (codes < 0xD800) & (codes == np.floor(codes))).all():
        raise EvaluationError("a number is not the code of a character")
    return settled(codes.astype("<u4").view("<U1"))


def _texts(value: Operand) -> list[str]:
    return list(map(text, array(value).T.flat)) if is_cell(value) else [text(value)]


def _cellstr(value: Operand) -> Operand:
    if is_cell(value):
        return cell_array(_texts(value), shape_of(value))
    if not is_text(value):
        raise EvaluationError("a text is needed")
    return cell_array([row.rstrip(_BLANKS) for row in text_rows(array(value)) or [""]], (-1, 1))


def _each(change: Callable[[str], str], value: Operand) -> Operand:
    changed = list(map(change, _texts(value)))
    return cell_array(changed, shape_of(value)) if is_cell(value) else changed[0]


def _strrep(value: Operand, old: Operand, new: Operand) -> Operand:
    before, after = text(old), text(new)
    if len(before) > _LONGEST_FORMAT:
        raise EvaluationError("the text to replace is too long")
    whole_text = "\0".join(_texts(value))
    require_size(len(whole_text) + whole_text.count(before) * len(after))
    # MATLAB replaces matches that overlap, each in full.
    if any(before[:k] + before in whole_text for k in _periods(before)):
        raise EvaluationError("matches that overlap are not supported")
    return _each(lambda name: name.replace(before, after) if before else name, value)


def _periods(pattern: str) -> list[int]:
    return [k for k in range(1, len(pattern)) if pattern.startswith(pattern[k:])]


def _side_by_side(values: Iterable[Operand]) -> tuple[list[list[Operand]], tuple[int, ...]]:
    """The contents of cell arrays of one size. A single value goes with every cell."""
    cells = [array(value) if is_cell(value) else cell_array([value], (1, 1)) for value in values]
    if len(shapes := {part.shape for part in cells} - {(1, 1)}) > 1:
        raise EvaluationError("the cell arrays differ in size")
    shape = shapes.pop() if shapes else (1, 1)
    require_size(math.prod(shape), 10 * len(cells))
    return [
        list(part.T.flat) * (math.prod(shape) if part.size == 1 else 1) for part in cells
    ], shape


def _strcat(first: Operand, *others: Operand) -> Operand:
    """Texts lose their trailing blanks, and cells keep theirs."""
    parts = [first, *others]
    columns, shape = _side_by_side(part if is_cell(part) else _cellstr(part) for part in parts)
    require_size(sum(len(text(part)) for column in columns for part in column))
    names = ["".join(map(text, row)) for row in zip(*columns, strict=True)]
    return cell_array(names, shape) if any(map(is_cell, parts)) else _stacked(names)


def _comparing(are_alike: Callable[[str, str], bool], left: Operand, right: Operand) -> Matrix:
    (ones, others), shape = _side_by_side([left, right])
    if any(is_text(part) and not isinstance(part, str) for part in (*ones, *others)):
        raise EvaluationError("a text of several rows must go through cellstr first")
    found = [
        isinstance(one, str) and isinstance(other, str) and are_alike(one, other)
        for one, other in zip(ones, others, strict=True)
    ]
    return flag(found).reshape(shape, order="F")


def _strncmp(left: Operand, right: Operand, length: Operand) -> Matrix:
    if (n := whole(length)) < 1:
        raise EvaluationError("the length must be 1 or more")
    return _comparing(lambda a, b: min(len(a), len(b)) >= n and a[:n] == b[:n], left, right)


def _searching(holds: Callable[[str, str], bool]) -> Callable[[Operand, Operand], Matrix]:
    return lambda value, pattern: _comparing(holds, value, text(pattern))


def _str2double(value: Operand) -> Matrix:
    if not re.fullmatch(r"\s*[-+]?(\d+\.?\d*+|\.\d+)([eE][-+]?\d+)?\s*", text(value)[:999], re.A):
        raise EvaluationError("only a plain number is supported")
    return scalar(float(text(value)[:999]))


_ALL: dict[str, Callable[..., Operand]] = {
    "char": _char,
    "newline": lambda: "\n",
    "cellstr": _cellstr,
    "strcat": _strcat,
    "strrep": _strrep,
    "strtrim": lambda value: _each(lambda name: name.strip(_BLANKS), value),
    "upper": lambda value: _each(str.upper, value),
    "lower": lambda value: _each(str.lower, value),
    "strcmp": lambda left, right: _comparing(str.__eq__, left, right),
    "strcmpi": lambda left, right: _comparing(lambda a, b: a.lower() == b.lower(), left, right),
    "strncmp": _strncmp,
    "contains": _searching(str.__contains__),
    "startsWith": _searching(str.startswith),
    "endsWith": _searching(str.endswith),
    "str2double": _str2double,
}
FUNCTIONS = {
    **{name: Function(function, 15, HANDLE) for name, function in _ALL.items()},
    "sprintf": Function(_sprintf, 6, 2 * HANDLE),
    "num2str": Function(_num2str, 40, 10 * HANDLE),
    "int2str": Function(lambda value: _num2str(rounded(value)), 50, 10 * HANDLE),
}
