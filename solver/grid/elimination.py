"""Newton's step for four power flows at a time, compiled by Numba.

A node is a block of 2 by 2, and the Jacobians share their pattern. So one pass builds a row,
eliminates it and substitutes forward in all four, and L is never stored.
"""

from typing import Any

import numpy as np

from solver.compiled import compiled, inlined
from solver.grid.quads import WIDTH, load, repeated, store

Array = Any
Block = tuple[Any, Any, Any, Any]


@inlined
def _block(table: Array, row: int) -> Block:
    return (
        load(table, row, 0),
        load(table, row, WIDTH),
        load(table, row, 2 * WIDTH),
        load(table, row, 3 * WIDTH),
    )


@inlined
def _put(table: Array, row: int, block: Block) -> None:
    store(table, row, 0, block[0])
    store(table, row, WIDTH, block[1])
    store(table, row, 2 * WIDTH, block[2])
    store(table, row, 3 * WIDTH, block[3])


@inlined
def _taken(table: Array, row: int) -> Block:
    block, zero = _block(table, row), repeated(0.0)
    _put(table, row, (zero, zero, zero, zero))
    return block


@inlined
def _product(left: Block, right: Block) -> Block:
    (a, b, c, d), (e, f, g, h) = left, right
    return a * e + b * g, a * f + b * h, c * e + d * g, c * f + d * h


@inlined
def _less_product(block: Block, left: Block, right: Block) -> Block:
    (p, q, r, s), (a, b, c, d), (e, f, g, h) = block, left, right
    return p - a * e - b * g, q - a * f - b * h, r - c * e - d * g, s - c * f - d * h


@compiled(
    7 * "u4[::1], "
    + "c16[::1], i4[::1], "
    + 3 * "c16[:, ::1], "
    + "b1[:, :, ::1], c16[:, ::1], f8[:, ::1], c16[:, :, ::1]"
)
def eliminate(
    places: Array,
    starts: Array,
    columns: Array,
    lower_starts: Array,
    lower: Array,
    upper_starts: Array,
    upper: Array,
    admittance: Array,
    slots: Array,
    lost: Array,
    voltage: Array,
    power: Array,
    free: Array,
    residual: Array,
    supply: Array,
    steps: Array,
) -> None:
    """The arguments are those of `Jacobians`. The matrices go by place in the order."""
    count, zero, one = len(places), repeated(0.0), repeated(1.0)
    work = np.empty((4 * count + len(upper), 4 * WIDTH))
    row, x, at = work[:count], work[count : 2 * count], work[2 * count : 3 * count]
    own, factor = work[3 * count : 4 * count], work[4 * count :]
    row[:] = 0
    real, imag, lost_g, lost_b = voltage.real, voltage.imag, lost.real, lost.imag
    active, reactive, free_p, free_q = power.real, power.imag, free[0], free[1]
    short_p, short_q = residual.real, residual.imag
    outputs = steps[0].imag, steps[-1].imag, steps[0].real, steps[-1].real
    for first in range(0, voltage.shape[1], WIDTH):
        # In a pass of its own the jumps through memory overlap, and cost little.
        for node in range(count):
            place, in_p, in_q = places[node], load(free_p, node, first), load(free_q, node, first)
            _put(at, place, (load(real, node, first), load(imag, node, first), in_p, in_q))
            more = in_p * load(supply, node, first) if len(steps) > 1 else zero
            _put(x, place, (load(short_p, node, first), more, load(short_q, node, first), zero))
            p, q = load(active, node, first), load(reactive, node, first)
            _put(own, place, (one - in_p - in_p * q, in_p * p, in_q * p, one - in_q + in_q * q))

        for place in range(count):
            e, f, in_p, in_q = _block(at, place)
            for entry in range(starts[place], starts[place + 1]):
                other = columns[entry]
                g, b = repeated(admittance[entry].real), repeated(admittance[entry].imag)
                if slots[entry] >= 0:
                    g = g - load(lost_g, slots[entry], first)
                    b = b - load(lost_b, slots[entry], first)
                u, w = load(at, other, 0), load(at, other, WIDTH)
                along, across = e * u + f * w, f * u - e * w
                p, q = g * along + b * across, g * across - b * along
                _put(row, other, (in_p * q, in_p * p, zero - in_q * p, in_q * q))
            (a, b, c, d), (p, q, r, s) = _block(row, place), _block(own, place)
            _put(row, place, (a + p, b + q, c + r, d + s))

            right = _block(x, place)
            for entry in range(lower_starts[place], lower_starts[place + 1]):
                pivot = lower[entry]
                left = _taken(row, pivot)
                right = _less_product(right, left, _block(x, pivot))
                for k in range(upper_starts[pivot], upper_starts[pivot + 1]):
                    _put(
                        row, upper[k], _less_product(_block(row, upper[k]), left, _block(factor, k))
                    )
            a, b, c, d = _taken(row, place)
            scale = one / (a * d - b * c)
            inverse = d * scale, zero - b * scale, zero - c * scale, a * scale
            _put(x, place, _product(inverse, right))
            for k in range(upper_starts[place], upper_starts[place + 1]):
                _put(factor, k, _product(inverse, _taken(row, upper[k])))

        for place in range(count - 1, -1, -1):
            found = _block(x, place)
            for k in range(upper_starts[place], upper_starts[place + 1]):
                found = _less_product(found, _block(factor, k), _block(x, upper[k]))
            _put(x, place, found)
        for node in range(count):
            found = _block(x, places[node])
            if len(steps) > 1:
                store(outputs[1], node, first, found[1])
                store(outputs[3], node, first, found[3])
            store(outputs[0], node, first, found[0])
            store(outputs[2], node, first, found[2])
