"""Names for the limits of an NLP, which only numbers them."""

from typing import NamedTuple

import numpy as np

from solver.arrays import Indices
from solver.equations.variables import Variables
from solver.families.family import OUTWARD, StateModel
from solver.families.limits import FAMILIES, KINDS

KIND_NAMES = tuple(KINDS)


class Labels(NamedTuple):
    """Names rows by kind (a position in `KIND_NAMES`, or -1 for none), element and block."""

    kinds: Indices
    elements: Indices
    blocks: Indices

    @staticmethod
    def of(variables: Variables, states: list[StateModel]) -> "Labels":
        """For all lower bounds, all upper bounds, and then the inequalities of each state."""
        groups = [
            (family and FAMILIES[family].kind(side), elements, block)
            for side in OUTWARD
            for family, elements, block in variables.groups
        ]
        for block, state in enumerate(states):
            groups += [(rows.kind, rows.elements, block) for rows in state.inequalities]
        kinds, elements, blocks = zip(*groups, strict=True)
        codes = [-1 if kind is None else KIND_NAMES.index(kind) for kind in kinds]
        counts = list(map(len, elements))
        return Labels(np.repeat(codes, counts), np.concatenate(elements), np.repeat(blocks, counts))

    def chosen(self, numbers: Indices) -> "Labels":
        """The number -1 gives a row without a name."""
        kinds, elements, blocks = (part[numbers] for part in self)
        return Labels(np.where(numbers < 0, -1, kinds), elements, blocks)

    def rows_by_block(self, count: int) -> list[dict[str, Indices]]:
        """For each block, the rows of each kind in their order."""
        keys = np.where(self.kinds < 0, -1, self.blocks * len(KINDS) + self.kinds)
        order = np.argsort(keys, kind="stable")
        parts = iter(np.split(order, np.searchsorted(keys[order], range(count * len(KINDS))))[1:])
        return [{kind: next(parts) for kind in KINDS} for _ in range(count)]
