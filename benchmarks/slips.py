"""Slips that people make in case files, planted at places that are known."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

import workbench as wb
from solver.grid.columns import COLUMNS, Branch, Bus, Gen


class Planted(NamedTuple):
    case: wb.Case
    places: frozenset[tuple[str, int | None, str]]
    """Table, id (None for a whole column) and column of every wrong value."""


class Planter:
    """Chooses elements at random, and those that carry more at the optimum more often."""

    def __init__(self, case: wb.Case, optimum: wb.Result, random: np.random.Generator) -> None:
        self.case, self.random = case, random
        units = optimum.generators[["pg_mw", "qg_mvar"]].fillna(0).to_numpy()
        self.weights = {
            "branch": optimum.branches["flow"].fillna(0).to_numpy(),
            "gen": np.hypot(*units.T),
            "bus": np.hypot(case.bus[:, Bus.PD], case.bus[:, Bus.QD]) + abs(case.bus[:, Bus.BS]),
        }
        self.kv = case.bus[case.branch_bus_rows, Bus.BASE_KV]
        tap = case.branch[:, Branch.TAP]
        self.is_transformer = ((tap != 0) & (tap != 1)) | (self.kv[0] != self.kv[1])

    def pick(self, *choices):
        return choices[self.random.integers(len(choices))]

    def one(self, table: str, where=True, **columns) -> Planted | None:
        """Each column's function takes the whole table, and gives that column with the slip."""
        old = getattr(self.case, table)
        new = self._changed(table, columns)
        weights = np.sqrt(self.weights[table]) * where * (new != old).any(axis=1)
        if not weights.any():
            return None
        row = int(self.random.choice(len(old), p=weights / weights.sum()))
        id_ = int(old[row, Bus.BUS_I]) if table == "bus" else row + 1
        new = np.where(np.arange(len(old))[:, None] == row, new, old)
        return Planted(
            replace(self.case, **{table: new}), frozenset((table, id_, c) for c in columns)
        )

    def every(self, table: str, **columns) -> Planted:
        case = replace(self.case, **{table: self._changed(table, columns)})
        return Planted(case, frozenset((table, None, column) for column in columns))

    def _changed(self, table, columns):
        old = getattr(self.case, table)
        new = old.copy()
        for name, change in columns.items():
            own = COLUMNS[table][name]
            new[:, own] = change(old) if callable(change) else old[:, own] * change
        return new

    def ohms(self):
        return np.where(self.kv[0] > 0, self.kv[0] ** 2 / self.case.base_mva, 1)


def _column(column):
    return lambda table: table[:, column]


