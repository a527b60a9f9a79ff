"""Finds the faults of a UCTE file that the library would pass over, or report without a line."""

from solver.errors import InputError

_SHORTEST = {"N": 42, "L": 38, "T": 56, "R": 19}
"""A shorter record lacks a field that has no default."""


def check(text: str, file_name: str) -> None:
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
