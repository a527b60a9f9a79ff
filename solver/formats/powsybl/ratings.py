"""Permanent and temporary limits as RATE_A, RATE_B and RATE_C."""

import numpy as np
import pandas as pd

from solver.arrays import Floats
from solver.formats.frames import Frame
from solver.formats.notes import Notes
from solver.formats.powsybl.tables import Tables

_PERMANENT = -1


def ratings(tables: Tables, branches: Frame, notes: Notes) -> Floats:
    """The permanent, the longest and the shortest limit of each branch's tighter end, in MVA."""
    rows = branches.assign(row=np.arange(len(branches)), element_id=branches.index)
    limits = tables("loading_limits").reset_index().rename(columns={"side": "end", "name": "title"})
    limits = limits[np.isfinite(limits.value) & (limits.value > 0)]
    limits = limits.merge(rows[["element_id", "row", "side", "kv1", "kv2", "name"]])
    limits = limits[(limits.side == "") | (limits.side == limits.end)]
    kv = limits.kv2.where((limits.side == "") & (limits.end == "TWO"), limits.kv1)
    is_current = limits.type == "CURRENT"
    limits["mva"] = limits.value.mask(is_current, np.sqrt(3) * kv * limits.value / 1000)
    if is_current.any():
        notes.add(
            "Limits on currents are converted to MVA at the nominal voltage; "
            "`--flow-limit current` reads them as currents"
        )
    sentence = "Limits on active power are taken as limits on apparent power:"
    notes.add_any(sentence, limits.name[limits.type == "ACTIVE_POWER"])

    kind, is_permanent = ["row", "end", "type"], limits.acceptable_duration == _PERMANENT
    permanent = limits[is_permanent].groupby(kind).mva.min()
    temporary = limits[~is_permanent].sort_values("acceptable_duration").groupby(kind).mva
    table = pd.DataFrame({"a": permanent, "b": temporary.last(), "c": temporary.first()})
    table = table.ffill(axis=1).groupby("row").min()
    table.loc[~table.index.isin(limits.row[~is_permanent]), ["b", "c"]] = 0
    return table.reindex(range(len(branches))).fillna(0).to_numpy(float)
