"""PyPSA's networks and files, judged by its own power flow and optimisation."""

import gzip

import netCDF4
import numpy as np
import pandas as pd
import pypsa
import pytest

import workbench as wb
from solver.formats.archives import zipped
from solver.formats.pypsa.files import case_from_pypsa
from solver.formats.pypsa.units import fuel_of
from solver.grid.columns import Branch, Bus, Gen
from tests.case_files import assert_same_case, read, refusal, solved_voltages

pytestmark = pytest.mark.filterwarnings("ignore")
HOURS = pd.date_range("2030-01-01", periods=3, freq="h")


def mixed():
    n = pypsa.Network()
    n.set_snapshots(HOURS)
    n.add("Bus", ["01", "Süd", "C"], v_nom=380, x=[8.5, 9.25, 0], y=[50.5, 49.75, 0])
    n.add("Bus", ["D", "E", "far", "farther"], v_nom=[110, 20, 220, 220], v_mag_pu_set=1.02)
    n.add("Bus", "hydrogen", carrier="H2")
    n.buses.loc["C", ["v_mag_pu_min", "v_mag_pu_max"]] = 0.95, 1.05
    typed = {"type": "Al/St 240/40 4-bundle 380.0", "s_nom": 1000, "s_max_pu": 0.7}
    n.add("Line", "typed", bus0="01", bus1="Süd", length=80, num_parallel=2, **typed)
    n.add("Line", "leaky", bus0="Süd", bus1="C", r=2, x=21, g=2e-6, b=2e-4, s_nom=500)
    n.add("Line", "off", bus0="01", bus1="C", r=1, x=9, active=False)
    n.add("Line", "apart", bus0="far", bus1="farther", r=3, x=30, s_nom=200)
    n.lines["geometry"] = ["LINESTRING (8.5 50.5, 9 50, 9.25 49.75)", "", "", ""]
    n.add("Transformer", "standard", bus0="C", bus1="D", type="160 MVA 380/110 kV", tap_position=3)
    own = {"r": 0.004, "x": 0.12, "g": 0.002, "b": -0.01, "s_nom": 100}
    n.add("Transformer", "shifter", bus0="Süd", bus1="D", model="pi", phase_shift=4, **own)
    n.add("Transformer", "far tap", bus0="D", bus1="E", tap_side=1, tap_ratio=1.04, **own)
    plant = {"p_nom": 200, "marginal_cost": 40, "marginal_cost_quadratic": 0.01}
    n.add("Generator", "gas", bus="Süd", control="PV", p_set=50, carrier="CCGT", **plant)
    n.add("Generator", "coal", bus="01", control="Slack", p_nom=400, p_min_pu=0.1, marginal_cost=25)
    wind = {"p_max_pu": [0.5, 0.2, 0.9], "p_set": [30, 12, 54], "carrier": "onwind"}
    n.add("Generator", "wind", bus="D", p_nom=60, q_set=4, **wind)
    n.add("Generator", "retired", bus="E", p_nom=9, p_set=9, active=False)
    n.add("Generator", "island", bus="farther", p_nom=100, marginal_cost=70)
    n.add("Load", "town", bus="E", p_set=[40, 55, 70], q_set=12)
    n.add("Load", ["works", "beyond"], bus=["D", "farther"], p_set=[110, 45], q_set=[20, 5])
    n.add("ShuntImpedance", "bank", bus="D", g=1e-5, b=1e-3)
    n.add("StorageUnit", "pumped", bus="C", p_nom=30, p_set=-10, carrier="PHS")
    n.add("Generator", "import", bus="hydrogen", p_nom=5)
    n.add("Store", "cells", bus="E", e_nom=10, p_set=2)
    n.add("Link", "cable", bus0="C", bus1="far", p_nom=30, p_min_pu=-1, p_set=25, efficiency=0.96)
    n.add("Link", "electrolysis", bus0="Süd", bus1="hydrogen", p_nom=9, p_set=7, efficiency=0.7)
    return n


@pytest.fixture(scope="module")
def network():
    return mixed()


@pytest.fixture(scope="module")
def case(network):
    return wb.load(network)


@pytest.fixture(scope="module")
def tables(network, tmp_path_factory):
    folder = tmp_path_factory.mktemp("tables")
    network.export_to_csv_folder(folder)
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def row_of(case, table, name):
    return getattr(case, table)[case.extras[f"{table}_name"].index([name])]


