"""Brings a network to the operating point that pypowsybl's load flow gives it.

That load flow shares the imbalance among generators, respects reactive limits, regulates remote
buses and emulates AC lines. Ours does none of this unasked, so a case holds the outcome.
"""

from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from solver.formats.notes import Notes

_SAME_STATE_PU = 2e-5
_WORTH_A_NOTE_PU = 1e-3


class Solution(NamedTuple):
    voltages: Any
    """Complex and in per unit, by bus id, in the islands that converged."""
    slack_mw: dict[str, float]
    """What each slack bus has to supply beyond its generators' outputs."""


def solve(network: Any, notes: Notes) -> Solution:
    """With the default options, unless others give the voltages that the network holds."""
    stored, first = _voltages(network), network.get_working_variant_id()
    network.clone_variant(first, "stored")
    default = _run(network)
    if default.voltages.empty or default.voltages.index.difference(stored.index).size:
        return default
    gaps = _gaps(network, default, stored)
    if gaps.max() < _SAME_STATE_PU:
        return default
    network.set_working_variant("stored")
    network.apply_solved_tap_position_and_section_count_values()
    for shares, limits in product((False, True), repeat=2):
        network.clone_variant("stored", "trial")
        network.set_working_variant("trial")
        trial = _run(network, distributed_slack=shares, use_reactive_limits=limits)
        is_whole = trial.voltages.index.equals(default.voltages.index)
        if is_whole and _gaps(network, trial, stored).max() < _SAME_STATE_PU:
            notes.add(
                "We keep the stored solution, which is that of pypowsybl's load flow at the solved "
                f"taps, with distributed_slack={shares} and use_reactive_limits={limits}"
            )
            return trial
    network.set_working_variant(first)
    if gaps.max() > _WORTH_A_NOTE_PU:
        notes.add(
            "The stored voltages are not those of pypowsybl's load flow, which we follow; "
            f"they differ by up to {gaps.max():.2g} pu"
        )
    return default


def _run(network: Any, **options: bool) -> Solution:
    from pypowsybl import PyPowsyblError, loadflow

    parameters = loadflow.Parameters(
        component_mode=loadflow.ComponentMode.ALL_CONNECTED,
        write_slack_bus=False,
        provider_parameters={"acDcNetwork": "true"} if len(network.get_dc_nodes()) else None,
        **options,
    )
    try:
        results = loadflow.run_ac(network, parameters, provider="OpenLoadFlow")
    except PyPowsyblError:  # It refuses some devices, such as detailed LCC converters.
        results = []
    converged = [part for part in results if part.status == loadflow.ComponentStatus.CONVERGED]
    islands = network.get_buses().synchronous_component
    solved = islands.index[islands.isin([part.synchronous_component_num for part in converged])]
    slacks = [slack for part in converged for slack in part.slack_bus_results]
    voltages = _voltages(network)
    return Solution(
        voltages[voltages.index.isin(solved)],
        {slack.id: slack.active_power_mismatch for slack in slacks},
    )


def _voltages(network: Any) -> Any:
    buses = network.get_buses()
    nominal = buses.voltage_level_id.map(network.get_voltage_levels().nominal_v)
    return (buses.v_mag / nominal * np.exp(1j * np.radians(buses.v_angle))).dropna()


def _gaps(network: Any, solution: Solution, stored: Any) -> Any:
    """Whichever bus of each island the angles count from."""
    found = solution.voltages
    ratio = stored[found.index] / found
    turns = pd.Series(np.angle(ratio), found.index)
    turns = turns.groupby(network.get_buses().synchronous_component).transform("first")
    return (ratio * np.exp(-1j * turns) - 1).abs()
