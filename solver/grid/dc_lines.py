"""DC lines as MATPOWER models them: a generator at each end, and a loss linear in the flow."""

from dataclasses import replace

import numpy as np

from solver.arrays import Floats
from solver.grid.case import Case
from solver.grid.columns import Bus, BusType, DcLine, Gen
from solver.grid.costs import cost_table, mirrored, polynomial
from solver.grid.validation import as_table, check_dc_lines

SWITCHED_OFF = (
    "The case's DC lines (field 'dcline') are not modelled unless you switch them on (--dc-lines)."
)
_JUST_BELOW_ZERO_MW = -1e-9


def has_idle_dc_lines(case: Case) -> bool:
    """Whether `with_dc_lines` has anything to switch on."""
    return SWITCHED_OFF in case.warnings


def with_dc_lines(case: Case) -> Case:
    """The case with its `dcline` table switched on, if it has one."""
    extras = dict(case.extras)
    lines = as_table("dcline", extras.pop("dcline", []))
    if not len(lines):
        return case
    costs = as_table("dclinecost", extras.pop("dclinecost", []))
    warnings = tuple(warning for warning in case.warnings if warning != SWITCHED_OFF)
    connected = connect_dc_lines(replace(case, extras=extras, warnings=warnings), lines, costs)
    bus, ends = connected.bus.copy(), connected.dc_terminals.ravel()
    rows = connected.gen_bus_rows[ends[connected.gen[ends, Gen.GEN_STATUS] > 0]]
    bus[rows, Bus.BUS_TYPE] = np.maximum(bus[rows, Bus.BUS_TYPE], BusType.PV)
    return replace(connected, bus=bus)


def connect_dc_lines(case: Case, lines: Floats, costs: Floats) -> Case:
    """Appends a generator row for every from end, and then one for every to end."""
    check_dc_lines(case, lines, costs)
    count, first = len(lines), len(case.gen) + 1
    rows = first + np.arange(2 * count).reshape(2, count)
    links = np.column_stack([*rows, lines[:, DcLine.LOSS0], lines[:, DcLine.LOSS1]])
    gencost = case.gencost
    if gencost is not None:
        free = [polynomial(0)] * count
        active, reactive = gencost[: len(case.gen)].tolist(), gencost[len(case.gen) :].tolist()
        active += [*(map(mirrored, costs.tolist()) if len(costs) else free), *free]
        gencost = cost_table(active + (reactive and reactive + 2 * free))
    return replace(
        case,
        gen=np.vstack([case.gen, _terminals(case, lines)]),
        gencost=gencost,
        dc_links=np.vstack([case.dc_links[:, : links.shape[1]], links]),
    )


def _terminals(case: Case, lines: Floats) -> Floats:
    both = np.zeros((2, len(lines), case.gen.shape[1]))
    for column, sources in (
        (Gen.GEN_BUS, [DcLine.F_BUS, DcLine.T_BUS]),
        (Gen.QG, [DcLine.QF, DcLine.QT]),
        (Gen.VG, [DcLine.VF, DcLine.VT]),
        (Gen.QMIN, [DcLine.QMINF, DcLine.QMINT]),
        (Gen.QMAX, [DcLine.QMAXF, DcLine.QMAXT]),
    ):
        both[..., column] = lines[:, sources].T
    live = case.bus[case.bus_rows(both[..., Gen.GEN_BUS]), Bus.BUS_TYPE] != BusType.NONE
    both[..., Gen.GEN_STATUS] = (lines[:, DcLine.BR_STATUS] > 0) & live.all(axis=0)
    both[..., Gen.MBASE] = case.base_mva

    flow, low, high = lines[:, [DcLine.PF, DcLine.PMIN, DcLine.PMAX]].T
    with np.errstate(all="ignore"):
        both[..., Gen.PG] = -flow, flow - lines[:, DcLine.LOSS0] - lines[:, DcLine.LOSS1] * flow
    # A limit applies at the end that sends, which is the to end where it is negative.
    both[..., Gen.PMIN] = np.where(high >= 0, -high, -np.inf), np.where(low < 0, low, -np.inf)
    both[..., Gen.PMAX] = np.where(low >= 0, -low, np.inf), np.where(high < 0, high, np.inf)
    return with_free_power_factors(both.reshape(2 * len(lines), case.gen.shape[1]))


def with_free_power_factors(gen: Floats) -> Floats:
    """Keeps rows that only take power from passing for loads of constant power factor."""
    one_sided = (gen[:, Gen.QMIN] == 0) != (gen[:, Gen.QMAX] == 0)
    gen = gen.copy()
    takes = (gen[:, Gen.PMIN] < _JUST_BELOW_ZERO_MW) & (gen[:, Gen.PMAX] == 0)
    gen[takes & one_sided, Gen.PMAX] = _JUST_BELOW_ZERO_MW
    return gen
