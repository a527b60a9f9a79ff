"""A smooth field of colour behind the grid."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter

from solver.arrays import Complexes, Floats
from workbench.figures.geometry import Geometry
from workbench.figures.shading import Shading

_PIXELS_ACROSS = 420
_LEAST_REACH = 0.45
"""In branch lengths."""
_REACH_SHARE = 0.012
"""Of the grid's width."""
_OPACITY = 0.55


class Contour(NamedTuple):
    image: NDArray[np.uint32]
    """RGBA, from the bottom row up."""
    x: float
    y: float
    dw: float
    dh: float


def contour(geometry: Geometry, shading: Shading) -> Contour | None:
    """Each pixel is the mean of the values near it. It fades out where the grid ends."""
    on_buses = np.isfinite(shading.buses).any()
    points = geometry.buses if on_buses else geometry.branches.mean(axis=0)
    values = shading.buses if on_buses else shading.branches
    drawn = np.isfinite(points) & np.isfinite(values)
    if not drawn.any():
        return None
    shares = np.clip((values[drawn] - shading.low) / (shading.high - shading.low), 0, 1)
    return _painted(points[drawn], shares, shading.palette)


def _painted(points: Complexes, shares: Floats, palette: tuple[str, ...]) -> Contour:
    extent = max(np.ptp(points.real), np.ptp(points.imag))
    reach = max(_LEAST_REACH, _REACH_SHARE * extent)
    pixel = (extent + 8 * reach) / _PIXELS_ACROSS
    corner = complex(points.real.min(), points.imag.min()) - 4 * reach * (1 + 1j)
    cells = (points - corner) / pixel
    rows, columns, blur = cells.imag.astype(int), cells.real.astype(int), reach / pixel
    shape = (rows.max() + int(4 * blur) + 1, columns.max() + int(4 * blur) + 1)
    sums = np.zeros((2, *shape), dtype=np.float32)
    np.add.at(sums[0], (rows, columns), 1)
    np.add.at(sums[1], (rows, columns), shares)
    count, total = gaussian_filter(sums, (0, blur, blur), mode="constant") * (2 * np.pi * blur**2)
    colours = np.array([[*bytes.fromhex(colour[1:]), 0] for colour in palette], dtype=np.uint8)
    levels = np.clip(total / np.maximum(count, 1e-12), 0, 1) * (len(palette) - 1)
    rgba = colours[np.rint(levels).astype(int)]
    rgba[..., 3] = 255 * _OPACITY * count / (count + 0.12)
    height, width = pixel * np.array(shape)
    return Contour(rgba.view(np.uint32)[..., 0], corner.real, corner.imag, width, height)
