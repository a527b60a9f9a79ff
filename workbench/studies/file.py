"""The .opfstudy file: a zip of text and numbers, which docs/studies.md describes."""

import io
import os
import zipfile
import zlib
from pathlib import Path
from typing import Any

from solver.errors import InputError
from solver.formats.files import LARGEST_FILE, read_bytes
from solver.formats.matpower import read_matpower
from solver.formats.matpower_writer import matpower_source
from solver.grid.case import Case
from solver.grid.edits import edited, parse_edit, parse_target
from solver.ipm.trace import Status
from solver.opf.problem import OBJECTIVE_UNITS
from solver.studies.sweep import SweepPoint
from workbench.settings import as_settings, resolve
from workbench.studies import encoding, packing
from workbench.studies.runs import kept_run
from workbench.studies.study import ENDING, Study
from workbench.studies.sweeps import Sweep

FORMAT, VERSION = "opf-workbench study", 1
_LARGEST_UNPACKED = 16 * LARGEST_FILE
_TOO_LARGE = f"the limit is {LARGEST_FILE // 2**20} MB, or {_LARGEST_UNPACKED // 2**30} GB unpacked"
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError),
    *(ValueError, LookupError, TypeError, AttributeError, ArithmeticError),
)


def is_study(name: object) -> bool:
    return isinstance(name, str | os.PathLike) and str(name).lower().endswith(ENDING)


def open_study(path: str | os.PathLike[str]) -> Study:
    """Reads what `Study.save` or the dashboard wrote."""
    return read_study(read_bytes(Path(os.path.expanduser(path))), str(path))


def study_bytes(study: Study) -> bytes:
    runs, sweep = study.runs, study.sweep
    index = {
        "format": FORMAT,
        "version": VERSION,
        "name": study.case.name,
        "origin": study._origin,
        "edits": study.edits,
        "settings": study.settings,
        "runs": [{"number": run.number, "edits": run.edits} for run in runs],
        "sweep": sweep
        and {"over": sweep.over, "unit": sweep.objective_unit, "points": sweep._points},
    }
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
        archive.writestr("study.json", encoding.encode(index)[0])
        archive.writestr("case.m", matpower_source(study.case, study.case.name))
        for run in runs:
            archive.writestr(f"runs/{run.number}.json", run._stored.text())
            archive.writestr(f"runs/{run.number}.f64", run._stored.numbers())
    if content.tell() > LARGEST_FILE:
        raise InputError(f"The study is too large to be opened again: {_TOO_LARGE}; delete runs.")
    return content.getvalue()


def read_study(content: bytes, name: str) -> Study:
    if len(content) > LARGEST_FILE:
        raise InputError(f"{name}: is too large; {_TOO_LARGE}.")
    if not content.startswith(b"PK"):
        raise InputError(f"{name}: is not a study file.")
    parts = _Parts()
    try:
        parts.open(content)
        return _study(parts)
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


def _study(parts: _Parts) -> Study:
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
    study = Study(case)
    # Not through the constructor, which would take an outage's name for a file to read.
    study.settings = as_settings(*resolve(index["settings"]))
    study._origin = str(index["origin"])
    study._replace(map(parse_edit, index["edits"]))
    study.sweep = _sweep(index["sweep"], case) if index["sweep"] else None
    listed = {int(run["number"]): tuple(map(parse_edit, run["edits"])) for run in index["runs"]}
    for number, edits in sorted(listed.items()):
        numbers = parts.read(f"runs/{number}.f64")
        packed = encoding.decode(parts.read(f"runs/{number}.json"), numbers)
        outcome = packing.unpack(packed, edited(case, edits))
        study.runs.append(kept_run(number, case, study._origin, edits, outcome, study._shelf))
    return study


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
    if stored["unit"] not in OBJECTIVE_UNITS.values():
        raise ValueError("unknown unit")
    return Sweep(parse_target(stored["over"]), stored["unit"], points)
