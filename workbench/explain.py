"""One bus or branch in words: its values, its limits, and what they are worth."""

import math

from solver.grid.case import Case
from solver.grid.columns import Branch, Bus
from solver.opf.limits import QUANTITIES, Limit, quantity_of
from workbench.results import Result
from workbench.words import amount

# One whole pu of voltage is no change that anyone would think of.
_STEPS = {"pu": (0.01, "0.01 pu"), "°": (1.0, "one degree")}


def explanation(case: Case, result: Result | None, element: Limit) -> str:
    describe = _bus if element.kind == "bus" else _branch
    sentences = describe(case, result, element.id)
    if result is not None and result.status == "optimal":
        for row in result.binding[result.binding["id"] == element.id].itertuples():
            name = Limit(row.kind, row.id)
            if name.element == element.kind:
                unit = QUANTITIES[quantity_of(row.kind)].unit
                size, step = _STEPS.get(unit, (1.0, f"one {unit}"))
                saved = f"{amount(size * row.price)} {result.objective_unit}"
                sentences.append(f"{name} binds: {step} more room saves {saved}.")
    return " ".join(sentences)


def _bus(case: Case, result: Result | None, number: int) -> list[str]:
    row = case.bus_row(number)
    data, name = case.bus[row], f" ({case.bus_names[row].strip()})" if case.bus_names else ""
    band = f"{data[Bus.VMIN]:g} to {data[Bus.VMAX]:g} pu"
    if result is None:
        return [f"Bus {number}{name}: {amount(data[Bus.PD])} MW of load; may lie from {band}."]
    solved = result.buses.loc[number]
    if not solved["in_service"]:
        return [f"Bus {number}{name} is out of service."]
    sentences = [
        f"Bus {number}{name}: {solved['vm_pu']:.4f} pu ({band}), "
        f"{amount(solved['load_mw'])} MW of load."
    ]
    if "price_p" in solved:
        sentences.append(f"One more MW costs {amount(solved['price_p'])} {result.objective_unit}.")
    return sentences


def _branch(case: Case, result: Result | None, row: int) -> list[str]:
    start, end = case.bus_numbers[case.branch_bus_rows[:, row - 1]]
    rating, title = case.branch[row - 1, Branch.RATE_A], f"Branch {row}, bus {start} to {end}"
    rated = f"rated {amount(rating)} MVA" if 0 < rating < math.inf else "unrated"
    if result is None:
        return [f"{title}: {rated}."]
    solved = result.branches.loc[row]
    if not solved["in_service"]:
        return [f"{title} is out of service."]
    return [f"{title}: carries {amount(solved['flow'])} MVA, {rated}."]
