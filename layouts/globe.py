"""Tells longitudes and latitudes from other coordinates, and projects them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from layouts.outlines import Box, Kind, enclosed, touching
from layouts.stress import Points

KM_PER_DEGREE = 111.2
_SAMPLE = 500
_OFF_THE_COAST_DEGREES = 0.25
_BY_THE_ORIGIN_DEGREES = 10
_LONGEST_USUAL_LINE_KM = 1000
_AGREEING = (0.2, 3.0)
"""Distances over the lengths that impedances suggest. Routes wind, and cables have less ohms."""
_IMPOSSIBLE = 30.0


class Evidence(NamedTuple):
    """What else is known of a grid's places."""

    lengths_km: NDArray[np.floating] | None = None
    """Of the edges, roughly. NaN where unknown."""
    says_degrees: bool = False
    """Whether their source calls them longitudes and latitudes."""


class Projection(NamedTuple):
    """Lambert's azimuthal equal-area projection, in km from its centre, where north is up."""

    centre: complex

    def __call__(self, degrees: Points) -> Points:
        east, north = np.radians(degrees.real - self.centre.real), np.radians(degrees.imag)
        middle = np.radians(self.centre.imag)
        outward = np.cos(north) * np.cos(east)
        nearness = np.sin(middle) * np.sin(north) + np.cos(middle) * outward
        up = np.cos(middle) * np.sin(north) - np.sin(middle) * outward
        scale = np.degrees(KM_PER_DEGREE) * np.sqrt(2 / np.maximum(1 + nearness, 1e-9))
        return scale * (np.cos(north) * np.sin(east) + 1j * up)


def box_around(degrees: Points) -> Box:
    """The narrowest, which may lie across the date line."""
    east = np.sort(degrees.real % 360)
    gaps = np.diff(east, append=east[0] + 360)
    west = (east[gaps.argmax()] + gaps.max() + 180) % 360 - 180
    low = complex(west, degrees.imag.min())
    return Box(low, complex(west + 360 - gaps.max(), degrees.imag.max()))


def projection_for(
    points: Points, edges: NDArray[np.integer], evidence: Evidence | None
) -> Projection | None:
    """None unless the points, which are NaN where unknown, are places on the globe.

    Files rarely say, and most drawings would fit on the globe too. So we ask whether the points
    are on land, whether they look drawn, and whether their distances fit the edges' lengths.
    """
    known = points[np.isfinite(points)]
    if not len(known) or np.abs(known.real).max() > 360 or np.abs(known.imag).max() > 85:
        return None
    box = box_around(known)
    projection = Projection((box.low + box.high) / 2)
    distances = np.abs(np.diff(projection(points)[edges], axis=0)[0])
    is_apart = distances > 0
    (lengths_km, says_degrees), stretch = evidence or Evidence(), np.nan
    if lengths_km is not None and (is_line := is_apart & (lengths_km > 0)).any():
        stretch = np.median(distances[is_line] / lengths_km[is_line])
    agrees, on_land = _AGREEING[0] < stretch < _AGREEING[1], share_on_land(known, box)
    if says_degrees:
        is_real = on_land > 0.7 or not _is_by_the_origin(known)
    elif _is_on_a_lattice(known):
        is_real = agrees and not _is_by_the_origin(known)
    elif _is_by_the_origin(known):
        is_real = on_land > 0.95 and (agrees or bool(np.isnan(stretch)))
    else:
        is_vast = is_apart.any() and np.median(distances[is_apart]) > _LONGEST_USUAL_LINE_KM
        is_real = agrees or (on_land > 0.7 and not is_vast and not stretch > _IMPOSSIBLE)
    return projection if is_real else None


def share_on_land(degrees: Points, box: Box, *, margin: float = _OFF_THE_COAST_DEGREES) -> float:
    """The margin allows for coarse coasts, and for wind farms off them."""
    sample = degrees[:: 1 + len(degrees) // _SAMPLE]
    sample = sample - 360 * np.round((sample.real - (box.low + box.high).real / 2) / 360)
    wider = Box(box.low - (1 + 1j) * margin, box.high + (1 + 1j) * margin)
    rings = [ring for kind, ring in touching(wider) if kind != Kind.BORDER]
    at_sea = sample[~enclosed(rings, sample)]
    if len(at_sea) and rings:
        coast = np.concatenate(rings)
        tree = KDTree(coast[wider.clamp(coast) == coast].view(float).reshape(-1, 2))
        at_sea = at_sea[tree.query(np.column_stack([at_sea.real, at_sea.imag]))[0] > margin]
    return 1 - len(at_sea) / len(sample)


def _is_on_a_lattice(points: Points) -> bool:
    return bool((np.round(4 * points) == 4 * points).all())


def _is_by_the_origin(points: Points) -> bool:
    """Drawings start near (0, 0), which on the globe is in the sea off West Africa."""
    low, high = (complex(end(points.real), end(points.imag)) for end in (np.min, np.max))
    nearest = Box(low, high).clamp(np.zeros(1, complex))[0]
    return bool(abs(nearest) <= max(abs(high - low) / 3, _BY_THE_ORIGIN_DEGREES))
