"""What a case says about its units beyond plain bounds."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from solver.arrays import Floats, Indices, Mask
from solver.grid.columns import Gen
from solver.grid.network import Network
from solver.ipm.nlp import Function, Linear
from solver.opf.branch_limits import Family
from solver.opf.limits import Band, kind_name
from solver.opf.variables import Columns, Labels


def dispatchable_loads(network: Network) -> Mask:
    """MATPOWER's marks for a load that keeps its power factor: Pmin < 0 = Pmax, one Q limit 0."""
    gen = network.gen
    one_sided = (gen[:, Gen.QMIN] == 0) != (gen[:, Gen.QMAX] == 0)
    finite = np.isfinite(gen[:, [Gen.PMIN, Gen.QMIN, Gen.QMAX]]).all(axis=1)
    return (gen[:, Gen.PMIN] < 0) & (gen[:, Gen.PMAX] == 0) & one_sided & finite


def regulating_units(network: Network) -> Mask:
    return (network.gen[:, Gen.QMAX] > network.gen[:, Gen.QMIN]) & ~dispatchable_loads(network)


def voltage_holders(network: Network) -> Mask:
    """Buses whose units can hold the voltage through an outage."""
    return network.at_buses(1.0 * regulating_units(network)) > 0


def constant_power_factors(network: Network, columns: Columns) -> Function:
    loads = np.flatnonzero(dispatchable_loads(network))
    gen, rows = network.gen[loads], np.arange(len(loads))
    q_per_p = (gen[:, Gen.QMIN] + gen[:, Gen.QMAX]) / gen[:, Gen.PMIN]
    terms = (rows, columns.qg[loads], 1.0), (rows, columns.pg[loads], -q_per_p)
    return Linear(np.zeros(len(loads)), *terms)


def _sloped_limits(network: Network) -> Iterator[tuple[str, float, Indices, Floats, Floats]]:
    """Reactive limits `offset + slope · P`, each through two points of a capability curve."""
    first_p, second_p = network.gen_pu(Gen.PC1), network.gen_pu(Gen.PC2)
    for side, outward, points in (
        ("min", -1.0, (Gen.QC1MIN, Gen.QC2MIN)),
        ("max", 1.0, (Gen.QC1MAX, Gen.QC2MAX)),
    ):
        first_q, second_q = map(network.gen_pu, points)
        units = np.flatnonzero((first_p != second_p) & (first_q != second_q))
        slope = (second_q - first_q)[units] / (second_p - first_p)[units]
        yield side, outward, units, first_q[units] - slope * first_p[units], slope


def capability_curves(network: Network, columns: Columns) -> Iterator[Family]:
    for side, outward, units, offset, slope in _sloped_limits(network):
        rows = np.arange(len(units))
        margin = Linear(
            outward * offset,
            (rows, columns.pg[units], outward * slope),
            (rows, columns.qg[units], -outward),
        )
        yield Family(margin, Labels.of(kind_name("qg", side), units), np.ones(len(units)))


def reactive_band_at(network: Network, band: Band, pg: Floats) -> Band:
    """The reactive limits at this dispatch, capability curves included."""
    lower, upper = band.lower.copy(), band.upper.copy()
    for side, _, units, offset, slope in _sloped_limits(network):
        bound, tighter = (lower, np.maximum) if side == "min" else (upper, np.minimum)
        bound[units] = tighter(bound[units], offset + slope * pg[units])
    return replace(band, lower=lower, upper=upper)
