"""The way out for a case, in every format that we write."""

from pathlib import Path

from solver.errors import InputError
from solver.formats.archives import zipped
from solver.formats.files import plain_name, write_bytes
from solver.formats.matfile import matfile_bytes
from solver.formats.matpower_writer import matpower_source
from solver.formats.sheet_writer import sheets_of
from solver.formats.sheets.writing import csv_files, workbook_bytes
from solver.grid.case import Case

WRITTEN_ENDINGS = (".m", ".mat", ".xlsx", ".zip")


def case_bytes(case: Case, file_name: str) -> bytes:
    """The case in the format that the name's ending says. A zip holds CSV files."""
    path = plain_name(file_name)
    match path.suffix.lower():
        case ".m":
            return matpower_source(case, path.stem).encode(errors="replace")
        case ".mat":
            return matfile_bytes(case)
        case ".xlsx":
            return workbook_bytes(sheets_of(case))
        case ".zip":
            return zipped(csv_files(sheets_of(case)))
    raise InputError(
        f"{file_name}: the name must end in one of {', '.join(WRITTEN_ENDINGS)}, or be a folder's."
    )


def write_case(case: Case, path: Path) -> None:
    """A name without an ending is a folder, and gets CSV files."""
    if path.suffix and not path.is_dir():
        write_bytes(path, case_bytes(case, str(path)))
        return
    files = csv_files(sheets_of(case))
    try:
        path.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be made a folder: {error.strerror}.") from None
    for name, content in files.items():
        write_bytes(path / name, content)
