"""The slips that people make in one row, each with the way to undo it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solver.arrays import Floats
from solver.diagnosis.suspects.data import Data, Rows
from solver.grid.columns import Branch, Bus, Gen

Columns = dict[int, Floats | float]


class Slip(NamedTuple):
    words: str
    """They follow "probably"."""
    undo: Callable[[Data, Rows], Columns]
    """NaN where it does not apply."""
    rarity: float = 0.0
    """In decades, beside a misplaced decimal point in an impedance.

    It is lower where few rows can have the slip, and higher where sound data often look like it.
    """


def times(factor: float, words: str, *columns: int, rarity: float = 0.0) -> Slip:
    return Slip(words, lambda _, r: {c: factor * r.column(c) for c in columns}, rarity)


def _decimal_points(*columns: int, factors: tuple[float, ...], rarity: float = 0.0) -> list[Slip]:
    return [times(f, "has a misplaced decimal point", *columns, rarity=rarity) for f in factors]


def _swapped(words: str, one: int, other: int, rarity: float = 0.0) -> Slip:
    return Slip(
        f"has {words} swapped", lambda _, r: {one: r.column(other), other: r.column(one)}, rarity
    )


def _sign(column: int, rarity: float = 0.0) -> Slip:
    return times(-1, "has a wrong sign", column, rarity=rarity)


def _left_out(column: int) -> Slip:
    return Slip("was left out of service", lambda _, r: {column: 1.0}, -0.3)


def _kv(data: Data, rows: Rows) -> Floats:
    kv = data.kv[data.buses_of(rows)]
    return np.where(kv > 0, kv, np.nan)


def from_ohms(data: Data, rows: Rows) -> Columns:
    per_ohm = data.base / _kv(data, rows)[0] ** 2
    return {column: per_ohm * rows.column(column) for column in (Branch.BR_R, Branch.BR_X)}


def from_kiloamperes(data: Data, rows: Rows) -> Columns:
    return {Branch.RATE_A: 3**0.5 * _kv(data, rows)[0] * rows.rating}


def from_per_unit(data: Data, rows: Rows) -> Columns:
    return {Branch.RATE_A: data.base * rows.rating}


def from_radians(_: Data, rows: Rows) -> Columns:
    return {column: np.degrees(rows.column(column)) for column in (Branch.ANGMIN, Branch.ANGMAX)}


def from_kv_ratio(data: Data, rows: Rows) -> Columns:
    start, end = _kv(data, rows)
    return {Branch.TAP: rows.column(Branch.TAP) * end / start}


def _turned(degrees: float) -> Slip:
    def undo(data: Data, rows: Rows) -> Columns:
        shift = rows.column(Branch.SHIFT) + degrees
        return {Branch.SHIFT: np.where(data.is_transformer[rows.rows], shift, np.nan)}

    return Slip("has a shift that its loop does not match", undo, -0.3)


def _usual_band(data: Data, _: Rows) -> Columns:
    bus = data.case.bus
    return {column: float(np.median(bus[:, column])) for column in (Bus.VMIN, Bus.VMAX)}


_BOTH_WAYS = (0.1, 0.01, 10, 100)
SLIPS = {
    "branch": (
        *_decimal_points(Branch.BR_R, factors=_BOTH_WAYS),
        *_decimal_points(Branch.BR_X, factors=_BOTH_WAYS),
        *_decimal_points(Branch.BR_B, factors=_BOTH_WAYS),
        *_decimal_points(Branch.BR_R, Branch.BR_X, factors=(0.1, 0.01, 0.001), rarity=0.7),
        *(
            s
            for c in (Branch.BR_R, Branch.BR_X, Branch.BR_B)
            for s in _decimal_points(c, factors=(0.001,), rarity=1)
        ),
        Slip("has its impedance in ohms", from_ohms),
        _swapped("R and X", Branch.BR_R, Branch.BR_X, -0.5),
        _left_out(Branch.BR_STATUS),
        Slip("has its rating in kA", from_kiloamperes),
        Slip("has its rating in pu", from_per_unit),
        *_decimal_points(Branch.RATE_A, factors=(10,), rarity=0.5),
        Slip(
            "has a mistyped rating",
            lambda _, r: {
                Branch.RATE_A: np.where(
                    r.column(Branch.RATE_B) > r.rating, r.column(Branch.RATE_B), np.nan
                )
            },
        ),
        *_decimal_points(Branch.TAP, factors=(0.1, 0.01, 10)),
        Slip("has its tap inverted", lambda _, r: {Branch.TAP: 1 / r.column(Branch.TAP)}, -0.5),
        Slip("has the ratio of its voltages for a tap", from_kv_ratio),
        Slip("has a mistyped tap", lambda _, r: {Branch.TAP: 1.0 * (r.column(Branch.TAP) != 0)}, 1),
        *map(_turned, (30, -30, 150, -150)),
        Slip("has a shift that its loop does not match", lambda _, r: {Branch.SHIFT: 0.0}, 0.7),
        _sign(Branch.SHIFT),
        Slip("has its angle limits in radians", from_radians, 0.5),
    ),
    "bus": (
        *_decimal_points(Bus.PD, Bus.QD, factors=(0.1, 0.01), rarity=0.4),
        *_decimal_points(Bus.PD, factors=(0.1, 0.01), rarity=0.4),
        *_decimal_points(Bus.QD, factors=(0.1, 0.01), rarity=0.8),
        times(0.001, "has its load in kW", Bus.PD, Bus.QD),
        times(0.001, "has its load in kW", Bus.PD, rarity=0.3),
        _swapped("P and Q", Bus.PD, Bus.QD, 0.4),
        _sign(Bus.BS, -0.6),
        *_decimal_points(Bus.BS, factors=(0.1, 0.01, 0.001, 10, 100)),
        _swapped("Vmin and Vmax", Bus.VMIN, Bus.VMAX),
        Slip("has a mistyped voltage band", _usual_band),
    ),
    "gen": (
        _left_out(Gen.GEN_STATUS),
        _sign(Gen.QMIN),
        _sign(Gen.QMAX),
        _swapped("Qmin and Qmax", Gen.QMIN, Gen.QMAX, 0.3),
        _swapped("Pmin and Pmax", Gen.PMIN, Gen.PMAX, 0.5),
        *_decimal_points(Gen.PMAX, factors=(10, 100)),
        *_decimal_points(Gen.PMAX, factors=(1000,), rarity=1),
        *_decimal_points(Gen.PMIN, factors=(0.1,), rarity=0.5),
        *_decimal_points(Gen.QMIN, Gen.QMAX, factors=(10, 100), rarity=0.6),
        *_decimal_points(Gen.QMAX, factors=(10,), rarity=1.5),
    ),
}
