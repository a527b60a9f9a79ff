"""The way in for every case file. Large readers load on first use, for a quick start."""

import re
from dataclasses import replace
from pathlib import Path

from solver.errors import InputError, some_of
from solver.formats import archives, containers
from solver.formats.containers import ending_of
from solver.formats.files import decode, read_bytes
from solver.formats.matfile import read_matfile
from solver.formats.matpower import read_matpower
from solver.formats.powsybl import files as powsybl
from solver.formats.pypsa import files as pypsa
from solver.formats.sheet_reader import case_from_sheets
from solver.formats.sheets import cells
from solver.grid.case import Case

_SINGLE_FILES = (".m", ".mat", ".raw", ".json", ".xlsx", ".xlsm", ".nc", *powsybl.ENDINGS)
_TABLES, _XML_SETS = (".csv", ".tsv"), (".xml", ".zip")
_GARBLED = "Bus names look garbled. Save the file as UTF-8 if its code page is not Windows-1252."
_TABLE_ADVICE = "one table is not a case; open the folder of all its tables, or a zip of them"
_ADVICE = {
    **dict.fromkeys(_TABLES, _TABLE_ADVICE),
    **dict.fromkeys((".xls", ".xlsb", ".ods"), "save the workbook as .xlsx"),
    **dict.fromkeys((".sav", ".pwb", ".epc"), "export the case as PSS/E RAW, 30 to 36"),
    **dict.fromkeys((".p", ".pkl", ".pickle"), "a pickle can run code; save the net with to_json"),
    ".opfstudy": "this is a saved study; open it with `opf-workbench serve` or `open_study`",
    ".py": "we run no code from files; call the case's function and give its dict to `load`",
    **dict.fromkeys((".h5", ".hdf5"), "it can hold pickles; save it with `export_to_netcdf`"),
    ".pfd": "export the project from PowerFactory as DGS in ASCII",
    ".zst": "unpack it first; we unpack zip, gzip, bzip2 and xz",
}


def read_case_file(path: Path) -> Case:
    """From a file, or from a folder of CSV files or of CGMES files."""
    if not path.is_dir():
        return read_case(read_bytes(path), str(path))
    name, place = path.resolve().name, str(path)
    if not _hold_tables([inner.name for inner in containers.files_in(path, _TABLES)]):
        files = containers.read_files(containers.files_in(path, _XML_SETS))
        if documents := containers.xml_files(files, place):
            return _with_names_checked(powsybl.read_xml_files(documents, name, place))
    return _with_names_checked(_read_sheets(cells.read_folder(path), name, place))


def read_case(data: bytes, file_name: str) -> Case:
    """Touches no file: the name serves for the format and for messages."""
    return _with_names_checked(_read(data, file_name))


def _with_names_checked(case: Case) -> Case:
    """Text in another code page, read as Windows-1252, turns into runs of accents and signs."""
    if _GARBLED in case.warnings or not re.search("[\xa1-\xff]{4}", " ".join(case.bus_names)):
        return case
    return replace(case, warnings=(_GARBLED, *case.warnings))


def _read(data: bytes, file_name: str) -> Case:
    path, data = containers.inner_name(file_name), containers.uncompressed(data, file_name)
    name, ending = path.stem, path.suffix.lower()
    if ending in _ADVICE:
        raise InputError(f"{file_name}: {_ADVICE[ending]}.")
    if ending == ".mat" or re.match(rb"MATLAB \d\.\d MAT-file", data):
        return read_matfile(data, name, file_name)
    if ending == ".zip" and archives.is_zip(data):
        return _read_archive(archives.members(data, file_name), name, file_name)
    if ending in (".xlsx", ".xlsm", ".zip") or archives.is_zip(data):
        return _read_sheets(cells.read_sheets(data, file_name), name, file_name)
    if ending == ".nc" or pypsa.is_netcdf(data):
        return pypsa.read_netcdf(data, name, file_name)
    if ending != ".m" and (found := powsybl.format_of(data, ending)):
        return powsybl.read_file(data, found, name, file_name)
    text = decode(data, file_name)
    if ending == ".json" or (ending != ".m" and re.match(r"\s*\{", text[:1000])):
        from solver.formats.nets.json_file import read_net_json

        return read_net_json(text, name, file_name)
    if ending == ".raw" or (ending != ".m" and re.match(r"\s*(@!|[01]\s*,)", text[:1000])):
        from solver.formats.raw.reader import read_raw

        return read_raw(text, name, file_name)
    return read_matpower(text, name, file_name)


def _read_sheets(sheets: list[cells.Sheet], name: str, file_name: str) -> Case:
    from solver.formats.nets.workbook import is_net_workbook, read_net_workbook

    if pypsa.are_network_tables(sheets):
        return pypsa.read_tables(sheets, name, file_name)
    reader = read_net_workbook if is_net_workbook(sheets) else case_from_sheets
    return reader(sheets, name, file_name)


def _hold_tables(names: list[str]) -> bool:
    """A case takes several, so one table beside other files is only a note to them."""
    return sum(ending_of(name) in _TABLES for name in names) > 1


def _read_archive(files: dict[str, bytes], name: str, file_name: str) -> Case:
    cases = [inner for inner in files if ending_of(inner) in _SINGLE_FILES]
    if len(files) == 1 and ending_of(next(iter(files))) == ".txt":
        cases = list(files)
    elif sum(ending_of(inner) == ".xml" for inner in files) > 1:
        # Whatever comes with the profiles of a CGMES model is a report on it.
        cases = []
    if not (_hold_tables(list(files)) or cells.is_workbook(files)):
        if len(cases) > 1:
            raise InputError(
                f"{file_name}: holds {some_of(cases)}; unpack it and open one of them."
            )
        if cases:
            return read_case(files[cases[0]], f"{file_name}/{cases[0]}")
        placed = ((f"{file_name}/{inner}", data) for inner, data in files.items())
        if documents := containers.xml_files(placed, file_name):
            return powsybl.read_xml_files(documents, name, file_name)
    return _read_sheets(cells.sheets_of_archive(files, file_name), name, file_name)
