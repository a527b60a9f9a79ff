"""What every reader of outages gives."""

from collections.abc import Sequence
from typing import NamedTuple

from solver.errors import InputError
from solver.grid.case import Case
from solver.grid.names import Named
from solver.grid.outages import missing


class Entry(NamedTuple):
    """The elements that are lost together, and what the file calls that."""

    elements: Sequence[Named]
    label: str = ""


def checked(case: Case, kind: str, id_: float, place: str) -> Named:
    """`id_` is a bus's number, or else a row from 1."""
    if not (id_ >= (kind != "bus") and float(id_).is_integer()):
        what = "bus number" if kind == "bus" else f"{kind} row; rows count from 1"
        raise InputError(f"{place}: {id_:g} is no {what}.")
    if fault := missing(case, kind, int(min(id_, 1e17))):
        raise InputError(f"{place}: {fault}.")
    return kind, int(id_)
