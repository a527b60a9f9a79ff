"""Limits on interfaces: a flowgate, an area's export, or a cap on emissions."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from solver.arrays import Floats, Indices
from solver.equations.balance import BranchPowers, injections
from solver.equations.branches import Wave, branch_groups
from solver.families.family import (
    OUTWARD,
    AfterOutage,
    Band,
    LimitFamily,
    Mark,
    OperatingPoint,
    Role,
    StateModel,
)
from solver.grid.case import Case
from solver.grid.elements import BRANCH, GENERATOR, Draft, Element, Field
from solver.grid.network import Network
from solver.ipm.nlp import Combined, Function, Linear, Sum


class _Interfaces(Element):
    name, plural, is_named = "interface", "interfaces", True

    def ids(self, case: Case) -> NDArray[Any]:
        return np.array([interface.name for interface in case.interfaces], dtype=object)

    def in_service(self, network: Network) -> Indices:
        return np.arange(len(network.case.interfaces))

    def parts(self, case: Case, id_: str) -> list[tuple[str, int]]:
        return [term[:2] for each in case.interfaces if each.name == id_ for term in each.terms]


def _limit(side: str, label: str) -> Field:
    def values(case: Case) -> Floats:
        return np.array([getattr(interface, side) for interface in case.interfaces], dtype=float)

    def write(draft: Draft, row: int, value: Any) -> None:
        interfaces = list(draft.changes.get("interfaces", draft.case.interfaces))
        interfaces[row] = interfaces[row]._replace(**{side: value})
        draft.changes["interfaces"] = tuple(interfaces)

    return Field(label, "MW", values, write)


class Interfaces(LimitFamily):
    name = limit_set = "interface"
    element, unit, role = _Interfaces(), "MW", Role.CONGESTION
    titles = {"min": "Lower limit", "max": "Upper limit"}
    label, about = "Interface", "Limits on named sums of branch flows and generator outputs."
    marks = (Mark("Interface limit", "diamond_cross", "pink", 1.4, 5.0, near="Near interface"),)
    fields = {side: _limit(side, title) for side, title in titles.items()}
    # An operator's own limit is easier to change than a rating.
    price_to_give, screening_margin = 0.5, 0.3
    has_rent, fixes_values = True, False

    def file_units(self, network: Network) -> Floats:
        """The largest weight counts as 1, so that tolerances mean the same for any weights."""
        case = network.case
        largest = [max(abs(term.weight) for term in each.terms) or 1 for each in case.interfaces]
        return case.base_mva * np.array(largest, dtype=float)

    def band(self, network: Network) -> Band:
        limits = [self.fields[side].values(network.case) for side in OUTWARD]
        return Band.of(*(limits / self.file_units(network)))

    def values(self, at: OperatingPoint) -> Floats:
        of_flows, of_outputs = self._weights(at.network)
        return (of_flows @ at.network.flows(at.state)[0].real.T + of_outputs @ at.state.pg.T).T

    def constrain(self, model: StateModel) -> None:
        of_flows, of_outputs = self._weights(model.network)
        units, columns = of_outputs.tocoo(), model.columns
        terms: list[Function] = [
            Linear(np.zeros(units.shape[0]), (units.row, columns.pg[units.col], units.data))
        ]
        coupled = of_flows[:, model.network.couplers.branches].tocoo()
        through = columns.through[0, model.network.couplers.branches][coupled.col]
        terms.append(Linear(np.zeros(units.shape[0]), (coupled.row, through, coupled.data)))
        for group in branch_groups(model.network, columns, np.unique(of_flows.indices)):
            into_from_end = Wave(*(-part[:1] for part in injections(group)))
            rows = np.arange(len(group.branches))[None]
            flows = BranchPowers(rows.size, rows, group, into_from_end)
            terms.append(Combined(of_flows[:, group.branches], flows))
        model.bound(self, Sum(terms))

    def after(self, band: Band, outage: AfterOutage) -> Band:
        """One that the outage cannot change is left to the base state, with its whole price."""
        if not len(band.held):
            return band
        of_flows, of_outputs = map(abs, self._weights(outage.network))
        return replace(band, held=of_flows.sum(axis=1) + of_outputs @ ~outage.keeps_output == 0)

    def _weights(self, network: Network) -> Iterator[sparse.csr_array]:
        """By interface and branch, and by interface and generator. What is out counts as zero."""
        case = network.case
        scales = case.base_mva / self.file_units(network)
        for element in (BRANCH, GENERATOR):
            entries = [
                (number, term.row - 1, scales[number] * term.weight)
                for number, interface in enumerate(case.interfaces)
                for term in interface.terms
                if term.kind == element.name
            ]
            numbers, rows, weights = np.reshape(entries, (-1, 3)).T
            places = numbers.astype(np.int64), rows.astype(np.int64)
            shape = len(scales), len(element.ids(case))
            yield sparse.csr_array((weights, places), shape)[:, element.in_service(network)]
