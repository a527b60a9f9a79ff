"""The evidence of a stored solution: a wrong value leaves its own buses out of balance."""

from collections.abc import Iterator

import numpy as np

from solver.arrays import Complexes, Floats
from solver.diagnosis.suspects.data import Data, Rows
from solver.grid.columns import Branch, Bus

_MOST = 8.0
"""In decades, shared among the buses of a row."""


def noise(data: Data) -> Floats:
    """The imbalance that the file's rounding explains at each bus."""
    sizes = np.abs(data.imbalance)
    strength = np.nan_to_num(data.strength, nan=data.base)
    per_strength, plain = (np.quantile(each[data.live], 0.6) for each in (sizes / strength, sizes))
    return (
        3 * (per_strength * strength + plain)
        + 1e-5 * np.abs(data.case.bus[:, Bus.PD]).mean()
        + 1e-9
    )


def remaining(data: Data, rows: Rows) -> tuple[Complexes, Complexes, Floats]:
    """At the buses that a change touches: the imbalance before and after, and the noise.

    Each is shaped (buses, rows), and zero for a bus that has been listed before.
    """
    old = data.present(rows.table, rows.rows)
    buses = np.vstack([data.buses_of(old), data.buses_of(rows)])
    more = np.vstack([-data.drawn(old, data.voltage), data.drawn(rows, data.voltage)])
    same = buses[:, None] == buses
    is_first = same.argmax(axis=1) == np.arange(len(buses))[:, None]
    before = data.imbalance[buses]
    return is_first * before, is_first * (before + (same * more).sum(axis=1)), noise(data)[buses]


def gain(data: Data, rows: Rows) -> Floats:
    """In decades. A change that upsets a balanced bus gets as much against it."""
    if not data.holds_solution:
        return np.zeros(len(rows.rows))
    before, after, floor = remaining(data, rows)
    ratios = np.log10((np.abs(before) + floor) / (np.abs(after) + floor))
    # P and Q must both agree, and each is a test of its own.
    most = 2 * _MOST / len(before)
    return np.clip(2 * np.nan_to_num(ratios, nan=-9), -most, most).sum(axis=0)


def fitted(data: Data, rows: Rows) -> Iterator[Rows]:
    """The one value of each row that would best restore the balance, for each kind of value."""
    if not data.holds_solution or rows.table == "gen":
        return
    buses = data.buses_of(rows)
    rows = rows.chosen((np.abs(data.imbalance) / noise(data))[buses].min(axis=0) > 3)
    excess = data.imbalance[data.buses_of(rows)]
    if rows.table == "bus":
        per_square = excess[0].imag / np.abs(data.voltage[rows.rows]) ** 2
        for column, step in (
            (Bus.PD, -excess[0].real),
            (Bus.QD, -excess[0].imag),
            (Bus.BS, per_square),
        ):
            own = rows.column(column)
            yield rows.with_columns({column: np.where(own != 0, _rounded(own + step), np.nan)})
        return
    start, end = data.voltage[data.buses_of(rows)]
    behind = start / rows.tap * np.exp(-1j * np.radians(rows.column(Branch.SHIFT)))
    charging = 0.5j * rows.column(Branch.BR_B)
    into_from, into_to = np.conj((data.end_powers(rows, data.voltage) - excess) / data.base)
    # The current that the to bus needs gives the impedance, or else the ratio.
    arriving = charging * end - into_to / end.conj()
    impedance, ratio = (behind - end) / arriving, start / (end + rows.impedance * arriving)
    shunted = (into_from / behind.conj() + into_to / end.conj()) / (0.5j * (behind + end))
    only_transformers = np.where(data.is_transformer[rows.rows], 1.0, np.nan)
    for columns in (
        {Branch.BR_R: impedance.real},
        {Branch.BR_X: impedance.imag},
        {Branch.BR_R: impedance.real, Branch.BR_X: impedance.imag},
        {Branch.BR_B: shunted.real},
        {Branch.TAP: np.abs(ratio) * only_transformers},
        {Branch.SHIFT: np.degrees(np.angle(ratio)) * only_transformers},
    ):
        fit = rows.with_columns({column: _rounded(new) for column, new in columns.items()})
        # A wrong tap or shift can also be fitted by an impedance, but not by one that makes sense.
        signs = (fit.values * rows.values)[:, [Branch.BR_R, Branch.BR_X, Branch.BR_B]]
        yield fit.chosen(signs.min(axis=1, initial=0) >= 0)


def _rounded(values: Floats) -> Floats:
    return np.array([float(f"{value:.4g}") for value in values])
