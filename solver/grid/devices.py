"""Ranges and steps of taps, shunts and phase shifters: from the case, else assumed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from solver.arrays import Floats, Indices, Mask
from solver.errors import InputError
from solver.grid.case import Case
from solver.grid.columns import Branch, Bus, Range
from solver.grid.validation import TableError

TAP_BAND = (0.9, 1.1)
TAP_STEP = 0.00625
PHASE_SWING_DEGREES = 10.0
PHASE_STEP_DEGREES = 1.0
SHUNT_STEPS = 4


@dataclass(frozen=True, eq=False)
class DeviceRanges:
    """In the file's units. A device can stand at `origin + k · step`, or anywhere if CONTINUOUS."""

    rows: Indices
    """In the bus table for shunts, else in the branch table."""
    ids: Indices
    setting: Floats
    lower: Floats
    upper: Floats
    step: Floats
    origin: Floats
    assumed: Mask
    step_assumed: Mask


def device_ranges(case: Case, kind: str) -> DeviceRanges:
    tap, shift = case.branch[:, Branch.TAP], case.branch[:, Branch.SHIFT]
    given: Floats = getattr(case, f"{kind}_range")
    if kind == "shunt":
        setting, ids = case.bus[:, Bus.BS], case.bus_numbers
        given_rows = case.bus_rows(given[:, Range.ID])
        movable, lower, upper = setting != 0, np.minimum(setting, 0), np.maximum(setting, 0)
    else:
        ids, given_rows = np.arange(1, len(tap) + 1), given[:, Range.ID].astype(np.int64) - 1
        if kind == "tap":
            setting = np.where(tap == 0, 1.0, tap)
            movable = (setting != 1) & (shift == 0)
            lower, upper = np.minimum(setting, TAP_BAND[0]), np.maximum(setting, TAP_BAND[1])
        else:
            setting, movable = shift, shift != 0
            lower, upper = shift - PHASE_SWING_DEGREES, shift + PHASE_SWING_DEGREES

    assumed, step = np.ones(len(ids), dtype=bool), np.zeros(len(ids))
    movable &= not case.ranges_complete
    assumed[given_rows], movable[given_rows] = False, True
    lower[given_rows], upper[given_rows], step[given_rows] = given[:, Range.MIN : len(Range)].T
    step_assumed = step == 0
    default_step = {"tap": TAP_STEP, "phase": PHASE_STEP_DEGREES}.get(kind)
    step = np.where(step_assumed, default_step or (upper - lower) / SHUNT_STEPS, step)
    # Assumed steps count from the present setting, the one position known to exist.
    origin = np.where(assumed, setting, lower)
    rows = np.flatnonzero(movable)
    columns: list[Any] = [ids, setting, lower, upper, step, origin, assumed, step_assumed]
    return DeviceRanges(rows, *(column[rows] for column in columns))


def with_ranges(case: Case, kind: str, ranges: Mapping[int, Sequence[float]]) -> Case:
    """The case with these devices' `(min, max)` or `(min, max, step)` set, by id."""
    name = f"{kind}_range"
    rows = {row[Range.ID]: row[: len(Range)] for row in getattr(case, name).tolist()}
    for id_, values in ranges.items():
        if np.shape(values) not in ((2,), (3,)):
            raise InputError(f"The {kind} range of {id_} must be (min, max) or (min, max, step).")
        rows[id_] = [id_, *values, 0.0][: len(Range)]
    changes: dict[str, Any] = {name: list(rows.values())}
    try:
        return replace(case, **changes)
    except TableError as error:
        device = "" if error.row is None else f" of {list(rows)[error.row]:.15g}"
        raise InputError(f"The {kind} range{device} {error.cause}.") from None
