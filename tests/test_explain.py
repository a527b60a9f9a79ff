"""Shift factors, the units that a bottleneck moves, relief, and the command that tells of them."""

import json
import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import workbench as wb
from solver.congestion import relief as relief_module
from solver.grid.columns import Branch, Bus, BusType, Gen
from solver.grid.costs import marginal_cost, piecewise, polynomial
from solver.grid.solved import case_at
from tests.conftest import edited, sample
from tests.test_price_parts import two_islands, with_interface
from workbench.cli import run
from workbench.tables.point import Solved


@cache
def explained(name):
    return wb.explain(name)


def doubled(case, row, reverse=False):
    """The branch as two circuits, of which the second is the last row."""
    branch = np.vstack([case.branch, case.branch[row - 1]])
    for each in (row - 1, -1):
        branch[each, [Branch.BR_R, Branch.BR_X]] *= 2
        branch[each, [Branch.BR_B, Branch.RATE_A, Branch.RATE_B, Branch.RATE_C]] /= 2
    if reverse:
        branch[-1, [Branch.F_BUS, Branch.T_BUS]] = branch[-1, [Branch.T_BUS, Branch.F_BUS]]
    return replace(case, branch=branch)


def with_rated_coupler():
    """Branch 6 of PJM 5 ends at a new bus, which a coupler with its rating joins to bus 4."""
    case = sample("case5_pjm")
    bus, branch = np.vstack([case.bus, case.bus[1]]), np.vstack([case.branch, case.branch[5]])
    bus[-1, [Bus.BUS_I, Bus.PD, Bus.QD]] = 6, 0, 0
    branch[5, [Branch.F_BUS, Branch.RATE_A]] = 6, 0
    branch[6, [Branch.T_BUS, Branch.BR_R, Branch.BR_X, Branch.BR_B]] = 6, 0, 0, 0
    return replace(case, bus=bus, branch=branch)


def with_angle_limit():
    return edited(sample("case5_pjm"), "branch", 6, RATE_A=0, ANGMIN=-3.5)


def with_emission_cap():
    terms = {"generator": {5: 1, 3: 0.4}, "branch": {1: 0.2}, "max": 550}
    return wb.with_interfaces("case5_pjm", {"CO2": terms})


def with_tight_14():
    return edited(sample("case14_ieee"), "branch", 1, RATE_A=170)


def measured(flow, limit, flow_limit):
    """The limited quantity, outward, from a power flow's public tables."""
    if limit["kind"].startswith("interface"):
        return flow.interfaces.loc[limit["id"], "value"]
    rows = flow.branches.loc[limit["circuits"]]
    start, end = (flow.buses.loc[rows[side]] for side in ("from_bus", "to_bus"))
    if limit["kind"] == "angle_min":
        return end["va_degrees"].iloc[0] - start["va_degrees"].iloc[0]
    if flow_limit == "series":
        network, state = flow._solved.at.network, flow._solved.at.state
        chosen = np.isin(network.branch_rows + 1, limit["circuits"])
        return np.abs(network.series_currents(state))[chosen].sum() * flow.case.base_mva
    ends = [np.hypot(rows[f"p_{e}_mw"], rows[f"q_{e}_mvar"]).to_numpy() for e in ("from", "to")]
    if flow_limit == "current":
        ends = [ends[0] / start["vm_pu"].to_numpy(), ends[1] / end["vm_pu"].to_numpy()]
    return np.array(ends).reshape(2, -1)


