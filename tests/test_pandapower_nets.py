import copy
import json
import sys

import numpy as np
import pandas as pd
import pytest

import workbench as wb
from solver.grid.columns import Branch, Bus
from tests.case_files import assert_same_case, read, refusal

pp = pytest.importorskip("pandapower")
pytestmark = pytest.mark.filterwarnings("ignore:::pandapower")

from benchmarks import sample_files  # noqa: E402
from benchmarks.nets import EXAMPLES, voltage_error  # noqa: E402

EMPTY_TABLE = '{"_class": "DataFrame", "_object": "{}"}'


@pytest.fixture(scope="module")
def sample():
    return sample_files.net()


@pytest.fixture
def net(sample):
    return copy.deepcopy(sample)


def assert_same_power_flow(net):
    case = wb.load(net)
    pp.runpp(net, numba=False, tolerance_mva=1e-9)
    assert voltage_error(case, net) < 1e-7
    if not len(net.xward):
        losses = sum(net[f"res_{name}"].pl_mw.sum() for name in ("line", "trafo", "trafo3w"))
        assert wb.powerflow(case).losses_mw == pytest.approx(losses, abs=1e-6)
    return case


@pytest.mark.parametrize("name", ["example_multivoltage", "case24_ieee_rts"])
def test_example_grids_have_pandapowers_voltages(name):
    assert_same_power_flow(EXAMPLES[name]())


def test_names_places_and_indices_are_kept_and_the_net_is_untouched(net):
    before = pp.to_json(net)
    case = wb.load(net)
    assert pp.to_json(net) == before
    assert case.bus_numbers.tolist() == [5, 2, 9, 11, 20, 21, 22, 23]
    assert case.bus_names[:2] == ("Bus 5", "Bus 2")
    assert case.coordinates[2].tolist() == [0.9, 50]
    assert case.extras["branch_name"][4] == ["trafo 0: Main"]
    assert any("Merged away: bus 12" in warning for warning in case.warnings)
    assert_same_power_flow(net)


def test_a_json_file_gives_the_case_of_its_net(net):
    pp.control.ContinuousTapControl(net, 0, 1.0)
    case, wanted = read(pp.to_json(net).encode("utf-16"), "sample.JSON"), wb.load(net)
    assert_same_case(case, wanted, but=("bus", "branch", "tap_range", "warnings"))
    # The file sorts no rows, but keeps only 15 decimals.
    for name in ("bus", "branch", "tap_range"):
        np.testing.assert_allclose(getattr(case, name), getattr(wanted, name), atol=1e-12)
    assert "The net's controllers are not run." in case.warnings


def test_the_opf_costs_what_pandapowers_does(net):
    result = wb.solve(net, flow_limit="current")
    # With this column, pandapower needs the grids' indices to count from 0.
    del net.ext_grid["controllable"]
    pp.runopp(net, numba=False, init="pf")
    assert result.objective == pytest.approx(net.res_cost, rel=1e-5)


def test_a_controllable_load_keeps_its_cost_and_a_free_power_factor(net):
    limits = {"min_p_mw": 0, "max_p_mw": 4, "min_q_mvar": 0, "max_q_mvar": 2}
    load = pp.create_load(net, 9, 1, controllable=True, **limits)
    pp.create_pwl_cost(net, load, "load", [[0, 1.5, -90], [1.5, 4, -10]])
    result = wb.solve(net)
    assert result.generators.pg_mw.iloc[-1] == pytest.approx(-1.5, abs=1e-4)
    assert abs(result.generators.qg_mvar.iloc[-1] + 0.75) > 0.1


def test_tap_and_shunt_ranges(net):
    ranges = wb.control_ranges(net).set_index(["control", "id"])[["setting", "min", "max", "step"]]
    assert ranges.loc["tap", 5].tolist() == pytest.approx([0.97, 0.865, 1.135, 0.015])
    assert ranges.loc["tap", 6].tolist() == pytest.approx([1.012, 0.88, 1.12, 0.012])
    assert ranges.loc["shunt", 9].tolist() == pytest.approx([0.5, 0, 2, 0.5], abs=1e-3)
    net.trafo[["tap_changer_type", "tap_step_percent", "tap_step_degree"]] = ["Ideal", np.nan, 2.0]
    assert wb.load(net).phase_range.tolist() == [[5, -18, 18, 2]]


@pytest.mark.parametrize("power", [1.5, -1.5])
def test_dc_lines_flow_either_way(net, power):
    pp.create_dcline(net, 2, 20, power, 2.0, 0.05, 1.02, 1.0, max_p_mw=3)
    assert len(assert_same_power_flow(net).dc_links) == 1


def test_what_is_out_of_service_keeps_its_row_and_what_is_left_out_is_said(net):
    net.line.loc[2, "in_service"] = False
    pp.create_bus(net, 20, index=30)
    pp.create_asymmetric_load(net, 9, 0.1, 0.2, 0.3)
    case = assert_same_power_flow(net)
    assert case.branch[2, Branch.BR_STATUS] == 0
    assert case.bus[case.bus_row(30), Bus.BUS_TYPE] == 4
    pp.create_svc(net, 9, 1, -10, 1.0, 140)
    net.load.loc[0, "const_z_p_percent"] = 50
    warnings = " ".join(wb.load(net).warnings)
    assert "left out: svc" in warnings
    assert "constant power: load 0" in warnings


