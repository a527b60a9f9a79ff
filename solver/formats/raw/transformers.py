"""Transformers of two and three windings.

The format has an ideal ratio at each winding's bus, and the impedance between them. Its
impedances are on the windings' own voltages, so only their power base needs converting.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from solver.arrays import Floats
from solver.formats.raw.draft import Draft, are_live, label
from solver.formats.raw.records import Record
from solver.formats.raw.sections import Device, RawFile
from solver.grid.columns import Branch, Bus, BusType

_PAIRS = ("1-2", "2-3", "3-1")
_WINDING_OUT = {2: 1, 3: 2, 4: 0}
_MOVES_RATIO, _MOVES_ANGLE = (1, 2), (3, 5)

Corrections = Mapping[int, Floats]
"""Each table's rows: a ratio or an angle, and the real and imaginary parts of its factor."""


class _Winding(NamedTuple):
    record: Record
    bus: list[float]
    ratio: float
    """In per unit of the bus's base voltage."""
    unit: float
    """What one of the file's units of ratio is."""
    nominal: float
    """In the file's units."""


def add_transformers(draft: Draft, raw: RawFile) -> None:
    tables = raw.devices["impedance correction"]
    corrections = {table[0].whole("I"): _factors(table, raw.version) for table in tables}
    # Star points get the first round numbers that are free.
    star = 10 ** len(str(max(draft.buses, default=0)))
    for head, impedances, *lines in raw.devices["transformer"]:
        windings = [_winding(draft, head, *pair) for pair in zip(lines, "IJK", strict=False)]
        if len(windings) == 2:
            _add_two_windings(draft, head, impedances, windings, corrections)
        else:
            star += 1
            _add_three_windings(draft, head, impedances, windings, corrections, star)


def _winding(draft: Draft, head: Record, record: Record, field: str) -> _Winding:
    bus, code = draft.bus(head, field), _code(draft, head, "CW", 3)
    unit = 1.0 if code == 1 else (_per_kv if code == 2 else _nominal_ratio)(record, bus)
    default = 1 / unit if code == 2 else 1.0
    if record.number("WINDV", default) == 0:
        draft.notes.add("A winding ratio of 0 is read as nominal: see line", record.line)
        return _Winding(record, bus, unit * default, unit, default)
    return _Winding(record, bus, unit * record.positive("WINDV", default), unit, default)


def _code(draft: Draft, head: Record, name: str, most: int) -> int:
    code = head.code(name, 1, range(most + 1))
    if not code:
        draft.notes.add("A code CW, CZ or CM of 0 is read as its default, 1: see line", head.line)
    return code or 1


def _per_kv(record: Record, bus: list[float]) -> float:
    if bus[Bus.BASE_KV] <= 0:
        raise record.error(f"a voltage in kV needs the base voltage of bus {bus[Bus.BUS_I]:.0f}")
    return 1 / bus[Bus.BASE_KV]


def _nominal_ratio(record: Record, bus: list[float]) -> float:
    return record.positive("NOMV", None) * _per_kv(record, bus) if record.number("NOMV") else 1.0


def _own_base(draft: Draft, impedances: Record, pair: str) -> float:
    name = f"SBASE{pair}"
    return impedances.positive(name, None) if impedances.number(name) else draft.base_mva


def _impedance(draft: Draft, head: Record, record: Record, pair: str) -> complex:
    code = _code(draft, head, "CZ", 3)
    real, imaginary = record.number(f"R{pair}"), record.number(f"X{pair}", None)
    if code == 1:
        return complex(real, imaginary)
    own = _own_base(draft, record, pair)
    if code == 3:
        real, imaginary = _from_loss(record, real / 1e6 / own, imaginary, f"X{pair}")
    return complex(real, imaginary) * draft.base_mva / own


def _from_loss(record: Record, loss: float, magnitude: float, name: str) -> tuple[float, float]:
    if abs(loss) > abs(magnitude):
        raise record.error(f"the loss, {loss:.4g} pu, is more than the magnitude {name}")
    return loss, math.copysign(math.sqrt(magnitude**2 - loss**2), magnitude)


def _add_magnetising(
    draft: Draft, head: Record, impedances: Record, first: _Winding, row: int
) -> None:
    """`row` is the branch that starts at the first winding's bus."""
    admittance = complex(head.number("MAG1"), head.number("MAG2"))
    if admittance and _code(draft, head, "CM", 2) == 2:
        own = _own_base(draft, impedances, "1-2")
        loss = admittance.real / 1e6 / own
        # Files often give the loss alone.
        real, imaginary = _from_loss(head, loss, max(abs(admittance.imag), abs(loss)), "MAG2")
        nominal = _nominal_ratio(first.record, first.bus)
        admittance = complex(real, -imaginary) * own / draft.base_mva / nominal**2
    draft.add_branch_shunts(row, [first.bus] * 2, [admittance, 0])
    if admittance.imag:
        sentence = "Magnetising susceptances are bus shunts, and stay in an outage of branch"
        draft.notes.add(sentence, row)


