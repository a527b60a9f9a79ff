"""A coupler's P and Q are variables of their own, and its ends have the same voltage."""

import numpy as np
from scipy import sparse

from solver.arrays import Floats, Indices
from solver.equations.variables import Columns
from solver.grid.network import Network
from solver.ipm.nlp import Function, Linear, Stack


def coupled_power(network: Network, columns: Columns) -> Function:
    """What couplers bring to each bus: P, and then Q."""
    count, (start, end) = network.bus_count, network.couplers.ends
    terms = [
        (offset + bus, through[network.couplers.branches], sign)
        for offset, through in zip((0, count), columns.through, strict=True)
        for bus, sign in ((start, -1.0), (end, 1.0))
    ]
    return Linear(np.zeros(2 * count), *terms)


def coupler_ties(network: Network, columns: Columns) -> Function:
    """Two rows for each coupler: equal voltages, or for one that closes a loop, the loop's law."""
    couplers, stored = network.couplers, network.stored
    if not len(couplers):
        return Linear(np.zeros(0))
    branches, ends = couplers.branches[couplers.tree], couplers.ends[:, couplers.tree]
    magnitudes = _tie(columns.vm[ends], columns.tap[branches], np.log(stored.tap[branches]))
    angles = _tie(columns.va[ends], columns.phase[branches], stored.phase[branches])
    law = couplers.loop_law
    parts = sparse.block_array([[law.real, -law.imag], [law.imag, law.real]], format="coo")
    parts.eliminate_zeros()
    through = columns.through[:, couplers.branches].ravel()
    loops = Linear(np.zeros(parts.shape[0]), (parts.row, through[parts.col], parts.data))
    return Stack([magnitudes, angles, loops])


def _tie(ends: Indices, setting: Indices, stored: Floats) -> Function:
    """from − to − setting, which is a variable unless its column is -1."""
    rows, moves = np.arange(len(stored)), setting >= 0
    terms = (rows, ends[0], 1.0), (rows, ends[1], -1.0), (rows[moves], setting[moves], -1.0)
    return Linear(np.where(moves, 0.0, -stored), *terms)
