"""Checks a written solution with PYPOWER's network equations. It uses nothing of the product."""

import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from pypower import idx_brch as br
from pypower import idx_bus as bs
from pypower import idx_gen as gn
from pypower.makeYbus import makeYbus


def read_written(path: Path) -> dict[str, Any]:
    """The plain tables of a file from our writer, as a PYPOWER case."""
    text = path.read_text(encoding="utf-8")
    case: dict[str, Any] = {
        "version": "2",
        "baseMVA": float(text.split("baseMVA =")[1].split(";")[0]),
    }
    for name, body in re.findall(r"mpc\.(bus|gen|branch|gencost) = \[\n(.*?)\];", text, re.DOTALL):
        case[name] = np.loadtxt(body.replace(";", "").splitlines(), ndmin=2)
    return case


def violations_of(result: Any) -> dict[str, float]:
    """Saves a result, and checks the file against the limits that its settings had on."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "solved.m"
        result.save(path)
        found = violations(
            read_written(path), result.settings["flow_limit"], result.settings["controls"]
        )
    return {name: value for name, value in found.items() if name not in result.settings["without"]}


def violations(
    case: dict[str, Any], flow_limit: str, controls: Any = ("pg", "vg")
) -> dict[str, float]:
    """The worst of each kind, in pu or radians. Held values are not subject to their limits."""
    base, bus = case["baseMVA"], case["bus"][case["bus"][:, bs.BUS_TYPE] != bs.NONE].copy()
    position = {number: index for index, number in enumerate(bus[:, bs.BUS_I])}
    gen, branch = case["gen"], case["branch"]
    gen = gen[(gen[:, gn.GEN_STATUS] > 0) & np.isin(gen[:, gn.GEN_BUS], bus[:, 0])]
    branch = branch[(branch[:, br.BR_STATUS] > 0) & np.isin(branch[:, :2], bus[:, 0]).all(axis=1)]
    at, start, end = (np.array([position[n] for n in c]) for c in (gen[:, 0], *branch[:, :2].T))
    bus[:, bs.BUS_I], branch[:, br.F_BUS], branch[:, br.T_BUS] = np.arange(len(bus)), start, end

    y_bus, y_from, y_to = makeYbus(base, bus, branch)
    voltage = bus[:, bs.VM] * np.exp(1j * np.radians(bus[:, bs.VA]))
    mismatch = voltage * np.conj(y_bus @ voltage) + (bus[:, bs.PD] + 1j * bus[:, bs.QD]) / base
    np.subtract.at(mismatch, at, (gen[:, gn.PG] + 1j * gen[:, gn.QG]) / base)

    currents = np.abs([y_from @ voltage, y_to @ voltage])
    ratio = np.where(branch[:, br.TAP] == 0, 1, branch[:, br.TAP])
    behind = voltage[start] / ratio / np.exp(1j * np.radians(branch[:, br.SHIFT]))
    flow = {
        "mva": (currents * np.abs(voltage[[start, end]])).max(axis=0),
        "current": currents.max(axis=0),
        "series": np.abs((behind - voltage[end]) / (branch[:, br.BR_R] + 1j * branch[:, br.BR_X])),
    }[flow_limit]
    rated, windowed = branch[:, br.RATE_A] > 0, branch[:, [br.ANGMIN, br.ANGMAX]].any(axis=1)
    angles = np.column_stack(
        [bus[start, bs.VA] - bus[end, bs.VA], branch[:, [br.ANGMIN, br.ANGMAX]]]
    )
    free_vm = np.ones(len(bus), dtype=bool)
    free_vm[at[gen[:, gn.QMAX] > gen[:, gn.QMIN]]] = "vg" in controls
    free_pg = (bus[at, bs.BUS_TYPE] == bs.REF) | ("pg" in controls)
    return {
        "balance": float(np.abs([mismatch.real, mismatch.imag]).max()),
        "v": _outside(bus[free_vm][:, [bs.VM, bs.VMIN, bs.VMAX]]),
        "flow": float((flow - branch[:, br.RATE_A] / base)[rated].max(initial=0)),
        "angle": _outside(np.radians(angles[windowed])),
        "pg": _outside(gen[free_pg][:, [gn.PG, gn.PMIN, gn.PMAX]] / base),
        "qg": _outside(gen[:, [gn.QG, gn.QMIN, gn.QMAX]] / base),
    }


def _outside(rows: Any) -> float:
    value, low, high = rows.T
    return float(np.maximum(low - value, value - high).max(initial=0))
