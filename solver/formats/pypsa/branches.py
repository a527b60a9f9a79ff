"""Lines and transformers, as PyPSA's power flow models them."""

from typing import Any

import numpy as np
import pandas as pd

from solver.arrays import Floats
from solver.errors import InputError
from solver.formats.frames import BASE_MVA, Frame, stacked
from solver.formats.notes import Notes
from solver.formats.pypsa.snapshot import Snapshot

_NEEDED = ("buses", "line_types", "transformer_types", "lines", "transformers")


def branch_frame(snapshot: Snapshot, notes: Notes) -> Frame:
    import pypsa

    # The library applies the types and the T model in place, so it gets copies.
    copy = pypsa.Network()
    for kind in _NEEDED:
        copy.c[kind].static = snapshot.table(kind)
    for kind in ("line", "transformer"):
        table = copy.c[f"{kind}s"].static
        known = table.type.isin(["", *copy.c[f"{kind}_types"].static.index])
        for name, unknown in table.type[~known].items():
            raise InputError(f"{kind} {name!r} has the type {unknown!r}, which is not defined")
    copy.calculate_dependent_values()
    lines, transformers = copy.c.lines.static, copy.c.transformers.static
    for name in transformers.index[transformers.s_nom <= 0]:
        raise InputError(f"transformer {name!r} has no s_nom, which is the base of its impedance")

    # On a DC grid only the resistance counts.
    is_dc = lines.bus0.map(copy.c.buses.static.carrier) == "DC"
    lines.loc[is_dc, ["x_pu", "b_pu"]] = 0.0
    notes.add_any("Lines between DC buses are branches without reactance:", lines.name[is_dc])
    differs = lines.v_nom != lines.bus1.map(copy.c.buses.static.v_nom)
    sentence = "As in PyPSA, a line between two nominal voltages is in per unit of its bus0:"
    notes.add_any(sentence, lines.name[differs])
    types = copy.c.transformer_types.static
    parts = [_branches(snapshot, lines), _with_taps(snapshot, transformers, types, notes)]
    branches = stacked(parts)
    unrated = branches.name[branches.RATE_A == 0]
    notes.add_any("Branches whose s_nom or s_max_pu is 0 have no rating:", unrated)
    return branches


def _branches(snapshot: Snapshot, table: Frame) -> Frame:
    shunt = (table.g_pu + 1j * table.b_pu) / BASE_MVA / 2
    widest = table.v_ang_max.clip(upper=360)
    return pd.DataFrame(
        {
            "name": table.name,
            "bus1": table.bus0,
            "bus2": table.bus1,
            "z": (table.r_pu + 1j * table.x_pu) * BASE_MVA,
            "y1": shunt,
            "y2": shunt,
            "RATE_A": (snapshot.capacity(table, "s_nom") * table.s_max_pu).replace(np.inf, 0),
            "TAP": 0.0,
            "SHIFT": 0.0,
            "BR_STATUS": table.active,
            "ANGMIN": -widest,
            "ANGMAX": widest,
            "geometry": table.get("geometry", ""),
        }
    )


def _with_taps(snapshot: Snapshot, table: Frame, types: Frame, notes: Notes) -> Frame:
    """A tap at side 1 moves to side 0, and takes the impedance with it."""
    branches, is_far = _branches(snapshot, table), table.tap_side == 1
    ratio = table.tap_ratio.replace(0, 1)
    scale = (ratio**2).where(is_far, 1)
    branches = branches.assign(
        z=branches.z * scale,
        y1=branches.y1 / scale,
        y2=branches.y2 / scale,
        TAP=ratio / scale,
        SHIFT=table.phase_shift,
    )
    kind = types.reindex(table.type).set_axis(table.index)
    step = kind.tap_step / 100
    low, high = (1 + (end - kind.tap_neutral) * step for end in (kind.tap_min, kind.tap_max))
    low, high = low.mask(is_far, 1 / low), high.mask(is_far, 1 / high)
    branches["tap_min"], branches["tap_max"] = np.minimum(low, high), np.maximum(low, high)
    branches["tap_step"] = (high - low).abs() / (kind.tap_max - kind.tap_min)
    sentence = "A tap at side 1 moves in even steps at side 0, with a constant impedance:"
    notes.add_any(sentence, table.name[is_far & (branches.tap_step > 0)])
    for end in ("min", "max"):
        branches[f"phase_{end}"] = table.get(f"phase_shift_{end}", np.nan)
    return branches


def routes(branches: Frame) -> Floats:
    """Rows of a branch's row, east and north, from shapes or their WKT."""
    import shapely

    texts: list[Any] = [str(shape) for shape in branches.geometry]
    shapes = shapely.from_wkt(np.array(texts, dtype=object), on_invalid="ignore")
    points, rows = shapely.get_coordinates(shapes, return_index=True)
    return np.column_stack([rows + 1, points])
