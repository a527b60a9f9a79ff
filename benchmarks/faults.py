"""Cases made infeasible on purpose, by one wrong number whose place is known."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

import workbench as wb
from solver.grid.columns import Branch, Bus, Gen

FAULT_KINDS = ("rating", "voltage", "reactive", "capacity")


class Fault(NamedTuple):
    kind: str
    element: str
    id: int
    case: wb.Case


def candidate_faults(solved: wb.Result, kind: str, seed: int) -> Iterator[Fault]:
    """Faults at random elements that are in use. Most grids can absorb most of them."""
    case, random = solved.case, np.random.default_rng(seed)
    while True:
        if kind == "rating":
            flow = solved.branches["flow"].fillna(0).to_numpy()
            row = random.choice(np.flatnonzero(flow > np.median(flow)))
            branch = case.branch.copy()
            branch[row, Branch.RATE_A] = flow[row] * random.uniform(0.1, 0.6)
            yield Fault(kind, "branch", row + 1, replace(case, branch=branch))
        elif kind == "voltage":
            row, bus = random.integers(len(case.bus)), case.bus.copy()
            low, high, shift = *bus[row, [Bus.VMIN, Bus.VMAX]], random.uniform(0.0, 0.05)
            moved = (high + shift, high + shift + 0.02), (low - shift - 0.02, low - shift)
            bus[row, [Bus.VMIN, Bus.VMAX]] = moved[random.integers(2)]
            yield Fault(kind, "bus", int(case.bus_numbers[row]), replace(case, bus=bus))
        else:
            column = "qg_mvar" if kind == "reactive" else "pg_mw"
            output, gen = solved.generators[column].fillna(0).to_numpy(), case.gen.copy()
            row = random.choice(len(gen), p=np.abs(output) / np.abs(output).sum())
            if kind == "capacity":
                gen[row, Gen.PMAX] = output[row] * random.uniform(0.02, 0.3)
                gen[row, Gen.PMIN] = min(gen[row, Gen.PMIN], gen[row, Gen.PMAX] / 2)
            else:
                # The whole range moves to the other side of zero, as after a slip of the sign.
                far = -output[row] * random.uniform(0.5, 3.0)
                gen[row, [Gen.QMIN, Gen.QMAX]] = sorted((far, far / 2))
            yield Fault(kind, "generator", row + 1, replace(case, gen=gen))
