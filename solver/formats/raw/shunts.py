"""Switched shunts."""

from collections import defaultdict
from collections.abc import Iterator

from solver.formats.raw import layout
from solver.formats.raw.draft import Draft
from solver.formats.raw.records import Record
from solver.formats.shunt_banks import Bank, shunt_range
from solver.grid.columns import Bus

_LOCKED, _CONTINUOUS = 0, 2
"""Every other MODSW switches whole steps; they differ only in what they regulate."""


def add_switched_shunts(draft: Draft, records: list[Record]) -> None:
    banks: dict[int, list[tuple[Record, Bank]]] = defaultdict(list)
    for record in records:
        bus, mode = draft.bus(record, "I"), record.whole("MODSW", 1)
        bank = Bank(record.number("BINIT"), list(_blocks(record)), mode == _CONTINUOUS)
        if record.is_on("STAT"):
            bus[Bus.BS] += bank.present
            if bank.blocks:
                banks[int(bus[Bus.BUS_I])].append((record, bank))
            if bank.blocks and mode == _LOCKED:
                sentence = "Locked switched shunts also move when shunts are controls, at bus"
                draft.notes.add(sentence, int(bus[Bus.BUS_I]))
    for number, listed in banks.items():
        total = draft.buses[number][Bus.BS]
        row = shunt_range(number, total, [bank for _, bank in listed], draft.notes)
        draft.add("shunt_range", listed[0][0], row)


def _blocks(record: Record) -> Iterator[tuple[float, float]]:
    if (
        record.text("NAME") in ("0", "1")
        and (len(record.fields) - record.positions["NAME"]) % 3 == 0
    ):
        # Some writers of version 36 give no name, so that this is the first block's status.
        record = record._replace(positions=layout.positions(35)["switched shunt"])
    for k in range(1, 9):
        count, size = record.whole(f"N{k}"), record.number(f"B{k}")
        if count <= 0 or not size:
            return
        if record.is_on(f"S{k}"):
            yield count, size
