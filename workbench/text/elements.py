"""One element in words: where it is, its values, its limits, and what they are worth."""

import math
from collections import Counter
from typing import Any

from solver.errors import counted, some_of
from solver.families.limits import ELEMENTS, FAMILIES, Limit, family_of
from solver.grid.case import Case
from solver.grid.columns import Branch, Bus, Gen
from solver.opf.tight import TightLimit
from workbench.tables.limits import rent
from workbench.tables.point import Solved
from workbench.text.words import amount

# One whole pu of voltage is no change that anyone would think of.
_STEPS = {"pu": (0.01, "0.01 pu more room"), "°": (1.0, "one more degree")}
_MOST_LIMITS = 4


def explanation(case: Case, solved: Solved | None, element: Limit) -> list[str]:
    """A title, then sentences."""
    kind, id_ = ELEMENTS[element.kind], element.id
    values = solved.table(kind).loc[id_] if solved else None
    describe = {"bus": _bus, "branch": _branch, "generator": _generator}.get(kind.name, _sum)
    title, *sentences = describe(case, solved, element, values)
    if solved is None or values is None:
        return [title, *sentences]
    if not values.get("in_service", True):
        is_lost = solved.post_outage and Limit(*element[:2]) in solved.post_outage.lost
        return [title, "It is lost in this outage." if is_lost else "It is out of service."]
    limits = solved.limits("binding" if solved.prices else "violated")
    related = {element[:2], *(whole[:2] for whole in wholes(case, element))}
    own = [tight for tight in limits if (tight.name.element, tight.name.id) in related]
    return [title, *sentences, *(_limit(t, solved.objective_unit) for t in own[:_MOST_LIMITS])]


def wholes(case: Case, part: Limit) -> list[Limit]:
    """The named elements that it belongs to."""
    named = ((each, id_) for each in ELEMENTS.values() if each.is_named for id_ in each.ids(case))
    return [Limit(each.name, id_) for each, id_ in named if part[:2] in each.parts(case, id_)]


def _limit(tight: TightLimit, objective_unit: str) -> str:
    unit = family_of(tight.name).unit
    if tight.state == "violated":
        return f"{tight.name} is violated by {amount(abs(tight.value - tight.limit))} {unit}."
    size, step = _STEPS.get(unit, (1.0, f"one more {unit} here"))
    saved = f"{amount(size * tight.price)} {objective_unit}"
    sentence = f"{tight.name} binds. Its shadow price: {step} saves {saved}."
    if math.isnan(rent(tight)):
        return sentence
    return f"{sentence} Its congestion rent is {amount(rent(tight))} {objective_unit}."


def place(case: Case, name: Limit) -> str:
    """Where an element is, by the names of its buses if they have any."""
    if ELEMENTS[name.element].is_named:
        kinds = Counter(kind for kind, _ in ELEMENTS[name.element].parts(case, name.id))
        return ", ".join(counted(n, kind, ELEMENTS[kind].plural) for kind, n in kinds.items())
    rows = bus_rows_of(case, name)
    if case.bus_names:
        return " to ".join(case.bus_names[row].strip() for row in rows)
    return " to ".join(f"bus {number}" for number in case.bus_numbers[rows])


def bus_rows_of(case: Case, name: Limit) -> list[int]:
    """The buses that an element touches."""
    rows: list[int] = []
    for kind, id_ in ELEMENTS[name.element].parts(case, name.id):
        at = case.branch_bus_rows if kind == "branch" else case.gen_bus_rows[None]
        rows += [case.bus_row(id_)] if kind == "bus" else at[:, id_ - 1].tolist()
    return rows


def _bus(case: Case, solved: Solved | None, bus: Limit, values: Any) -> list[str]:
    data, name = case.bus[case.bus_row(bus.id)], f" ({place(case, bus)})" * bool(case.bus_names)
    title = f"Bus {bus.id}{name}" + (f", {data[Bus.BASE_KV]:g} kV" if data[Bus.BASE_KV] else "")
    band = f"{data[Bus.VMIN]:g} to {data[Bus.VMAX]:g} pu"
    if solved is None:
        return [title, f"{amount(data[Bus.PD])} MW of load; its voltage may be {band}."]
    load = amount(values["load_mw"])
    sentences = [title, f"At {values['vm_pu']:.4f} pu ({band}), with {load} MW of load."]
    if solved.prices:
        cost = f"{amount(values['price_p'])} {solved.objective_unit}"
        sentences.append(f"Its LMP: one more MW of load here costs {cost}.")
    return sentences


def _branch(case: Case, solved: Solved | None, branch: Limit, values: Any) -> list[str]:
    title = f"Branch {branch.id}, {place(case, branch)}"
    if solved is None:
        rating = case.branch[branch.id - 1, Branch.RATE_A]
        return [title, f"It is {f'rated {amount(rating)} MVA' if rating > 0 else 'unrated'}."]
    network, carries = solved.at.network, f"It carries {amount(values['flow'])} MVA"
    if math.isnan(values["loading"]):
        return [title, f"{carries} and is unrated."]
    rating = case.base_mva * network.rating[network.branch_rows == branch.id - 1].item()
    return [title, f"{carries}, {values['loading']:.0%} of its {amount(rating)} MVA."]


def _generator(case: Case, solved: Solved | None, generator: Limit, values: Any) -> list[str]:
    title = f"Generator {generator.id}, at {place(case, generator)}"
    if end := case.dc_end_names.get(generator.id):
        title = f"{end}, at {place(case, generator)} (generator row {generator.id})"
    data = case.gen[generator.id - 1]
    active = f"{amount(data[Gen.PMIN])} to {amount(data[Gen.PMAX])}"
    reactive = f"{amount(data[Gen.QMIN])} to {amount(data[Gen.QMAX])}"
    if solved is None:
        return [title, f"It can give {active} MW and {reactive} MVAr."]
    pg, qg = (amount(round(values[name], 3) + 0.0) for name in ("pg_mw", "qg_mvar"))
    return [title, f"It gives {pg} MW ({active}) and {qg} MVAr ({reactive})."]


def _sum(case: Case, solved: Solved | None, element: Limit, values: Any) -> list[str]:
    """An element that a family of limits has brought along."""
    unit = next(each.unit for each in FAMILIES.values() if each.element.name == element.kind)
    parts = some_of([Limit(*part) for part in ELEMENTS[element.kind].parts(case, element.id)], 4)
    value = f" It is at {amount(values['value'])} {unit}." if solved else ""
    return [f"{element.kind.capitalize()} {element.id}", f"A weighted sum over {parts}.{value}"]
