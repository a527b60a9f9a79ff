"""Reads level 5 MAT-files, which MATLAB's `save` writes by default.

SciPy's reader trusts the sizes in a file, and a damaged one can crash the interpreter.
"""

import math
import re
import struct
import zlib
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from solver.errors import InputError
from solver.formats.files import LARGEST_FILE
from solver.formats.matlab.budget import MOST_VALUES
from solver.formats.matlab.values import DEEPEST_NESTING, LARGEST_ARRAY, Matrix, Value

HEADER_SIZE = 128
MOST_ARRAYS = 1_000_000
MOST_VARIABLES = 10_000
_TOO_MANY_ARRAYS = f"has over {MOST_ARRAYS:,} arrays or {DEEPEST_NESTING} levels of them"
_NUMBERS = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_ENCODINGS = {1: "latin-1", 2: "latin-1", 4: "utf-16", 16: "utf-8", 17: "utf-16", 18: "utf-32"}
_UINT32, _ARRAY, _COMPRESSED = 6, 14, 15
_CELL, _STRUCT, _CHAR, _SPARSE = 1, 2, 4, 5
_NUMERIC = range(6, 16)
_COMPLEX_FLAG = 0x800

Element = tuple[int, memoryview]


def read_variables(data: bytes) -> tuple[dict[str, Value], list[str]]:
    """The variables, and the names of what was left out: objects, handles and the like."""
    mark = data[HEADER_SIZE - 4 : HEADER_SIZE]
    if mark not in (b"\0\1IM", b"\1\0MI"):
        raise InputError("is not a MAT-file of version 5 to 7; write it with save(..., '-v7')")
    reader = _Reader("<" if mark.endswith(b"IM") else ">")
    try:
        return dict(reader.variables(memoryview(data)[HEADER_SIZE:])), reader.skipped
    except InputError:
        raise
    except (struct.error, zlib.error, ValueError, LookupError, StopIteration, OverflowError):
        raise InputError("the MAT-file is damaged or cut short") from None


