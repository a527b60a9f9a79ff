"""The key to the map's colours. As HTML it costs the map no second drawing."""

from html import escape

from workbench.plots.shading import Shading
from workbench.words import amount

_STOPS = 16


def scale_html(shading: Shading | None) -> str:
    if shading is None:
        return ""
    palette, (low, high) = shading.palette, (shading.low, shading.high)
    colours = (palette[round(k * (len(palette) - 1) / _STOPS)] for k in range(_STOPS + 1))
    ramp = f"linear-gradient(to right, {', '.join(colours)})"
    # Enough digits that the ends of a narrow scale differ.
    digits = 3 if high - low > 0.1 * max(abs(low), abs(high)) else 5
    ticks = (amount(float(f"{tick:.{digits}g}")) for tick in (low, (low + high) / 2, high))
    return (
        f'<div class="scale">{escape(shading.unit)}'
        f'<div class="ramp" style="background: {ramp}"></div>'
        f'<div class="ticks"><span>{"</span><span>".join(ticks)}</span></div></div>'
    )
