"""The .opfstudy file: a zip of text and numbers. See docs/reference/study-files.md."""

import io
import os
import zipfile
import zlib
from cmath import isfinite
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from solver.errors import InputError
from solver.families.edits import edited, parse_edit, parse_target
from solver.families.objectives import OBJECTIVES
from solver.formats.files import LARGEST_FILE
from solver.formats.matpower import read_matpower
from solver.formats.matpower_writer import matpower_source
from solver.grid.case import Case
from solver.ipm.trace import Status
from solver.moves.curve import Curve
from solver.series.solving import Played
from solver.sweep import SweepPoint
from workbench.api.results import Result
from workbench.api.sweeps import Sweep
from workbench.settings import as_settings, resolve
from workbench.study import diagnoses, encoding, packing
from workbench.study.moves import pack_curve, unpack_curve
from workbench.study.recipes import Origin
from workbench.study.run_store import RunStore
from workbench.study.runs import Run, kept_run
from workbench.study.series import read_series, require_same_elements, series_files

FORMAT, VERSION = "opf-workbench study", 4
ENDING = ".opfstudy"
_LARGEST_UNPACKED = 16 * LARGEST_FILE
_TOO_LARGE = f"the limit is {LARGEST_FILE // 2**20} MB, or {_LARGEST_UNPACKED // 2**30} GB unpacked"
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError),
    *(ValueError, LookupError, TypeError, AttributeError, ArithmeticError),
)

Dragged = Mapping[str, Mapping[int, complex]]
"""The places of dragged buses, by layout and bus number."""


class Basis(NamedTuple):
    """What a sweep was made with: the edits of other values, and the settings."""

    edits: list[str]
    settings: dict[str, Any]


class Contents(NamedTuple):
    case: Case
    origin: Origin
    edits: list[str]
    settings: dict[str, Any]
    runs: list[Run]
    sweep: Sweep | None
    sweep_basis: Basis | None
    dragged: Dragged
    series: Played | None
    series_edits: list[str]
    curve: Curve | None
    curve_edits: list[str]


def is_study(name: object) -> bool:
    return isinstance(name, str | os.PathLike) and str(name).lower().endswith(ENDING)


def study_bytes(study: Contents) -> bytes:
    sweep = study.sweep and {
        "over": study.sweep.over,
        "unit": study.sweep.objective_unit,
        "points": study.sweep.outcome.points,
        "basis": study.sweep_basis and study.sweep_basis._asdict(),
    }
    index = {
        "format": FORMAT,
        "version": VERSION,
        "name": study.case.name,
        "origin": study.origin.source,
        "side_tables": study.origin.side_tables,
        "edits": study.edits,
        "settings": study.settings,
        "runs": [
            {"number": run.number, "edits": run.edits, "diagnosed": run.report is not None}
            for run in study.runs
        ],
        "sweep": sweep,
        "series": study.series and {"edits": study.series_edits},
        "tradeoff": study.curve and {"edits": study.curve_edits, **pack_curve(study.curve)},
        "dragged": {
            layout: [[bus, place.real, place.imag] for bus, place in moves.items()]
            for layout, moves in study.dragged.items()
        },
    }
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
        archive.writestr("study.json", encoding.encode(index)[0])
        archive.writestr("case.m", matpower_source(study.case, study.case.name))
        for name, part in (pair for run in study.runs for pair in run.as_files().items()):
            archive.writestr(name, part)
        for name, part in series_files(study.series) if study.series else ():
            archive.writestr(name, part)
    if content.tell() > LARGEST_FILE:
        raise InputError(f"The study is too large to be opened again: {_TOO_LARGE}; delete runs.")
    return content.getvalue()


def read_contents(content: bytes, name: str) -> Contents:
    if len(content) > LARGEST_FILE:
        raise InputError(f"{name}: is too large; {_TOO_LARGE}.")
    if not content.startswith(b"PK"):
        raise InputError(f"{name}: is not a study file.")
    parts = _Parts()
    try:
        parts.open(content)
        return _contents(parts)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except _DAMAGE:
        raise InputError(f"{name}: is damaged or cut short, in {parts.last_read}.") from None