def test_a_file_can_neither_import_a_module_nor_open_a_path(sample, tmp_path, monkeypatch):
    (tmp_path / "planted_module.py").write_text("def run(): pass")
    monkeypatch.syspath_prepend(tmp_path)
    planted = {"_module": "planted_module", "_class": "function", "_object": "run"}
    content = json.loads(pp.to_json(sample))
    tables = content["_object"]
    buses = json.loads(tables["bus"]["_object"])
    buses["data"][0][buses["columns"].index("zone")] = planted
    tables["bus"] |= {"_object": json.dumps(buses), "index_name": planted}
    tables |= {"extra": planted, "name": planted, "std_types": {"line": planted}}
    assert len(read(json.dumps(content), "net.json").bus) == 8
    assert "planted_module" not in sys.modules

    (tmp_path / "loads.json").write_text(tables["load"]["_object"])
    tables["load"]["_object"] = str(tmp_path / "loads.json")
    assert "table 'load'" in refusal(json.dumps(content), "net.json")


@pytest.mark.parametrize(
    ("table", "column", "value", "message"),
    [
        ("load", "bus", 77, "load 0 names bus 77, which is not in the bus table"),
        ("line", "length_km", np.nan, "line 0 has no length_km"),
        ("ext_grid", "in_service", False, "no external grid"),
        ("trafo", "df", 0.0, "pandapower cannot convert this net (UserWarning: Rating factor"),
    ],
)
def test_a_broken_net_gets_one_message(net, table, column, value, message):
    net[table].loc[net[table].index[0], column] = value
    with pytest.raises(wb.InputError, match=r"^The pandapower net: ") as caught:
        wb.load(net)
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"_object": {\n"bus": ', "line 2: the JSON is damaged or cut short"),
        ('{"status": "optimal"}', "is not a net"),
        ('{"f_hz": "n/a", "bus": ' + EMPTY_TABLE + "}", "f_hz must be a number above 0"),
        ("[" * 100_000, "nested too deeply"),
    ],
    ids=range(4),
)
def test_other_json_is_refused(text, message):
    assert message in refusal(text, "net.json")


def test_a_file_in_the_layout_of_pandapower_2_keeps_its_places_and_taps(sample, net):
    net["version"] = net["format_version"] = "2.11.0"
    net["bus_geodata"] = pd.DataFrame(
        {"x": net.bus.index / 10, "y": 50.0, "coords": None}, net.bus.index
    )
    net.trafo["tap_phase_shifter"] = False
    del net.bus["geo"], net.line["geo"], net.trafo["tap_changer_type"]
    case, wanted = read(pp.to_json(net), "old.json"), wb.load(sample)
    np.testing.assert_allclose(case.coordinates, wanted.coordinates)
    np.testing.assert_allclose(case.tap_range, wanted.tap_range)


def said(case, words):
    return any(words in warning for warning in case.warnings)


@pytest.fixture(scope="module")
def three_buses():
    net = pp.create_empty_network(sn_mva=100)
    pp.create_buses(net, 3, 110, min_vm_pu=0.9, max_vm_pu=1.1)
    limits = {"min_p_mw": 0, "max_p_mw": 90, "min_q_mvar": -90, "max_q_mvar": 90}
    pp.create_ext_grid(net, 0, 1.02, **limits)
    pp.create_gen(net, 1, 10, 1.02, controllable=True, **limits)
    pp.create_lines_from_parameters(net, [0, 1], [1, 2], 20, 0.2, 0.4, 10, 1, g_us_per_km=0.5)
    pp.create_load(net, 2, 50, 10)
    pp.create_poly_cost(net, 0, "ext_grid", 30)
    pp.create_poly_cost(net, 0, "gen", 20, cp2_eur_per_mw2=0.3)
    return net


@pytest.fixture
def chain(three_buses):
    return copy.deepcopy(three_buses)


def assert_same_optimum(net):
    result = wb.solve(net, flow_limit="current")
    pp.runopp(net, numba=False, init="pf", PDIPM_GRADTOL=1e-8, PDIPM_COSTTOL=1e-9)
    assert result.objective == pytest.approx(net.res_cost, rel=1e-5)
    return result


def add_link(net, ends, power, percent):
    limits = {
        f"{side}_q_{end}_mvar": mvar
        for end in ("from", "to")
        for side, mvar in (("min", -9), ("max", 9))
    }
    return pp.create_dcline(
        net, *ends, power, percent, 0.2, 1.02, 1.02, max_p_mw=30, name="Link", **limits
    )


