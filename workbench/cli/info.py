"""The facts about a case that `info` prints."""

from typing import Any

import numpy as np

from solver.families.controls import DEVICES
from solver.grid.case import Case
from solver.grid.columns import Bus, Gen
from solver.grid.devices import device_ranges
from solver.grid.network import Network
from workbench.exports.plain import plain


def case_info(case: Case) -> dict[str, Any]:
    network = Network(case)
    # The ends of DC lines stand in the generator table, but are no plants.
    plants = network.gen[~np.isin(network.gen_rows, case.dc_terminals)]
    places = np.empty((0, 2)) if case.coordinates is None else case.coordinates
    facts = {
        "name": case.name,
        "base_mva": case.base_mva,
        "buses": len(case.bus),
        "generators": len(case.gen) - case.dc_terminals.size,
        "branches": len(case.branch),
        "in_service": {
            "buses": network.bus_count,
            "generators": len(plants),
            "branches": len(network.branch),
        },
        "islands": len(network.references),
        "load_mw": case.bus[:, Bus.PD].sum(),
        "load_mvar": case.bus[:, Bus.QD].sum(),
        "capacity_mw": plants[:, Gen.PMAX].sum(),
        "rated_branches": np.isfinite(network.rating).sum(),
        "dc_lines": len(case.dc_links),
        "buses_with_coordinates": np.isfinite(places[:, 0]).sum(),
        "profile_times": len(case.profile.times) if case.profile else 0,
        "has_costs": case.gencost is not None,
        "devices": {kind: len(device_ranges(case, kind).rows) for kind in DEVICES},
        "warnings": [*case.warnings, *network.warnings],
    }
    return dict(plain(facts))
