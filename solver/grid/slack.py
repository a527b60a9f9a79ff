"""Which buses hold their angle and balance their island."""

from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, Indices, Mask
from solver.errors import some_of
from solver.grid.columns import Bus, BusType
from solver.grid.couplers import Couplers


class Slack(NamedTuple):
    references: Indices
    """The first slack bus of each island."""
    buses: Indices
    """Each holds its angle in a power flow, and its units give what that takes."""
    held_angles: Indices
    """In an OPF. As in MATPOWER, one of several buses of type 3 needs no unit for that."""
    warnings: list[str]


def chosen_slack(
    bus: Floats, island: Indices, couplers: Couplers, has_unit: Mask, capacity: Floats
) -> Slack:
    """The file's own where a unit runs, and in an island without one its largest plant."""
    declared = bus[:, Bus.BUS_TYPE] == BusType.REF
    own = declared & has_unit
    coupled = has_unit & couplers.whole_nodes(declared) & ~couplers.whole_nodes(own)
    usable = couplers.one_per_node(own | coupled)
    order = np.lexsort((-np.where(usable, 0, capacity), ~has_unit, ~usable, island))
    references = order[np.unique(island[order], return_index=True)[1]]

    marked = np.flatnonzero(couplers.one_per_node(declared))
    has_several = np.bincount(island[marked], minlength=len(references)) > 1
    marked = marked[has_several[island[marked]]]
    sentences = {
        "An island has no reference bus with a running generator; we use bus": references[
            (has_unit & ~usable)[references]
        ],
        "An island has several reference buses. Each holds its angle, which fixes the flow between "
        "them; to free it, give type 2 to all but one of bus": marked,
    }
    warnings = [
        f"{sentence} {some_of(bus[rows, Bus.BUS_I].astype(np.int64).tolist())}."
        for sentence, rows in sentences.items()
        if len(rows)
    ]
    buses = np.union1d(references, np.flatnonzero(usable))
    return Slack(references, buses, np.union1d(references[~has_several], marked), warnings)