def test_our_power_flow_returns_pypsas_voltages_at_any_snapshot(network):
    solved = mixed()
    assert solved.pf(HOURS[::2], x_tol=1e-10).converged.all(axis=None)
    for hour in HOURS[::2]:
        case = case_from_pypsa(network, hour)
        theirs = solved.buses_t.v_mag_pu.loc[hour] * np.exp(1j * solved.buses_t.v_ang.loc[hour])
        assert solved_voltages(case) == pytest.approx(theirs[list(case.bus_names)].values, abs=1e-7)
        assert f"Of the network's 3 snapshots, this case is {hour}." in case.warnings
    with pytest.raises(wb.InputError, match="not one of the network's snapshots"):
        case_from_pypsa(network, "noon")


def test_limits_costs_places_and_fuels_are_carried(network, case):
    assert network.lines.x["typed"] == 0
    assert case.bus_names == ("01", "Süd", "C", "D", "E", "far", "farther")
    np.testing.assert_equal(case.coordinates[:3], [[8.5, 50.5], [9.25, 49.75], [np.nan] * 2])
    assert case.bus[1:3, [Bus.VMIN, Bus.VMAX]].tolist() == [[0.9, 1.1], [0.95, 1.05]]
    assert case.branch[:, Branch.RATE_A].tolist() == [700, 500, 0, 200, 160, 100, 100]
    assert case.tap_range == pytest.approx(np.array([[5, 0.865, 1.135, 0.015]]))
    assert case.branch_conductance[0] == pytest.approx([2, 0.1444, 0.1444])
    assert case.extras["branch_route"].tolist() == [[1, 8.5, 50.5], [1, 9, 50], [1, 9.25, 49.75]]
    limits = {"coal": [40, 400], "wind": [0, 30], "pumped": [-10, -10], "cells": [2, 2]}
    for name, expected in (limits | {"electrolysis (bus0)": [-7, -7]}).items():
        assert row_of(case, "gen", name)[[Gen.PMIN, Gen.PMAX]].tolist() == expected
    assert case.gencost[0, 4:].tolist() == [0.01, 40, 0]
    assert case.extras["genfuel"][:3] == [["ng"], ["unknown"], ["wind"]]
    for left_out in ("hydrogen", "pumped, cells", "electrolysis", "no reactive limits"):
        assert any(left_out in warning for warning in case.warnings)


def test_carriers_become_matpowers_fuels():
    carriers = {"Brown Coal": "coal", "Storage Hydro": "hydro", "Pumped Hydro": "hydrops"}
    carriers |= {"offwind-dc": "wind", "biogas": "biomass", "hydrogen": "other", "ror": "hydro"}
    assert {carrier: fuel_of(carrier) for carrier in carriers} == carriers


def test_without_losses_the_optimum_is_pypsas_own():
    n = pypsa.Network()
    n.add("Bus", list("abcd"), v_nom=380)
    n.add("Line", "ab", bus0="a", bus1="b", x=1, s_nom=200, s_max_pu=0.5)
    n.add("Link", "cb", bus0="c", bus1="b", p_nom=40, p_min_pu=-1, efficiency=0.9)
    n.add("Link", "bd", bus0="b", bus1="d", p_nom=50, efficiency=0.8, marginal_cost=3)
    plants = {"p_nom": 300, "marginal_cost": [10, 30, 90], "control": "PV"}
    n.add("Generator", list("abc"), bus=list("abc"), **plants)
    n.add("Load", list("bcd"), bus=list("bcd"), p_set=[150, 70, 20])
    result = wb.solve(n)
    n.optimize(log_to_console=False)
    assert result.objective == pytest.approx(n.objective, rel=1e-5)
    assert wb.load(n).gen[:3, Gen.PG] == pytest.approx(n.generators_t.p.iloc[0].values)


def test_a_dc_grid_keeps_its_resistance():
    n = pypsa.Network()
    n.add("Bus", ["a", "b", "p", "q"], v_nom=100, carrier=["AC", "AC", "DC", "DC"])
    n.add("Line", "pq", bus0="p", bus1="q", r=1, x=5, s_nom=500)
    n.add("Link", ["ap", "qb"], bus0=["a", "q"], bus1=["p", "b"], p_nom=500)
    n.add("Generator", "g", bus="a", p_nom=500, marginal_cost=1)
    n.add("Load", "l", bus="b", p_set=100)
    # 110 kV at the sending end drive the current through 1 ohm.
    current = (110 - np.sqrt(110**2 - 400)) / 2
    assert wb.solve(n).objective == pytest.approx(100 + current**2, rel=1e-5)


