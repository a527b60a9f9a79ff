"""Keeps a solved file solved, where its controls and devices go beyond our model."""

from dataclasses import replace

import numpy as np

from solver.arrays import Complexes, Indices
from solver.formats.notes import Notes
from solver.grid.case import Case
from solver.grid.columns import Bus, BusType, Gen
from solver.grid.couplers import groups
from solver.grid.network import Network

# A flat start leaves about all of the injected power unbalanced, a solution next to none.
_UNBALANCED_SHARE = 0.2
_AT_LIMIT_MVAR = 0.01
_SAME_VOLTAGE = 2e-5
_LARGEST_JUMPER = 1e-4


def with_stored_state(case: Case, remote: list[int], unmodelled: list[int], notes: Notes) -> Case:
    """`remote` are generator rows that regulate another bus or follow a droop.

    `unmodelled` are bus numbers.
    """
    network = Network(case)
    node, mismatch = _mismatch_by_node(network)
    gaps = np.flatnonzero(np.isin(network.bus_numbers, unmodelled))
    gaps = gaps[np.unique(node[gaps], return_index=True)[1]]
    injected = np.abs(network.load).sum() + np.abs(network.stored.pg).sum()
    if not np.abs(np.delete(mismatch, node[gaps])).sum() < _UNBALANCED_SHARE * injected:
        sentence = (
            "Units that regulate another bus or follow a droop hold the set-point at their own "
            "bus: generator"
        )
        notes.add_any(sentence, (row + 1 for row in remote))
        return case

    bus, gen, missing = case.bus.copy(), case.gen.copy(), case.base_mva * mismatch
    rows_off = _off_their_set_point(network, remote)
    gen[rows_off, Gen.VG] = bus[case.gen_bus_rows[rows_off], Bus.VM]
    notes.add_any(
        "Units that regulate another bus, follow a droop or stand at a reactive limit hold the "
        "stored voltage of their own bus: generator",
        (rows_off + 1).tolist(),
    )
    bus[network.bus_rows[gaps], Bus.PD] -= missing.real[node[gaps]]
    bus[network.bus_rows[gaps], Bus.QD] -= missing.imag[node[gaps]]
    missing[node[gaps]] = 0
    notes.add_any(
        "What the unmodelled devices take in the stored state is added to the load of bus",
        network.bus_numbers[gaps].tolist(),
    )
    # The stored state knows a converter's reactive power better than its equations do.
    for unit in np.flatnonzero(np.isin(network.gen_rows, case.dc_terminals)):
        row, at = network.gen_rows[unit], node[network.gen_bus[unit]]
        is_fixed = gen[row, Gen.QMIN] == gen[row, Gen.QMAX]
        gen[row, [Gen.QG, Gen.QMIN, Gen.QMAX] if is_fixed else [Gen.QG]] += missing.imag[at]
        missing[at] = 0
    return replace(case, bus=bus, gen=gen)


def _mismatch_by_node(network: Network) -> tuple[Indices, Complexes]:
    """PSS/E solves the buses that jumpers join as one node, so only their sum balances."""
    jumpers = (np.abs(network.impedance) <= _LARGEST_JUMPER) | (network.series == 0)
    node = groups(network.bus_count, np.array([network.from_bus, network.to_bus])[:, jumpers])
    mismatch = np.zeros(node.max() + 1, dtype=complex)
    np.add.at(mismatch, node, network.mismatch(network.stored))
    return node, mismatch


def _off_their_set_point(network: Network, remote: list[int]) -> Indices:
    gen, bus = network.gen, network.bus[network.gen_bus]
    excess = bus[:, Bus.VM] - gen[:, Gen.VG]
    limit = np.where(excess < 0, gen[:, Gen.QMAX], gen[:, Gen.QMIN])
    at_limit = np.abs(gen[:, Gen.QG] - limit) < _AT_LIMIT_MVAR
    is_off = (np.abs(excess) > _SAME_VOLTAGE) & (bus[:, Bus.BUS_TYPE] != BusType.PQ)
    return network.gen_rows[is_off & (at_limit | np.isin(network.gen_rows, remote))]
