"""A net's generators, external grids and controllable loads."""

from typing import Any

import numpy as np

from solver.arrays import Floats
from solver.formats.nets.columns import flags
from solver.formats.nets.costs import Element
from solver.formats.notes import Notes
from solver.grid.columns import Bus, Gen
from solver.grid.dc_lines import with_free_power_factors


def generators(
    net: Any, copy: Any, ppc: Any, bus: Floats, notes: Notes
) -> tuple[Floats, list[Element]]:
    """The table, and the element behind each row. Fixed grids fix their voltage in `bus`."""
    gen, units = ppc["gen"][:, : Gen.APF + 1].copy(), []
    for group in copy._gen_order:  # noqa: SLF001
        kind = group.removesuffix("_controllable")
        units += [(kind, int(index)) for index in net[kind].index[copy._is_elements[group]]]  # noqa: SLF001
    listed = set(units)
    for kind in ("ext_grid", "gen"):
        idle = (f"{kind} {index}" for index in net[kind].index if (kind, index) not in listed)
        notes.add_any("Units that are out of service get no generator row:", idle)

    at = gen[:, Gen.GEN_BUS].astype(int)
    gen[:, Gen.GEN_BUS] = bus[at, Bus.BUS_I]
    gen[:, Gen.MBASE] = np.nan_to_num(gen[:, Gen.MBASE], nan=net.sn_mva)
    # Controllable loads and static generators have no set-point to dispute their bus's with.
    holds = np.array([kind in ("ext_grid", "gen", "xward") for kind, _ in units])
    set_points = np.ones(len(bus))
    set_points[at[holds]] = gen[holds, Gen.VG]
    gen[~holds, Gen.VG] = set_points[at[~holds]]
    grids = [row for row, (kind, _) in enumerate(units) if kind == "ext_grid"]
    for row in grids:
        index = units[row][1]
        if not flags(net.ext_grid.loc[[index]], "controllable", False)[0]:
            bus[at[row], [Bus.VMAX, Bus.VMIN]] = gen[row, Gen.VG]
        if index in net.res_ext_grid.index:
            stored = net.res_ext_grid.loc[index, ["p_mw", "q_mvar"]].to_numpy(dtype=float)
            gen[row, [Gen.PG, Gen.QG]] = np.nan_to_num(stored)
    return with_free_power_factors(gen), units
