"""How long a case's lines are, as far as their impedances tell."""

import numpy as np

from solver.arrays import Floats
from solver.grid.case import Case
from solver.grid.columns import Branch, Bus

_OHMS_PER_KM = 0.3


def rough_lengths_km(case: Case) -> Floats:
    """Right within a factor of about three. NaN for transformers, and without voltage levels."""
    kv, far_kv = case.bus[case.branch_bus_rows, Bus.BASE_KV]
    # Files that know no voltage levels give 0 or 1 kV.
    is_line = (kv == far_kv) & (kv > 0) & (kv != 1) & np.isfinite(kv)
    impedance = np.hypot(case.branch[:, Branch.BR_R], case.branch[:, Branch.BR_X])
    return impedance * np.where(is_line, kv, np.nan) ** 2 / case.base_mva / _OHMS_PER_KM
