"""A network's snapshots as the case's profile."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from solver.formats.frames import Frame
from solver.formats.notes import Notes
from solver.formats.pypsa.snapshot import Snapshot, label_text
from solver.grid.profile import Profile

MOST_VALUES = 2_000_000
"""The profile goes with the case into every written file, study and worker."""
_UNITS = ("generators", "storage_units", "stores")
_BRANCHES = ("lines", "transformers")
_LEFT_OUT = {
    "buses": ("v_mag_pu_set",),
    "generators": ("q_set", "marginal_cost_quadratic"),
    "storage_units": ("q_set",),
    "stores": ("q_set",),
    "transformers": ("phase_shift",),
    "links": ("p_set", "p0", "p_min_pu", "p_max_pu", "efficiency", "marginal_cost"),
    "processes": ("p_set", "p"),
}


def profile_of(snapshot: Snapshot, buses: Any, notes: Notes) -> Profile | None:
    """`buses` are those of the case. Only what changes gets a column."""
    labels = snapshot.network.snapshots
    if len(labels) < 2:
        return None
    for kind, titles in _LEFT_OUT.items():
        left = (f"{kind}.{title}" for title in titles if len(snapshot.changing(kind, title)))
        notes.add_any("These time series are not in the case's profile:", left)
    parts = [*_loads(snapshot, buses), *_units(snapshot, buses), *_branches(snapshot)]
    table = pd.concat([part.loc[:, (part != part.iloc[0]).any()] for part in parts], axis=1)
    if not table.size:
        return None
    if table.columns.str.endswith(".in_service").any():
        notes.add(
            "The profile switches what is built or retired, but bus types, shunts and reactive "
            "limits stay those of this case's period"
        )
    count = max(1, MOST_VALUES // table.shape[1])
    if count < len(labels):
        notes.add(
            f"The case's profile holds the first {count:,} snapshots, since the limit is "
            f"{MOST_VALUES:,} values"
        )
    times = tuple(map(label_text, labels[:count]))
    return Profile(times, tuple(table.columns), table.iloc[:count].to_numpy(float) + 0.0)


def _headed(values: Frame, element: str, ids: Any, field: str) -> Frame:
    return values.set_axis([f"{element}.{id_}.{field}" for id_ in ids[values.columns]], axis=1)


def _numbered(names: Any, first: int) -> Any:
    return pd.Series(first + np.arange(len(names)), names)


def _loads(snapshot: Snapshot, buses: Any) -> Iterator[Frame]:
    loads = snapshot.table("loads")
    loads = loads[loads.active & loads.bus.isin(buses)]
    for title, field in (("p_set", "load_mw"), ("q_set", "load_mvar")):
        changing = loads.index.isin(snapshot.changing("loads", title))
        beside = loads[loads.bus.isin(loads.bus[changing])]
        values = snapshot.series("loads", title, beside.index) * -beside.sign
        yield _headed(values.T.groupby(beside.bus).sum().T, "bus", _numbered(buses, 1), field)


def _units(snapshot: Snapshot, buses: Any) -> Iterator[Frame]:
    first = 1
    for kind in _UNITS:
        table = snapshot.table(kind)
        rows = _numbered(table.index[table.bus.isin(buses)], first)
        first += len(rows)
        names = rows.index.intersection(snapshot.changing(kind, "p_set", "p"))
        wanted, solved = (snapshot.series(kind, title, names) for title in ("p_set", "p"))
        output = wanted.fillna(solved).fillna(0) * table.sign[names]
        fields = {"pg_set": output, "in_service": snapshot.activity(kind, rows.index)}
        if kind == "generators":
            fields |= _limits_and_costs(snapshot, table, rows.index)
        else:
            fields |= {"pg_min": output, "pg_max": output}
        for field, values in fields.items():
            yield _headed(values, "generator", rows, field)


def _limits_and_costs(snapshot: Snapshot, table: Frame, kept: Any) -> dict[str, Frame]:
    titles = ("p_min_pu", "p_max_pu")
    names = kept.intersection(snapshot.changing("generators", *titles))
    size = (table.sign * snapshot.capacity(table, "p_nom"))[names]
    shares = (snapshot.series("generators", title, names) for title in titles)
    ends = [(share * size).where(share != 0, 0) for share in shares]
    names = kept.intersection(snapshot.changing("generators", "marginal_cost"))
    costs = snapshot.series("generators", "marginal_cost", names) / table.sign[names]
    return {"pg_min": np.minimum(*ends), "pg_max": np.maximum(*ends), "cost": costs}


def _branches(snapshot: Snapshot) -> Iterator[Frame]:
    first = 1
    for kind in _BRANCHES:
        table = snapshot.table(kind)
        rows, names = _numbered(table.index, first), snapshot.changing(kind, "s_max_pu")
        first += len(rows)
        size = snapshot.capacity(table, "s_nom")
        if kind == "transformers":
            types = snapshot.table("transformer_types")
            size = size.mask(table.type != "", table.type.map(types.s_nom))
        ratings = (snapshot.series(kind, "s_max_pu", names) * size[names]).replace(np.inf, 0)
        yield _headed(ratings, "branch", rows, "rating_mva")
        yield _headed(snapshot.activity(kind, table.index), "branch", rows, "in_service")