@pytest.mark.parametrize(
    ("case", "limit", "settings"),
    [
        (lambda: sample("case5_pjm"), "flow.6", {}),
        (lambda: sample("case5_pjm"), "flow.1", {}),
        (lambda: sample("case118_ieee__api"), "flow.116", {}),
        (lambda: sample("case30_ieee"), "flow.1", {"flow_limit": "current"}),
        (lambda: sample("case30_ieee"), "flow.1", {"flow_limit": "series"}),
        (lambda: sample("case118_ieee"), "flow.106@105", {"outages": [21, 105]}),
        (lambda: doubled(sample("case5_pjm"), 6), "flow.7", {}),
        (two_islands, "flow.7", {}),
        (with_rated_coupler, "flow.7", {}),
        (with_angle_limit, "angle.6", {}),
        (with_interface, "interface.West", {}),
        (with_emission_cap, "interface.CO2", {}),
    ],
)
def test_shift_factors_match_finite_differences_of_power_flows(case, limit, settings):
    result = wb.solve(case(), tolerance=1e-9, **settings)
    why = wb.explain(result, limit, relief=False)
    outage, kind = why.limit["outage"], result.settings["flow_limit"]
    linear = Solved.of(result.outcome).congestion.flow(outage)
    network = linear.network
    start = result.after(outage).case if outage else case_at(network, linear.state)
    bus = start.bus.copy()
    bus[:, Bus.BUS_TYPE] = BusType.PQ
    bus[linear.holders, Bus.BUS_TYPE] = BusType.PV
    # The slack bus holds a voltage in any case, so it moves to one that does.
    first = np.unique(network.island[linear.holders], return_index=True)[1]
    bus[linear.holders[first], Bus.BUS_TYPE] = BusType.REF
    start = replace(start, bus=bus)
    slack = np.isin(network.gen_bus, linear.holders[first])

    def with_more(unit, mw):
        """The island's loads take it, and the change in losses too."""
        gen, taken = start.gen.copy(), mw
        gen[unit, Gen.PG] += mw
        own = network.island == network.island[network.gen_bus[unit]]
        load = np.maximum(bus[:, Bus.PD], 0) * own
        for _ in range(7):
            moved = bus.copy()
            moved[:, Bus.PD] += taken * load / load.sum()
            flow = wb.powerflow(replace(start, bus=moved, gen=gen))
            taken -= (flow.generators["pg_mw"].to_numpy() - gen[:, Gen.PG])[slack].sum()
        return measured(flow, why.limit, kind)

    factors = why.generators["shift_factor"].to_numpy()
    for unit in {int(factors.argmax()), int(factors.argmin())}:
        more, less = with_more(unit, 0.1), with_more(unit, -0.1)
        slopes = np.atleast_2d((more - less) / 0.2).sum(axis=1)
        # Where both ends of a branch are at its rating, the factor lies between theirs.
        limited = np.atleast_2d(more + less).sum(axis=1)
        slopes = slopes[limited > limited.max() - 1e-3]
        assert slopes.min() - 2e-5 < factors[unit] < slopes.max() + 2e-5
        assert np.ptp(slopes) < 0.03
    assert np.ptp(factors) > 0.005
    if "CO2" not in limit:
        at_buses = why.buses.loc[why.generators["bus"], "shift_factor"]
        np.testing.assert_allclose(at_buses, factors, atol=1e-12)


@pytest.mark.parametrize("name", ["case5_pjm", "case30_ieee", "case118_ieee__api", "germany"])
def test_units_that_are_held_back_rise_without_the_limit_and_those_pushed_up_fall(name):
    result = wb.solve(name)
    solved = Solved.of(result.outcome)
    effect = solved.effect(solved.bottlenecks[0].name)
    free = wb.solve(wb.with_edits(name, {f"branch.{effect.bottleneck.name.id}.rating_mva": 0}))
    change = free.generators["pg_mw"] - result.generators["pg_mw"]
    assert change[effect.held_back[:2]].min() > 10
    assert change[effect.pushed_up[:2]].max() < -10


