"""The way in for every file that lists outages."""

import os
import re
from pathlib import Path
from typing import NamedTuple

from solver.errors import InputError, counted
from solver.formats.files import decode, plain_name, read_bytes, unpacked
from solver.formats.outages import con, contab, tables
from solver.formats.outages.entry import Entry
from solver.formats.sheets.cells import read_sheets
from solver.grid.case import Case
from solver.grid.outages import Outage, outage_of

_LIKE_CON = re.compile(r"^[ \t]*(end[ \t]*$|single[ \t]+\w+[ \t]+in\b)", re.I | re.M)


class Outages(NamedTuple):
    labels: dict[Outage, str]
    """Each outage once, in the file's order, with what the file calls it. That may be empty."""
    warnings: list[str]

    def as_settings(self) -> dict[str, object]:
        labelled = tuple(pair for pair in self.labels.items() if pair[1])
        return {"outages": tuple(self.labels), "outage_labels": labelled}


def read_outages(path: str | os.PathLike[str], case: Case) -> Outages:
    return outages_from(read_bytes(Path(os.path.expanduser(path))), os.fspath(path), case)


def outages_from(data: bytes, file_name: str, case: Case) -> Outages:
    """Elements that the case does not have are refused, with their place in the file."""
    warnings: list[str] = []
    entries = _entries(data, file_name, case, warnings)
    if not entries:
        why = [warning.removeprefix(f"{file_name}: ") for warning in warnings]
        raise InputError("; ".join([f"{file_name}: lists no outage", *why[:1]]).rstrip(".") + ".")
    labels: dict[Outage, str] = {}
    for elements, label in entries:
        outage = outage_of(*elements)
        labels[outage] = labels.get(outage) or label
    if repeats := len(entries) - len(labels):
        warnings.append(f"{file_name}: left out {counted(repeats, 'repeated outage')}.")
    return Outages(labels, warnings)


def _entries(data: bytes, file_name: str, case: Case, warnings: list[str]) -> list[Entry]:
    ending = plain_name(file_name).suffix.lower()
    if ending == ".mat":
        return contab.from_matfile(unpacked(data, file_name), file_name, case, warnings)
    if ending in (".m", ".con", ".txt"):
        text = decode(unpacked(data, file_name), file_name)
        if ending == ".m":
            return contab.from_source(text, file_name, case, warnings)
        if ending == ".con" or _LIKE_CON.search(text):
            return con.read(text, file_name, case, warnings)
    return tables.read(read_sheets(data, file_name), file_name, case)
