"""Turns the records of a RAW file into a case."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from solver.arrays import Floats
from solver.errors import InputError
from solver.formats.files import refusal
from solver.formats.notes import Notes
from solver.formats.raw.dc import add_dc_lines
from solver.formats.raw.draft import Draft
from solver.formats.raw.lines import add_line, add_switching_devices
from solver.formats.raw.records import RawError, Record
from solver.formats.raw.sections import RawFile, parse
from solver.formats.raw.shunts import add_switched_shunts
from solver.formats.raw.stored_state import with_stored_state
from solver.formats.raw.transformers import add_transformers
from solver.formats.raw.units import add_unit, release_voltages
from solver.grid.case import Case
from solver.grid.columns import Bus
from solver.grid.dc_lines import connect_dc_lines
from solver.grid.validation import RANGE_TABLES, TableError, as_table

_USUAL_BAND = (1.1, 0.9)
_CHANGE_FILE = "IC is 1, which marks a file that changes another case"


def read_raw(text: str, name: str, file_name: str) -> Case:
    draft, notes, advice = None, Notes(), ""
    try:
        raw = parse(text, notes)
        if raw.case.code("IC", 0, range(2)):
            notes.add(f"{_CHANGE_FILE}; it is read as a whole case")
            advice = f" {_CHANGE_FILE}; export the whole case."
        draft = Draft(raw.case.positive("SBASE", 100.0), notes)
        with np.errstate(all="ignore"):
            return _case(draft, raw, name)
    except RawError as error:
        raise InputError(f"{file_name}, line {error.line}: {error}.{advice}") from None
    except TableError as error:
        lines = draft.lines[error.table] if draft else []
        place = f", line {lines[error.row or 0]}" if len(lines) > (error.row or 0) else ""
        raise InputError(f"{refusal(file_name + place, error)}{advice}") from None
    except ArithmeticError:
        raise InputError(f"{file_name}: has values too large or small to compute with.") from None


def _case(draft: Draft, raw: RawFile, name: str) -> Case:
    for record in raw.records("bus"):
        _add_bus(draft, record)
    for record in raw.records("load"):
        _add_load(draft, record)
    for record in raw.records("fixed shunt"):
        shunt = complex(record.number("GL"), record.number("BL")) * record.is_on("STATUS")
        draft.add_shunt(draft.bus(record, "I"), shunt / draft.base_mva)
    remote = [row for row, record in enumerate(raw.records("generator")) if add_unit(draft, record)]
    for record in raw.records("branch"):
        add_line(draft, record)
    add_transformers(draft, raw)
    add_switching_devices(draft, raw)
    add_switched_shunts(draft, raw.records("switched shunt"))
    unmodelled = [*add_dc_lines(draft, raw), *_unmodelled_buses(draft, raw)]
    release_voltages(draft)
    _note_the_rest(draft, raw)

    tables: dict[str, Any] = {
        key: draft.rows[key]
        for key in ("bus", "gen", "branch", "branch_conductance", *RANGE_TABLES)
    }
    case = Case(
        name=name,
        base_mva=draft.base_mva,
        bus_names=tuple(draft.names["bus"]) if any(draft.names["bus"]) else (),
        header="\n".join(f" {title}" for title in raw.titles if title),
        coordinates=_coordinates(draft, raw),
        ranges_complete=True,
        **tables,
    )
    case = connect_dc_lines(case, as_table("dcline", draft.rows["dcline"]), np.empty((0, 4)))
    case = with_stored_state(case, remote, unmodelled, draft.notes)
    ends = [f"{line} ({end} end)" for end in ("from", "to") for line in draft.names["dcline"]]
    labels = {"gen_name": draft.names["gen"] + ends, "branch_name": draft.names["branch"]}
    extras = {key: [[text] for text in texts] for key, texts in labels.items()}
    return replace(case, extras=extras, warnings=draft.notes.warnings())


def _add_bus(draft: Draft, record: Record) -> None:
    row = [
        record.whole("I", None),
        record.code("IDE", 1, range(1, 5)),
        *(0.0, 0.0, record.number("GL"), record.number("BL"), record.number("AREA", 1.0)),
        *(record.number("VM", 1.0), record.number("VA"), record.number("BASKV")),
        *(record.number("ZONE", 1.0), *map(record.number, ("NVHI", "NVLO"), _USUAL_BAND)),
    ]
    if not (record.text("NVHI") and any(row[Bus.VMAX :])):
        draft.notes.add("The file gives no voltage limits, so 0.9 to 1.1 pu hold at bus", row[0])
    if not any(row[Bus.VMAX :]):
        row[Bus.VMAX :] = _USUAL_BAND
    if row[Bus.VM] > 2 and 0.5 < row[Bus.VM] / max(row[Bus.BASE_KV], 1) < 1.5:
        row[Bus.VM] /= row[Bus.BASE_KV]
        draft.notes.add("Stored voltages far above 1 pu are read as kV, at bus", int(row[0]))
    draft.add_bus(record, row, record.text("NAME"))


def _add_load(draft: Draft, record: Record) -> None:
    bus = draft.bus(record, "I")
    power, current, admittance, generation = (
        complex(record.number(active), record.number(reactive))
        for active, reactive in (("PL", "QL"), ("IP", "IQ"), ("YP", "YQ"), ("DGENP", "DGENQ"))
    )
    if not record.is_on("STATUS"):
        return
    generation *= record.whole("DGENF") != 0
    power += current * (bus[Bus.VM] if bus[Bus.VM] > 0 else 1.0) - generation
    bus[Bus.PD] += power.real
    bus[Bus.QD] += power.imag
    draft.add_shunt(bus, admittance / draft.base_mva)
    for part, sentence in (
        (current, "Constant-current loads are constant power at the stored voltage, at bus"),
        (admittance, "Constant-admittance loads are shunts, and do not count as load, at bus"),
        (generation, "Distributed generation is taken off the load, at bus"),
    ):
        if part:
            draft.notes.add(sentence, int(bus[Bus.BUS_I]))


def _unmodelled_buses(draft: Draft, raw: RawFile) -> Iterator[int]:
    for head, *converters in raw.devices["multi-terminal DC"]:
        if head.whole("MDC"):
            draft.notes.add("Multi-terminal DC lines are not modelled:", head.text("NAME"))
            yield from (converter.whole("I") for converter in converters)
    for record in raw.records("FACTS"):
        if record.whole("MODE", 1):
            draft.notes.add("FACTS devices are not modelled:", record.text("NAME"))
            yield from (record.whole("I"), record.whole("J"))
    for record in raw.records("induction machine"):
        if record.is_on("STAT"):
            draft.notes.add("Induction machines are not modelled, at bus", record.whole("I"))
            yield record.whole("I")
    for record in raw.records("GNE"):
        draft.notes.add("GNE devices are not modelled:", record.text("NAME"))
        yield int(record.number_at(3, "BUS1"))


def _note_the_rest(draft: Draft, raw: RawFile) -> None:
    notes = draft.notes
    if raw.case.number("NXFRAT") > 0 or raw.case.number("XFRRAT") > 0:
        notes.add("The file states ratings as currents; `--flow-limit current` reads them so")
    if any(record.number_at(2, "PDES") for record in raw.records("area")):
        notes.add("Area interchange schedules are not enforced")
    droops = (
        record.text("NAME")
        for record in raw.records("voltage droop")
        if record.text("STATUS") != "0"
    )
    notes.add_any("Voltage droop controls are not modelled:", droops)
    interfaces = (record.text("I") for record in raw.records("interface"))
    notes.add_any("The file's interfaces are not read; give their limits in a table:", interfaces)
    if raw.devices["substation"]:
        notes.add("Nodes and breakers within substations are not modelled; each bus stays whole")


def _coordinates(draft: Draft, raw: RawFile) -> Floats:
    places = dict.fromkeys(draft.buses, (math.nan, math.nan))
    for head, *nodes in raw.devices["substation"]:
        if any(place := (head.number("LONG"), head.number("LATI"))):
            places |= {bus: place for node in nodes if (bus := node.whole("I")) in places}
    return np.array(list(places.values()))
