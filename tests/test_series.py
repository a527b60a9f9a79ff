"""A case over a profile: in Python, on the command line, on workers, and in files."""

import json
import zipfile

import numpy as np
import pandas as pd
import pytest

import workbench as wb
from solver.series import solving
from tests.conftest import sample
from tests.test_pypsa_networks import mixed
from workbench.cli import run

pytestmark = pytest.mark.filterwarnings("ignore")
LOADS = [0.5, 1, 3, 1.1]
DAY = {"time": [f"2024-01-01 {t}" for t in ("00:00", "00:30", "01:00", "03:00")], "load": LOADS}


@pytest.fixture(scope="module")
def day():
    return wb.series("case5_pjm", DAY)


def test_each_time_matches_its_single_solve_and_a_failure_stops_nothing(day):
    singles = [wb.solve(wb.with_edits("case5_pjm", {"load": scale})) for scale in LOADS]
    assert day.points["status"].tolist() == ["optimal", "optimal", "infeasible", "optimal"]
    for row in (0, 1, 3):
        point, single = day.points.iloc[row], singles[row]
        assert point["objective"] == pytest.approx(single.objective, rel=1e-5)
        assert point["binding"] == len(single.binding)
        assert point["price_max"] == pytest.approx(single.buses["price_p"].max(), rel=1e-3)
        np.testing.assert_allclose(day.generation.iloc[row], single.generators["pg_mw"], atol=0.1)
    after_failure = wb.series("case5_pjm", {"load": [1, 3, 1.01]}, workers=1).result(2)
    assert after_failure.trace["events"][0].startswith("start: warm")
    assert wb.diagnose(day.result(2)).summary == wb.diagnose(singles[2]).summary
    rents = [wb.bottlenecks(singles[row])["rent"][0] for row in (1, 3)]
    (found,) = day.bottlenecks.to_dict("records")
    assert (found["kind"], found["id"], found["hours"]) == ("flow", 6, 2.5)
    assert found["rent"] == pytest.approx(0.5 * rents[0] + 2 * rents[1], rel=1e-4)
    assert day.total == pytest.approx(np.dot([0.5, 0.5, 0, 2], [s.objective for s in singles]))


def test_germany_follows_its_own_profile():
    case = sample("germany")
    hours = pd.DataFrame(case.profile.values, case.profile.times, case.profile.columns)[16:18]
    evening = wb.series(case, hours, workers=1)
    assert evening.points["objective"][1] == pytest.approx(574_286.3, rel=1e-5)
    assert evening.total_unit == "€" and evening.generation["wind"].min() > 10_000
    network = mixed()
    assert len(wb.series(network).points) == len(network.snapshots)


def test_edits_hold_at_every_time_and_scales_multiply():
    profile = {"bus.2.load_mw": [100, 200], "generator.5.pg_max": [50, 60], "load": [1, 0.5]}
    edits = {"load": 1.1, "generator.5.pg_max": 500, "bus.3.load_mw": 10}
    case = wb.with_edits(wb.load("case5_pjm", profile=profile), edits)
    result = wb.series(case, load_scale=2).result(1)
    np.testing.assert_allclose(result.buses["load_mw"], [0, 220, 10, 440, 0])
    assert result.generators["pg_max"][5] == 500 and result.case.profile is None


def test_settings_and_outages_apply_to_every_time():
    settings = {"outages": "4-5", "objective": "cost", "controls": "pg,vg,tap"}
    secured = wb.series("case5_pjm", {"load": [0.9, 1]}, **settings)
    single = wb.solve("case5_pjm", **settings)
    assert secured.points["objective"][1] == pytest.approx(single.objective, rel=1e-5)
    assert single.security["cost"] != 0 and 6 in secured.bottlenecks["outage"].tolist()
    with pytest.raises(wb.InputError, match="99"):
        wb.series("case5_pjm", DAY, outages=99)


def test_a_time_whose_values_make_no_case_is_marked():
    solved = wb.series("case5_pjm", {"branch.1.to_bus": [2, 99, 2]})
    assert solved.points["status"].tolist() == ["optimal", "invalid", "optimal"]
    assert solved.warnings[-1].startswith("At 2: ")


def test_a_stop_keeps_what_is_done():
    stopped = wb.series("case5_pjm", DAY, workers=1, on_progress=lambda done, total: done < 2)
    assert stopped.points["status"].tolist() == ["optimal", "optimal", "stopped", "stopped"]


