"""The world's coasts and borders, as longitude + 1j * latitude. `CREDITS.md` says whose."""

from collections.abc import Iterator, Sequence
from enum import IntEnum
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from layouts.stress import Points

FILE = Path(__file__).parent / "outlines.npz"
STEP_DEGREES = 0.004
_LONGEST_DEGREES = 0.5


class Kind(IntEnum):
    LAND = 0
    LAKE = 1
    """A hole in the land that comes before it."""
    BORDER = 2


class Box(NamedTuple):
    """Its longitudes may run past 180."""

    low: complex
    high: complex

    def clamp(self, points: Points) -> Points:
        east = np.clip(points.real, self.low.real, self.high.real)
        return east + 1j * np.clip(points.imag, self.low.imag, self.high.imag)


def write(outlines: Sequence[tuple[Kind, Points]]) -> None:
    """Stores the steps from point to point, which are small numbers and pack well."""
    points = np.concatenate([line for _, line in outlines]) / STEP_DEGREES
    steps = np.diff(np.round([points.real, points.imag]), prepend=0).astype("<i4")
    kinds, counts = np.array([(kind, len(line)) for kind, line in outlines], dtype="<i4").T
    np.savez_compressed(FILE, steps=steps, kinds=kinds, counts=counts)


@cache
def _world() -> tuple[list[Kind], list[Points], NDArray[np.float64]]:
    """The last has rows of each outline's west, south, east and north."""
    with np.load(FILE, allow_pickle=False) as file:
        places, ends = STEP_DEGREES * file["steps"].cumsum(axis=1), file["counts"].cumsum()
        kinds = [Kind(kind) for kind in file["kinds"].tolist()]
    starts = np.append(0, ends[:-1])
    bounds = np.vstack([end.reduceat(places, starts, axis=1) for end in (np.minimum, np.maximum)])
    return kinds, np.split(places[0] + 1j * places[1], starts[1:]), bounds


def touching(box: Box) -> Iterator[tuple[Kind, Points]]:
    """Whole outlines, turned by 360° where that brings them into the box."""
    kinds, lines, (west, south, east, north) = _world()
    is_level = (north > box.low.imag) & (south < box.high.imag)
    for turn in (-360, 0, 360):
        is_near = is_level & (east + turn > box.low.real) & (west + turn < box.high.real)
        for k in np.flatnonzero(is_near):
            yield kinds[k], lines[k] + turn


def ring_within(box: Box, ring: Points) -> Points:
    """What lies outside the box is pressed onto its edge, where it encloses nothing."""
    points = box.clamp(ring)
    points = points[np.append(True, np.diff(points) != 0)]
    is_needed = np.ones(len(points), dtype=bool)
    for part in (points.real, points.imag):
        is_needed[1:-1] &= (part[1:-1] != part[:-2]) | (part[1:-1] != part[2:])
    return subdivided(points[is_needed])


def lines_within(box: Box, line: Points) -> list[Points]:
    inside = box.clamp(line) == line
    changes = np.flatnonzero(np.diff(inside[1:] | inside[:-1], prepend=False, append=False))
    return [box.clamp(line[first : last + 1]) for first, last in changes.reshape(-1, 2)]


def subdivided(line: Points) -> Points:
    """With steps short enough to bend with a projection."""
    parts = np.maximum(1, np.ceil(np.abs(np.diff(line)) / _LONGEST_DEGREES))
    return np.interp(np.arange(parts.sum() + 1), np.append(0, parts.cumsum()), line)


def enclosed(rings: Sequence[Points], points: Points) -> NDArray[np.bool_]:
    """Whether each point lies inside an odd number of these closed rings."""
    start = np.concatenate([np.empty(0, complex), *(ring[:-1] for ring in rings)])
    end = np.concatenate([np.empty(0, complex), *(ring[1:] for ring in rings)])
    order = np.argsort(points.imag)
    levels = np.sort([start.imag, end.imag], axis=0)
    first, after = np.searchsorted(points.imag[order], levels)
    # Each side is paired only with the points that are level with it.
    side = np.repeat(np.arange(len(start)), after - first)
    point = order[after[side] - ((after - first).cumsum()[side] - np.arange(len(side)))]
    along, to_point = (end - start)[side], points[point] - start[side]
    is_crossed = to_point.real < along.real * to_point.imag / along.imag
    return np.bincount(point[is_crossed], minlength=len(points)) % 2 == 1
