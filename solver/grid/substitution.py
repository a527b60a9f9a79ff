"""Forward or back substitution for many right sides at once, compiled by Numba."""

from typing import Any

from solver.compiled import compiled

Array = Any


@compiled(4 * "u4[::1], " + "f4[::1], f4[::1], f4[:, ::1], f4[:, ::1]")
def substitute(
    sources: Array,
    targets: Array,
    starts: Array,
    columns: Array,
    values: Array,
    scales: Array,
    right: Array,
    x: Array,
) -> None:
    """Row by row of a CSR matrix: x[target] = scale · right[source] − row · x."""
    sides = x.shape[1]
    for row in range(len(targets)):
        source, target, scale = sources[row], targets[row], scales[row]
        for side in range(sides):
            x[target, side] = scale * right[source, side]
        for entry in range(starts[row], starts[row + 1]):
            value, column = values[entry], columns[entry]
            for side in range(sides):
                x[target, side] -= value * x[column, side]
