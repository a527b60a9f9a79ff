"""Screening, and the search that rests on it, against PYPOWER's power flows."""

import json
import os
import signal
from functools import cache

import numpy as np
import pytest
from pypower import idx_bus as bs

import workbench as wb
from benchmarks.outage_check import flow_after, violations_after, worst_after, written
from solver.security import outage_flow
from solver.security.screening import TOLERANCE
from tests.conftest import edited, missing, sample
from workbench.cli import run, text
from workbench.text import words
from workbench.text.listings import outage_listing


@cache
def optimum(name, **settings):
    return wb.solve(sample(name), workers=1, **settings)


def ids(table, *statuses):
    return list(table.id[table.status.isin(statuses)])


@pytest.mark.parametrize("name", ["case30_ieee", "case57_ieee"])
def test_every_verdict_agrees_with_pypower(name):
    result = optimum(name, controls="pg,vg,tap")
    found, base = wb.screen(result, outages="all,generators", workers=1), written(result)
    outages = found.outages
    assert len(outages) == len(base["branch"]) + len(base["gen"])
    # PYPOWER chooses another bus than we do when the reference unit goes.
    for row in outages[(outages.status != "splits") & (outages.id != "g1")].itertuples():
        worst = max(violations_after(base, row.id, result.settings).values())
        expected = (
            "not_converged" if worst == np.inf else "violated" if worst > TOLERANCE else "secure"
        )
        assert row.status == expected
        assert row.status != "violated" or row.severity >= worst - 1e-7
    assert outages.severity[outages.status == "violated"].round(8).is_monotonic_decreasing


def test_states_come_from_the_base_factors_and_equal_newtons(monkeypatch):
    monkeypatch.setattr(outage_flow, "newton", lambda *_: pytest.fail("factorised afresh"))
    shifted = edited(sample("case118_ieee"), "branch", 8, SHIFT=4)
    result = wb.solve(shifted)
    for outage in (1, 8, 36, 104, 107):
        ours, theirs = result.after(outage).buses, flow_after(written(result), outage)["bus"]
        np.testing.assert_allclose(
            ours[["vm_pu", "va_degrees"]], theirs[:, [bs.VM, bs.VA]], atol=1e-5
        )


def test_a_flow_that_does_not_converge_is_a_result_and_comes_first(tiny):
    heavy = edited(edited(tiny, "bus", 3, PD=450), "gen", 1, PMAX=900)
    assert wb.screen(heavy).outages.status[0] == "not_converged"
    hopeless = wb.screen(edited(tiny, "bus", 3, PD=5000))
    assert not hopeless.base_solved
    assert "nothing was screened" in hopeless.warnings[0]


def test_cures_hold_and_move_no_more_than_they_must():
    result = optimum("case57_ieee", security="corrective")
    outages = wb.screen(result, outages=range(1, 13), workers=1).outages
    cured = ids(outages, "cured")
    assert len(cured) > 5
    assert max(worst_after(result, cured).values()) < TOLERANCE
    assert ids(outages, "violated") == [8]
    assert worst_after(result, [8])[8] > 0.01
    moves = result.after(cured[-1]).moves
    assert (moves.after_mw - moves.before_mw).abs().sum() < 5


@pytest.mark.parametrize("security", ["preventive", "corrective"])
def test_the_search_secures_what_it_says_and_names_the_rest(security):
    result = optimum("case30_ieee", outages="all", security=security)
    outages = result.outages
    assert (result.status, len(outages)) == ("optimal", 41)
    assert ids(outages, "splits") == [13, 16, 34]
    safe, lost = ids(outages, "secure", "cured", "modelled"), ids(outages, "unsecurable")
    assert len(safe) + len(lost) + len(ids(outages, "conflicting")) == 38
    assert max(worst_after(result, safe).values()) < 1.1 * TOLERANCE
    assert lost
    assert (outages.violation_count[outages.id.isin(lost)] > 0).all()
    assert wb.solve(result.case, outages=lost[0], security=security).status == "infeasible"
    assert any("cannot be secured by any" in warning for warning in result.warnings)
    assert len(ids(outages, "modelled")) < len(safe)
    whole = wb.solve(result.case, outages=safe, security=security, workers=1)
    assert result.objective == pytest.approx(whole.objective, rel=1e-4)


