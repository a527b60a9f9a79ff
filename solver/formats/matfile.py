"""MATPOWER cases in `.mat` files: a struct of any name, or version 1's bare variables."""

import io
from typing import Any

import numpy as np

from solver.errors import InputError, some_of
from solver.formats.fields import REQUIRED, case_from_fields, fields_of, texts
from solver.formats.files import refusal
from solver.formats.matlab.binary import read_variables
from solver.formats.matlab.values import Value, from_python
from solver.grid.case import Case

_HEADER = "opening_comment"


def read_matfile(data: bytes, name: str, file_name: str) -> Case:
    try:
        variables, skipped = read_variables(data)
        fields = _case_fields(variables)
        if skipped:
            note = f"Objects, handles and other such fields are not kept: {some_of(skipped)}."
            fields["reading_notes"] = [*texts(fields.get("reading_notes")), note]
        header = fields.pop(_HEADER) if isinstance(fields.get(_HEADER), str) else ""
        return case_from_fields(fields, name, header)
    except InputError as error:
        raise refusal(file_name, error) from None


def _case_fields(variables: dict[str, Value]) -> dict[str, Any]:
    structs = {
        name: value
        for name, value in variables.items()
        if isinstance(value, dict) and (name == "mpc" or value.keys() >= set(REQUIRED))
    }
    if "mpc" in structs or len(structs) == 1:
        return structs.get("mpc") or structs.popitem()[1]
    if structs:
        raise InputError(f"holds several cases ({some_of(list(structs))}); name one of them mpc")
    return variables


def matfile_bytes(case: Case) -> bytes:
    from scipy.io import savemat

    struct = from_python(fields_of(case) | ({_HEADER: case.header} if case.header else {}))
    buffer = io.BytesIO()
    try:
        savemat(buffer, {"mpc": _for_scipy(struct)}, long_field_names=True, do_compression=True)
    except ValueError as error:
        raise InputError(f"The case does not fit in a .mat file: {error}.") from None
    return buffer.getvalue()


def _for_scipy(value: Value | None) -> Any:
    if isinstance(value, dict):
        return {key: _for_scipy(inner) for key, inner in value.items()}
    if not isinstance(value, list):
        return value
    cells = np.empty((len(value), max(map(len, value), default=0)), dtype=object)
    for row, column in np.ndindex(cells.shape):
        is_given = column < len(value[row])
        cells[row, column] = _for_scipy(value[row][column]) if is_given else np.empty((0, 0))
    return cells