def test_the_first_period_and_scenario_count(tmp_path):
    n = pypsa.Network()
    n.set_snapshots(pd.MultiIndex.from_product([[2030, 2040], HOURS[:2]]))
    n.add("Bus", "a")
    n.add("Generator", ["old", "new"], bus="a", p_nom=9, build_year=[2000, 2035], lifetime=38)
    n.add("Load", "l", bus="a", p_set=[1, 2, 3, 4])
    n.export_to_csv_folder(tmp_path)
    assert wb.load(tmp_path).gen[:, Gen.GEN_STATUS].tolist() == [1, 0]
    n.set_scenarios({"dry": 0.5, "wet": 0.5})
    late = case_from_pypsa(n, (2040, HOURS[0]))
    assert late.gen[:, Gen.GEN_STATUS].tolist() == [0, 1]
    assert late.bus[:, Bus.PD].tolist() == [3]
    assert "Of the network's scenarios, this case is dry." in late.warnings


def test_files_give_the_same_case(network, case, tables, tmp_path):
    network.export_to_netcdf(tmp_path / "grid.nc")
    assert_same_case(wb.load(tmp_path / "grid.nc"), case)
    assert_same_case(read(gzip.compress((tmp_path / "grid.nc").read_bytes()), "g.nc.gz"), case)
    assert_same_case(read(zipped({f"in/{k}": v for k, v in tables.items()}), "grid.zip"), case)

    for name, content in tables.items():
        text = content.decode().replace(",", ";").replace("True", "TRUE").replace("\n", "\r\n")
        text = text.replace("50.5; 9 50;", "50.5, 9 50,")
        (tmp_path / name).write_bytes(text.encode("cp1252"))
    assert_same_case(wb.load(tmp_path), case)


def test_a_study_keeps_the_case(case, tmp_path):
    wb.Study(case).save(tmp_path / "grid.opfstudy")
    assert_same_case(wb.open_study(tmp_path / "grid.opfstudy").case, case)


@pytest.mark.parametrize("ending", [".m", ".mat", ".xlsx", ".zip"])
def test_a_written_case_reads_back_the_same(case, ending, tmp_path):
    wb.save_case(case, tmp_path / f"grid{ending}")
    assert_same_case(wb.load(tmp_path / f"grid{ending}"), case)


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("lines.csv", b"leaky,S", b"leaky,N", "the bus0 of 'leaky' is 'Nüd', which is no bus"),
        ("lines.csv", b"Al/St", b"Cu", "line 'typed' has the type 'Cu 240"),
        ("buses.csv", b"110.0", b"high", "buses.csv, line 5: v_nom is 'high'"),
        ("buses.csv", b"farther", b"far", "line 8: 'far' is listed twice"),
        ("loads-p_set.csv", b"2,70.0\n", b"", "has 2 rows for 3 snapshots"),
        ("loads-p_set.csv", b",town\n0,40.0\n1,55.0\n2,70.0\n", b"", "p_set.csv: is empty"),
    ],
)
def test_a_broken_table_is_named(tables, name, old, new, cause):
    assert cause in refusal(zipped(tables | {name: tables[name].replace(old, new)}), "grid.zip")


def test_wrong_and_huge_netcdf_files_are_refused(tmp_path):
    with netCDF4.Dataset(path := tmp_path / "grid.nc", "w") as file:
        file.createDimension("buses_i", 2)
        file.createVariable("wind", "f8", "buses_i")
    assert "no PyPSA network" in refusal(path.read_bytes(), "grid.nc")
    with netCDF4.Dataset(path, "a") as file:
        file.createDimension("snapshots", 10**10)
        file.createVariable("buses_i", str, "buses_i")
        file.createVariable("buses_t_p", "f8", ("snapshots", "buses_i"), zlib=True)
    assert "more than the limit" in refusal(path.read_bytes(), "grid.nc")
    link = b"\x01\x08\x40\x0bbuses_v_nom\x0c\0\0other.h5\0v\0"
    assert "may refer to other files" in refusal(path.read_bytes() + link, "grid.nc")
    assert "damaged or cut short" in refusal(path.read_bytes()[:-200], "grid.nc")