@pytest.mark.parametrize(
    ("ends", "power", "percent", "price"),
    [
        ((0, 2), 5, 3, 0.5),
        ((0, 2), 5, 3, 50),
        ((2, 0), -5, 0, -1),
        ((2, 0), 0, 0, -1),
        ((0, 2), 0, 0, 9),
    ],
)
def test_a_dc_line_has_pandapowers_direction_losses_and_cost(chain, ends, power, percent, price):
    chain.sn_mva = 1
    link = add_link(chain, ends, power, percent)
    pp.create_poly_cost(chain, link, "dcline", price, cq2_eur_per_mvar2=0.1)
    case = assert_same_power_flow(chain)
    assert case.extras["gen_name"][2] == ["dcline 0: Link (sending end)"]
    taken = -assert_same_optimum(chain).generators.pg_mw.iloc[2 if power > 0 else 3]
    assert taken == pytest.approx(chain.res_dcline.p_from_mw[0], abs=0.01)


def test_a_reversed_dc_line_loses_power_where_runopp_gains_it(chain):
    add_link(chain, (2, 0), -5, 2)
    sent, received = wb.solve(chain).generators.pg_mw.iloc[2:]
    assert received == pytest.approx(-0.98 * sent - 0.2, abs=1e-5)
    assert all(said(wb.load(chain), words) for words in ("into a gain", "multiplies loss_mw"))


def test_a_load_with_a_quadratic_cost_has_the_optimum_of_runopp(chain):
    limits = {"min_p_mw": 0, "max_p_mw": 30, "min_q_mvar": 0, "max_q_mvar": 0}
    load = pp.create_load(chain, 2, 5, controllable=True, **limits)
    pp.create_poly_cost(chain, load, "load", -60, cp2_eur_per_mw2=-1, cp0_eur=7)
    assert -20 < assert_same_optimum(chain).generators.pg_mw.iloc[2] < -5
    assert said(wb.load(chain), "with a minus sign for load 1")


def with_tap_table(net, steps):
    net["trafo_characteristic_table"] = pd.DataFrame(
        {
            "id_characteristic": 0,
            "step": steps,
            "voltage_ratio": 1 + 0.02 * np.array(steps),
            "angle_deg": 0.0,
            "vk_percent": 12 + np.array(steps, dtype=float),
            "vkr_percent": 0.3,
        }
    )
    net.trafo["tap_dependency_table"], net.trafo["id_characteristic_table"] = True, 0
    return net


def test_a_table_gives_a_taps_impedance_and_range(net):
    text = pp.to_json(with_tap_table(net, range(-3, 4)))
    case = assert_same_power_flow(net)
    assert case.tap_range[0] == pytest.approx([5, 0.94, 1.06, 0.02])
    assert said(case, "as far as their table goes: trafo 0")
    np.testing.assert_allclose(read(text, "net.json").branch, case.branch, atol=1e-12)
    with pytest.raises(wb.InputError, match="trafo 0 needs step -2 of id_characteristic 0"):
        wb.load(with_tap_table(net, range(4)))


def test_voltage_limits_of_zero_are_the_usual_band(chain):
    chain.bus.loc[2, ["min_vm_pu", "max_vm_pu"]] = 0
    case = wb.load(chain)
    assert case.bus[2, Bus.VMAX :].tolist() == [1.1, 0.9]
    assert said(case, "both 0")


@pytest.mark.parametrize("kind", ["ext_grid", "gen"])
def test_several_slacks_hold_their_angles_in_a_power_flow_and_not_in_an_opf(chain, kind):
    chain.ext_grid["va_degree"] = 1.5
    if kind == "gen":
        chain.gen["slack"] = True
    else:
        limits = {"min_p_mw": 0, "max_p_mw": 20, "min_q_mvar": -90, "max_q_mvar": 90}
        grid = pp.create_ext_grid(chain, 2, 1.0, -0.5, **limits)
        pp.create_poly_cost(chain, grid, "ext_grid", 25)
    assert said(assert_same_power_flow(chain), "an island has one slack")
    assert_same_optimum(chain)


def test_a_line_and_a_transformer_that_a_switch_bypasses_keep_their_losses(net):
    pp.create_line_from_parameters(net, 11, 12, 3, 0.2, 0.1, 250, 0.3, g_us_per_km=9)
    pp.create_transformer_from_parameters(net, 11, 12, 5, 20.4, 20, 0.5, 6, 12, 0.4)
    case = assert_same_power_flow(net)
    assert (case.branch[:, Branch.F_BUS] == case.branch[:, Branch.T_BUS]).sum() == 2


def test_a_line_without_impedance_is_solved_like_a_closed_switch(chain):
    far = pp.create_bus(chain, 110, min_vm_pu=0.9, max_vm_pu=1.1)
    chain.load["bus"] = far
    line = pp.create_line_from_parameters(chain, 2, far, 1, 0, 0, 0, 1)
    case = wb.load(chain)
    chain.line.loc[line, "in_service"] = False
    pp.create_switch(chain, 2, far, "b")
    pp.runpp(chain, numba=False, tolerance_mva=1e-9)
    assert voltage_error(case, chain) < 1e-7
    wanted = assert_same_optimum(chain).objective
    assert wb.solve(case, flow_limit="current").objective == pytest.approx(wanted, rel=1e-6)
