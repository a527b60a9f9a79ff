"""A diagnosis as plain data, and back. See docs/reference/study-files.md.

Unpacking checks what the views and Apply rely on, and raises `ValueError` where it does not hold.
"""

import math
from collections.abc import Mapping
from typing import Any, get_args, get_type_hints

import numpy as np

from solver.diagnosis.causes import ELEMENT_OF_TABLE, Cause, Change
from solver.diagnosis.findings import CODES, Finding, Relaxation, Remedy, Tried
from solver.diagnosis.remedies import applied
from solver.diagnosis.verdict import Report
from solver.errors import InputError
from solver.families.edits import Edit, edited, parse_edit
from solver.families.limits import KINDS, Limit
from solver.ipm.trace import Status
from solver.opf.outcome import Outcome
from workbench.study.packing import Packed, limit_in

_BASES = get_args(get_type_hints(Finding)["basis"])


def pack(report: Report) -> Packed:
    def remedy_of(finding: Finding) -> int | Packed | None:
        listed = (k for k, remedy in enumerate(report.remedies) if remedy is finding.remedy)
        return next(listed, _packed(vars(finding.remedy)) if finding.remedy else None)

    return {
        "summary": report.summary,
        "findings": [
            _packed(vars(finding) | {"remedy": None}) | {"remedy": remedy_of(finding)}
            for finding in report.findings
        ],
        "relaxations": _packed(report.relaxations),
        "remedies": [_packed(vars(remedy)) for remedy in report.remedies],
        "causes": [_packed(vars(cause)) for cause in report.causes],
    }


def _packed(value: Any) -> Any:
    if isinstance(value, Limit):
        return {"$limit": list(value)}
    if isinstance(value, Edit):
        return str(value)
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, Mapping):
        return {key: _packed(item) for key, item in value.items()}
    return list(map(_packed, value)) if isinstance(value, list | tuple | np.ndarray) else value


def unpack(packed: Packed, outcome: Outcome) -> Report:
    reader = _Reader(outcome)
    try:
        remedies = tuple(map(reader.remedy, packed["remedies"]))
        return Report(
            _text(packed["summary"]),
            tuple(reader.finding(finding, remedies) for finding in packed["findings"]),
            tuple(map(reader.relaxation, packed["relaxations"])),
            remedies,
            tuple(map(reader.cause, packed["causes"])),
        )
    except InputError as error:
        # Its words are for one who has typed the edit or the setting.
        raise ValueError(str(error)) from None


def _require(holds: object, otherwise: str) -> None:
    if not holds:
        raise ValueError(otherwise)


def _text(value: Any) -> str:
    _require(isinstance(value, str), "a text is missing")
    return value


def _tried(packed: Packed | None) -> Tried | None:
    if packed is None:
        return None
    numbers = int(packed["iterations"]), float(packed["seconds"]), float(packed["objective"])
    return Tried(str(Status(packed["status"])), *numbers)


class _Reader:
    def __init__(self, outcome: Outcome) -> None:
        self._outcome, self._case = outcome, outcome.case

    def _limit(self, packed: Packed) -> Limit:
        return limit_in(self._case, *packed["$limit"])

    def _evidence(self, value: Any) -> Any:
        if isinstance(value, dict) and "$limit" in value:
            return self._limit(value)
        if isinstance(value, dict):
            return {key: self._evidence(item) for key, item in value.items()}
        return list(map(self._evidence, value)) if isinstance(value, list) else value

    def relaxation(self, packed: Packed) -> Relaxation:
        name = self._limit(packed["name"])
        _require(name.kind in (*KINDS, "load"), "what is relaxed is no limit")
        return Relaxation(name, float(packed["limit"]), float(packed["needed"]))

    def remedy(self, packed: Packed) -> Remedy:
        remedy = Remedy(
            _text(packed["description"]),
            {n: tuple(v) if isinstance(v, list) else v for n, v in packed["settings"].items()},
            tuple(map(self.relaxation, packed["relaxations"])),
            _tried(packed["tried"]),
            tuple(map(parse_edit, packed["edits"])),
        )
        if remedy.works:
            applied(remedy, self._outcome)
        return remedy

    def finding(self, packed: Packed, remedies: tuple[Remedy, ...]) -> Finding:
        _require(packed["code"] in CODES and packed["basis"] in _BASES, "a finding is unknown")
        remedy = packed["remedy"]
        if remedy is not None:
            remedy = remedies[remedy] if isinstance(remedy, int) else self.remedy(remedy)
        return Finding(
            packed["code"],
            _text(packed["message"]),
            packed["basis"],
            tuple(map(self._limit, packed["elements"])),
            dict(self._evidence(packed["evidence"]).items()),
            remedy,
            bool(packed["alarm"]),
        )

    def cause(self, packed: Packed) -> Cause:
        evidence, edits = (
            self._evidence(packed["evidence"]),
            tuple(map(parse_edit, packed["edits"])),
        )
        evidence["reasons"] = list(map(_text, evidence["reasons"]))
        if (peers := evidence["peers"]) is not None:
            values = [peers["value"], peers["suggested"], *peers["sample"]]
            _require(all(not math.isnan(value) for value in values), "a peer is no number")
            _text(peers["measure"]), _text(peers["group"])
        changes = tuple(map(self._change, packed["changes"]))
        _require(changes and edits, "a cause changes nothing")
        edited(self._case, edits)
        return Cause(_text(packed["message"]), evidence, changes, edits, _tried(packed["tried"]))

    def _change(self, packed: Packed) -> Change:
        table, id_ = _text(packed["table"]), packed["id"]
        if id_ is not None:
            id_ = limit_in(self._case, ELEMENT_OF_TABLE[table], id_, None).id
        values = float(packed["value"]), float(packed["suggested"])
        return Change(table, id_, _text(packed["column"]), *values)