def test_a_long_series_keeps_only_summaries(day, monkeypatch):
    monkeypatch.setattr(solving, "_MOST_KEPT_TIMES", 3)
    monkeypatch.setattr(solving, "_LEAST_TASKS", 1)
    long = wb.series("case5_pjm", DAY)
    assert not long.outcome.outcomes and len(day.outcome.outcomes) == 4
    pd.testing.assert_frame_equal(long.points, day.points)
    assert long.result(1).objective == pytest.approx(day.points["objective"][1], rel=1e-5)


def test_workers_and_a_cluster_that_loses_one_give_the_same():
    from distributed import LocalCluster

    profile = {"load": np.linspace(0.6, 1.1, 12)}
    alone, lost = wb.series("case5_pjm", profile, workers=1), []
    settings = {"processes": False, "protocol": "tcp", "dashboard_address": None}
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", **settings) as cluster:

        def lose_one(done, total):
            if done >= 2 and not lost:
                lost.append(done)
                cluster.sync(next(iter(cluster.workers.values())).close)

        remote = wb.series(
            "case5_pjm", profile, scheduler=cluster.scheduler_address, on_progress=lose_one
        )
    assert lost
    for other in (remote, wb.series("case5_pjm", profile, workers=2)):
        np.testing.assert_allclose(other.points["objective"], alone.points["objective"], rtol=1e-5)
        assert other.result(11).buses["price_congestion"].abs().max() > 1


def test_the_command(tmp_path, capsys):
    path = tmp_path / "day.csv"
    pd.DataFrame(DAY).to_csv(path, index=False)
    command = ["case5_pjm", "--profile", str(path)]
    assert run(["series", *command, "--json", "--out", str(tmp_path / "day.xlsx")]) == 0
    data = json.loads(capsys.readouterr().out)
    assert [point["objective"] is None for point in data["points"]] == [False, False, True, False]
    assert {"time", "status", "iterations", "binding"} < data["points"][0].keys()
    assert data["bottlenecks"][0]["hours"] == 2.5
    sheets = pd.read_excel(tmp_path / "day.xlsx", sheet_name=None)
    assert list(sheets) == ["summary", "points", "bottlenecks", "generation"]
    assert run(["series", *command]) == 0
    assert 'diagnose with --at "2024-01-01 01:00"' in capsys.readouterr().out
    assert run(["solve", *command, "--at", "01:00", "--json"]) == 1
    assert run(["series", *command, "--edit", "load=9"]) == 1
    assert run(["series", "case5_pjm"]) == 2
    assert "has no profile" in capsys.readouterr().err


def test_reports_and_plots(tmp_path):
    import holoviews as hv

    solved = wb.series("case5_pjm", {"time": ["</script><i>", "b"], "load": [1, 3]})
    solved.save(tmp_path / "a.html")
    html = (tmp_path / "a.html").read_text()
    assert (
        "bus 4 to bus 5" in html
        and "No optimum was found at b" in html
        and "</script><i>" not in html
    )
    solved.save(tmp_path / "a.csv")
    assert pd.read_csv(tmp_path / "a.csv")["status"].tolist() == ["optimal", "infeasible"]
    assert len(solved.plot()) == 3 and hv.render(solved.plot())
    top = solved.plot().values()[0].values()[-1]
    assert top.dimension_values(1).round(-2).tolist() == [1000, 1000, 0, 0]


def test_a_study_keeps_its_series(day, tmp_path):
    study, path = wb.Study("case5_pjm"), tmp_path / "day.opfstudy"
    study.series = day
    assert not study.series_is_stale
    study.edit("load=0.9")
    study.save(path)
    again = wb.open_study(path)
    assert again.series.to_dict() == day.to_dict() and again.series_is_stale
    pd.testing.assert_frame_equal(again.series.result(1).buses, day.result(1).buses)
    again.edits = []
    assert not again.series_is_stale
    with pytest.raises(wb.InputError, match="not the study's grid"):
        wb.Study("case14_ieee").series = day
    with zipfile.ZipFile(path) as whole, zipfile.ZipFile(tmp_path / "cut.opfstudy", "w") as cut:
        for name in set(whole.namelist()) - {"series/1.f64"}:
            cut.writestr(name, whole.read(name))
    with pytest.raises(wb.InputError, match=r"damaged or cut short, in series/1\.f64"):
        wb.open_study(tmp_path / "cut.opfstudy")
