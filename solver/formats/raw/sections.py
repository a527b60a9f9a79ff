"""Sorts the lines of a RAW file into its sections, and the lines of one device together."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from solver.formats.raw import layout
from solver.formats.raw.records import RawError, Record, split

Device = list[Record]
_VERSION_IN_COMMENT = re.compile(r"(?:PSS\S{0,6}E[- ]|rawd)(\d\d)", re.IGNORECASE)
_VERSION_30_BUS_FIELDS = 11


@dataclass(frozen=True)
class RawFile:
    version: int
    case: Record
    titles: list[str]
    devices: dict[str, list[Device]]

    def records(self, section: str) -> list[Record]:
        return [device[0] for device in self.devices[section]]


def parse(text: str) -> RawFile:
    lines = [
        (number, line)
        for number, line in enumerate(text.split("\n"), 1)
        if not line.lstrip().startswith("@!")
    ]
    start = next((k for k, (_, line) in enumerate(lines) if line.strip()), None)
    if start is None:
        raise RawError(1, "the file is empty")
    (number, first), *titles = lines[start : start + 3]
    case = Record(number, split(first, number), layout.positions(33)["case"])
    if case.whole("IC"):
        raise case.error("IC is not 0, so the file only changes another case; export a whole one")
    body = [(number, line) for number, line in lines[start + 3 :] if line.strip()]
    version = _version(case, first, body)
    devices = _Sections(body, version, number + len(titles)).read()
    return RawFile(version, case, [title.strip() for _, title in titles], devices)


def _version(case: Record, first_line: str, body: list[tuple[int, str]]) -> int:
    version = case.whole("REV")
    if not version and (named := _VERSION_IN_COMMENT.search(first_line)):
        version = int(named[1])
    if not version:
        # Version 30 is the last that need not name itself. Its buses carry their shunts.
        widths = {len(split(line, number)) for number, line in body[:1]}
        version = 30 if widths & {_VERSION_30_BUS_FIELDS - 1, _VERSION_30_BUS_FIELDS} else 33
    if version not in layout.VERSIONS:
        raise case.error(f"this is RAW version {version}; we read 30 to 35")
    return version


class _Sections:
    def __init__(self, lines: list[tuple[int, str]], version: int, line_before: int) -> None:
        self._lines, self._version, self._positions = lines, version, layout.positions(version)
        self._last_line = lines[-1][0] if lines else line_before
        self._next, self._section = 0, "bus"

    def read(self) -> dict[str, list[Device]]:
        devices: dict[str, list[Device]] = defaultdict(list)
        if self._version >= 34:
            self._skip_system_data()
        for section in layout.sections(self._version):
            self._section = section
            if self._is_at_end() and "switched shunt" in devices:
                break
            self._check_label()
            kind = self._section if self._section in self._positions else "other"
            devices[self._section] = [
                [first, *self._rest(first)] for first in self._until_zero(kind)
            ]
        return devices

    def _check_label(self) -> None:
        """Sections go by their order, so a missing one would shift all that follow."""
        if not self._next or self._is_at_end() or self._is_at_quit():
            return
        number, closing = self._lines[self._next - 1]
        label = re.search(r"BEGIN (.{1,40}?)(?: DEVICE)? DATA", closing[:200].upper())
        is_empty = re.match(r"\s*0\s*(/|$)", self._lines[self._next][1])
        others = {name.upper() for name in layout.sections(layout.VERSIONS[-1])}
        if label and not is_empty and label[1] in others - {self._section.upper()}:
            raise RawError(
                number,
                f"the comment announces {label[1].lower()} data, but in version {self._version} "
                f"{self._section} data come next; a section is missing, or the version is wrong",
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
                self._next += bool(re.match(r"0\s*(/|$)", line))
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
