"""A case's own profile: applied, written, and read from PyPSA's snapshots."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import workbench as wb
from solver.families.timeline import Timeline
from solver.formats.pypsa import profile as pypsa_profile
from solver.formats.pypsa.files import case_from_pypsa
from solver.grid.columns import Bus, Gen
from solver.grid.profile import Profile
from tests.case_files import assert_same_case, read, refusal
from tests.conftest import TINY, sample
from tests.test_pypsa_networks import HOURS, mixed

pytestmark = pytest.mark.filterwarnings("ignore")


def test_germany_is_hour_17_of_its_day():
    case = sample("germany")
    day = Timeline(case, case.profile)
    assert (len(case.profile.times), case.profile.times[17]) == (24, "2011-01-01 17:00")
    assert_same_case(day.at(17), case)
    night, noon = day.at(3), day.at(12)
    is_solar = np.ravel(case.extras["genfuel"]) == "solar"
    assert night.gen[is_solar, 8].sum() == 0 < 3000 < noon.gen[is_solar, 8].sum()
    for hour in (night, noon):
        np.testing.assert_allclose(hour.bus[:, 3], 0.2 * hour.bus[:, 2], atol=1e-3)
        assert wb.solve(hour).status == "optimal"


def test_a_row_does_what_its_edits_do(tiny):
    edits = {"bus.7.load_mw": 99, "bus.20.load_mw": 5, "generator.2.cost": 17, "load": 1.1}
    edits |= {"branch.3.in_service": 0, "branch.1.rating_mva": 50, "generator.1.pg_max": np.inf}
    profile = Profile(("a", "b"), tuple(edits), [[*edits.values()], [np.nan] * len(edits)])
    assert_same_case(Timeline(tiny, profile).at(0), wb.with_edits(tiny, edits))
    assert_same_case(Timeline(tiny, profile).at(1), tiny)


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("bus.8.load_mw", 1, "column 2: bus.8.load_mw: tiny has no bus 8"),
        ("wind", 1, "column 2: 'wind' names no value"),
        ("Bus 7 load_mw", 1, "column 2: bus.7.load_mw has two columns"),
        ("bus.20.load_mw", np.inf, "at noon: Load of bus 20 must be a number"),
        ("branch.1.in_service", 0.5, "at noon: branch.1.in_service must be 0"),
        ("load", -1, "at noon: Scale of all load cannot be negative"),
    ],
)
def test_a_bad_column_is_named(tiny, column, value, message):
    with pytest.raises(wb.InputError, match=message):
        Timeline(tiny, Profile(("dawn", "noon"), ("bus.7.load_mw", column), [[1, 1], [1, value]]))


@pytest.mark.parametrize("ending", [".m", ".mat", ".xlsx", ".zip", "", ".opfstudy"])
def test_profile_and_currency_survive_writing(ending, tiny, tmp_path):
    least = replace(tiny, currency="CHF", profile=Profile(("it's 1",), ("load",), [[np.nan]]))
    for case in (least, sample("germany")):
        path = tmp_path / f"{case.name}{ending}"
        if ending == ".opfstudy":
            wb.Study(case).save(path)
            again = wb.open_study(path).case
        else:
            wb.save_case(case, path)
            again = wb.load(path)
        assert (again.profile, again.currency) == (case.profile, case.currency)
        assert not {"profile", "currency"} & again.extras.keys()


def test_a_profile_written_by_hand():
    text = TINY + "mpc.profile.times = [1 2]; mpc.profile.columns = {'load'}; mpc.profile.values ="
    assert read(text + "[1; 0.5];").profile == Profile(("1", "2"), ("load",), [[1], [0.5]])
    assert "has 2 times and 1 columns, but 1 by 2 values" in refusal(text + "[1 0.5];", "t.m")
    assert "not a table of numbers" in refusal(text + "'flat';", "t.m")
    others = read(TINY + "mpc.profile = 'winter'; mpc.currency = '<b>';")
    assert (others.profile, others.currency, len(others.extras)) == (None, "$", 2)


def changing():
    n = mixed()
    n.add("Load", "mill", bus="E", p_set=3, q_set=[1, 2, 4])
    n.add("Generator", "pump", bus="C", p_nom=8, sign=-1, p_max_pu=[1, 0, 0.5], marginal_cost=-3)
    n.add("Store", "wind", bus="D", e_nom=10, p_set=[1, -2, 0])
    n.generators_t.marginal_cost["coal"] = [25, np.nan, 31]
    n.lines_t.s_max_pu["leaky"] = [1, 0.9, 0.8]
    n.transformers_t.s_max_pu["standard"] = [1, 1.2, 0.8]
    return n


def in_periods():
    n = changing()
    n.investment_periods = [2030, 2040]
    n.generators.loc["gas", ["build_year", "lifetime"]] = 2000, 35
    n.transformers.loc["shifter", "build_year"] = 2035
    return n


def in_scenarios():
    n = changing()
    n.set_scenarios({"calm": 0.5, "windy": 0.5})
    return n


@pytest.mark.parametrize("make", [changing, in_periods, in_scenarios])
def test_each_row_gives_the_case_at_that_snapshot(make):
    network = make()
    case = wb.load(network)
    assert len(case.profile.times) == len(network.snapshots)
    for row in (1, -1):
        ours, wanted = (
            Timeline(case, case.profile).at(row),
            case_from_pypsa(network, network.snapshots[row]),
        )
        is_warned = any("shunts and reactive limits" in warning for warning in case.warnings)
        assert is_warned == (make is in_periods)
        kept = {"bus": [Bus.BUS_TYPE, Bus.GS], "gen": [Gen.QMIN, Gen.QMAX]} if is_warned else {}
        for table in ("bus", "gen", "branch", "gencost"):
            both = (np.delete(getattr(c, table), kept.get(table, []), 1) for c in (ours, wanted))
            np.testing.assert_allclose(*both, err_msg=table)


def test_what_the_profile_lacks_is_said(monkeypatch):
    network = mixed()
    network.links_t.p_max_pu["cable"] = pd.Series([1, 0.5, 1], HOURS)
    monkeypatch.setattr(pypsa_profile, "MOST_VALUES", 7)
    case = wb.load(network)
    assert case.profile.columns == ("bus.5.load_mw", "generator.3.pg_set", "generator.3.pg_max")
    assert case.profile.times == ("2030-01-01 00:00:00", "2030-01-01 01:00:00")
    assert "These time series are not in the case's profile: links.p_max_pu." in case.warnings
    assert any("holds the first 2 snapshots" in warning for warning in case.warnings)


def test_a_cost_is_swept_in_the_cases_currency(tiny, tmp_path):
    study = wb.Study(replace(tiny, currency="€"))
    study.sweep = wb.sweep(study.edited, "generator.2.cost", [20])
    study.save(tmp_path / "a.opfstudy")
    sweep = wb.open_study(tmp_path / "a.opfstudy").sweep
    assert (sweep.objective_unit, sweep.outcome.axis_label) == (
        "€/h",
        "Cost of generator 2 (€/MWh)",
    )
