"""Finds the faults of text files that the library would pass over, or report without a line."""

import re

from solver.errors import InputError

_SHORTEST = {"N": 42, "L": 38, "T": 56, "R": 19}
"""A shorter UCTE record lacks a field that has no default."""


def check(text: str, ending: str, file_name: str) -> None:
    if ending == ".uct":
        _check_ucte(text, file_name)
    for kinds, is_whole, cause in (
        ((".uct",), "\n##L" in text or "\n##T" in text, "it has no lines or transformers"),
        ((".cdf",), len(re.findall(r"(?m)^ *-999\b", text)) > 1, "no -999 ends its branch data"),
        ((".jiidm", ".rawx"), text.rstrip().endswith("}"), "its JSON is not closed"),
    ):
        if ending in kinds and not is_whole:
            raise InputError(f"{file_name}: is cut short, or not what its ending says: {cause}.")


def _check_ucte(text: str, file_name: str) -> None:
    block, nodes = "", set()
    for number, line in enumerate(text.split("\n"), 1):
        if line.startswith("##"):
            block = "N" if line[2:3] == "Z" else line[2:].partition(" ")[0]
        elif block in _SHORTEST and line.strip():
            place = f"{file_name}, line {number}"
            if len(line.rstrip()) < _SHORTEST[block] or "\t" in line:
                raise InputError(f"{place}: the record is cut short, or not in fixed columns.")
            if block == "N":
                nodes.add(line[:8])
            for node in sorted({line[:8], line[9:17]} - nodes) if block != "N" else ():
                raise InputError(f"{place}: names the node {node!r}, which is not in the file.")
