"""PowerModels.jl's test files, where they are at hand. $POWERMODELS_CASES names their folder."""

import numpy as np
import powerio
import pytest
from pypower.api import ppoption, runpf

import workbench as wb
from solver.grid.network import Network
from tests.case_files import powermodels_folder, solved_voltages, voltages

_NO_GENERATOR = "parser_test_j.raw"
_PEER_DIFFERS = {
    "parser_test_defaults.raw": "powerio refuses a blank SBASE",
    "parser_test_k.raw": "powerio turns admittance loads into power",
    "three_winding_mag_test.raw": "powerio magnetises at the star point",
    "frankenstein_20.raw": "the same",
    "frankenstein_70.raw": "the same",
}


def paths():
    found = [path for path in sorted(powermodels_folder().iterdir()) if path.suffix != ".md"]
    assert len(found) >= 50
    return [path for path in found if path.name != _NO_GENERATOR]


def test_every_file_loads_with_powerios_admittances():
    for path in paths():
        network = Network(wb.load(path))
        if path.name not in _PEER_DIFFERS:
            theirs = powerio.parse(path).value.calc_admittance_matrix().toarray()
            ours = network.admittance(network.stored).toarray()
            # powerio drops the buses of type 4, but keeps those that reach no generator.
            rows = (np.cumsum(network.case.bus[:, 1] != 4) - 1)[network.bus_rows]
            if len(theirs) == len(network.case.bus):
                rows = network.bus_rows
            same = np.delete(theirs[rows], rows, axis=1).any(axis=1) == 0
            np.testing.assert_allclose(
                ours[same], theirs[np.ix_(rows, rows)][same], atol=1e-9, err_msg=path.name
            )
    with pytest.raises(wb.InputError, match="no generator in service"):
        wb.load(powermodels_folder() / _NO_GENERATOR)


@pytest.mark.parametrize("name", ["case3.raw", "case24.raw", "case30.raw", "case73.raw"])
def test_solved_files_return_their_stored_voltages(name):
    case = wb.load(powermodels_folder() / name)
    np.testing.assert_allclose(solved_voltages(case), voltages(case.bus), atol=1e-5)


def test_pypower_finds_our_voltages_in_the_raw_files():
    compared = 0
    for path in (path for path in paths() if path.suffix == ".raw"):
        case = wb.load(path)
        if wb.powerflow(case).converged and (case.bus[:, 1] == 3).sum() == 1:
            tables = {key: getattr(case, key).copy() for key in ("bus", "gen", "branch")}
            # PYPOWER needs a near start behind a phase shift.
            buses = wb.powerflow(case).buses
            tables["bus"][:, 7], tables["bus"][:, 8] = (
                buses.vm_pu.round(1),
                buses.va_degrees.round(),
            )
            fields = {"version": "2", "baseMVA": case.base_mva, **tables}
            solved, converged = runpf(fields, ppoption(VERBOSE=0, OUT_ALL=0))
            assert converged, path.name
            ours = np.abs(solved_voltages(case))
            np.testing.assert_allclose(solved["bus"][:, 7], ours, atol=1e-7, err_msg=path.name)
            compared += 1
    assert compared >= 18
