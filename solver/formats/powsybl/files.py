"""Tells the files that pypowsybl reads, and hands it those that pass our checks."""

import io
import re
import zipfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import PurePosixPath
from typing import Any

from solver.errors import InputError
from solver.formats import archives
from solver.formats.files import decode, require_file_size
from solver.formats.optional import library_at_work
from solver.formats.powsybl import cgmes, java, texts, xml
from solver.grid.case import Case

ENDINGS = (".xiidm", ".iidm", ".jiidm", ".biidm", ".uct", ".ucte", ".rawx", ".dgs", ".cdf")
_ZSTD = b"\x28\xb5\x2f\xfd"
_LARGEST_ZSTD_BLOCK = 128 * 2**10
_OPENINGS = {
    ".xml": r"\s*<",
    ".uct": r"\s*##C",
    ".dgs": r"(?s).*^\$\$General;",
    ".cdf": r"(?s).*^BUS DATA FOLLOWS",
    ".rawx": r'(?s)\s*\{.*"caseid"\s*:\s*\{',
    ".jiidm": r'(?s)\s*\{\s*"version".*"(caseDate|extensionVersions)"',
}
_NO_BOUNDARY = "The boundary files are missing, so lines that end at their nodes are left out."
_PARAMETERS = {"powerfactory.import.geodata": "true"}


def format_of(data: bytes, ending: str) -> str | None:
    """As the usual ending of the format, if it is one of pypowsybl's."""
    if ending == ".biidm" or b"Binary IIDM" in data[:40]:
        return ".biidm"
    head = data[:4000].replace(b"\0", b"").decode("ascii", errors="ignore").replace("\r", "\n")
    for found, opening in _OPENINGS.items():
        if re.match(opening, head, re.MULTILINE):
            return found
    usual = {".xiidm": ".xml", ".iidm": ".xml", ".ucte": ".uct"}
    return usual.get(ending, ending) if ending in (*ENDINGS, ".xml") else None


def read_file(data: bytes, ending: str, name: str, file_name: str) -> Case:
    """`ending` is what `format_of` says."""
    if ending == ".xml":
        return read_xml_files({file_name: data}, name, file_name)
    if ending == ".biidm":
        require_file_size(_unpacked_size(data), file_name)
    else:
        text = decode(data, file_name)
        texts.check(text, ending, file_name)
        data = (text.lstrip("\n").rstrip() + "\n").encode()
    return _read({"case" + ending.replace(".cdf", ".txt"): data}, name, file_name)


def read_xml_files(files: Mapping[str, bytes], name: str, file_name: str) -> Case:
    """One XIIDM file, or the files of a CGMES model, by their names in messages."""
    documents = {place: xml.checked(data, place) for place, data in files.items()}
    if models := {place: data for place, (root, data) in documents.items() if root == "RDF"}:
        return _read(cgmes.whole_set(models, file_name), name, file_name)
    networks = {place: data for place, (root, data) in documents.items() if root == "network"}
    if len(networks) > 1:
        held = ", ".join(PurePosixPath(place).name for place in list(networks)[:5])
        raise InputError(f"{file_name}: holds several networks ({held}); open one of them.")
    if not networks:
        raise InputError(f"{file_name}: its XML is no grid; we read CGMES and XIIDM.")
    return _read({"case.xiidm": next(iter(networks.values()))}, name, file_name)


def case_from_powsybl(network: Any) -> Case:
    with library_at_work("pypowsybl", "The pypowsybl network"):
        from solver.formats.powsybl.convert import converted

        # A copy, since the load flow writes to it. It is in ohms whatever `per_unit` says.
        saved = network.save_to_binary_buffer("XIIDM")
        copy = java.library().network.load_from_binary_buffer(saved)
        return converted(copy, network.name or network.id, [])


def _read(files: dict[str, bytes], name: str, file_name: str) -> Case:
    with library_at_work("pypowsybl", file_name):
        from solver.formats.powsybl.convert import converted

        pypowsybl = java.library()
        packed = io.BytesIO(archives.zipped(files, zipfile.ZIP_STORED))
        try:
            network = pypowsybl.network.load_from_binary_buffer(packed, _PARAMETERS)
        except pypowsybl.PyPowsyblError as error:
            hint = "; its boundary files may be missing" if cgmes.lacks_boundary(files) else ""
            raise InputError(f"pypowsybl cannot read it: {_cause(error)}{hint}") from None
        case = converted(network, name, list(cgmes.places(files)))
    if cgmes.lacks_boundary(files):
        return replace(case, warnings=(_NO_BOUNDARY, *case.warnings))
    return case


def _cause(error: Exception) -> str:
    """Without the names of Java's classes."""
    text = " ".join(
        re.sub(r"\b(?:[a-z]\w*\.){2,}\w+:|Source: REDACTED[^;]*; ", "", str(error)).split()
    )
    if text.startswith(("Unsupported file format", "Stack trace is imprecise")):
        return "it is damaged, of an unknown version, or not what its ending says"
    return text[:300].rstrip(".")


def _unpacked_size(data: bytes) -> int:
    """The most that Zstandard frames, as BIIDM has them, can unpack to, by their block headers."""
    size = start = 0
    while data.startswith(_ZSTD, start) and start + 4 < len(data):
        flags = data[start + 4]
        is_single = flags >> 5 & 1
        start += 6 - is_single + (0, 1, 2, 4)[flags & 3] + (is_single, 2, 4, 8)[flags >> 6]
        is_last = False
        while not is_last and start < len(data) and size < 2**40:
            header = int.from_bytes(data[start : start + 3], "little")
            is_last, is_run = bool(header & 1), header >> 1 & 3 == 1
            start += 3 + (1 if is_run else header >> 3)
            size += _LARGEST_ZSTD_BLOCK
        start += flags & 4
    # Frames of other kinds could hide more.
    return size + (len(data) - start) * (_LARGEST_ZSTD_BLOCK // 4 if size else 1)
