"""The way in for every case file."""

import re
from dataclasses import replace
from pathlib import Path

from solver.errors import InputError, some_of
from solver.formats import archives
from solver.formats.files import decode, plain_name, read_bytes, unpacked
from solver.formats.matfile import read_matfile
from solver.formats.matpower import read_matpower
from solver.formats.nets.json_file import read_net_json
from solver.formats.nets.workbook import is_net_workbook, read_net_workbook
from solver.formats.raw.reader import read_raw
from solver.formats.sheet_reader import case_from_sheets
from solver.formats.sheets import cells
from solver.grid.case import Case

_SINGLE_FILES = (".m", ".mat", ".raw", ".json", ".xlsx", ".xlsm")
_GARBLED = "Bus names look garbled. Save the file as UTF-8 if its code page is not Windows-1252."
_TABLE_ADVICE = "one table is not a case; open the folder of all its tables, or a zip of them"
_ADVICE = {
    **dict.fromkeys((".csv", ".tsv"), _TABLE_ADVICE),
    **dict.fromkeys((".xls", ".xlsb", ".ods"), "save the workbook as .xlsx"),
    **dict.fromkeys((".sav", ".rawx", ".pwb", ".epc"), "export the case as PSS/E RAW, 30 to 36"),
    **dict.fromkeys((".p", ".pkl", ".pickle"), "a pickle can run code; save the net with to_json"),
    ".opfstudy": "this is a saved study; open it with `opf-workbench serve` or `open_study`",
    ".py": "we run no code from files; call the case's function and give its dict to `load`",
    ".xml": "we read MATPOWER, PSS/E RAW, pandapower's JSON and tables, but no XML",
}


def read_case_file(path: Path) -> Case:
    """From a file, or from a folder of CSV files."""
    if path.is_dir():
        case = case_from_sheets(cells.read_folder(path), path.resolve().name, str(path))
        return _with_names_checked(case)
    return read_case(read_bytes(path), str(path))


def read_case(data: bytes, file_name: str) -> Case:
    """Touches no file: the name serves for the format and for messages."""
    return _with_names_checked(_read(data, file_name))


def _with_names_checked(case: Case) -> Case:
    """Text in another code page, read as Windows-1252, turns into runs of accents and signs."""
    if _GARBLED in case.warnings or not re.search("[\xa1-\xff]{4}", " ".join(case.bus_names)):
        return case
    return replace(case, warnings=(_GARBLED, *case.warnings))


def _read(data: bytes, file_name: str) -> Case:
    path, data = plain_name(file_name), unpacked(data, file_name)
    name, ending = path.stem, path.suffix.lower()
    if ending in _ADVICE:
        raise InputError(f"{file_name}: {_ADVICE[ending]}.")
    if ending == ".mat" or re.match(rb"MATLAB \d\.\d MAT-file", data):
        return read_matfile(data, name, file_name)
    if ending == ".zip" and archives.is_zip(data):
        return _read_archive(archives.members(data, file_name), name, file_name)
    if ending in (".xlsx", ".xlsm", ".zip") or archives.is_zip(data):
        sheets = cells.read_sheets(data, file_name)
        reader = read_net_workbook if is_net_workbook(sheets) else case_from_sheets
        return reader(sheets, name, file_name)
    text = decode(data, file_name)
    if ending == ".json" or (ending != ".m" and re.match(r"\s*\{", text[:1000])):
        return read_net_json(text, name, file_name)
    if ending == ".raw" or (ending != ".m" and re.match(r"\s*(@!|[01]\s*,)", text[:1000])):
        return read_raw(text, name, file_name)
    return read_matpower(text, name, file_name)


def _read_archive(files: dict[str, bytes], name: str, file_name: str) -> Case:
    cases = [inner for inner in files if Path(inner).suffix.lower() in _SINGLE_FILES]
    has_tables = any(plain_name(inner).suffix.lower() in (".csv", ".tsv") for inner in files)
    if has_tables or not cases:
        return case_from_sheets(cells.sheets_of_archive(files, file_name), name, file_name)
    if len(cases) > 1:
        raise InputError(f"{file_name}: holds {some_of(cases)}; unpack it and open one of them.")
    return read_case(files[cases[0]], f"{file_name}/{cases[0]}")