def _add_two_windings(
    draft: Draft, head: Record, impedances: Record, windings: list[_Winding], tables: Corrections
) -> None:
    first, second = windings
    closed = bool(head.code("STAT", 1, range(5)))
    impedance = _impedance(draft, head, impedances, "1-2") * _correction(draft, first, tables)
    name = label(head.text("CKT", "1"), first.bus, second.bus)
    _add_winding(draft, first, second.bus, second.ratio, impedance, closed, name)
    if closed and are_live(first.bus, second.bus):
        _add_magnetising(draft, head, impedances, first, len(draft.rows["branch"]))


def _add_three_windings(
    draft: Draft,
    head: Record,
    impedances: Record,
    windings: list[_Winding],
    tables: Corrections,
    number: int,
) -> None:
    status = head.code("STAT", 1, range(5))
    closed = [status != 0 and _WINDING_OUT.get(status) != k for k in range(3)]
    carries = [is_closed and are_live(w.bus) for is_closed, w in zip(closed, windings, strict=True)]
    name = label(head.text("CKT", "1"), *(winding.bus for winding in windings))
    star = windings[0].bus.copy()
    star[: Bus.BUS_AREA] = number, BusType.PQ if any(carries) else BusType.NONE, 0, 0, 0, 0
    star[Bus.VM], star[Bus.VA] = impedances.number("VMSTAR", 1.0), impedances.number("ANSTAR")
    # It is no place in the grid, so its limits only keep the solver near sense.
    star[Bus.VMAX], star[Bus.VMIN] = 1.5, 0.5
    draft.add_bus(head, star, f"Star of {name}")
    draft.notes.add("A three-winding transformer is three branches to a new bus:", number)

    factors = [_correction(draft, winding, tables) for winding in windings]
    sides = [_impedance(draft, head, impedances, pair) for pair in _PAIRS]
    if head.whole("ZCOD"):
        sides, factors = [side * f for side, f in zip(sides, factors, strict=True)], [1, 1, 1]
    for k, winding in enumerate(windings):
        leg = (sides[k] + sides[k - 1] - sides[k - 2]) / 2
        # What cancels in decimal digits leaves a trace in binary ones.
        leg *= abs(leg) > 1e-12 * max(map(abs, sides))
        _add_winding(draft, winding, star, 1.0, leg * factors[k], closed[k], f"{name}, {k + 1}")
    if carries[0]:
        _add_magnetising(draft, head, impedances, windings[0], len(draft.rows["branch"]) - 2)


def _add_winding(
    draft: Draft,
    winding: _Winding,
    other_bus: list[float],
    other_ratio: float,
    impedance: complex,
    closed: bool,
    name: str,
) -> None:
    record, ends = winding.record, (winding.bus, other_bus)
    settings = {Branch.TAP: winding.ratio / other_ratio, Branch.SHIFT: record.number("ANG")}
    row = draft.add_branch(record, ends, impedance * other_ratio**2, closed, name, settings)
    # A minus sign only suspends the automatic control.
    control, positions = abs(record.whole("COD")), record.whole("NTP", 33)
    if control in _MOVES_RATIO:
        table, unit = "tap_range", winding.unit / other_ratio
        defaults = [0.9 * winding.nominal, 1.1 * winding.nominal]
    elif control in _MOVES_ANGLE:
        table, unit, defaults = "phase_range", 1.0, [record.number("ANG")] * 2
    else:
        if control:
            draft.notes.add("Taps that control a DC line are held: branch", row)
        return
    low, high = sorted(
        unit * record.number(*end) for end in zip(("RMI", "RMA"), defaults, strict=True)
    )
    if table == "tap_range" and low <= 0:
        draft.notes.add("Taps whose range reaches a ratio of zero are held: branch", row)
    else:
        draft.add(
            table, record, [row, low, high, (high - low) / (positions - 1) if positions > 1 else 0]
        )


def _factors(table: Device, version: int) -> Floats:
    values = [
        record.number_at(k, "a correction")
        for record in table
        for k in range(record is table[0], len(record.fields))
    ]
    width = 3 if version >= 34 else 2
    points = np.zeros((len(values) // width, 3))
    points[:, :width] = np.reshape(values[: width * len(points)], (-1, width))
    points = points[points[:, 1:].any(axis=1)]
    return points[np.argsort(points[:, 0])]


def _correction(draft: Draft, winding: _Winding, tables: Corrections) -> complex:
    record = winding.record
    number = record.whole("TAB")
    if not number:
        return 1
    if not len(tables.get(number, ())):
        draft.notes.add("Impedances are not corrected, as the file lacks their table:", number)
        return 1
    settings, real, imaginary = tables[number].T
    # The format tells tables of angles from tables of ratios by their reach.
    by_angle = settings[0] < 0.5 or settings[-1] > 1.5
    draft.notes.add("Impedance correction is applied at the present setting only: table", number)
    at = record.number("ANG") if by_angle else winding.ratio / _nominal_ratio(record, winding.bus)
    return complex(np.interp(at, settings, real + 1j * imaginary))