class _Parts:
    """Remembers which part is being read, for the message if it is damaged."""

    last_read = "its list of parts"

    def open(self, content: bytes) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(content))
        sizes = [part.file_size for part in self._archive.infolist()]
        if sum(sizes) > _LARGEST_UNPACKED or max(sizes, default=0) > 2 * LARGEST_FILE:
            raise InputError(f"is too large; {_TOO_LARGE}.")
        if "study.json" not in self._archive.namelist():
            raise InputError("is not a study file.")

    def read(self, name: str) -> bytes:
        self.last_read = name
        with self._archive.open(name) as part:
            return part.read(self._archive.getinfo(name).file_size + 1)


def _contents(parts: _Parts) -> Contents:
    index = encoding.decode(parts.read("study.json"))
    if index["format"] != FORMAT:
        raise InputError("is not a study file.")
    if index["version"] > VERSION:
        raise InputError(
            f"is a study of version {index['version']}, from a newer OPF Workbench; "
            f"this one opens up to version {VERSION}."
        )
    case = read_matpower(parts.read("case.m").decode(), str(index["name"]), "case.m")
    parts.last_read = "study.json"
    # Version 1 has no side tables, no diagnoses, and no basis for its sweep.
    origin = Origin(str(index["origin"]), tuple(map(str, index.get("side_tables", ()))))
    settings, edits = as_settings(*resolve(index["settings"])), list(map(str, index["edits"]))
    edited(case, map(parse_edit, edits))
    sweep, basis = index["sweep"] and _sweep(index["sweep"], case), None
    if sweep and (stored := index["sweep"].get("basis")):
        basis = Basis(list(stored["edits"]), as_settings(*resolve(stored["settings"])))
    # Before version 3, no bus could be dragged, and no series was kept.
    dragged = {str(name): _moves(each, case) for name, each in index.get("dragged", {}).items()}
    listed = {int(run["number"]): tuple(map(parse_edit, run["edits"])) for run in index["runs"]}
    diagnosed = {int(run["number"]) for run in index["runs"] if run.get("diagnosed")}
    runs, store = [], RunStore()
    for number, own in sorted(listed.items()):
        numbers = parts.read(f"runs/{number}.f64")
        packed = encoding.decode(parts.read(f"runs/{number}.json"), numbers)
        result = Result(packing.unpack(packed, edited(case, own)))
        runs.append(kept_run(number, case, origin, own, result, store))
        if number in diagnosed:
            packed = encoding.decode(parts.read(f"diagnoses/{number}.json"))
            runs[-1] = replace(runs[-1], report=diagnoses.unpack(packed, result.outcome))
    series_edits = list(map(str, (index.get("series") or {"edits": ()})["edits"]))
    series = read_series(parts.read) if index.get("series") else None
    if series:
        require_same_elements(series.plan.case, case)
    parts.last_read, curve, curve_edits = "study.json", None, []
    if stored := index.get("tradeoff"):
        curve_edits = list(map(str, stored["edits"]))
        curve = unpack_curve(stored, edited(case, map(parse_edit, curve_edits)))
    made = runs, sweep or None, basis, dragged, series, series_edits, curve, curve_edits
    return Contents(case, origin, edits, settings, *made)


def _moves(stored: list[list[float]], case: Case) -> dict[int, complex]:
    moves = {int(bus): complex(float(x), float(y)) for bus, x, y in stored}
    if moves.keys() - set(case.bus_numbers.tolist()) or not all(map(isfinite, moves.values())):
        raise ValueError("a dragged bus is unknown, or has no place")
    return moves


def _sweep(stored: dict[str, Any], case: Case) -> Sweep:
    points = [
        SweepPoint(
            float(value),
            str(Status(status)),
            float(objective),
            int(iterations),
            tuple(packing.limit_in(case, *limit) for limit in binding),
        )
        for value, status, objective, iterations, binding in stored["points"]
    ]
    if stored["unit"] not in (case.in_currency(each.unit) for each in OBJECTIVES.values()):
        raise ValueError("unknown unit")
    return Sweep(parse_target(stored["over"]), stored["unit"], points, case)
