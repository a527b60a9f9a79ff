"""The card's small charts. They are HTML, to fit into any text and to follow the theme."""

from collections.abc import Sequence
from html import escape
from itertools import accumulate

import numpy as np

from solver.congestion.bottlenecks import Bottleneck
from solver.congestion.parts import PriceParts
from solver.families.limits import Limit, family_of
from workbench.figures.map_colours import map_colours
from workbench.tables.congestion import EffectTables
from workbench.tables.point import Solved
from workbench.text import congestion as words
from workbench.text.words import brief

CHEAP, DEAR = (
    f"light-dark({map_colours(False)[side]}, {map_colours(True)[side]})"
    for side in ("cheap", "dear")
)
CARD_CSS = """
.chart { display: grid; align-items: center; gap: .2em .55em; margin: .3em 0;
  font-size: calc(13px * var(--zoom, 1)); line-height: 1.2; }
.chart h2, h2.part { font-size: calc(11px * var(--zoom, 1)); }
.chart h2 { grid-column: 1 / -1; margin-top: .3em; color: var(--colour); }
.parts { grid-template-columns: auto 1fr auto; }
.units { grid-template-columns: minmax(0, 1fr) 2.6em auto auto; }
.units .name { overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
.number { text-align: right; white-space: nowrap; font-variant-numeric: tabular-nums; }
.track { position: relative; height: .95em; }
.units .track { height: .7em; box-shadow: inset 0 0 0 1px var(--edge); }
.track i { position: absolute; top: 0; bottom: 0; min-width: 1px; background: var(--colour); }
.tiles { grid-template-columns: auto auto; justify-content: space-between; gap: 0 .6em; }
.tiles b { font-size: 1.5em; }
.tiles .about { color: var(--muted); font-size: .92em; }
.rank { display: inline-block; min-width: 1.4em; line-height: 1.4em; margin-right: .35em;
  border-radius: .7em; text-align: center; font-weight: 700; color: white;
  background: var(--bottleneck); }
.saving { font-weight: 700; white-space: nowrap; color: light-dark(#00795A, #3DD6A3); }
.offer { display: flex; justify-content: space-between; align-items: center; gap: .5em;
  font-size: calc(13px * var(--zoom, 1)); line-height: 1.15; overflow-wrap: anywhere; }
.progress { font-size: calc(12px * var(--zoom, 1)); color: var(--muted); line-height: 1.2; }
"""
_LABELS = {"energy": "Energy", "loss": "Losses", "congestion": "Congestion", "voltage": "Voltage"}


def parts_html(solved: Solved, bus: int) -> str:
    """A waterfall: each bar starts where the one above it ends."""
    row = solved.buses_in_full.loc[bus]
    parts = [float(row.get(f"price_{name}", np.nan)) for name in PriceParts._fields]
    if not np.isfinite(parts).all():
        return ""
    ends = [0.0, *accumulate(parts)]
    low, span = min(ends), (max(ends) - min(ends)) or 1.0

    def line(label: str, start: float, end: float, colour: str, sign: str) -> str:
        value = end - start if abs(end - start) > 1e-4 * span else 0.0
        bar = _bar((min(start, end) - low) / span, abs(value) / span, colour)
        number = sign * (value > 0) + brief(value)
        number = f"<b>{number}</b>" if label.startswith("<b>") else number
        return f'<span>{label}</span>{bar}<span class="number">{number}</span>'

    lines = [line("Energy", 0, parts[0], "var(--grid)", "")]
    for name, start, end in zip(PriceParts._fields[1:], ends[1:], ends[2:], strict=False):
        lines.append(line(_LABELS[name], start, end, DEAR if end > start else CHEAP, "+"))
    lines.append(line("<b>LMP</b>", 0, ends[-1], "var(--ink)", ""))
    return f'<div class="chart parts">{"".join(lines)}</div>'


def tiles_html(objective_unit: str, bottleneck: Bottleneck) -> str:
    unit = family_of(bottleneck.name).unit
    tiles = [(f"one more {'degree' if unit == '°' else unit} here saves", bottleneck.price)]
    if np.isfinite(bottleneck.rent):
        tiles.append(("congestion rent", bottleneck.rent))
    cells = (
        f'<div><div class="about">{about} </div><b>{brief(value)}</b> {objective_unit}</div>'
        for about, value in tiles
    )
    return f'<div class="chart tiles">{"".join(cells)}</div>'


def units_html(solved: Solved, effect: EffectTables, most: int) -> str:
    """Each with its output as a share of what it can give, and its marginal cost."""
    sides = (("▼ Held back", CHEAP, effect.held_back), ("▲ Pushed up", DEAR, effect.pushed_up))
    if not effect.held_back and not effect.pushed_up:
        return f'<div class="prose"><p>{words.NOBODY_MOVES}</p></div>'
    lines = []
    for heading, colour, rows in sides:
        more = f", {most} of {len(rows)}" * (len(rows) > most)
        lines += [f'<h2 style="--colour: {colour}">{heading}{more}</h2>'] * bool(rows)
        lines += _unit_lines(solved, effect, rows[:most], colour)
    return f'<div class="chart units">{"".join(lines)}</div>'


def _unit_lines(
    solved: Solved, effect: EffectTables, rows: Sequence[int], colour: str
) -> list[str]:
    lines, case = [], solved.case
    for row in rows:
        unit = effect.generators.loc[row]
        generator = Limit("generator", row).in_words_of(case).subject
        place = words.bus_words(case, unit["bus"])
        name = place if case.bus_names else f"{generator.replace('generator', 'Gen')}, {place}"
        most = f" of {unit['pg_max']:,.0f}" * bool(np.isfinite(unit["pg_max"]))
        about = f"{generator} at {place}: {unit['pg_mw']:z,.0f}{most} MW"
        about += f", shift factor {unit['shift_factor']:+z.3f}"
        full = np.clip(unit["pg_mw"] / unit["pg_max"], 0, 1) if unit["pg_max"] > 0 else 0
        cost = f"{brief(round(unit['cost'], 3))} {words.per(solved.objective_unit, 'MW')}"
        lines.append(
            f'<span class="name" title="{escape(about)}">{escape(name)}</span>'
            f'{_bar(0, full, colour)}<span class="number">{unit["pg_mw"]:z,.0f} MW</span>'
            f'<span class="number">{cost if np.isfinite(unit["cost"]) else ""}</span>'
        )
    return lines


def _bar(start: float, length: float, colour: str) -> str:
    style = f"left: {start:.1%}; width: {length:.1%}; --colour: {colour}"
    return f'<span class="track"><i style="{style}"></i></span>'
