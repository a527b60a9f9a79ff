"""Rebuilds `outlines.npz` from two TopoJSON files of the npm packages world-atlas and us-atlas.

python -m layouts.rebuild world-atlas/countries-50m.json us-atlas/states-10m.json
"""

import json
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from layouts.outlines import Box, Kind, lines_within, subdivided, write
from layouts.stress import Points

_ANTARCTIC = -60
# The world's file has no lakes, and here the states' outer edges are their shores.
_GREAT_LAKES = Box(-92.3 + 41.3j, -76 + 48j)


class _Topology:
    def __init__(self, path: Path) -> None:
        content = json.loads(path.read_text())
        scale, shift = (content["transform"][key] for key in ("scale", "translate"))
        self.objects = content["objects"]
        self.arcs = [(np.cumsum(arc, 0) * scale + shift) @ [1, 1j] for arc in content["arcs"]]

    def polygons(self, name: str) -> Iterator[Any]:
        for shape in self.objects[name]["geometries"]:
            yield from shape["arcs"] if shape["type"] == "MultiPolygon" else [shape["arcs"]]

    def line(self, arcs: list[int]) -> Points:
        """It runs on across the date line. A negative number is an arc the other way round."""
        parts = [self.arcs[k] if k >= 0 else self.arcs[~k][::-1] for k in arcs]
        points = np.concatenate([parts[0][:1], *(part[1:] for part in parts)])
        return subdivided(np.unwrap(points.real, period=360) + 1j * points.imag)

    def edges(self, name: str, sides: int) -> list[Points]:
        """The arcs that belong to this many shapes."""
        arcs = (k for polygon in self.polygons(name) for ring in polygon for k in ring)
        uses = Counter(max(k, ~k) for k in arcs)
        return [self.line([k]) for k, count in uses.items() if count == sides]


def main(countries: Path, states: Path) -> None:
    world, usa = _Topology(countries), _Topology(states)
    outlines = []
    for polygon in world.polygons("land"):
        land, *lakes = map(world.line, polygon)
        if land.imag.max() > _ANTARCTIC:
            turns = [360 * np.ceil((land.real.min() - lake.real[0]) / 360) for lake in lakes]
            outlines.append((Kind.LAND, land))
            outlines += [(Kind.LAKE, lake + t) for lake, t in zip(lakes, turns, strict=True)]
    shores = [part for edge in usa.edges("states", 1) for part in lines_within(_GREAT_LAKES, edge)]
    borders = [*world.edges("countries", 2), *usa.edges("states", 2), *shores]
    write([*outlines, *((Kind.BORDER, line) for line in borders)])


if __name__ == "__main__":
    if len(sys.argv) != 3:
        raise SystemExit(__doc__)
    main(*map(Path, sys.argv[1:]))