class _Reader:
    def __init__(self, byte_order: str) -> None:
        self.skipped: list[str] = []
        self._order = byte_order
        self._bytes_left, self._values_left = LARGEST_FILE, MOST_VALUES
        self._arrays_left = MOST_ARRAYS

    def variables(self, data: memoryview) -> list[tuple[str, Value]]:
        elements = list(islice(self._elements(data), MOST_VARIABLES + 1))
        if len(elements) > MOST_VARIABLES:
            raise InputError(f"has over {MOST_VARIABLES:,} variables")
        elements = [
            next(self._elements(self._inflated(content)))
            if kind == _COMPRESSED
            else (kind, content)
            for kind, content in elements
        ]
        # Every array starts with the tag of its flags, so they can be counted before any is read.
        flags = re.compile(re.escape(struct.pack(self._order + "II", _UINT32, 8)))
        tags = (tag for _, content in elements for tag in flags.finditer(content))
        if next(islice(tags, MOST_ARRAYS, None), None):
            raise InputError(_TOO_MANY_ARRAYS)
        found = []
        for element in elements:
            name, value = self._array(element, "", 0)
            if name and value is not None:
                found.append((name, value))
        return found

    def _inflated(self, data: memoryview) -> memoryview:
        inflater = zlib.decompressobj()
        content = inflater.decompress(data, self._bytes_left + 1)
        self._bytes_left -= len(content)
        if self._bytes_left < 0:
            raise InputError(f"holds more than the limit of {LARGEST_FILE // 2**20} MB")
        if not inflater.eof:
            raise ValueError
        return memoryview(content)

    def _elements(self, data: memoryview) -> Iterator[Element]:
        position = 0
        while position < len(data):
            kind, size = struct.unpack_from(self._order + "II", data, position)
            if kind >> 16:
                # Up to four bytes share the eight of their tag.
                kind, size, start, end = kind & 0xFFFF, kind >> 16, position + 4, position + 8
            else:
                start = position + 8
                end = start + size + (0 if kind == _COMPRESSED else -size % 8)
            if start + size > min(end, len(data)):
                raise ValueError
            yield kind, data[start : start + size]
            position = end

    def _numbers(self, element: Element) -> Matrix:
        return np.frombuffer(element[1], self._order + _NUMBERS[element[0]])

    def _array(self, element: Element, path: str, depth: int) -> tuple[str, Value | None]:
        self._arrays_left -= 1
        if self._arrays_left < 0 or depth > DEEPEST_NESTING:
            raise InputError(_TOO_MANY_ARRAYS)
        if element[0] != _ARRAY:
            raise ValueError
        if not element[1]:
            return "", np.empty((0, 0))
        parts = self._elements(element[1])
        flags = int(self._numbers(next(parts))[0])
        kind, shape = flags & 0xFF, self._numbers(next(parts))[:32].tolist()
        name = bytes(next(parts)[1]).decode("latin-1")
        value = None
        if len(shape) == 2 and not flags & _COMPLEX_FLAG and kind < _NUMERIC.stop:
            height, width = map(int, shape)
            self._spend(height, width)
            value = self._value(kind, (height, width), parts, path or name, depth)
        if value is None and (path or name):
            self.skipped.append(path or name)
        return name, value

    def _spend(self, height: int, width: int) -> None:
        if min(height, width) < 0:
            raise ValueError
        size = max(height, 1) * max(width, 1)
        self._values_left -= size
        if size > LARGEST_ARRAY or self._values_left < 0:
            raise InputError(
                f"has arrays beyond the limit of {LARGEST_ARRAY:,} values ({MOST_VALUES:,} in all)"
            )

    def _value(
        self, kind: int, shape: tuple[int, int], parts: Iterator[Element], path: str, depth: int
    ) -> Value | None:
        if kind in _NUMERIC:
            with np.errstate(invalid="ignore"):
                return self._numbers(next(parts)).astype(float).reshape(shape, order="F")
        if kind == _CHAR:
            return self._text(next(parts), shape[0]) if math.prod(shape) else ""
        if kind == _SPARSE:
            return self._dense(shape, *(self._numbers(part) for part in _first(parts, 3)))
        if kind == _CELL:
            if math.prod(shape) > self._arrays_left:
                raise InputError(_TOO_MANY_ARRAYS)
            cells = [self._array(next(parts), path, depth + 1)[1] for _ in range(math.prod(shape))]
            filled = [np.empty((0, 0)) if cell is None else cell for cell in cells]
            return [filled[row :: shape[0]] for row in range(shape[0] if filled else 0)]
        if kind == _STRUCT and shape == (1, 1):
            length, names = int(self._numbers(next(parts))[0]), bytes(next(parts)[1])
            fields = {}
            for start in range(0, len(names), max(length, 1)):
                name = names[start : start + length].partition(b"\0")[0].decode("latin-1")
                fields[name] = self._array(next(parts), f"{path}.{name}", depth + 1)[1]
            return {name: value for name, value in fields.items() if value is not None}
        return None

    def _text(self, element: Element, height: int) -> Value:
        encoding = _ENCODINGS[element[0]]
        if encoding in ("utf-16", "utf-32"):
            encoding += "-le" if self._order == "<" else "-be"
        text = bytes(element[1]).decode(encoding, errors="replace")
        if height > min(len(text), MOST_ARRAYS):
            raise ValueError
        return text if height == 1 else [[text[row::height].rstrip()] for row in range(height)]

    def _dense(self, shape: tuple[int, int], *lists: Any) -> Matrix:
        rows, starts, values = lists
        counts = np.diff(starts.astype(np.int64))
        if rows.dtype.kind == "f" or not ((counts >= 0) & (counts <= len(rows))).all():
            raise ValueError
        if counts.sum() > len(rows):
            raise ValueError
        columns = np.repeat(np.arange(shape[1]), counts)
        dense = np.zeros(shape)
        dense[rows[: len(columns)], columns] = values[: len(columns)]
        return dense


def _first(parts: Iterator[Element], count: int) -> list[Element]:
    return [next(parts) for _ in range(count)]
