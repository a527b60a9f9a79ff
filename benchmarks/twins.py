"""Grids that are written differently from a case, and must still have its optimum and prices."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solver.grid.case import Case
from solver.grid.columns import Branch, Bus, BusType, Cost, Gen
from workbench import Result


def cut(case: Case, impedances: list[complex], seed: int, share: float = 0.1) -> Case:
    """Cuts some buses in two, and joins each pair by one coupler for each of the impedances.

    The new bus takes about half of the branches, the units and the load. Old rows stay in place.
    """
    random = np.random.default_rng(seed)
    bus, gen, branch = case.bus.copy(), case.gen.copy(), case.branch.copy()
    rows = random.choice(len(bus), max(round(share * len(bus)), 1), replace=False)
    old, twins = bus[rows, Bus.BUS_I], bus[rows]
    twins[:, Bus.BUS_I] = new = bus[:, Bus.BUS_I].max() + 1 + np.arange(len(rows))
    twins[twins[:, Bus.BUS_TYPE] == BusType.REF, Bus.BUS_TYPE] = BusType.PV
    twins[:, [Bus.GS, Bus.BS]] = 0
    twins[:, [Bus.PD, Bus.QD]] *= random.random((len(rows), 1))
    bus[rows, Bus.PD : Bus.QD + 1] -= twins[:, Bus.PD : Bus.QD + 1]
    for numbers in (branch[:, Branch.F_BUS], branch[:, Branch.T_BUS], gen[:, Gen.GEN_BUS]):
        for before, after in zip(old, new, strict=True):
            numbers[(numbers == before) & (random.random(len(numbers)) < 0.5)] = after
    couplers = np.zeros((len(impedances), len(rows), branch.shape[1]))
    for each, impedance in zip(couplers, impedances, strict=True):
        each[:, [Branch.F_BUS, Branch.T_BUS]] = random.permuted(np.array([old, new]).T, axis=1)
        each[:, [Branch.BR_R, Branch.BR_X, Branch.BR_STATUS]] = impedance.real, impedance.imag, 1
    bus, branch = np.vstack([bus, twins]), np.vstack([branch, *couplers])
    return replace(case, bus=bus, gen=gen, branch=branch, bus_names=(), coordinates=None)


class Twin(NamedTuple):
    """Its objective is `factor · original + offset`, and its prices `factor` times the original."""

    case: Case
    factor: float = 1.0
    offset: float = 0.0


def _rebased(twin: Twin, size: float, seed: int) -> Twin:
    branch, growth = twin.case.branch.copy(), size / twin.case.base_mva
    branch[:, [Branch.BR_R, Branch.BR_X, Branch.BR_B]] *= growth, growth, 1 / growth
    return twin._replace(case=replace(twin.case, base_mva=size, branch=branch))


def _other_currency(twin: Twin, size: float, seed: int) -> Twin:
    gencost = twin.case.gencost.copy()
    gencost[:, Cost.COST :] *= size
    return Twin(replace(twin.case, gencost=gencost), twin.factor * size, twin.offset * size)


def _fixed_cost(twin: Twin, size: float, seed: int) -> Twin:
    gencost, offset = twin.case.gencost.copy(), (-1) ** seed * size * twin.factor
    gencost[twin.case.gen[:, Gen.GEN_STATUS].argmax(), -1] += offset
    return Twin(replace(twin.case, gencost=gencost), twin.factor, twin.offset + offset)


def _with_units(twin: Twin, seed: int, low: float, high: float, price: float) -> Case:
    """Three more, without reactive power."""
    case = twin.case
    gen, gencost = np.zeros((3, case.gen.shape[1])), np.tile([2.0, 0, 0, 3, 0, price, 0], (3, 1))
    gen[:, Gen.GEN_BUS] = np.random.default_rng(seed).choice(case.bus_numbers, 3)
    gen[:, [Gen.GEN_STATUS, Gen.VG, Gen.PMIN, Gen.PMAX]] = 1, 1, low, high
    return replace(case, gen=np.vstack([case.gen, gen]), gencost=np.vstack([case.gencost, gencost]))


def _idle_units(twin: Twin, size: float, seed: int) -> Twin:
    """As load shedding is often modelled."""
    return twin._replace(case=_with_units(twin, seed, 0, 100, size * twin.factor))


def _huge_units(twin: Twin, size: float, seed: int) -> Twin:
    """Idle too, with a large number for "no limit"."""
    return twin._replace(case=_with_units(twin, seed, 0, size, 1e5 * twin.factor))


def _idle_curves(twin: Twin, size: float, seed: int) -> Twin:
    """The same, with piecewise-linear costs. No other distortion can follow it."""
    case = _with_units(twin, seed, 0, 100, 0)
    gencost = np.pad(case.gencost, ((0, 0), (0, 1)))
    gencost[-3:] = 1, 0, 0, 2, 0, 0, 100, 100 * size * twin.factor
    return twin._replace(case=replace(case, gencost=gencost))


def _forced_units(twin: Twin, size: float, seed: int) -> Twin:
    """So cheap that they run flat out, for loads at their own buses. They dwarf the objective."""
    case = _with_units(twin, seed, 0, 100, -size * twin.factor)
    bus = case.bus.copy()
    np.add.at(bus[:, Bus.PD], case.gen_bus_rows[-3:], 100)
    return Twin(replace(case, bus=bus), twin.factor, twin.offset - 300 * size * twin.factor)


def _far_limits(twin: Twin, size: float, seed: int) -> Twin:
    """A large number for "none", on a spur with a very large impedance."""
    case = twin.case
    bus = np.vstack([case.bus, [case.bus_numbers.max() + 1, 1, *[0] * 4, 1, 1, 0, 1, 1, size, 0]])
    spur = np.zeros(case.branch.shape[1])
    spur[: Branch.BR_STATUS + 1] = bus[0, 0], bus[-1, 0], 0, size**0.5, 0, size, 0, 0, 0, 0, 1
    return twin._replace(case=replace(case, bus=bus, branch=np.vstack([case.branch, spur])))


def _short_branches(twin: Twin, size: float, seed: int) -> Twin:
    return twin._replace(case=cut(twin.case, [1j * size * twin.case.base_mva / 100], seed))


DISTORTIONS = {
    "base": (_rebased, 0.1, 1e5),
    "currency": (_other_currency, 1e-7, 1e7),
    "fixed cost": (_fixed_cost, 1e5, 1e11),
    "idle units": (_idle_units, 1e5, 1e9),
    "forced units": (_forced_units, 1e4, 1e8),
    "huge units": (_huge_units, 1e4, 1e12),
    "far limits": (_far_limits, 1e3, 1e9),
    "short branches": (_short_branches, 1e-12, 3e-6),
    "idle curves": (_idle_curves, 1e5, 1e9),
}
"""Each with the least and the greatest size that is drawn for it."""


def distorted(case: Case, names: Sequence[str], seed: int) -> tuple[Twin, list[float]]:
    """Takes a case with quadratic costs. Also returns the sizes drawn."""
    twin, sizes = Twin(replace(case, bus_names=(), coordinates=None)), []
    for name, share in zip(names, np.random.default_rng(seed).random(len(names)), strict=True):
        change, least, most = DISTORTIONS[name]
        sizes.append(least * (most / least) ** share)
        twin = change(twin, sizes[-1], seed)
    return twin, sizes


def errors(result: Result, twin: Twin, original: Result) -> tuple[float, float]:
    """Of the objective, and of the LMPs as a share of the original's largest."""
    if result.status != "optimal":
        return np.inf, np.inf
    prices = original.buses["price_p"]
    found = result.buses.loc[prices.index, "price_p"] / twin.factor
    objective = (result.objective - twin.offset) / twin.factor
    return abs(objective / original.objective - 1), (
        found - prices
    ).abs().max() / prices.abs().max()
