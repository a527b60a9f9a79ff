"""The facts about a case that `info` prints."""

from typing import Any

import numpy as np

from solver.grid.case import Case
from solver.grid.columns import Bus, Gen
from solver.grid.devices import device_ranges
from solver.grid.network import Network
from solver.opf.problem import DEVICES
from workbench.plain import plain


def case_info(case: Case) -> dict[str, Any]:
    network = Network(case)
    facts = {
        "name": case.name,
        "base_mva": case.base_mva,
        "buses": len(case.bus),
        "generators": len(case.gen),
        "branches": len(case.branch),
        "in_service": {
            "buses": network.bus_count,
            "generators": len(network.gen),
            "branches": len(network.branch),
        },
        "islands": len(network.references),
        "load_mw": case.bus[:, Bus.PD].sum(),
        "load_mvar": case.bus[:, Bus.QD].sum(),
        "capacity_mw": network.gen[:, Gen.PMAX].sum(),
        "rated_branches": np.isfinite(network.rating).sum(),
        "has_costs": case.gencost is not None,
        "devices": {kind: len(device_ranges(case, kind).rows) for kind in DEVICES},
        "warnings": [*case.warnings, *network.warnings],
    }
    return dict(plain(facts))