@pytest.mark.parametrize(
    ("name", "branch", "cost"),
    [
        ("case5_pjm", 5, 15174.03),
        ("case30_ieee__api", 26, 17936.92),
        ("case118_ieee__api", 44, 237779),
    ],
)
def test_it_finds_the_branch_that_is_best_of_all_to_open(name, branch, cost, monkeypatch):
    """The figures are from opening every branch in turn."""
    solves, new_solve = [], relief_module.new_solve
    monkeypatch.setattr(
        relief_module, "new_solve", lambda *a, **k: solves.append(1) or new_solve(*a, **k)
    )
    why = wb.explain(name)
    best = next(each for each in why.relief if each.kind == "switching")
    assert list(map(str, best.edits)) == [f"branch.{branch}.in_service=0"]
    assert best.objective == pytest.approx(cost, abs=0.05)
    assert why.solves == len(solves) <= 11
    assert [each.objective for each in why.relief] == sorted(each.objective for each in why.relief)


@pytest.mark.parametrize(
    ("case", "settings"),
    [
        (lambda: sample("case30_ieee__api"), {}),
        (
            lambda: edited(sample("case5_pjm"), "branch", 4, RATE_A=100),
            {"objective": "losses", "load_scale": 0.9},
        ),
        (with_tight_14, {"controls": "pg,vg,tap", "discrete": True}),
        (lambda: sample("case5_pjm"), {"outages": "all"}),
        (lambda: sample("case5_pjm"), {"outages": [1], "outage_rating": "b"}),
        (lambda: doubled(sample("case5_pjm"), 6), {}),
        (with_angle_limit, {}),
        (with_rated_coupler, {}),
        (with_emission_cap, {}),
    ],
)
def test_a_plain_solve_reproduces_every_relief(case, settings):
    case = case()
    told = json.loads(json.dumps(wb.explain(case, **settings).to_dict(), allow_nan=False))
    assert [each["kind"] for each in told["relief"]].count("limit") == 1
    for each in told["relief"]:
        result = wb.solve(wb.with_edits(case, each["edits"]), **each["settings"])
        assert (result.status, result.objective) == ("optimal", pytest.approx(each["objective"]))
        assert each["saving"] == pytest.approx(told["objective"] - result.objective)
        assert each["saving"] > 0
        assert "splits" not in (result.security or {"counts": {}})["counts"]
        if each["kind"] == "limit":
            assert each["price"] == 0


def test_a_higher_rating_goes_just_as_far_as_it_is_of_use():
    raised = explained("case5_pjm").relief[0]
    (target, rating), unlimited = raised.edits[0], wb.solve("case5_pjm", without="flow")
    assert str(target) == "branch.6.rating_mva"
    assert 0 < rating - unlimited.branches.loc[6, "flow"] < 1.2
    assert raised.objective == pytest.approx(unlimited.objective)


@pytest.mark.parametrize("reverse", [False, True])
def test_parallel_circuits_are_one_bottleneck_and_are_raised_together(reverse):
    single, pair = explained("case5_pjm"), wb.explain(doubled(sample("case5_pjm"), 6, reverse))
    assert pair.limit["circuits"] == [6, 7]
    for name in ("value", "limit", "price", "rent"):
        assert pair.limit[name] == pytest.approx(single.limit[name], rel=1e-4)
    np.testing.assert_allclose(pair.buses, single.buses, atol=1e-3)
    assert pair.relief[0].description == "Raise the rating of branches 6 and 7 to 142 MVA"
    assert pair.relief[0].objective == pytest.approx(single.relief[0].objective)
    angles = wb.explain(doubled(with_angle_limit(), 6), relief=False).limit
    assert (angles["circuits"], angles["limit"]) == ([6, 7], pytest.approx(-3.5))


def test_another_limit_than_the_dearest_gets_only_branches_that_unload_it():
    result = wb.solve("case118_ieee")
    opened = [r for r in wb.explain(result, "flow.163").relief if r.kind == "switching"]
    assert not any("elsewhere" in relief.description for relief in opened)
    assert any("elsewhere" in r.description for r in explained("case30_ieee__api").relief)


