"""PSS/E's contingency description files. See docs/reference/formats/outages.md."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice

import numpy as np

from solver.errors import InputError, some_of
from solver.formats.files import refusal
from solver.formats.outages.con_elements import Equipment, Lost, combined
from solver.formats.outages.entry import Entry
from solver.grid.case import Case
from solver.grid.names import Named

_MOST_OUTAGES, _LONGEST = 200_000, 500
_WORD = r"""'[^']*'|"[^"]*"|[^\s'"]+"""


def _statement(pattern: str) -> re.Pattern[str]:
    """`<name>` stands for a word, which may be in quotes, and a blank for any white space."""
    pattern = re.sub(r"(?<!P)<(\w+)>", lambda name: f"(?P<{name[1]}>{_WORD})", pattern)
    return re.compile(pattern.replace(" ", r"\s+"), re.IGNORECASE)


_OPEN = "(?:open|trip|disconnect|remove)"
_ENDS = "(?:bus )?<one> to (?:bus )?<other>(?: to (?:bus )?<third>)?(?: (?:circuit|ckt) <id>)?"
_BRANCH = _statement(f"{_OPEN} (?:branch|line|transformer) from {_ENDS}")
_WINDING = _statement(f"{_OPEN} threewinding (?:at|from) {_ENDS}")
_MACHINE = _statement(f"{_OPEN} (?:machine|unit|generator) <id> (?:from|at) bus <one>")
_BUS = _statement(f"{_OPEN} bus <one>")
_OTHER_CHANGE = _statement(
    r"(?:set|change|alter|modify|increase|raise|decrease|reduce|move|close|add|block"
    rf"|{_OPEN} (?:load|shunt|swshunt|inductionmachine))\b.*"
)
_DISPATCH = _statement(r"(?:(?P<change>.*?\S) )?dispatch(?P<how> .*)?")
_SKIPPED = _statement(f"(?:from )?{_ENDS}")
_AUTOMATIC = _statement(
    "(?P<how>single|double|busdouble|parallel) (?P<what>branch|line|tie|unit|machine|bus)"
    "(?: (?:in|from) (?P<scope>area|zone|kv|system|subsystem) <which>)?"
)
_MODE = _statement("bus(?:numbers|names)")
_OPENING = re.compile(
    r"""contingency(?:\s+(?:(['"])(.*?)\1|(.*?)))??\s*(?:(?<=[\s'"])/.*)?""", re.I
)
_CODE = re.compile(r"""(?:'[^']*'|"[^"]*"|[^/])*+""")
_COMMENT = re.compile(r"com\b|[/#!]|@!", re.IGNORECASE)
_STRAIGHT_QUOTES = str.maketrans("‘’“”", "''\"\"")
_IN_A_CONTINGENCY = (
    "OPEN BRANCH FROM BUS 1 TO BUS 2 CKT 1, REMOVE MACHINE 1 FROM BUS 2, DISCONNECT BUS 3, or END"
)
_AT_THE_TOP = "CONTINGENCY and a label, SINGLE BRANCH IN AREA 1, SKIP, or END"


def read(text: str, file_name: str, case: Case, warnings: list[str]) -> list[Entry]:
    reader = _Reader(text, case)
    try:
        entries = reader.entries()
    except InputError as error:
        raise refusal(f"{file_name}, line {reader.line}", error) from None
    warnings += [f"{file_name}: {note}: {some_of(at)}." for note, at in reader.notes.items()]
    if reader.equipment.has_counted:
        warnings.append(
            f"{file_name}: the case has no ids, so parallel circuits and the machines of a bus "
            "count from 1 in the order of its tables."
        )
    return entries


