"""Lines, transformers and boundary lines as branches.

In pypowsybl's model an ideal transformer of ratio `rho` and angle `alpha` stands at side 1. The
impedance and the shunts behind it are in ohms and siemens at the voltage of side 2.
"""

from typing import Any

import numpy as np
import pandas as pd

from solver.formats.frames import BASE_MVA, Frame, stacked
from solver.formats.notes import Notes
from solver.formats.powsybl.ratings import ratings
from solver.formats.powsybl.tables import Tables

_SIDES = {"1": "ONE", "2": "TWO", "3": "THREE"}


def branch_frame(tables: Tables, notes: Notes) -> tuple[Frame, Frame]:
    """The branches by their element's id, and the buses that they need beyond the network's."""
    stars = [_windings(tables, end) for end in _SIDES]
    windings = stacked(stars).iloc[np.arange(3 * len(stars[0])).reshape(3, -1).T.ravel()]
    borders = _boundary_lines(tables)
    branches = stacked([_lines(tables), _transformers(tables), windings, borders])
    inner = stacked([windings, borders])
    added = [_new_buses(inner.bus2, inner.node, inner.level1, inner.kv2)]

    # A branch that is open at one end still draws its charging at the other.
    is_inner = branches.node.notna()
    closed = branches.on1 | (branches.on2 & ~is_inner)
    closed |= is_inner & branches.on1.groupby(branches.bus2.to_numpy()).transform("any")
    is_bypassed = branches.on1 & branches.on2 & (branches.bus1 == branches.bus2)
    closed &= ~is_bypassed
    sentence = "As in pypowsybl, a branch with both ends at one bus is out of service:"
    notes.add_any(sentence, branches.name[is_bypassed])
    for end in "12":
        is_open = closed & ~branches[f"on{end}"]
        cut = branches[is_open]
        keys = cut.index + f" (open end {end}" + cut.side + ")"
        branches.loc[is_open, f"bus{end}"] = keys
        added.append(
            _new_buses(keys, cut.name + " (open end)", cut[f"level{end}"], cut[f"kv{end}"])
        )

    ohms = branches.kv2**2 / BASE_MVA
    ratio = branches.kv2 / branches.kv1 / branches.rho
    branches = branches.assign(
        z=branches.z / ohms,
        y1=branches.y1 * ohms,
        y2=branches.y2 * ohms,
        TAP=ratio.where(branches.is_transformer | (ratio != 1), 0),
        SHIFT=-branches.alpha,
        BR_STATUS=closed,
        ANGMIN=-360,
        ANGMAX=360,
    )
    branches[["RATE_A", "RATE_B", "RATE_C"]] = ratings(tables, branches, notes)
    _add_ranges(tables, branches, notes)
    return branches, stacked(added)


def _end(tables: Tables, table: Frame, given: str, end: str) -> dict[str, Any]:
    level = table[f"voltage_level{given}_id"]
    return {
        f"bus{end}": tables.bus_of(table, given),
        f"on{end}": table[f"bus{given}_id"] != "",
        f"level{end}": level,
        f"kv{end}": tables.nominal_kv(level),
    }


def _frame(table: Frame, **columns: Any) -> Frame:
    """`side` tells the windings of one transformer apart."""
    usual = {"name": table.name, "side": "", "is_transformer": False, "rho": 1.0, "alpha": 0.0}
    return pd.DataFrame(usual | {"y2": 0j, "on2": True} | columns, table.index)


def _lines(tables: Tables) -> Frame:
    """A line between two nominal voltages has a ratio in per unit, or else large shunts.

    Importers of per-unit formats give it shunts that cancel that ratio. Of the two equivalent
    forms we take the one with the smaller shunts, so that flows and outages are the line's own.
    """
    lines = tables("lines")
    ends = _end(tables, lines, "1", "1") | _end(tables, lines, "2", "2")
    z, y1, y2 = lines.r + 1j * lines.x, lines.g1 + 1j * lines.b1, lines.g2 + 1j * lines.b2
    rho = ends["kv2"] / ends["kv1"]
    near, far = (y1 + (1 - rho) / z) / rho**2, y2 + (1 - 1 / rho) / z
    cancels = (rho != 1) & (near.abs() + far.abs() < y1.abs() + y2.abs())
    return _frame(
        lines,
        **ends,
        rho=rho.where(cancels, 1),
        z=z.mask(cancels, z * rho),
        y1=y1.mask(cancels, near),
        y2=y2.mask(cancels, far),
    )


