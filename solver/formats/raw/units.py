"""Generators, and which buses they leave without voltage control."""

import math

from solver.formats.raw.draft import Draft, label
from solver.formats.raw.records import RawError, Record
from solver.grid.columns import Bus, BusType, Gen

_NO_LIMIT = 9999.0
_LIMITS_BY_POWER_FACTOR, _FIXED_POWER_FACTOR = 2, 3


def add_unit(draft: Draft, record: Record) -> bool:
    """Returns whether its set-point is not simply that of its own bus."""
    bus, running = draft.bus(record, "I"), record.is_on("STAT")
    active, reactive = record.number("PG"), record.number("QG")
    by_factor = _power_factor_limits(draft, record, active)
    high, low = by_factor or (record.limit("QT", _NO_LIMIT), record.limit("QB", -_NO_LIMIT))
    is_fixed = by_factor is not None and high == low
    row = [
        *(bus[Bus.BUS_I], active, high if is_fixed else reactive, high, low),
        *(record.number("VS", 1.0), record.number("MBASE", draft.base_mva), running),
        *(record.limit("PT", _NO_LIMIT), record.limit("PB", -_NO_LIMIT)),
    ]
    draft.add("gen", record, row, label(record.text("ID", "1"), bus))
    if not running:
        return False
    (draft.fixed_reactive if is_fixed else draft.regulated).add(int(bus[Bus.BUS_I]))
    if is_fixed:
        return False
    draft.set_points[bus[Bus.BUS_I]] = row[Gen.VG]
    is_remote = record.text("IREG", "0") != "0" and _regulated(draft, record) is not bus
    return is_remote or bool(record.text("DROOPNAME"))


def _power_factor_limits(draft: Draft, record: Record, active: float) -> tuple[float, float] | None:
    mode, number = record.whole("WMOD"), len(draft.rows["gen"]) + 1
    if mode not in (_LIMITS_BY_POWER_FACTOR, _FIXED_POWER_FACTOR):
        return None
    factor = record.number("WPF", 1.0)
    if not 0 < abs(factor) <= 1:
        draft.notes.add("WPF is no power factor, so QT and QB are the limits of generator", number)
        return None
    reactive = active * math.sqrt(1 - factor**2) / factor
    if mode == _FIXED_POWER_FACTOR:
        sentence = "Reactive power is fixed by a power factor at the stored output: generator"
        draft.notes.add(sentence, number)
        return reactive, reactive
    sentence = "Reactive limits follow from a power factor at the stored output: generator"
    draft.notes.add(sentence, number)
    return abs(reactive), -abs(reactive)


def _regulated(draft: Draft, record: Record) -> list[float]:
    try:
        return draft.bus(record, "IREG")
    except RawError:
        # The format falls back to the unit's own bus.
        return draft.bus(record, "I")


def release_voltages(draft: Draft) -> None:
    """At a PV bus any generator row would hold the voltage, even one of fixed reactive power."""
    for number in draft.fixed_reactive - draft.regulated:
        if draft.buses[number][Bus.BUS_TYPE] == BusType.PV:
            draft.buses[number][Bus.BUS_TYPE] = BusType.PQ
