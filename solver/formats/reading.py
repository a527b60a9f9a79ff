"""The way in for every case file."""

from pathlib import Path

from solver.errors import InputError
from solver.formats.files import decode, read_bytes
from solver.formats.matpower import read_matpower
from solver.grid.case import Case

_OTHER_FORMATS = {".mat", ".raw", ".json", ".xlsx", ".xls", ".csv", ".zip", ".xml"}


def read_case_file(path: Path) -> Case:
    return read_case(read_bytes(path), str(path))


def read_case(data: bytes, file_name: str) -> Case:
    path = Path(file_name)
    if path.suffix.lower() == ".gz":
        path = Path(path.stem)
    if path.suffix.lower() in _OTHER_FORMATS:
        raise InputError(f"{file_name}: we read MATPOWER .m cases, not {path.suffix} files.")
    return read_matpower(decode(data, file_name), path.stem, file_name)
