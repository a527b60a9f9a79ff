"""What ties the two ends of a DC line together."""

import numpy as np

from solver.equations.variables import Columns
from solver.grid.columns import DcLink, Gen
from solver.grid.network import Network
from solver.ipm.nlp import Function, Linear


def dc_line_balances(network: Network, columns: Columns) -> Function:
    """What arrives is what was sent, less the losses. With one end out, the other carries none."""
    case = network.case
    column = np.full(len(case.gen), -1)
    column[network.gen_rows] = np.where(network.gen[:, Gen.GEN_STATUS] > 0, columns.pg, -1)
    used = (column[case.dc_terminals] >= 0).any(axis=0)
    links, ends = case.dc_links[used], column[case.dc_terminals[:, used]]
    running = ends >= 0
    weights = np.array([1 - links[:, DcLink.LOSS1], np.ones(len(links))])
    fixed_loss = running.all(axis=0) * links[:, DcLink.LOSS0] / case.base_mva
    return Linear(fixed_loss, (np.nonzero(running)[1], ends[running], weights[running]))