def test_a_stop_keeps_what_was_found():
    why = wb.explain("case5_pjm", on_progress=lambda step: "Open" not in step)
    assert [relief.kind for relief in why.relief] == ["limit"]
    assert "then stopped" in repr(why)


def test_a_result_that_has_been_factored_can_be_pickled():
    result = wb.solve("case5_pjm")
    assert result.buses.equals(pickle.loads(pickle.dumps(result)).buses)


def test_marginal_costs():
    assert marginal_cost(np.array(polynomial(0.5, 10, 7)), 4) == 14
    assert marginal_cost(np.array(polynomial(7)), 4) == 0
    curve = np.array(piecewise(np.array([[0, 0], [10, 100], [20, 400]])))
    assert [marginal_cost(curve, mw) for mw in (0, 5, 10, 20)] == [10, 10, 30, 30]


def command(capsys, *arguments):
    status = run(["explain", *arguments])
    printed = capsys.readouterr()
    return status, " ".join(printed.out.split()), printed.err


def test_the_command_tells_the_story(capsys):
    status, text, _ = command(capsys, "case5_pjm")
    assert status == 0
    for words in (
        "240 MW flow from bus 5 to bus 4",
        "Held back: generator 5 at bus 5 471 of 600 MW costs 10 $/MWh",
        "Pushed up, to run in their place: generator 3",
        "It raises the LMP at bus 4 by 6.89 $/MWh. The 400 MW of load there pay 2,757 $/h more.",
        "Open branch 5 [--edit branch.5.in_service=0] Saves 2,378 $/h",
    ):
        assert words in text


@pytest.mark.parametrize(
    ("arguments", "status", "words", "limit"),
    [
        ("case14_ieee", 0, "there is no congestion", None),
        ("case5_pjm --load-scale 3", 1, "Only an optimum", None),
        ("case5_pjm --limit flow.1", 0, "It does not bind", ("flow", 1, None)),
        ("case5_pjm --limit flow.5-4 --no-relief", 0, "at its rating", ("flow", 6, None)),
        ("case5_pjm --limit 6 --no-relief", 0, "at its rating", ("flow", 6, None)),
        ("case5_pjm --limit flow.6 --outages 1 --no-relief", 0, "1 is lost", ("flow", 6, 1)),
    ],
)
def test_the_command_without_relief(capsys, arguments, status, words, limit):
    code, text, _ = command(capsys, *arguments.split())
    assert code == status
    assert words in text
    code, text, _ = command(capsys, *arguments.split(), "--json")
    told = json.loads(text)
    assert (code, told["relief"], told["solves"]) == (status, [], 0)
    assert (told["limit"] and tuple(told["limit"][k] for k in ("kind", "id", "outage"))) == limit
    assert len(told["buses"]) == len(told["generators"]) == 5 * bool(limit)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--limit flow.7", "has no branch 7"),
        ("--limit flow.x", "names no limit"),
        ("--limit speed.1", "names no limit"),
        ("--limit interface.West", "has no interface West"),
        ("--limit vm_max.3", "price_voltage"),
        ("--limit pg.3", "is no bottleneck"),
        ("--limit flow.6@2", "Outage 2 is not in the model"),
        ("--limit flow.6@all", "name one outage"),
        ("--limit flow.6 --without flow", "is switched off"),
        ("--limit flow.6 --edit branch.6.rating_mva=0", "no such limit"),
        ("--limit flow.5 --edit branch.5.in_service=0", "Branch 5 is out of service"),
    ],
)
def test_a_limit_that_cannot_be_explained_is_refused(capsys, arguments, message):
    status, text, error = command(capsys, "case5_pjm", *arguments.split())
    assert (status, text) == (2, "")
    assert message in error


def test_a_result_keeps_its_own_settings():
    with pytest.raises(wb.InputError, match="its own settings"):
        wb.explain(explained("case5_pjm").result, load_scale=2)
