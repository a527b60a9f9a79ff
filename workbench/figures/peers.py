"""A suspect value among its peers, as a strip on a log axis. It is SVG, to fit into any text."""

import math
from collections.abc import Mapping
from html import escape
from typing import Any

import numpy as np

_WIDTH, _HEIGHT, _SIDE = 260, 62, 14
_STRIP, _AXIS = 30, 46
_MOST_DOTS, _MOST_TICKS = 150, 5
_GOLDEN = 0.618


def peers_html(peers: Mapping[str, Any] | None) -> str:
    """`peers` is that of a cause's evidence. What has no place on a log axis is left out."""
    if not peers:
        return ""
    sample, value, suggested = (
        np.log10([v for v in np.ravel(peers[name]) if 0 < v < math.inf])
        for name in ("sample", "value", "suggested")
    )
    if not (sample.size and value.size):
        return ""
    every = np.concatenate([sample, value, suggested])
    low = math.floor(every.min())
    high = max(math.ceil(every.max()), low + 1)

    def at(power: float) -> float:
        return round(_SIDE + (_WIDTH - 2 * _SIDE) * (float(power) - low) / (high - low), 1)

    dots = sample[np.linspace(0, sample.size - 1, min(sample.size, _MOST_DOTS)).astype(int)]
    parts = [f'<path d="M{_SIDE} {_AXIS}H{_WIDTH - _SIDE}" stroke="var(--edge)"/>']
    for power in range(low, high + 1, math.ceil((high - low + 1) / _MOST_TICKS)):
        tick = f"{10.0**power:g}" if abs(power) < 4 else f"1e{power}"
        parts.append(f'<path d="M{at(power)} {_AXIS}v3" stroke="var(--edge)"/>')
        parts.append(_words(at(power), _HEIGHT - 2, tick, "muted", "middle"))
    for k, power in enumerate(dots):
        place = f'cx="{at(power)}" cy="{_STRIP + 18 * (k * _GOLDEN % 1 - 0.5):.1f}"'
        parts.append(f'<circle {place} r="2" fill="var(--unit)" opacity=".45"/>')
    marked = [(value[0], "now", "alarm", peers["value"])]
    marked += [(power, "suggested", "accent", peers["suggested"]) for power in suggested]
    marked.sort()
    labels = [f"{word} {number:.3g}" for _, word, _, number in marked]
    lefts = _side_by_side([at(power) for power, *_ in marked], labels)
    for (power, _, colour, _), label, left in zip(marked, labels, lefts, strict=True):
        parts.append(
            f'<path d="M{at(power)} 15V{_AXIS}" stroke="var(--{colour})" stroke-width="3"/>'
        )
        parts.append(_words(left, 11, label, colour, "start"))
    about = f"{peers['measure']}, among {peers['group']}"
    about = escape(about[0].upper() + about[1:])
    return (
        f'<svg class="peers" viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{about}" '
        f'font-size="11">{"".join(parts)}</svg><p class="muted">{about}</p>'
    )


def _side_by_side(centres: list[float], labels: list[str]) -> list[float]:
    """Where one or two labels start, as near their places as they can be without touching."""
    widths = [5.8 * len(label) + 6 for label in labels]
    lefts = [centre - width / 2 for centre, width in zip(centres, widths, strict=True)]
    lefts[0] = min(max(lefts[0], 0), _WIDTH - sum(widths))
    if len(lefts) > 1:
        lefts[1] = min(max(lefts[1], lefts[0] + widths[0]), _WIDTH - widths[1])
    return lefts


def _words(x: float, y: float, words: str, colour: str, anchor: str) -> str:
    return f'<text x="{x:.1f}" y="{y}" fill="var(--{colour})" text-anchor="{anchor}">{words}</text>'
