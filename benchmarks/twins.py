"""Grids that are written differently from a case, and must still have its optimum and prices."""

from dataclasses import replace

import numpy as np

from solver.grid.case import Case
from solver.grid.columns import Branch, Bus, BusType, Gen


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
