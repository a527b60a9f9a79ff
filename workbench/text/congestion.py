"""A bottleneck in words, for the terminal and for the page's card."""

import math

import numpy as np
import pandas as pd

from solver.congestion.bottlenecks import Bottleneck
from solver.congestion.relief import Relief
from solver.families.limits import Limit, family_of
from solver.grid.case import Case
from solver.grid.names import branch_label
from workbench.tables.congestion import EffectTables
from workbench.tables.point import Solved
from workbench.text.elements import place
from workbench.text.outages import loss
from workbench.text.words import amount, brief

NOBODY_MOVES = (
    "It holds no generator back: with more room, other limits would keep the dispatch as it is, "
    "and only voltages and losses would change."
)
_NOTICEABLE = 0.05
"""Of the largest share. Nearly every bus has some."""


def per(objective_unit: str, unit: str) -> str:
    """The unit of a price: $/MWh for $/h per MW."""
    if objective_unit.endswith("/h") and unit == "MW":
        return f"{objective_unit.removesuffix('h')}MWh"
    return f"{objective_unit} per {'degree' if unit == '°' else unit}"


def subject(bottleneck: Bottleneck) -> str:
    """Such as "branches 66 and 67"."""
    element, ids = family_of(bottleneck.name).element, [str(n.id) for n in bottleneck.names]
    if len(ids) == 1:
        return bottleneck.name.subject
    return f"{element.plural} {', '.join(ids[:-1])} and {ids[-1]}"


def condition(limit: Limit) -> str:
    return "" if limit.outage is None else f" if {loss(limit.outage)}"


def title(case: Case, bottleneck: Bottleneck) -> str:
    words = subject(bottleneck)
    return f"{words[0].upper()}{words[1:]}, {place(case, bottleneck.name)}"


def standing(solved: Solved, bottleneck: Bottleneck) -> str:
    """What flows, and against which limit."""
    name, family = bottleneck.name, family_of(bottleneck.name)
    unit = family.unit if family.unit == "°" else f" {family.unit}"
    value, limit = (f"{amount(round(n, 2) + 0.0)}{unit}" for n in bottleneck[1:3])
    many = len(bottleneck.circuits) > 1
    whose = "their joint" if many and family.has_rent else "their" if many else "its"
    what = {"flow": "rating", "angle": "angle limit"}.get(family.name, "limit")
    at = "at" if bottleneck.binds else f"at {value}, inside"
    sentence = f"{'They are' if many else 'It is'} {at} {whose} {what} of {limit}{condition(name)}"
    if name.element != "branch":
        return f"{sentence}."
    assert solved.congestion
    flow = solved.congestion.flow(name.outage)
    network = flow.network
    branches = np.flatnonzero(np.isin(network.branch_rows + 1, [n.id for n in bottleneck.names]))
    buses = np.array([network.from_bus, network.to_bus])[:, branches]
    entering = solved.case.base_mva * network.flows(flow.state).real[:, branches]
    ends = sorted((entering[buses == bus].sum(), bus) for bus in buses[:, 0].tolist())
    receiving, sending = (bus_words(solved.case, int(network.bus_numbers[bus])) for _, bus in ends)
    return f"{sentence}: {brief(ends[1][0])} MW flow from {sending} to {receiving}."


def bus_words(case: Case, number: int) -> str:
    return place(case, Limit("bus", int(number)))


def worth(objective_unit: str, bottleneck: Bottleneck) -> str:
    if not bottleneck.binds:
        return "It does not bind, so it costs nothing and has no share of any LMP."
    unit = family_of(bottleneck.name).unit
    step = "one more degree" if unit == "°" else f"one more {unit}"
    sentence = f"Its shadow price: {step} saves {amount(bottleneck.price)} {objective_unit}."
    if math.isnan(bottleneck.rent):
        return sentence
    return f"{sentence} Its congestion rent is {amount(bottleneck.rent)} {objective_unit}."


def causes(solved: Solved, effect: EffectTables) -> str | None:
    """Whose power it is that flows."""
    units, buses = effect.generators, effect.buses
    sent = _largest(units["shift_factor"] * units["pg_mw"].clip(lower=0))
    drawn = _largest(-buses["shift_factor"] * buses["load_mw"].clip(lower=0))
    named = [Limit("generator", row).in_words_of(solved.case).subject for row in sent]
    sources = [f"the output of {_listed(named)}"] if sent else []
    sinks = [f"the load at {_listed([bus_words(solved.case, b) for b in drawn])}"] if drawn else []
    return f"It is loaded most by {', and by '.join(sources + sinks)}." if sent or drawn else None


def payers(solved: Solved, effect: EffectTables) -> list[str]:
    """Against the mean LMP, which it is taken not to change."""
    buses, unit, sentences = effect.buses.dropna(), solved.objective_unit, []
    case, least = solved.case, _NOTICEABLE * buses["share"].abs().max()
    for sign, verb, word in ((1, "raises", "more"), (-1, "lowers", "less")):
        if not len(side := buses[sign * buses["share"] > least]):
            continue
        shares, load = sign * side["share"], side["load_mw"].sum()
        most, where = f"{brief(shares.max())} {per(unit, 'MW')}", bus_words(case, shares.idxmax())
        sentence = f"It {verb} the LMP at {len(side):,} buses, by up to {most} at {where}."
        if len(side) == 1:
            sentence = f"It {verb} the LMP at {where} by {most}."
        if load > 0 and unit.endswith("/h"):
            paid = brief((shares * side["load_mw"]).sum())
            sentence += f" The {brief(load)} MW of load there pay {paid} {unit} {word}."
        sentences.append(sentence)
    return sentences


def briefly(case: Case, bottleneck: Bottleneck, relief: Relief) -> str:
    """For the bottleneck's own card, where a branch is better known by its ends."""
    if relief.kind == "switching":
        branch = relief.edits[0].target.id
        named = f"branch {branch} ({branch_label(case, branch)})"
        named = place(case, Limit("branch", branch)) if case.bus_names else named
        return relief.description.replace(f"branch {branch}", named)
    return relief.description.replace(f" of {subject(bottleneck)}", "")


def afterwards(objective_unit: str, bottleneck: Bottleneck, relief: Relief) -> str:
    unit = per(objective_unit, family_of(bottleneck.name).unit)
    told = f"Its shadow price is then {brief(relief.price)} {unit}"
    told = told if relief.price else "It then no longer binds"
    if other := relief.takes_over:
        verb = "gets dearer" if relief.price else "takes over"
        return f"{told}, and {other.subject} {verb}{condition(other)}."
    return f"{told}."


def _largest(parts: pd.Series) -> list[int]:
    return parts[parts > 0.25 * max(parts.max(), 1e-6)].nlargest(3).index.tolist()


def _listed(names: list[str]) -> str:
    """Such as "buses 74, 75 and 76"."""
    for one, many in (("bus ", "buses "), ("generator ", "generators ")):
        if len(names) > 1 and all(name.startswith(one) for name in names):
            names = [many + names[0][len(one) :], *(name[len(one) :] for name in names[1:])]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
