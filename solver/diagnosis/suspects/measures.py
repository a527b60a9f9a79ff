"""The quantities by which a row is compared with its peers."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solver.arrays import Complexes, Floats, Indices, Mask
from solver.diagnosis.suspects.data import Data, Rows
from solver.grid.columns import Branch, Bus, Gen


class Measure(NamedTuple):
    """A quantity that is compared on a logarithmic scale."""

    name: str
    """It follows "its"; or for a yes-or-no fact, a whole clause."""
    of: Callable[[Data, Rows], Floats]
    """NaN where it does not apply."""
    usual: tuple[float, float] | None = None
    """Its range in real grids, if it has one whatever the voltage and the size."""
    weight: float = 1.0
    """Below 1 where another measure says much the same."""
    by_voltage: bool = False
    stretch: float = 1.0
    """Above 1 for a quantity near 1, where a few per cent count like a decade."""
    most: float = 4.0
    """The most evidence that it can give, in decades."""
    is_fact: bool = False
    is_plain: bool = True
    """Whether it is a number that needs no solve and no stored state."""


def _fact(clause: str, holds: Callable[[Data, Rows], Mask], most: float) -> Measure:
    def of(data: Data, rows: Rows) -> Floats:
        return np.where(holds(data, rows), 1e6, 1.0)

    return Measure(clause, of, (1, 1), most=most, is_fact=True, is_plain=False)


def groups(data: Data, rows: Rows, by_voltage: bool) -> Indices:
    """Lines and transformers are never peers of each other."""
    kv = data.kv[data.buses_of(data.present(rows.table, rows.rows))].max(axis=0)
    level = np.round(4 * np.log(np.clip(kv, 0.1, 2000) / 0.1)).astype(np.int64) * by_voltage
    return 2 * level + (data.is_transformer[rows.rows] if rows.table == "branch" else 0)


def _size(values: Floats) -> Floats:
    """NaN for none."""
    return np.where((values != 0) & np.isfinite(values), np.abs(values), np.nan)


def _z(rows: Rows) -> Floats:
    return np.abs(rows.impedance)


def _real_rating(data: Data, rows: Rows) -> Floats:
    """Without those, like 9900, that stand for none."""
    load = np.abs(data.case.bus[:, Bus.PD]).sum()
    return np.where(rows.rating < 10 * load, rows.rating, np.nan)


def _circulating(data: Data, rows: Rows, part: Callable[[Complexes], Floats]) -> Floats:
    share = np.abs(part(data.circulation(rows))) / np.nan_to_num(rows.rating, nan=500)
    return np.where(data.is_transformer[rows.rows], np.maximum(share, 0.03), np.nan)


def _loading(data: Data, rows: Rows) -> Floats:
    if not data.holds_solution:
        return np.nan * rows.rating
    # A wrong impedance shows in the balance; here only the rating is in question.
    flows = data.end_powers(data.present("branch", rows.rows), data.voltage)
    is_balanced = np.abs(data.imbalance[data.buses_of(rows)]).max(axis=0) < 0.1 * np.abs(flows[0])
    return np.where(is_balanced, np.maximum(np.abs(flows[0]) / rows.rating, 0.7), np.nan)


def _joins_voltages(data: Data, rows: Rows) -> Mask:
    start, end = data.kv[data.buses_of(rows)]
    return (rows.column(Branch.TAP) == 0) & (np.abs(start - end) > 0.1 * end) & (start * end > 0)


def _angle_limit(_: Data, rows: Rows) -> Floats:
    return _size(rows.column(Branch.ANGMAX) - rows.column(Branch.ANGMIN)) / 2


def _load(rows: Rows) -> Floats:
    return _size(np.hypot(rows.column(Bus.PD), rows.column(Bus.QD)))


def _load_over_supply(data: Data, rows: Rows) -> Floats:
    gen, buses = data.case.gen, len(data.kv)
    own = np.bincount(data.case.gen_bus_rows, np.maximum(gen[:, Gen.PMAX], 0), buses)
    return np.maximum(_size(_load(rows) / (data.reach + own)[rows.rows]), 0.03)


def _q_range(rows: Rows) -> Floats:
    return _size(rows.column(Gen.QMAX) - rows.column(Gen.QMIN))


def _outside(rows: Rows, value: int, least: int, most: int) -> Mask:
    low, high, stored = (rows.column(column) for column in (least, most, value))
    slack = 0.1 * np.abs(stored) + 1e-3
    return (stored != 0) & ((stored > high + slack) | (stored < low - slack))


def _voltage_outside(data: Data, rows: Rows) -> Mask:
    vm = rows.column(Bus.VM)
    is_outside = (vm > rows.column(Bus.VMAX) + 0.01) | (vm < rows.column(Bus.VMIN) - 0.01)
    return is_outside & data.holds_solution


MEASURES = {
    "branch": (
        Measure("impedance in pu", lambda d, r: _z(r), weight=0.5, by_voltage=True),
        Measure(
            "R/X", lambda d, r: _size(r.impedance.real / (r.impedance.imag + 1e-12)), (0.02, 1)
        ),
        Measure(
            "charging over X",
            lambda d, r: _size(r.column(Branch.BR_B) / r.impedance.imag),
            weight=0.7,
            by_voltage=True,
        ),
        Measure(
            "charging over its rating",
            lambda d, r: _size(d.base * r.column(Branch.BR_B) / _real_rating(d, r)),
            (1e-3, 0.3),
            0.4,
        ),
        Measure("rating in MVA", lambda d, r: r.rating, weight=0.6, by_voltage=True),
        Measure(
            "voltage drop at its rating, in pu,",
            lambda d, r: _z(r) * _real_rating(d, r) / d.base,
            (0.01, 0.6),
            0.7,
        ),
        Measure(
            "rating over its rating B",
            lambda d, r: _size(r.rating / r.column(Branch.RATE_B)),
            (0.5, 1),
        ),
        Measure("loading in the stored state", _loading, (0.7, 1.1), stretch=2, is_plain=False),
        Measure(
            "tap",
            lambda d, r: np.where(d.is_transformer[r.rows], r.tap, np.nan),
            (0.9, 1.1),
            stretch=8,
            most=7,
        ),
        Measure(
            "shift in degrees",
            lambda d, r: np.where(
                d.is_transformer[r.rows], np.maximum(np.abs(r.column(Branch.SHIFT)), 1), np.nan
            ),
            (1, 10),
            stretch=2,
            most=3.5,
        ),
        Measure(
            "circulating MVAr over its rating",
            lambda d, r: _circulating(d, r, np.real),
            (0.03, 0.3),
            is_plain=False,
        ),
        Measure(
            "circulating MW over its rating",
            lambda d, r: _circulating(d, r, np.imag),
            (0.03, 0.5),
            is_plain=False,
        ),
        Measure("angle limit in degrees", _angle_limit, (2, 360)),
        _fact("It is out of service", lambda d, r: r.column(Branch.BR_STATUS) <= 0, 2),
        _fact("It is a line between two voltage levels", _joins_voltages, 3),
    ),
    "bus": (
        Measure("load in MVA", lambda d, r: _load(r), weight=0.7, stretch=0.6),
        Measure(
            "load over the ratings that reach it", _load_over_supply, (0.03, 0.8), 0.7, stretch=1.5
        ),
        Measure(
            "load over the admittance that reaches it",
            lambda d, r: _load(r) / d.strength[r.rows],
            (1e-4, 0.05),
            0.5,
        ),
        Measure(
            "Q/P",
            lambda d, r: _size(r.column(Bus.QD)) / (np.abs(r.column(Bus.PD)) + 1e-3 * _load(r)),
            (0.1, 0.8),
            most=2.5,
        ),
        Measure("shunt in MVAr", lambda d, r: _size(r.column(Bus.BS)), weight=0.5),
        Measure(
            "shunt over the admittance that reaches it",
            lambda d, r: _size(r.column(Bus.BS) / d.strength[r.rows]),
            (1e-3, 0.05),
        ),
        _fact("Its shunt is a reactor", lambda d, r: r.column(Bus.BS) < 0, 1.5),
        Measure(
            "Vmax",
            lambda d, r: np.maximum(r.column(Bus.VMAX), 0.01),
            (1.03, 1.2),
            stretch=15,
            most=6,
        ),
        Measure(
            "Vmin",
            lambda d, r: np.maximum(r.column(Bus.VMIN), 0.85),
            (0.85, 0.98),
            stretch=15,
            most=6,
        ),
        _fact(
            "Its Vmin lies above its Vmax", lambda d, r: r.column(Bus.VMIN) > r.column(Bus.VMAX), 8
        ),
        _fact("Its stored voltage lies outside its band", _voltage_outside, 2.5),
    ),
    "gen": (
        Measure("Pmax in MW", lambda d, r: _size(r.column(Gen.PMAX)), weight=0.5),
        Measure("Q range in MVAr", lambda d, r: _q_range(r), weight=0.5),
        Measure(
            "Q range over Pmax",
            lambda d, r: _size(_q_range(r) / r.column(Gen.PMAX)),
            (0.3, 2),
            0.8,
            stretch=0.7,
            most=2,
        ),
        Measure(
            "Pmax over the ratings at its bus",
            lambda d, r: _size(r.column(Gen.PMAX) / d.reach[d.buses_of(r)[0]]),
            (0.02, 1),
            0.5,
        ),
        _fact(
            "Its Pmin lies above its Pmax", lambda d, r: r.column(Gen.PMIN) > r.column(Gen.PMAX), 8
        ),
        _fact(
            "Its Qmin lies above its Qmax", lambda d, r: r.column(Gen.QMIN) > r.column(Gen.QMAX), 8
        ),
        _fact(
            "Its Q range does not include zero",
            lambda d, r: r.column(Gen.QMIN) * r.column(Gen.QMAX) > 0,
            2.5,
        ),
        _fact(
            "Its stored P lies outside its limits",
            lambda d, r: _outside(r, Gen.PG, Gen.PMIN, Gen.PMAX),
            4.5,
        ),
        _fact(
            "Its stored Q lies outside its limits",
            lambda d, r: _outside(r, Gen.QG, Gen.QMIN, Gen.QMAX),
            3.5,
        ),
        _fact("It is out of service", lambda d, r: r.column(Gen.GEN_STATUS) <= 0, 2),
    ),
}