class _Reader:
    def __init__(self, text: str, case: Case) -> None:
        self.line, self.equipment = 0, Equipment(case)
        self.notes: dict[str, list[str]] = defaultdict(list)
        self._whole_grid = np.ones(len(case.bus), dtype=bool)
        self._statements = self._read(text.translate(_STRAIGHT_QUOTES))

    def _read(self, text: str) -> Iterator[str]:
        for number, line in enumerate(text.split("\n"), 1):
            if (line := line.strip()[:_LONGEST]) and not _COMMENT.match(line):
                self.line = number
                # A label may hold a slash or an apostrophe.
                code = None if _OPENING.fullmatch(line) else _CODE.match(line)
                yield code[0].strip() if code else line

    def _block(self, name: str) -> Iterator[str]:
        first = self.line
        for statement in self._statements:
            if statement.lower() == "end":
                return
            if _OPENING.fullmatch(statement):
                break
            yield statement
        raise InputError(f"the {name} of line {first} has no END")

    def _note(self, sentence: str, label: str = "") -> None:
        self.notes[sentence].append(f"{label} (line {self.line})" if label else f"line {self.line}")

    def entries(self) -> list[Entry]:
        """An END outside any block is passed over, since files are often joined end to end."""
        listed: list[tuple[Entry, bool]] = []
        skipped: set[Named] = set()
        for statement in self._statements:
            if opening := _OPENING.fullmatch(statement):
                entry = self._contingency((opening[2] or opening[3] or "").strip())
                listed += [(entry, False)] if entry else []
            elif match := _AUTOMATIC.fullmatch(statement):
                room = max(_MOST_OUTAGES - len(listed), 0)
                listed += [(Entry(lost), True) for lost in islice(self._automatic(match), room + 1)]
                if len(listed) > _MOST_OUTAGES:
                    raise InputError(f"this makes more than the limit of {_MOST_OUTAGES:,} outages")
            elif statement.lower() == "skip":
                skipped.update(each for line in self._block("SKIP") for each in self._skipped(line))
            elif not (statement.lower() == "end" or _MODE.fullmatch(statement)):
                raise _unknown(statement, _AT_THE_TOP)
        return [e for e, automatic in listed if not automatic or skipped.isdisjoint(e.elements)]

    def _contingency(self, label: str) -> Entry | None:
        lost: list[Named] = []
        is_whole = True
        for statement in self._block("CONTINGENCY"):
            change = self._without_dispatch(statement, label)
            if change and _OTHER_CHANGE.fullmatch(change):
                if is_whole:
                    self._note(
                        "left out, for a change that is not the loss of a branch, a machine or "
                        "a bus",
                        label,
                    )
                is_whole = False
            elif change:
                lost += self._lost(change)
        if is_whole and not lost:
            self._note("left out, since nothing is lost", label)
        return Entry(lost, label) if is_whole and lost else None

    def _without_dispatch(self, statement: str, label: str) -> str:
        if "dispatch" not in statement.lower() or not (match := _DISPATCH.fullmatch(statement)):
            return statement
        if any(statement[: match.end("change")].count(quote) % 2 for quote in "'\""):
            return statement
        self._note("DISPATCH is not followed, since the response decides who makes up", label)
        change = match["change"] or ""
        is_default = change.lower() == "default"
        if is_default or not match["how"]:
            list(self._block("DISPATCH"))
        return "" if is_default else change

    def _lost(self, statement: str) -> Lost:
        if match := _BRANCH.fullmatch(statement) or _MACHINE.fullmatch(statement):
            return self._element(match)
        if match := _BUS.fullmatch(statement):
            return (("bus", self._buses(match)[0]),)
        if (match := _WINDING.fullmatch(statement)) and match["third"]:
            return self.equipment.winding(self._element(match), self._buses(match)[0])
        raise _unknown(statement, _IN_A_CONTINGENCY)

    def _skipped(self, statement: str) -> Lost:
        if match := _SKIPPED.fullmatch(statement):
            return self._element(match)
        raise _unknown(statement, "a branch to skip, as in 1 TO 2 CKT 1, or END")

    def _buses(self, match: re.Match[str]) -> list[int]:
        words = map(match.groupdict().get, ("one", "other", "third"))
        return [self.equipment.bus(word.strip("'\"")) for word in words if word]

    def _element(self, match: re.Match[str]) -> Lost:
        return self.equipment.element(self._buses(match), (match["id"] or "").strip("'\""))

    def _automatic(self, match: re.Match[str]) -> Iterator[Lost]:
        how, what, scope = ((match[name] or "").lower() for name in ("how", "what", "scope"))
        what, inside = {"line": "branch", "machine": "unit"}.get(what, what), self._whole_grid
        if scope and not scope.endswith("system"):
            if not re.fullmatch(r"[0-9]+\.?[0-9]*", which := match["which"].strip("'\" ")):
                raise InputError(f"the {scope} is {which!r}, where a number is needed")
            inside = self.equipment.scope(scope, float(which))
        elif what == "tie":
            raise InputError("ties need an AREA, a ZONE or a KV; subsystem files are not read")
        elif scope:
            self._note("subsystem files are not read, so the whole grid stands for a subsystem")
        return combined(how, list(self.equipment.each(what, inside)))


def _unknown(statement: str, expected: str) -> InputError:
    return InputError(
        f"{' '.join(statement.split())[:80]!r} is not understood; expected {expected}"
    )
