"""Teaching scenarios: a sample, at most one mishap in its data, and settings. The rest is real."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from solver.grid.case import Case
from solver.grid.columns import Branch, Bus, Gen


class Scenario(NamedTuple):
    name: str
    title: str
    story: tuple[str, str]
    sample: str
    settings: Mapping[str, Any]
    change: Callable[[Case], Case] = lambda case: case


def _rated_too_low(case: Case) -> Case:
    branch = case.branch.copy()
    branch[182, Branch.RATE_A] = 80
    return replace(case, branch=branch)


def _band_too_narrow(case: Case) -> Case:
    bus = case.bus.copy()
    bus[:, Bus.VMIN] = 0.97
    return replace(case, bus=bus)


def _resistance_mistyped(case: Case) -> Case:
    branch = case.branch.copy()
    branch[44, Branch.BR_R] = 3.92
    return replace(case, branch=branch)


def _impedances_in_per_cent(case: Case) -> Case:
    branch = case.branch.copy()
    branch[:, [Branch.BR_R, Branch.BR_X]] = (100 * branch[:, [Branch.BR_R, Branch.BR_X]]).round(6)
    return replace(case, branch=branch)


def _line_tripped(case: Case) -> Case:
    """From the optimum with 3% to spare on every rating, in MW. The file has no real dispatch."""
    running = {5: 505, 11: 106, 12: 485, 14: 17, 20: 20, 21: 223, 22: 53, 25: 308, 26: 195}
    running |= {30: 795, 37: 509, 40: 475, 45: 653, 46: 37}
    gen, branch = case.gen.copy(), case.branch.copy()
    gen[:, Gen.PG] = [running.get(row, 0) for row in range(1, len(gen) + 1)]
    branch[37, Branch.BR_STATUS] = 0
    return replace(case, gen=gen, branch=branch)


SCENARIOS = {
    scenario.name: scenario
    for scenario in (
        Scenario(
            "lesson-jamming",
            "Jamming",
            (
                "The paper's method, to the letter, runs into the boundary on IEEE 300.",
                "The problem is feasible: watch the steps shrink, then try the remedies.",
            ),
            "pglib_opf_case300_ieee",
            {"as_published": True, "algorithm": "pc"},
        ),
        Scenario(
            "lesson-impedance",
            "A mistyped impedance",
            (
                "One number in IEEE 57 has its decimal point in the wrong place.",
                "A voltage limit breaks, but that is only the symptom. Which number is it?",
            ),
            "pglib_opf_case57_ieee",
            {},
            _resistance_mistyped,
        ),
        Scenario(
            "lesson-units",
            "A wrong unit",
            (
                "IEEE 30 has been copied from a table that did not use per unit.",
                "No single branch stands out among its peers, for the whole column is wrong.",
            ),
            "pglib_opf_case30_ieee",
            {},
            _impedances_in_per_cent,
        ),
        Scenario(
            "lesson-rating",
            "An infeasible rating",
            (
                "One branch of IEEE 118 has been derated to 80 MVA.",
                "No dispatch can cope. Which is it, and how much does it need?",
            ),
            "pglib_opf_case118_ieee",
            {},
            _rated_too_low,
        ),
        Scenario(
            "lesson-voltage",
            "Infeasible voltage limits",
            (
                "Every bus of IEEE 57 must now stay above 0.97 pu.",
                "The far end of the grid cannot, whatever the generators do.",
            ),
            "pglib_opf_case57_ieee",
            {},
            _band_too_narrow,
        ),
        Scenario(
            "lesson-collapse",
            "Past the point of collapse",
            (
                "IEEE 14 carries five times its load, with every limit off and voltages held.",
                "No limit is to blame: the power flow itself has no solution, so load must go.",
            ),
            "pglib_opf_case14_ieee",
            {"load_scale": 5.0, "controls": "pg", "without": "v,flow,angle,pg,qg"},
        ),
        Scenario(
            "lesson-trip",
            "A line trips",
            (
                "IEEE 118 was within all its limits until line 26-30 tripped.",
                "Now branches are overloaded. What are the fewest moves that clear them?",
            ),
            "pglib_opf_case118_ieee",
            {"max_moves": "fewest"},
            _line_tripped,
        ),
        Scenario(
            "lesson-set-points",
            "Set-points in conflict",
            (
                "P4 holds every generator voltage, here at the values in the published file.",
                "Neighbours disagree, and their units lack the reactive power to keep them apart.",
            ),
            "pegase8387-file",
            {"preset": "P4"},
        ),
    )
}