def test_an_outage_without_any_state_is_left_out_with_that_reason():
    result = optimum("case57_ieee", outages=(48,), iterative=True)
    assert (result.status, ids(result.outages, "unsecurable")) == ("optimal", [48])
    assert worst_after(result, [48]) == {48: np.inf}
    table = outage_listing(result.outcome)
    assert list(table["Worst violation"]) == [words.NO_STATE]
    assert words.NO_STATE in text.result(result)


def test_outages_that_exclude_each_other():
    case, outages = sample("case118_ieee"), (21, 23, 38, 96, 104, 116)
    result = wb.solve(case, outages=outages, iterative=True, workers=1)
    (rival, *_), safe = (
        ids(result.outages, "conflicting"),
        ids(result.outages, "modelled", "secure"),
    )
    assert wb.solve(case, outages=rival).status == "optimal"
    assert wb.solve(case, outages=[*safe, rival]).status == "infeasible"


def test_a_search_can_be_stopped_in_a_screening():
    result = wb.solve(sample("case57_ieee"), outages="all", on_screening=lambda done, _: done < 5)
    assert (result.status, result.security["cost"]) == ("stopped", None)
    assert set(result.outages.status) == {"unscreened", "splits"}


def test_the_command_confirms_a_written_solution(capsys, tmp_path):
    path = tmp_path / "secure.m"
    assert run(["solve", "case118_ieee", "--outages", "21,33", "--out", str(path)]) == 0
    assert ", outage 33" in capsys.readouterr().out
    assert run(["screen", str(path), "--json", "--workers", "1"]) == 0
    output = capsys.readouterr()
    outages = json.loads(output.out)["outages"]
    assert {21, 33} < {row["id"] for row in outages if row["status"] == "secure"}
    assert outages[0]["violations"][0]["outage"] == outages[0]["id"]
    assert not output.err


def test_local_processes_give_the_same_screening():
    here, there = (wb.screen(optimum("case118_ieee"), workers=n).to_dict() for n in (1, 2))
    assert here["outages"] == there["outages"]


def test_a_dask_cluster_gives_the_same_results_though_a_worker_is_killed():
    try:
        from distributed import Client, LocalCluster
    except ImportError:
        missing("cluster", "Dask distributed is not installed")
    result, killed = optimum("case118_ieee"), []
    settings = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", **settings) as cluster, Client(cluster) as client:
        pids = client.run(os.getpid)

        def kill_the_busiest(done, total):
            if not killed and 20 < done < total:
                held = client.has_what()
                killed.append(pids[max(held, key=lambda worker: len(held[worker]))])
                os.kill(killed[0], getattr(signal, "SIGKILL", signal.SIGTERM))

        address = cluster.scheduler_address
        found = wb.screen(result, scheduler=address, on_progress=kill_the_busiest)
        failed = wb.solve(sample("case14_ieee"), max_iterations=3)
        trials = [
            wb.diagnose(failed, try_all=True, **where) for where in ({"scheduler": address}, {})
        ]
    assert killed
    assert found.to_dict()["outages"] == wb.screen(result, workers=1).to_dict()["outages"]
    there, here = ([(r.description, r.tried.objective) for r in t.remedies] for t in trials)
    assert there == here


def test_a_screening_tries_the_moves_that_the_model_planned(monkeypatch):
    result = wb.solve("case118_ieee", outages=[38, 104], security="corrective")
    monkeypatch.setattr("solver.security.feasibility.least_violation", lambda *_: None)
    assert wb.screen(result, outages=[38, 104], workers=1).counts == {"cured": 2}
    narrower = wb.screen(result, outages=[38, 104], redispatch=0.01, workers=1)
    assert narrower.counts == {"violated": 2}