def _at_tap(table: Frame, end: str) -> dict[str, Any]:
    r, x, g, b = (table[f"{part}{end}_at_current_tap"] for part in "rxgb")
    ideal = {"rho": table[f"rho{end}"], "alpha": table[f"alpha{end}"].fillna(0)}
    return {"z": r + 1j * x, "y1": g + 1j * b, "is_transformer": True, **ideal}


def _transformers(tables: Tables) -> Frame:
    table = tables("2_windings_transformers")
    ends = _end(tables, table, "1", "1") | _end(tables, table, "2", "2")
    return _frame(table, **ends, **_at_tap(table, ""))


def _windings(tables: Tables, end: str) -> Frame:
    table = tables("3_windings_transformers")
    return _frame(
        table,
        **_end(tables, table, end, "1"),
        **_at_tap(table, end),
        name=table.name + f" (winding {end})",
        side=_SIDES[end],
        bus2=table.index,
        node=table.name + " (star point)",
        kv2=table.rated_u0,
    )


def _boundary_lines(tables: Tables) -> Frame:
    """The two halves of a tie line meet at their boundary node."""
    lines = tables("boundary_lines")
    own = _end(tables, lines, "", "1")
    node = lines.tie_line_id.where(lines.paired, lines.index)
    return _frame(
        lines,
        **own,
        z=lines.r + 1j * lines.x,
        y1=lines.g + 1j * lines.b,
        bus2=node,
        node=lines.pairing_key.where(lines.pairing_key != "", lines.name + " (boundary)"),
        kv2=own["kv1"].groupby(node).transform("first"),
    )


def _new_buses(keys: Any, names: Any, levels: Any, kv: Any) -> Frame:
    columns = {"name": names.to_numpy(), "level": levels.to_numpy(), "BASE_KV": kv.to_numpy(float)}
    buses = pd.DataFrame(columns, np.asarray(keys))
    return buses[~buses.index.duplicated()]


def _add_ranges(tables: Tables, branches: Frame, notes: Notes) -> None:
    keys = pd.MultiIndex.from_arrays([branches.index, branches.side])
    for kind, changer in (("tap", "ratio"), ("phase", "phase")):
        changers = tables(f"{changer}_tap_changers").set_index("side", append=True)
        steps = tables(f"{changer}_tap_changer_steps").reset_index().set_index(["id", "side"])
        if kind == "tap":
            present = steps.rho[steps.position == changers.tap.reindex(steps.index)]
            taps = pd.Series(branches.TAP.to_numpy(), keys)
            values = (taps.reindex(present.index) * present).reindex(steps.index) / steps.rho
        else:
            values = -steps.alpha
        spans = values.groupby(["id", "side"]).agg(["min", "max", "size"])
        spans["step"] = (spans["max"] - spans["min"]) / (spans["size"] - 1)
        for part in ("min", "max", "step"):
            branches[f"{kind}_{part}"] = spans[part].reindex(keys).to_numpy(float)

        moves = values.groupby(["id", "side"]).diff().abs()
        uneven = (moves / spans.step.reindex(moves.index) - 1).abs() > 1e-3
        others = steps[["r", "x", "g", "b", *(["rho"] if kind == "phase" else [])]]
        varying = (others.groupby(["id", "side"]).nunique() > 1).any(axis=1)
        for sentence, chosen in (
            ("Uneven steps of a tap changer are taken as even:", uneven),
            ("Impedances, and a phase shifter's ratio, keep their present tap's value:", varying),
            ("These tap changers have a range, but cannot be moved under load:", ~changers.oltc),
        ):
            notes.add_any(sentence, branches.name[keys.isin(chosen.index[chosen])])
