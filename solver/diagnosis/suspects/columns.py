"""Slips in a whole column: a wrong unit of measure, or a wrong base."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from solver.arrays import Floats
from solver.diagnosis.causes import ELEMENT_OF_TABLE
from solver.diagnosis.suspects import slips
from solver.diagnosis.suspects.data import TABLES, Data, Rows
from solver.diagnosis.suspects.measures import MEASURES, Measure
from solver.diagnosis.suspects.peers import beyond_usual
from solver.diagnosis.suspects.slips import Slip, times
from solver.errors import InputError
from solver.grid.case import Case
from solver.grid.columns import Branch, Bus, Gen

_R_X = Branch.BR_R, Branch.BR_X
_PER_DECADE = 4.0
"""The evidence of a measure whose typical row lies one decade outside its usual range."""
_USUAL_LOAD_SHARE = (0.03, 3.0)
_RARITY = 2.0

_SLIPS: tuple[tuple[str, Slip], ...] = (
    ("bus", times(0.001, "The loads are probably in kW", Bus.PD, Bus.QD)),
    ("bus", times(0.001, "The active loads are probably in kW", Bus.PD, rarity=0.5)),
    ("bus", times(0.001, "The reactive loads are probably in kvar", Bus.QD, rarity=0.5)),
    ("bus", times(0.001, "The shunts are probably in kvar", Bus.BS, rarity=0.5)),
    ("bus", times(0.01, "The voltage limits are probably in per cent", Bus.VMIN, Bus.VMAX)),
    (
        "bus",
        Slip(
            "The voltage limits are probably in kV",
            lambda d, r: {c: r.column(c) / d.kv[r.rows] for c in (Bus.VMIN, Bus.VMAX)},
        ),
    ),
    ("branch", Slip("The impedances are probably in ohms", slips.from_ohms)),
    ("branch", times(0.01, "The impedances are probably in per cent", *_R_X)),
    ("branch", times(0.01, "The branch data are probably in per cent", *_R_X, Branch.BR_B)),
    (
        "branch",
        times(0.01, "The charging is probably in per cent or MVAr", Branch.BR_B, rarity=0.5),
    ),
    (
        "branch",
        Slip(
            "R and X are probably swapped",
            lambda _, r: {a: r.column(b) for a, b in (_R_X, _R_X[::-1])},
            1,
        ),
    ),
    ("branch", Slip("The angle limits are probably in radians", slips.from_radians)),
    ("branch", Slip("The ratings are probably in kA", slips.from_kiloamperes)),
    ("branch", Slip("The ratings are probably in pu", slips.from_per_unit)),
    ("branch", times(0.01, "The taps are probably in per cent", Branch.TAP)),
    ("branch", Slip("The taps are probably ratios of kV", slips.from_kv_ratio)),
    (
        "gen",
        Slip(
            "The units' limits are probably in pu",
            lambda d, r: {
                c: d.base * r.column(c) for c in (Gen.PMIN, Gen.PMAX, Gen.QMIN, Gen.QMAX)
            },
            0.5,
        ),
    ),
)


class Correction(NamedTuple):
    words: str
    case: Case
    score: float
    reasons: list[str]


def corrections(data: Data) -> Iterator[Correction]:
    """Each that makes the case as a whole more usual, or its stored state a solution."""
    before = _unusual(data)
    for words, changes, rarity in _candidates(data, before["load"][0] > 0):
        try:
            case = replace(data.case, **changes)
        except InputError:
            continue
        other = Data(case)
        after = _unusual(other)
        gains = {
            name: _PER_DECADE * (size - after.get(name, (size,))[0])
            for name, (size, _) in before.items()
        }
        reasons = [
            before[name][1]
            for name in sorted(gains, key=gains.__getitem__)[::-1][:1]
            if gains[name] > 0.5
        ]
        score = sum(gains.values()) - _RARITY - rarity
        if data.holds_solution or other.holds_solution:
            ratio = (data.imbalance_share + 1e-4) / (other.imbalance_share + 1e-4)
            score += _PER_DECADE * np.log10(ratio)
            if ratio > 10:
                reasons.insert(0, "With this change the stored state is a power flow")
        if _makes_angles_round(data.case, case):
            score += 3
            reasons.append("In degrees they are round numbers")
        if case.base_mva != data.base and (case.gen[:, Gen.MBASE] == case.base_mva).all():
            score += 1.5
            reasons.append(f"Every unit has an MBASE of {case.base_mva:g}")
        if reasons:
            yield Correction(words, case, float(score), reasons)


def _candidates(data: Data, has_odd_load: bool) -> Iterator[tuple[str, dict[str, Any], float]]:
    """Making a case takes time, so only those that may have something to gain."""
    case = data.case
    is_stale = bool(np.ptp(case.bus[:, Bus.VA])) and not data.was_solved
    distances = {table: _distance(data, _sample(data.all(table))) for table in TABLES}
    for table, slip in _SLIPS:
        some = _sample(data.all(table))
        some = some.with_columns(slip.undo(data, some))
        is_nearer = _distance(data, some) < distances[table] - 0.1
        if not (is_nearer or is_stale or has_odd_load or slip.undo is slips.from_radians):
            continue
        rows, values = data.all(table), getattr(case, table).copy()
        new = rows.with_columns(slip.undo(data, rows)).values
        values[rows.rows] = np.where(np.isfinite(new), new, rows.values)
        if (values != getattr(case, table)).any():
            yield slip.words, {table: values}, slip.rarity
    bases = {100.0, float(case.gen[0, Gen.MBASE]) or 100.0} if data.base != 100 else set()
    if is_stale or sum(distances.values()) > 1:
        bases |= {10 * data.base, data.base / 10, 100 * data.base}
    for base in sorted(base for base in bases - {data.base} if 0 < base < np.inf):
        # Nearly all transmission grids are on 100 MVA.
        rarity = -1.5 if base == 100 else 3 if data.base == 100 else 1
        yield "The base is probably wrong", {"base_mva": base}, rarity


def _sample(rows: Rows) -> Rows:
    return rows.chosen(np.arange(0, len(rows.rows), len(rows.rows) // 500 + 1))


def _distances(data: Data, rows: Rows) -> Iterator[tuple[Measure, float, Floats]]:
    """By measure: the mean of the decades by which rows lie outside the usual range; the values."""
    for measure in MEASURES[rows.table]:
        if measure.usual and measure.is_plain:
            values = measure.of(data, rows)
            if len(values := values[~np.isnan(values)]) > 1:
                yield measure, float(np.minimum(beyond_usual(values, measure), 3).mean()), values


def _distance(data: Data, rows: Rows) -> float:
    return sum(size for _, size, _ in _distances(data, rows))


def _unusual(data: Data) -> dict[str, tuple[float, str]]:
    """The distances by name, each with what it means in words."""
    found = {}
    for table in TABLES:
        for measure, size, values in _distances(data, _sample(data.all(table))):
            least, most = measure.usual or (0, 0)
            typical = (
                f"A typical {ELEMENT_OF_TABLE[table]}'s {measure.name} is {np.median(values):.3g}"
            )
            found[measure.name] = size, f"{typical}, and {least:g} to {most:g} is usual"
    network, (least, most) = data.network, _USUAL_LOAD_SHARE
    capacity = np.abs(network.gen_pu(Gen.PMAX)).sum()
    # One wrong load or two must not pass for a wrong column.
    loads = np.sort(np.abs(network.load.real[network.load.real != 0]))
    share = np.minimum(loads, loads[len(loads) * 3 // 4 :][:1].sum()).sum() / capacity
    size = np.log10(max(least / share, share / most, 1)) if 0 < share < np.inf else 0.0
    words = f"The load is {float(f'{loads.sum() / capacity:.3g}'):,g} times the capacity"
    return found | {"load": (2 * float(size), words)}


def _makes_angles_round(old: Case, new: Case) -> bool:
    def is_round(case: Case) -> bool:
        limits = case.branch[:, [Branch.ANGMIN, Branch.ANGMAX]]
        return bool(np.allclose(limits, 5 * np.round(limits / 5), rtol=0.005))

    return is_round(new) and not is_round(old)
