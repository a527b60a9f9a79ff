"""Sorts the lines of a RAW file into its sections, and the lines of one device together."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from solver.formats.notes import Notes
from solver.formats.raw import layout
from solver.formats.raw.heading import Line, read_heading
from solver.formats.raw.records import RawError, Record, check_size, split

Device = list[Record]
_CLOSING = re.compile(r"\s*0\s*(/|$)")
_TITLED_FROM_VERSION = 36


@dataclass(frozen=True)
class RawFile:
    version: int
    case: Record
    titles: list[str]
    devices: dict[str, list[Device]]

    def records(self, section: str) -> list[Record]:
        return [device[0] for device in self.devices[section]]


def parse(text: str, notes: Notes) -> RawFile:
    check_size(text)
    case, version, titles, body = read_heading(text, notes)
    devices = _Sections(body, version, case.line + len(titles), notes).read()
    return RawFile(version, case, titles, devices)


def _title(line: str, opening: str) -> str | None:
    found = re.search(rf"{opening} +(.{{1,60}}?)(?: DATA|,|\s*$)", line[:200].upper())
    return found[1] if found else None


class _Sections:
    def __init__(self, lines: list[Line], version: int, line_before: int, notes: Notes) -> None:
        self._lines, self._version, self._positions = lines, version, layout.positions(version)
        self._last_line = lines[-1][0] if lines else line_before
        self._next, self._section, self._notes = 0, "bus", notes

    def read(self) -> dict[str, list[Device]]:
        devices: dict[str, list[Device]] = defaultdict(list)
        if self._version >= 34:
            self._skip_system_data()
        for section in self._order():
            self._section = section
            if self._is_at_quit() or (self._is_at_end() and "switched shunt" in devices):
                break
            kind = self._section if self._section in self._positions else "other"
            found = [[first, *self._rest(first)] for first in self._until_zero(kind)]
            devices[self._section] += found
            if found and self._section == layout.UNKNOWN:
                sentence = "Sections that we do not know are left out: see line"
                self._notes.add(sentence, found[0][0].line)
        return devices

    def _order(self) -> Iterator[str]:
        """Names each section when the one before it has been read."""
        usual = layout.sections(self._version)
        if self._version < _TITLED_FROM_VERSION:
            for section in usual:
                self._check_label(section)
                yield section
            return
        position = 0
        while (title := self._next_title()) or position < len(usual):
            section = layout.section_titled(title) if title else usual[position]
            yield section
            position = usual.index(section) + 1 if section in usual else position

    def _next_title(self) -> str | None:
        """From the comment that closes the coming section, or else the one that opens it."""
        coming = (self._lines[k][1] for k in range(self._next, len(self._lines)))
        closing = next((line for line in coming if _CLOSING.match(line)), "")
        number, opening = self._lines[self._next - 1] if self._next else (0, "")
        begun, ended = _title(opening, "BEGIN"), _title(closing, "END OF")
        # The section has records, so a guess could drop some.
        if begun and ended and not _CLOSING.match(self._lines[self._next][1]):
            sections = {layout.section_titled(title) for title in (begun, ended)}
            if len(sections) > 1:
                raise RawError(
                    number,
                    f"the comment announces {begun.lower()} data, but the next 0 ends "
                    f"{ended.lower()} data; a section's closing line is missing or damaged",
                )
        return ended or begun

    def _check_label(self, section: str) -> None:
        """Sections go by their order, so a missing one would shift all that follow."""
        if not self._next or self._is_at_end() or self._is_at_quit():
            return
        number, closing = self._lines[self._next - 1]
        label = re.search(r"BEGIN (.{1,40}?)(?: DEVICE)? DATA", closing[:200].upper())
        is_empty = _CLOSING.match(self._lines[self._next][1])
        others = {name.upper() for name in layout.sections(layout.VERSIONS[-1])}
        if label and not is_empty and label[1] in others - {section.upper()}:
            raise RawError(
                number,
                f"the comment announces {label[1].lower()} data, but in version {self._version} "
                f"{section} data come next; a section is missing, or the version is wrong",
            )

    def _is_at_end(self) -> bool:
        return self._next == len(self._lines)

    def _is_at_quit(self) -> bool:
        if self._is_at_end():
            return False
        return self._lines[self._next][1].partition("/")[0].strip() in ("Q", "q")

    def _skip_system_data(self) -> None:
        """Solution settings, which start with a word, and their closing 0. Both may be absent."""
        while not (self._is_at_end() or self._is_at_quit()):
            line = self._lines[self._next][1].lstrip()
            if not line[0].isalpha():
                self._next += bool(_CLOSING.match(line))
                return
            self._next += 1

    def _take(self, kind: str) -> Record:
        if self._is_at_end() or self._is_at_quit():
            raise RawError(
                self._lines[self._next][0] if self._is_at_quit() else self._last_line,
                f"the file ends within its {self._section} data. Is it cut short? "
                "A whole file ends with a line Q",
            )
        number, line = self._lines[self._next]
        self._next += 1
        return Record(number, split(line, number), self._positions[kind])

    def _until_zero(self, kind: str) -> Iterator[Record]:
        while not self._is_at_quit():
            record = self._take(kind)
            if record.text_at(0) == "0":
                if kind == "bus" and record.text("BASKV")[:1].isdigit():
                    raise record.error("a bus has the number 0, which ends the section")
                return
            if record.fields:
                yield record

    def _several(self, kind: str, count: int) -> list[Record]:
        return [self._take(kind) for _ in range(count)]

    def _rest(self, first: Record) -> list[Record]:
        """The further lines of a device."""
        match self._section:
            case "transformer":
                windings = 2 if first.text("K", "0") == "0" else 3
                return [self._take("impedances"), *self._several("winding", windings)]
            case "two-terminal DC":
                return self._several("converter", 2)
            case "VSC DC":
                return self._several("VSC", 2)
            case "multi-terminal DC":
                converters = self._several("other", first.whole("NCONV"))
                self._several("other", first.whole("NDCBS") + first.whole("NDCLN"))
                return converters
            case "impedance correction" if self._version >= 34:
                return list(self._more_factors(first))
            case "GNE":
                counts = (
                    first.number_at(3 + abs(first.whole("NTERM", 1)) + k, "a count")
                    for k in range(3)
                )
                return self._several("other", 1 + sum(math.ceil(count / 10) for count in counts))
            case "substation":
                nodes, _, _ = (list(self._until_zero(kind)) for kind in ("node", "other", "other"))
                return nodes
        return []

    def _more_factors(self, record: Record) -> Iterator[Record]:
        """Six points fill a line, and a point of zeros ends the table."""
        start = 1
        while len(record.fields) >= start + 18 and any(
            record.number_at(start + k, "a factor") for k in (16, 17)
        ):
            record, start = self._take("other"), 0
            yield record
