"""Two-terminal DC lines, as rows of MATPOWER's `dcline` table at their schedule."""

import math
from typing import NamedTuple

from solver.formats.raw.draft import Draft, label
from solver.formats.raw.records import Record
from solver.formats.raw.sections import RawFile
from solver.grid.columns import Bus, BusType, DcLine

_BY_POWER = 1
_HOLDS_VOLTAGE = 1


class _End(NamedTuple):
    bus: list[float]
    is_on: bool
    power: float
    """Into the AC grid, like the three reactive values."""
    reactive: float
    low: float
    high: float
    voltage: float


class _NoOperatingPoint(Exception):
    """The line's orders contradict each other."""


def add_dc_lines(draft: Draft, raw: RawFile) -> list[int]:
    """Returns the buses of the lines that had to be left out."""
    left_out = []
    for section, ends_of in (("two-terminal DC", _thyristor_ends), ("VSC DC", _vsc_ends)):
        for head, *converters in raw.devices[section]:
            try:
                _add_line(draft, head, *ends_of(draft, head, converters))
            except _NoOperatingPoint:
                sentence = "DC lines whose orders give no operating point are left out: see line"
                draft.notes.add(sentence, head.line)
                left_out += [int(draft.bus(record, "IBUS")[Bus.BUS_I]) for record in converters]
    return left_out


def _add_line(draft: Draft, head: Record, sender: _End, receiver: _End) -> None:
    row = [0.0] * len(DcLine)
    for columns, values in (
        ((DcLine.F_BUS, DcLine.T_BUS), (sender.bus[Bus.BUS_I], receiver.bus[Bus.BUS_I])),
        ((DcLine.PF, DcLine.PMIN, DcLine.PMAX), [-sender.power] * 3),
        ((DcLine.QF, DcLine.QMINF, DcLine.QMAXF, DcLine.VF), sender[3:]),
        ((DcLine.QT, DcLine.QMINT, DcLine.QMAXT, DcLine.VT), receiver[3:]),
    ):
        for column, value in zip(columns, values, strict=True):
            row[column] = value
    row[DcLine.BR_STATUS] = sender.is_on
    row[DcLine.LOSS0] = -sender.power - receiver.power
    name = head.text("NAME") or label("DC", sender.bus, receiver.bus)
    draft.add("dcline", head, row, name)
    if row[DcLine.BR_STATUS]:
        sentence = "DC lines are held at their schedule, each as two more generator rows:"
        draft.notes.add(sentence, name)
        for end in (sender, receiver):
            buses = draft.regulated if end.low < end.high else draft.fixed_reactive
            buses.add(int(end.bus[Bus.BUS_I]))
            if end.low < end.high and end.bus[Bus.BUS_TYPE] == BusType.PQ:
                end.bus[Bus.BUS_TYPE] = BusType.PV


def _current(power: float, voltage: float, resistance: float) -> float:
    """In kA, where power = (voltage + resistance · current) · current."""
    discriminant = voltage**2 + 4 * resistance * power
    if discriminant < 0:
        raise _NoOperatingPoint
    return 2 * power / (voltage + math.sqrt(discriminant))


def _thyristor_ends(draft: Draft, head: Record, converters: list[Record]) -> list[_End]:
    rectifier, inverter = converters
    mode, order = head.code("MDC", 0, range(3)), head.number("SETVL")
    resistance, compounding = head.number("RDC"), head.number("RCOMP")
    current, voltage = 0.0, head.number("VSCHD")
    if mode and voltage <= 0:
        raise _NoOperatingPoint
    if mode == _BY_POWER:
        # A positive order is met at the rectifier, a negative one at the inverter.
        current = _current(abs(order), voltage, (order > 0) * resistance - compounding)
    elif mode:
        current = abs(order) / 1000
    received = voltage - compounding * current
    return [
        _thyristor_end(draft, rectifier, -1, received + resistance * current, current),
        _thyristor_end(draft, inverter, 1, received, current),
    ]


