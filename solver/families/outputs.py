"""Limits on what each generator gives."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from solver.arrays import Floats, Indices, Mask
from solver.families.family import (
    OUTWARD,
    Band,
    Change,
    Mark,
    OperatingPoint,
    Role,
    Rows,
    StateModel,
    StateVariable,
)
from solver.grid.columns import Gen
from solver.grid.elements import GENERATOR, cell
from solver.grid.network import Network
from solver.ipm.nlp import Linear


class ActiveOutput(StateVariable):
    name, limit_set, element, unit, role = "pg", "pg", GENERATOR, "MW", Role.EQUIPMENT
    titles = {"min": "Pmin", "max": "Pmax"}
    label, about = "Pg", "Pmin and Pmax of the generators."
    marks = (Mark("Pg limit", "diamond", "slate", 0.8, minor=True),)
    fields = {
        "pg_min": cell("gen", Gen.PMIN, "Pmin", "MW"),
        "pg_max": cell("gen", Gen.PMAX, "Pmax", "MW"),
    }
    price_to_give, screening_margin, when_lost = 1.0, 0.3, (0.0, 0.0)

    def band(self, network: Network) -> Band:
        return Band.of(network.gen_pu(Gen.PMIN), network.gen_pu(Gen.PMAX), network.stored.pg)


class ReactiveOutput(StateVariable):
    """Its limits include the sloped sides of a capability curve."""

    name, limit_set, element, unit, role = "qg", "qg", GENERATOR, "MVAr", Role.EQUIPMENT
    titles = {"min": "Qmin", "max": "Qmax"}
    label, about = "Qg", "Qmin and Qmax of the generators."
    marks = (Mark("Qg limit", "square", "green", 0.55, minor=True),)
    fields = {
        "qg_min": cell("gen", Gen.QMIN, "Qmin", "MVAr"),
        "qg_max": cell("gen", Gen.QMAX, "Qmax", "MVAr"),
        "qc1_min": cell("gen", Gen.QC1MIN, "Curve's first Qmin", "MVAr"),
        "qc1_max": cell("gen", Gen.QC1MAX, "Curve's first Qmax", "MVAr"),
        "qc2_min": cell("gen", Gen.QC2MIN, "Curve's second Qmin", "MVAr"),
        "qc2_max": cell("gen", Gen.QC2MAX, "Curve's second Qmax", "MVAr"),
    }
    price_to_give, screening_margin, when_lost = 1.0, 0.1, (0.0, 0.0)

    def band(self, network: Network) -> Band:
        return Band.of(network.gen_pu(Gen.QMIN), network.gen_pu(Gen.QMAX), network.stored.qg)

    def constrain(self, model: StateModel) -> None:
        if self.limit_set in model.choices.without:
            return
        for side, units, offset, slope in sloped_limits(
            model.network, ~model.bands[self.name].held
        ):
            rows, outward = np.arange(len(units)), OUTWARD[side]
            margins = Linear(
                outward * offset,
                (rows, model.columns.pg[units], outward * slope),
                (rows, model.columns.qg[units], -outward),
            )
            model.inequalities.append(Rows(self.kind(side), units, margins))

    def band_at(self, band: Band, at: OperatingPoint) -> Band:
        if self.limit_set in at.choices.without:
            return band
        return reactive_band_at(at.network, band, at.state.pg)

    def relaxed(self, change: Change) -> dict[str, float]:
        """The side of a curve moves as far as the limit does."""
        case = change.case
        has_curve = case.gen[change.row, Gen.PC1] != case.gen[change.row, Gen.PC2]
        points = [f"qc1_{change.side}", f"qc2_{change.side}"] if has_curve else []
        shift = change.needed - change.limit
        moved = {name: self.fields[name].values(case)[change.row] + shift for name in points}
        return super().relaxed(change) | moved


def sloped_limits(
    network: Network, among: Mask | bool = True
) -> Iterator[tuple[str, Indices, Floats, Floats]]:
    """Reactive limits `offset + slope · P`, each through two points of a capability curve."""
    first_p, second_p = network.gen_pu(Gen.PC1), network.gen_pu(Gen.PC2)
    for side, points in (("min", (Gen.QC1MIN, Gen.QC2MIN)), ("max", (Gen.QC1MAX, Gen.QC2MAX))):
        first_q, second_q = map(network.gen_pu, points)
        units = np.flatnonzero((first_p != second_p) & (first_q != second_q) & among)
        slope = (second_q - first_q)[units] / (second_p - first_p)[units]
        yield side, units, first_q[units] - slope * first_p[units], slope


def reactive_band_at(network: Network, band: Band, pg: Floats) -> Band:
    """The reactive limits at this dispatch, capability curves included."""
    lower, upper = (np.broadcast_to(each, pg.shape).copy() for each in (band.lower, band.upper))
    for side, units, offset, slope in sloped_limits(network):
        bound, tighter = (lower, np.maximum) if side == "min" else (upper, np.minimum)
        bound[..., units] = tighter(bound[..., units], offset + slope * pg[..., units])
    return replace(band, lower=lower, upper=upper)