def _wrong_digit(planter: Planter) -> Planted | None:
    name, case = planter.pick("F_BUS", "T_BUS"), planter.case
    numbers = case.branch[:, Branch[name]]
    place = 10 ** planter.random.integers(0, np.log10(np.maximum(numbers, 1)).astype(int) + 1)
    typed = numbers + place * (planter.random.integers(0, 10, len(numbers)) - numbers // place % 10)
    exists = np.isin(typed, case.bus_numbers) & (typed[:, None] != case.branch[:, :2]).all(axis=1)
    return planter.one("branch", exists, **{name: lambda _: typed})


def _wrong_base(planter: Planter) -> Planted:
    case = replace(planter.case, base_mva=planter.case.base_mva * planter.pick(0.01, 0.1, 10))
    return Planted(case, frozenset([("case", None, "baseMVA")]))


def _two(planter: Planter) -> Planted | None:
    """Each of them large."""
    kinds = [planter.pick("R", "X", "ohms", "tap by 10", "load", "Pmax", "rating") for _ in "12"]
    if first := SLIPS[kinds[0]](planter):
        planter.case = first.case
        if (second := SLIPS[kinds[1]](planter)) and not first.places & second.places:
            return Planted(second.case, first.places | second.places)
    return None


def _off(planter: Planter) -> float:
    return planter.pick(100, 100, 10, 10, 0.1, 0.01)


SLIPS: dict[str, Callable[[Planter], Planted | None]] = {
    "R": lambda p: p.one("branch", BR_R=_off(p)),
    "X": lambda p: p.one("branch", BR_X=_off(p)),
    "charging": lambda p: p.one("branch", BR_B=_off(p)),
    "ohms": lambda p: p.one("branch", p.ohms() > 3, BR_R=p.ohms(), BR_X=p.ohms()),
    "R and X swapped": lambda p: p.one(
        "branch", BR_R=_column(Branch.BR_X), BR_X=_column(Branch.BR_R)
    ),
    "branch out": lambda p: p.one("branch", BR_STATUS=0),
    "bus digit": _wrong_digit,
    "rating": lambda p: p.one(
        "branch", RATE_A=p.pick(1 / p.case.base_mva, 1 / np.maximum(3**0.5 * p.kv[0], 1))
    ),
    "tap by 10": lambda p: p.one("branch", p.is_transformer, TAP=p.pick(10, 0.1)),
    "tap inverted": lambda p: p.one(
        "branch",
        TAP=lambda t: np.reciprocal(t[:, Branch.TAP], where=t[:, Branch.TAP] > 0, out=0 * t[:, 0]),
    ),
    "tap in kV": lambda p: p.one(
        "branch",
        (p.kv > 0).all(axis=0) & (p.kv[0] != p.kv[1]),
        TAP=lambda _: p.kv[0] / np.maximum(p.kv[1], 1e-9),
    ),
    "shift": lambda p: p.one(
        "branch", p.is_transformer, SHIFT=lambda t: t[:, Branch.SHIFT] + p.pick(30, -30, 150, -150)
    ),
    "shift's sign": lambda p: p.one("branch", SHIFT=-1),
    "load": lambda p: p.one("bus", **dict.fromkeys(p.pick(["PD"], ["PD", "QD"]), 10)),
    "load in kW": lambda p: p.one("bus", PD=1000, QD=1000),
    "P and Q swapped": lambda p: p.one("bus", PD=_column(Bus.QD), QD=_column(Bus.PD)),
    "shunt's sign": lambda p: p.one("bus", BS=-1),
    "shunt's size": lambda p: p.one("bus", BS=p.pick(10, 100)),
    "band of 0": lambda p: p.one("bus", VMIN=0, VMAX=0),
    "unit out": lambda p: p.one("gen", GEN_STATUS=0),
    "Q's sign": lambda p: p.one("gen", **{p.pick("QMIN", "QMAX"): -1}),
    "Pmax": lambda p: p.one("gen", PMAX=p.pick(0.1, 0.01)),
    "Q range": lambda p: p.one("gen", **dict.fromkeys(["QMIN", "QMAX"], p.pick(0.1, 0.01))),
    "all loads in kW": lambda p: p.every("bus", PD=1000, QD=1000),
    "all in ohms": lambda p: p.every("branch", BR_R=p.ohms(), BR_X=p.ohms()),
    "all in per cent": lambda p: p.every(
        "branch", **dict.fromkeys(p.pick(["BR_R", "BR_X"], ["BR_R", "BR_X", "BR_B"]), 100)
    ),
    "all in radians": lambda p: p.every("branch", ANGMIN=np.pi / 180, ANGMAX=np.pi / 180),
    "base": _wrong_base,
    "two at once": _two,
}


def with_solution(optimum: wb.Result) -> wb.Case:
    """As a tool would write it, to a few digits."""
    case = optimum.outcome.solved_case
    bus, gen = case.bus[:, : Bus.VMIN + 1].copy(), case.gen[:, : Gen.MU_PMAX].copy()
    bus[:, Bus.VM], bus[:, Bus.VA] = bus[:, Bus.VM].round(6), bus[:, Bus.VA].round(4)
    gen[:, [Gen.PG, Gen.QG]] = gen[:, [Gen.PG, Gen.QG]].round(2)
    return replace(case, bus=bus, gen=gen, branch=case.branch[:, : Branch.ANGMAX + 1])
