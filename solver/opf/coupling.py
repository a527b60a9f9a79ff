"""The rows that tie a post-outage state to the base state, where sharing a variable cannot."""

import numpy as np

from solver.equations.variables import Columns
from solver.ipm.nlp import Function, Linear
from solver.opf.contingency import Contingency


def picked_up_power(contingency: Contingency, base: Columns, after: Columns) -> Function:
    """Each unit takes its share of the lost power. Those at a slack bus balance the rest."""
    if contingency.lost_unit is None:
        return Linear(np.zeros(0))
    units = np.flatnonzero((contingency.shares > 0) & ~contingency.balancing)
    rows, lost = np.arange(len(units)), np.full(len(units), base.pg[contingency.lost_unit])
    return Linear(
        np.zeros(len(units)),
        (rows, after.pg[units], 1.0),
        (rows, base.pg[units], -1.0),
        (rows, lost, -contingency.shares[units]),
    )


def equal_voltages(contingency: Contingency, base: Columns, after: Columns) -> Function:
    buses = np.flatnonzero(contingency.follows["vm"] & (after.vm != base.vm))
    rows = np.arange(len(buses))
    return Linear(np.zeros(len(buses)), (rows, after.vm[buses], 1.0), (rows, base.vm[buses], -1.0))
