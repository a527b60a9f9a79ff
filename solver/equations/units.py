"""What a case says about its units beyond plain bounds."""

import numpy as np

from solver.arrays import Floats, Mask
from solver.equations.variables import Columns
from solver.grid.columns import Gen
from solver.grid.network import Network
from solver.ipm.nlp import Function, Linear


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


def sharing_spans(network: Network, may_share: Mask | bool = True) -> Floats:
    """Pmax − Pmin of the units that share an imbalance, which loads and DC lines do not."""
    shares = may_share & ~dispatchable_loads(network) & ~network.is_dc_terminal
    span = np.where(shares, network.gen[:, Gen.PMAX] - network.gen[:, Gen.PMIN], 0.0)
    span = span / network.case.base_mva
    # A unit without bounds counts like the largest with them.
    return np.clip(span, 0, span[np.isfinite(span)].max(initial=0.0) or 1.0)


def constant_power_factors(network: Network, columns: Columns) -> Function:
    loads = np.flatnonzero(dispatchable_loads(network))
    gen, rows = network.gen[loads], np.arange(len(loads))
    q_per_p = (gen[:, Gen.QMIN] + gen[:, Gen.QMAX]) / gen[:, Gen.PMIN]
    terms = (rows, columns.qg[loads], 1.0), (rows, columns.pg[loads], -q_per_p)
    return Linear(np.zeros(len(loads)), *terms)
