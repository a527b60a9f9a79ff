"""The land, coasts and borders around a grid, in the plane of its layout."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from layouts.globe import KM_PER_DEGREE, Evidence, box_around, share_on_land
from layouts.outlines import Box, Kind, lines_within, ring_within, subdivided, touching
from layouts.placed import as_points, placement
from layouts.stress import Points

_REACH = 2.0
"""How far the ground goes from the centre, in sizes of the grid. It fills a wide window."""
_FINEST_DETAIL = 1 / 1500
_TOWN_KM = 30


@dataclass(frozen=True)
class Ground:
    land: list[Points]
    """Closed rings, to fill and not to stroke: a lake is joined to its land's ring by a slit."""
    coast: list[Points]
    borders: list[Points]
    unit_km: float
    _to_plane: Callable[[Points], Points]

    def project(self, lon_lat: NDArray[Any]) -> Points:
        """Takes rows of longitude and latitude, or longitude + 1j * latitude."""
        return self._to_plane(lon_lat if np.iscomplexobj(lon_lat) else as_points(lon_lat))


def ground(
    places: NDArray[np.floating], edges: NDArray[np.integer], evidence: Evidence | None = None
) -> Ground | None:
    """Under `placed_layout` of the same arguments. None unless the places are on the globe."""
    _, projection, origin, unit = placement(places, edges, evidence)
    if projection is None:
        return None
    known = as_points(places)[np.isfinite(places).all(axis=1)]
    size_km = max(1.0, *np.ptp(projection(known).view(float).reshape(-1, 2), axis=0))
    box = _surroundings(projection.centre, _REACH * size_km)

    def to_plane(degrees: Points) -> Points:
        return (projection(degrees) - origin) / unit

    def drawn(line: Points) -> Points:
        return (_thinned(projection(line), size_km) - origin) / unit

    outlines = list(touching(box))
    if size_km < _TOWN_KM and 0 < share_on_land(known, box_around(known), margin=0) < 1:
        # The coast is true to a kilometre or two, and would drown a part of this town.
        outlines = []
    land: list[Points] = []
    coast, borders = list[Points](), list[Points]()
    for kind, outline in outlines:
        lines = (drawn(line) for line in lines_within(box, outline))
        (borders if kind == Kind.BORDER else coast).extend(lines)
        if kind == Kind.LAND:
            land.append(drawn(ring_within(box, outline)))
        elif kind == Kind.LAKE:
            land[-1] = np.concatenate([land[-1], drawn(ring_within(box, outline)), land[-1][:1]])
    land = [ring for ring in land if len(ring) > 3]
    coast = [line for line in coast if len(line) > 3 or line[0] != line[-1]]
    # With no land in sight, the grid is offshore or on an island that the outlines lack.
    return Ground(land or [to_plane(_outline(box))], coast, borders, unit, to_plane)


def _surroundings(centre: complex, km: float) -> Box:
    height = min(km / KM_PER_DEGREE, 60)
    width = min(km / KM_PER_DEGREE / np.cos(np.radians(centre.imag)), 170)
    south, north = max(centre.imag - height, -89), min(centre.imag + height, 89)
    return Box(complex(centre.real - width, south), complex(centre.real + width, north))


def _outline(box: Box) -> Points:
    low, high = box
    corners = [low, complex(high.real, low.imag), high, complex(low.real, high.imag), low]
    return subdivided(np.array(corners))


def _thinned(km: Points, size_km: float) -> Points:
    """Without the points that are too close to tell apart. Away from the grid, fewer stay."""
    spacing = _FINEST_DETAIL * size_km * np.maximum(1, np.abs(km) / (0.6 * size_km)) ** 3
    steps = np.abs(np.diff(km, prepend=km[0])) / spacing
    is_kept = np.diff(np.floor(steps.cumsum()), prepend=-1) > 0
    is_kept[:-1] |= steps[1:] > 1
    is_kept[-1] = True
    return km[is_kept]
