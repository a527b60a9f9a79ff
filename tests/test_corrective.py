"""Cures against PYPOWER's equations, and the corrective search against the whole model."""

from functools import cache

import pytest

import workbench as wb
from benchmarks.outage_check import departures, worst_after, written
from solver.security.screening import TOLERANCE


@cache
def solved_case():
    return wb.solve("case39_epri").case


def ids(result, *statuses):
    return result.outages.id[result.outages.status.isin(statuses)].tolist()


@pytest.mark.parametrize("controls", ["pg,vg", "pg"])
def test_power_flows_alone_find_cures_that_move_only_the_controls(controls, monkeypatch):
    result = wb.solve(solved_case(), controls=controls, security="corrective")
    monkeypatch.setattr("solver.security.screening.cured", lambda *_: None)
    cured = ids(wb.screen(result, outages="all,generators", workers=1), "cured")
    assert len(cured) >= (10 if "vg" in controls else 1)
    assert max(worst_after(result, cured[:6]).values()) < TOLERANCE
    voltages = result.after(cured[0]).case.gen[:, 5], result.case.gen[:, 5]
    assert (voltages[0] == pytest.approx(voltages[1])) == (controls == "pg")


def test_a_set_point_that_is_no_control_gives_way_only_at_a_reactive_limit():
    settings = {"controls": "pg", "security": "corrective", "response": "operator"}
    result = wb.solve(solved_case(), **settings)
    cured = ids(wb.screen(result, outages=range(1, 16), workers=1), "cured")
    assert max(worst_after(result, cured).values()) < TOLERANCE
    base, falls = written(result), []
    for outage in cured:
        after = written(result.after(outage))
        assert departures(base, after, outage, result.settings)["voltage"] < 1e-5
        falls.append((base["gen"][:, 5] - after["gen"][:, 5]).max())
    assert max(falls) > 1e-3
