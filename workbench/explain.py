"""One element in words: its values, its limits, and what they are worth."""

import math

from solver.grid.case import Case
from solver.grid.columns import Branch, Bus, Gen
from solver.opf.limits import QUANTITIES, Limit, quantity_of
from solver.opf.tight import TightLimit
from workbench.bottlenecks import rent
from workbench.results import PostOutageResult, Result
from workbench.words import amount

Solved = Result | PostOutageResult
# One whole pu of voltage is no change that anyone would think of.
_STEPS = {"pu": (0.01, "0.01 pu more room"), "°": (1.0, "one more degree")}
_OUT = "It is out of service."
_MOST_LIMITS = 4


def explanation(case: Case, result: Solved | None, element: Limit) -> list[str]:
    """A title, then sentences."""
    describe = {"bus": _bus, "branch": _branch, "generator": _generator}[element.kind]
    sentences = describe(case, result, element.id)
    if result is not None:
        is_optimum = isinstance(result, Result) and result.status == "optimal"
        limits = result._limits("binding" if is_optimum else "violated")
        own = [t for t in limits if (t.name.element, t.name.id) == element[:2]]
        sentences += [_limit(tight, _unit(result)) for tight in own[:_MOST_LIMITS]]
    return sentences


def _unit(result: Solved) -> str:
    return result.objective_unit if isinstance(result, Result) else ""


def _limit(tight: TightLimit, objective_unit: str) -> str:
    unit = QUANTITIES[quantity_of(tight.name.kind)].unit
    if tight.state == "violated":
        return f"{tight.name} is violated by {amount(abs(tight.value - tight.limit))} {unit}."
    size, step = _STEPS.get(unit, (1.0, f"one {unit} more room"))
    step = "one more MVA here" if unit == "MVA" else step
    sentence = f"{tight.name} binds: {step} saves {amount(size * tight.price)} {objective_unit}."
    if math.isnan(rent(tight)):
        return sentence
    return f"{sentence} Its congestion rent is {amount(rent(tight))} {objective_unit}."


def place(case: Case, name: Limit) -> str:
    """Where an element is, by the names of its buses if they have any."""

    def bus(row: int) -> str:
        return case.bus_names[row].strip() if case.bus_names else f"bus {case.bus_numbers[row]}"

    if name.element == "branch":
        return " to ".join(map(bus, case.branch_bus_rows[:, name.id - 1]))
    return bus(case.bus_row(name.id) if name.element == "bus" else case.gen_bus_rows[name.id - 1])


def _bus(case: Case, result: Solved | None, number: int) -> list[str]:
    data = case.bus[case.bus_row(number)]
    name = f" ({place(case, Limit('bus', number))})" if case.bus_names else ""
    title = f"Bus {number}{name}" + (f", {data[Bus.BASE_KV]:g} kV" if data[Bus.BASE_KV] else "")
    band = f"{data[Bus.VMIN]:g} to {data[Bus.VMAX]:g} pu"
    if result is None:
        return [title, f"{amount(data[Bus.PD])} MW of load; its voltage may be {band}."]
    solved = result.buses.loc[number]
    if not solved["in_service"]:
        return [title, _OUT]
    load = result._network.case.bus[case.bus_row(number), Bus.PD]
    sentences = [title, f"At {solved['vm_pu']:.4f} pu ({band}), with {amount(load)} MW of load."]
    if "price_p" in solved:
        cost = f"{amount(solved['price_p'])} {_unit(result)}"
        sentences.append(f"One more MW of load here costs {cost}.")
    return sentences


def _branch(case: Case, result: Solved | None, row: int) -> list[str]:
    title = f"Branch {row}, {place(case, Limit('branch', row))}"
    if result is None:
        rating = case.branch[row - 1, Branch.RATE_A]
        return [title, f"It is {f'rated {amount(rating)} MVA' if rating > 0 else 'unrated'}."]
    solved = result.branches.loc[row]
    if not solved["in_service"]:
        return [title, _OUT]
    network, carries = result._network, f"It carries {amount(solved['flow'])} MVA"
    if math.isnan(solved["loading"]):
        return [title, f"{carries} and is unrated."]
    rating = case.base_mva * network.rating[network.branch_rows == row - 1].item()
    return [title, f"{carries}, {solved['loading']:.0%} of its {amount(rating)} MVA."]


def _generator(case: Case, result: Solved | None, row: int) -> list[str]:
    title, data = f"Generator {row}, at {place(case, Limit('generator', row))}", case.gen[row - 1]
    active = f"{amount(data[Gen.PMIN])} to {amount(data[Gen.PMAX])}"
    reactive = f"{amount(data[Gen.QMIN])} to {amount(data[Gen.QMAX])}"
    if result is None:
        return [title, f"It can give {active} MW and {reactive} MVAr."]
    solved = result.generators.loc[row]
    if not solved["in_service"]:
        return [title, _OUT]
    pg, qg = (amount(round(solved[name], 3) + 0.0) for name in ("pg_mw", "qg_mvar"))
    return [title, f"It gives {pg} MW ({active}) and {qg} MVAr ({reactive})."]
