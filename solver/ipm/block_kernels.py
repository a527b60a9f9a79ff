"""LDLᵀ of a sparse matrix of 4×4 blocks, compiled by Numba. Only large problems import this.

`blocks` holds the lower triangle by columns, each from its diagonal block down, in the pattern of
L, which `starts` and `rows` give as in a CSC matrix. The factors take the matrix's place: a
diagonal block A becomes the T with T·A·Tᵀ = D, and the others become blocks of L.
"""

from typing import Any

import numpy as np

from solver.compiled import compiled, inlined

Array = Any
Four = tuple[float, float, float, float]

_FACTORS, _INDICES = "f8[:, :, ::1], f8[:, ::1], ", "u4[::1], "


@inlined
def _row(m: Array, r: int) -> Four:
    return m[r, 0], m[r, 1], m[r, 2], m[r, 3]


@inlined
def _column(m: Array, c: int) -> Four:
    return m[0, c], m[1, c], m[2, c], m[3, c]


@inlined
def _dot(u: Four, v: Four) -> float:
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2] + u[3] * v[3]


@inlined
def _times(m: Array, v: Four) -> Four:
    return _dot(_row(m, 0), v), _dot(_row(m, 1), v), _dot(_row(m, 2), v), _dot(_row(m, 3), v)


@inlined
def _transposed_times(m: Array, v: Four) -> Four:
    a, b, c, d = _column(m, 0), _column(m, 1), _column(m, 2), _column(m, 3)
    return _dot(a, v), _dot(b, v), _dot(c, v), _dot(d, v)


@inlined
def _subtract(m: Array, r: int, v: Four) -> None:
    m[r, 0], m[r, 1] = m[r, 0] - v[0], m[r, 1] - v[1]
    m[r, 2], m[r, 3] = m[r, 2] - v[2], m[r, 3] - v[3]


@inlined
def _diagonalise(block: Array, pivots: Array, a: Array) -> None:
    """The largest diagonal entry that is left is the next pivot. `a` is scratch space."""
    for r in range(4):
        for c in range(4):
            a[r, c] = block[max(r, c), min(r, c)]
    for r in range(4):
        for c in range(4):
            block[r, c] = r == c
    done = 0
    for _ in range(4):
        p, best = 0, -1.0
        for r in range(4):
            if not done >> r & 1 and not abs(a[r, r]) <= best:
                p, best = r, abs(a[r, r])
        done |= 1 << p
        pivots[p] = a[p, p]
        for r in range(4):
            if not done >> r & 1:
                share = a[r, p] / a[p, p]
                for c in range(4):
                    a[r, c] -= share * a[p, c]
                    block[r, c] -= share * block[p, c]


@compiled(_FACTORS + 5 * _INDICES)
def factorise(
    blocks: Array,
    pivots: Array,
    starts: Array,
    rows: Array,
    row_starts: Array,
    columns: Array,
    row_blocks: Array,
) -> None:
    """The last three list each row's blocks, as in a CSR matrix."""
    work, in_column = np.empty((4, 4)), np.empty(len(pivots), dtype=np.uint32)
    for j in range(len(pivots)):
        for q in range(starts[j], starts[j + 1]):
            in_column[rows[q]] = q
        for entry in range(row_starts[j], row_starts[j + 1] - 1):
            k, own = columns[entry], row_blocks[entry]
            for r in range(4):
                for s in range(4):
                    work[r, s] = blocks[own, r, s] * pivots[k, s]
            a, b, c, d = _row(work, 0), _row(work, 1), _row(work, 2), _row(work, 3)
            for q in range(own, starts[k + 1]):
                target = blocks[in_column[rows[q]]]
                for r in range(4):
                    v = _row(blocks[q], r)
                    _subtract(target, r, (_dot(a, v), _dot(b, v), _dot(c, v), _dot(d, v)))

        diagonal = blocks[starts[j]]
        _diagonalise(diagonal, pivots[j], work)
        for r in range(4):
            for s in range(4):
                work[r, s] = diagonal[r, s] / pivots[j, r]
        for q in range(starts[j] + 1, starts[j + 1]):
            m = blocks[q]
            for r in range(4):
                m[r, 0], m[r, 1], m[r, 2], m[r, 3] = _times(work, _row(m, r))


@compiled(_FACTORS + 2 * _INDICES + "f8[:, ::1]")
def solve(blocks: Array, pivots: Array, starts: Array, rows: Array, x: Array) -> None:
    """Turns `x` from the right-hand side into the solution."""
    for j in range(len(pivots)):
        y = _times(blocks[starts[j]], _row(x, j))
        for r in range(4):
            x[j, r] = y[r] / pivots[j, r]
        for q in range(starts[j] + 1, starts[j + 1]):
            _subtract(x, rows[q], _times(blocks[q], y))
    for j in range(len(pivots) - 1, -1, -1):
        for q in range(starts[j] + 1, starts[j + 1]):
            _subtract(x, j, _transposed_times(blocks[q], _row(x, rows[q])))
        x[j, 0], x[j, 1], x[j, 2], x[j, 3] = _transposed_times(blocks[starts[j]], _row(x, j))


@compiled(5 * _INDICES + "i8[::1]")
def locate(
    starts: Array, rows: Array, place: Array, row_starts: Array, columns: Array, found: Array
) -> None:
    """Where in `blocks` each entry of a CSR matrix goes, if its row and column go to `place`."""
    for row in range(len(row_starts) - 1):
        for entry in range(row_starts[row], row_starts[row + 1]):
            one, other = np.int64(place[row]), np.int64(place[columns[entry]])
            i, j = max(one, other), min(one, other)
            low, high = np.int64(starts[j >> 2]), np.int64(starts[(j >> 2) + 1]) - 1
            while low < high:
                middle = (low + high) >> 1
                if rows[middle] < i >> 2:
                    low = middle + 1
                else:
                    high = middle
            found[entry] = 16 * low + 4 * (i & 3) + (j & 3)
