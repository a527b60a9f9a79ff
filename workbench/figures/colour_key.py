"""The key to the map's colours. As HTML it costs the map no second drawing."""

import math
from html import escape

from workbench.figures.shading import Shading
from workbench.text.words import amount

_STOPS = 16


def scale_html(shading: Shading | None) -> str:
    if shading is None:
        return ""
    palette, (low, high) = shading.palette, (shading.low, shading.high)
    colours = (palette[round(k * (len(palette) - 1) / _STOPS)] for k in range(_STOPS + 1))
    ramp = f"linear-gradient(to right, {', '.join(colours)})"
    decimals = 2 - math.floor(math.log10(high - low))
    ticks = (amount(round(tick, decimals) + 0.0) for tick in (low, (low + high) / 2, high))
    return (
        f'<div class="scale">{escape(shading.unit)}'
        f'<div class="ramp" style="background: {ramp}"></div>'
        f'<div class="ticks"><span>{"</span><span>".join(ticks)}</span></div></div>'
    )
