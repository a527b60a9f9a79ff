"""Outages that no dispatch secures even alone, against Ipopt."""

import pytest

import workbench as wb
from benchmarks.ipopt import solve_with_ipopt
from solver.executor import Executor
from solver.opf.problem import Problem
from solver.search.alone import unsecurable
from solver.security.screening import Screen
from tests.conftest import sample


def found(name, outages, **settings):
    screen = Screen.at(wb.solve(sample(name), **settings).outcome)
    return {v.outage: v for v in unsecurable(screen, outages, Executor(1), lambda *_: None)}


@pytest.mark.parametrize("security", ["preventive", "corrective"])
def test_they_are_those_that_ipopt_cannot_secure(security):
    outages, case = [1, 2, 3, 7, 10], sample("case14_ieee")
    lost = found("case14_ieee", outages, security=security)
    problems = {outage: Problem(outages=(outage,), security=security) for outage in outages}
    assert set(lost) == {o for o in outages if not solve_with_ipopt(case, problems[o]).solved}
    assert lost and all(v.status == "unsecurable" and v.violations for v in lost.values())


def test_a_part_of_the_grid_never_claims_more_than_the_whole(monkeypatch):
    outages = [2, 4, 8, 38, 51, 104, "g5", "g12"]
    whole = found("case118_ieee", outages)
    monkeypatch.setattr("solver.search.alone._NEAREST_BUSES", 25)
    part = found("case118_ieee", outages)
    assert {2, 4} <= set(part) <= set(whole)
    assert all(part[o].severity <= whole[o].severity + 1e-3 for o in part)