def _thyristor_end(draft: Draft, record: Record, sign: int, voltage: float, current: float) -> _End:
    """The bridge's equations at the stored AC voltage and tap give its reactive demand."""
    bus, reactive = draft.bus(record, "IBUS"), 0.0
    if current:
        bridges, ratio, tap = (_one_for_zero(draft, record, name) for name in ("NB", "TR", "TAP"))
        least, most = (math.radians(record.number(name)) for name in ("ANMN", "ANMX"))
        # The DC voltage of one bridge, and what commutation takes off it.
        bridge = voltage / bridges - 2 * sign * record.number("RC") * current
        drop = 3 / math.pi * record.number("XC") * current
        valve_kv = record.number("EBAS") * ratio / tap * (bus[Bus.VM] if bus[Bus.VM] > 0 else 1.0)
        ideal = 3 * math.sqrt(2) / math.pi * valve_kv
        if ideal <= 0:
            ideal = (bridge + drop) / math.cos(least)
            sentence = "Converters without a base voltage run at their least angle: see line"
            draft.notes.add(sentence, record.line)
        # The cosines of the angles at which commutation starts and ends lie around the middle.
        middle, spread = bridge / ideal, drop / ideal
        start = min(max(_arc(middle + spread), least), max(least, most))
        end = max(_arc(math.cos(start) - 2 * spread), start + 1e-6)
        tangent = (2 * (end - start) + math.sin(2 * start) - math.sin(2 * end)) / (
            math.cos(2 * start) - math.cos(2 * end)
        )
        voltage -= 2 * sign * bridges * record.number("RC") * current
        reactive = -abs(voltage * current * tangent)
    return _End(
        bus,
        current != 0,
        sign * voltage * current,
        reactive,
        reactive,
        reactive,
        _set_point(draft, bus),
    )


def _one_for_zero(draft: Draft, record: Record, name: str) -> float:
    if record.number(name, 1.0):
        return record.positive(name, 1.0)
    draft.notes.add(f"A converter's {name} of 0 is read as 1: see line", record.line)
    return 1.0


def _set_point(draft: Draft, bus: list[float]) -> float:
    """A converter that holds no voltage must not dispute the set-point of a unit at its bus."""
    return draft.set_points.get(bus[Bus.BUS_I], bus[Bus.VM])


def _arc(cosine: float) -> float:
    return math.acos(min(1.0, max(-1.0, cosine)))


def _vsc_ends(draft: Draft, head: Record, converters: list[Record]) -> list[_End]:
    holder, mover = sorted(converters, key=lambda record: record.whole("TYPE"))
    powers, is_on = [0.0, 0.0], bool(head.whole("MDC", 1) and holder.whole("TYPE"))
    if is_on:
        if (holder.whole("TYPE"), mover.whole("TYPE")) != (1, 2) or holder.number("DCSET") <= 0:
            raise _NoOperatingPoint
        voltage, order, current = holder.number("DCSET"), mover.number("DCSET"), 0.0
        for _ in range(5):
            taken = order + _converter_loss(mover, current)
            current = _current(-taken, voltage, head.number("RDC"))
        powers = [voltage * current - _converter_loss(holder, current), order]
    ends = [_vsc_end(draft, *pair, is_on) for pair in zip((holder, mover), powers, strict=True)]
    return sorted(ends, key=lambda end: end.power)


def _converter_loss(record: Record, current: float) -> float:
    linear = record.number("ALOSS") / 1000 + record.number("BLOSS") * abs(current)
    return max(linear, record.number("MINLOSS") / 1000)


def _vsc_end(draft: Draft, record: Record, power: float, is_on: bool) -> _End:
    bus, setting = draft.bus(record, "IBUS"), record.number("ACSET", 1.0)
    if record.whole("MODE", _HOLDS_VOLTAGE) == _HOLDS_VOLTAGE:
        limits = record.limit("MINQ", -9999.0), record.limit("MAXQ", 9999.0)
        return _End(bus, is_on, power, 0.0, *limits, setting)
    setting = setting or _one_for_zero(draft, record, "ACSET")
    if abs(setting) > 1:
        raise record.error(f"ACSET is {setting:g}, which is no power factor")
    reactive = power * math.sqrt(1 - setting**2) / setting
    return _End(bus, is_on, power, reactive, reactive, reactive, _set_point(draft, bus))
