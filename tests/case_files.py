"""What the tests of file formats share."""

import os
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest

import workbench as wb
from solver.formats.reading import read_case
from tests.conftest import missing

_POWERMODELS = Path(__file__).parents[2] / "shared" / "public-cases" / "powermodels"


def read(content, name="tiny.m"):
    return read_case(content if isinstance(content, bytes) else content.encode(), name)


def refusal(content, name):
    with pytest.raises(wb.InputError) as caught:
        read(content, name)
    message = str(caught.value)
    assert message.startswith(name)
    assert "\n" not in message
    return message


def assert_same_case(left, right, but=("name",)):
    for field in fields(wb.Case):
        if field.name not in but:
            np.testing.assert_equal(
                getattr(left, field.name), getattr(right, field.name), field.name
            )


def voltages(bus_table):
    return bus_table[:, 7] * np.exp(1j * np.radians(bus_table[:, 8]))


def solved_voltages(case):
    flow = wb.powerflow(case)
    assert flow.converged
    return (flow.buses.vm_pu * np.exp(1j * np.radians(flow.buses.va_degrees))).to_numpy()


def powermodels_folder():
    folder = Path(os.environ.get("POWERMODELS_CASES") or _POWERMODELS)
    if not folder.is_dir():
        missing("powermodels", f"PowerModels.jl's test files are not in {folder}")
    return folder
