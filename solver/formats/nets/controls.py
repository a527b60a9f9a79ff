"""The ranges of a net's tap changers and shunts."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

from solver.arrays import Floats
from solver.formats.nets.columns import flags, values
from solver.formats.nets.tap_impedance import TRANSFORMERS
from solver.formats.notes import Notes
from solver.formats.shunt_banks import Bank, shunt_range
from solver.grid.columns import Branch, Bus

_SAME = 1e-9


def tap_ranges(
    net: Any, branches: int, convert: Callable[[Any], Any], notes: Notes
) -> dict[str, Floats]:
    """The converter itself tells what the two end positions mean. This moves the net's taps."""
    steps, ends = np.zeros(branches), []
    for name, windings in TRANSFORMERS.items():
        start, stop = net._pd2ppc_lookups["branch"].get(name, (0, 0))  # noqa: SLF001
        count = values(net[name], "tap_max") - values(net[name], "tap_min")
        steps[start:stop] = np.tile(np.nan_to_num(np.abs(count)), windings)
        if "tap2_pos" in net[name] and net[name].tap2_pos.notna().any():
            notes.add("Second tap changers stay where they are")
    if not steps.any():
        return {}
    for end in ("tap_min", "tap_max"):
        for table in (net[name] for name in TRANSFORMERS):
            position = values(table, end)
            table["tap_pos"] = np.where(np.isnan(position), values(table, "tap_pos"), position)
        ends.append(convert(net)["branch"].real)
    low, high = np.minimum(*ends), np.maximum(*ends)
    moves = (high - low > _SAME * np.abs(high)) & (steps > 0)[:, None]
    taps, shifts = moves[:, Branch.TAP], moves[:, Branch.SHIFT]
    for sentence, chosen in (
        ("Tap changers that move both ratio and angle are held: branch", taps & shifts),
        (
            "Tap changers keep their present impedance, and have even steps of ratio: branch",
            (taps ^ shifts) & moves[:, Branch.BR_X],
        ),
    ):
        notes.add_any(sentence, (np.flatnonzero(chosen) + 1).tolist())

    def ranges(rows: Any, column: Branch) -> Floats:
        least, most = low[rows, column], high[rows, column]
        return np.column_stack(
            [np.flatnonzero(rows) + 1, least, most, (most - least) / steps[rows]]
        )

    return {
        "tap_range": ranges(taps & ~shifts, Branch.TAP),
        "phase_range": ranges(shifts & ~taps, Branch.SHIFT),
    }


def shunt_ranges(net: Any, bus: Floats, rows: Any, notes: Notes) -> list[list[float]]:
    """`rows` gives the row in `bus` of each of the net's bus indices."""
    shunts, banks = net.shunt, defaultdict(list)
    tabled = flags(shunts, "step_dependency_table", False)
    notes.add_any("Shunts with a table of steps are held: shunt", shunts.index[tabled].tolist())
    at = rows[shunts.bus.to_numpy(dtype=int)]
    scale = np.nan_to_num(bus[at, Bus.BASE_KV] / values(shunts, "vn_kv"), nan=1.0) ** 2
    size, most = -values(shunts, "q_mvar") * scale, values(shunts, "max_step")
    for k in np.flatnonzero(
        flags(shunts, "in_service", True) & ~tabled & (most * np.abs(size) > 0)
    ):
        banks[at[k]].append(Bank(shunts.step.iloc[k] * size[k], [(most[k], size[k])]))
    return [
        shunt_range(int(bus[row, Bus.BUS_I]), bus[row, Bus.BS], listed, notes)
        for row, listed in banks.items()
    ]
