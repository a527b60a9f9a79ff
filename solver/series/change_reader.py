"""A profile from one of MATPOWER's change tables, with a time for each label."""

from collections.abc import Iterator

import numpy as np

from solver.arrays import Floats, Mask
from solver.errors import InputError, some_of
from solver.families.timeline import LOADS, REGIONS
from solver.formats.changes import CONSTANTS, Change
from solver.formats.matpower import evaluate
from solver.formats.sheets.cells import require_cells
from solver.grid.case import Case
from solver.grid.columns import Branch, Bus, Gen
from solver.grid.profile import Profile

Column = tuple[str, int]
"""A table of the case, and one of its columns."""

_FIELDS: dict[str, dict[int, str]] = {
    "bus": {
        Bus.PD: "load_mw",
        Bus.QD: "load_mvar",
        Bus.GS: "gs",
        Bus.BS: "bs",
        Bus.VMAX: "vm_max",
        Bus.VMIN: "vm_min",
    },
    "gen": {
        Gen.PG: "pg_set",
        Gen.PMAX: "pg_max",
        Gen.PMIN: "pg_min",
        Gen.GEN_STATUS: "in_service",
        Gen.QMAX: "qg_max",
        Gen.QMIN: "qg_min",
        Gen.QC1MIN: "qc1_min",
        Gen.QC1MAX: "qc1_max",
        Gen.QC2MIN: "qc2_min",
        Gen.QC2MAX: "qc2_max",
    },
    "branch": {
        Branch.BR_R: "r",
        Branch.BR_X: "x",
        Branch.BR_B: "b",
        Branch.BR_STATUS: "in_service",
        Branch.RATE_A: "rating_mva",
        Branch.RATE_B: "rating_b_mva",
        Branch.TAP: "tap",
        Branch.RATE_C: "rating_c_mva",
        Branch.SHIFT: "shift",
        Branch.ANGMIN: "angle_min",
        Branch.ANGMAX: "angle_max",
    },
}
_TABLES = {"BUS": "bus", "GEN": "gen", "BRCH": "branch", "LOAD": "load"}
_TARGETS = {
    float(CONSTANTS[f"CT_T{'AREA' * by_area}{code}"]): (table, by_area)
    for code, table in _TABLES.items()
    for by_area in (False, True)
}
_REPLACE, _SCALE, _ADD = (CONSTANTS[f"CT_{name}"] for name in ("REP", "REL", "ADD"))


def profile_of_changes(source: str, file_name: str, case: Case, warnings: list[str]) -> Profile:
    outputs, variables, row_lines = evaluate(source, file_name)
    name = outputs[0] if outputs else "chgtab"
    found = variables.get(name)
    if (
        not isinstance(found, np.ndarray)
        or found.dtype.kind == "O"
        or found.shape[1] != len(Change)
    ):
        raise InputError(f"{file_name}: is no profile: it has no change table of 7 columns.")
    table, lines = found.astype(float), row_lines.get(name, [])
    is_regional = np.isin(table[:, Change.TABLE], [k for k, each in _TARGETS.items() if each[1]])
    region = _region(case, table[is_regional, Change.ROW], file_name, warnings)
    labels: dict[float, list[int]] = {}
    for row, label in enumerate(table[:, Change.LABEL].tolist()):
        labels.setdefault(label, []).append(row)
    columns: dict[str, Floats] = {}
    for time, label in enumerate(sorted(labels)):
        changed = _Changed(case, region)
        for row in labels[label]:
            try:
                changed.apply(*table[row, Change.TABLE :].tolist())
            except InputError as error:
                place = f"line {lines[row]}" if len(lines) == len(table) else f"change {row + 1}"
                raise InputError(f"{file_name}, {place}: {error}") from None
        for title, value in changed.values():
            if title not in columns:
                require_cells(len(labels) * (len(columns) + 1), file_name)
                columns[title] = np.full(len(labels), np.nan)
            columns[title][time] = value
    if not columns:
        raise InputError(f"{file_name}: changes nothing in {case.name}.")
    times = tuple(f"{label:.15g}" for label in sorted(labels))
    return Profile(times, tuple(columns), np.transpose(list(columns.values())))


def _region(case: Case, numbers: Floats, file_name: str, warnings: list[str]) -> str:
    """The year of case_ACTIVSg200 calls its zones areas."""
    for region, column in REGIONS.items():
        if np.isin(numbers, case.bus[:, column]).all():
            if region != "area":
                warnings.append(f"{file_name}: its areas are read as the case's zones, which fit.")
            return region
    missing = some_of([f"{n:g}" for n in np.setdiff1d(numbers, case.bus[:, Bus.BUS_AREA])])
    raise InputError(f"{file_name}: changes area {missing}, which {case.name} does not have.")


class _Changed:
    """The columns of a case that the changes of one label have touched."""

    def __init__(self, case: Case, region: str) -> None:
        self._case, self._region = case, region
        self._regions = case.bus[:, REGIONS[region]]
        self._columns: dict[Column, Floats] = {}
        self._scaled: dict[float, None] | None = {}
        """The regions whose loads were scaled, while no load has changed in another way."""

    def _column(self, table: str, column: int) -> Floats:
        if (table, column) not in self._columns:
            self._columns[table, column] = self._original(table, column).copy()
        return self._columns[table, column]

    def _original(self, table: str, column: int) -> Floats:
        values = getattr(self._case, table)
        return values[:, column] if column < values.shape[1] else np.zeros(len(values))

    def apply(self, target: float, row: float, column: float, how: float, value: float) -> None:
        if target not in _TARGETS:
            raise InputError("a profile can change buses, branches, generators and loads only.")
        if how not in (_REPLACE, _SCALE, _ADD) or np.isnan(value):
            raise InputError("a change is CT_REP, CT_REL or CT_ADD, with a number.")
        table, by_area = _TARGETS[target]
        chosen = self._rows("bus" if table == "load" else table, row, by_area)
        if table == "load":
            self._scale_loads(chosen, column, how, value)
            if self._scaled is not None and (by_area or not row):
                self._scaled |= dict.fromkeys([row] if by_area else np.unique(self._regions))
            else:
                self._scaled = None
        elif column - 1 in _FIELDS[table]:
            values = self._column(table, int(column) - 1)
            old = values[chosen]
            values[chosen] = (
                value if how == _REPLACE else old * value if how == _SCALE else old + value
            )
            if table == "bus" and column - 1 in LOADS.values():
                self._scaled = None
        elif not (table == "gen" and Gen.RAMP_AGC <= column - 1 <= Gen.APF):
            # Ramp rates and participation factors have no part in an OPF of one time.
            raise InputError(f"a profile cannot change column {column:g} of the {table} table.")

    def _rows(self, table: str, row: float, by_area: bool) -> Mask:
        case, count = self._case, len(getattr(self._case, table))
        if by_area:
            inside = self._regions == row
            if table == "branch":
                return inside[case.branch_bus_rows].any(axis=0)
            return inside[case.gen_bus_rows] if table == "gen" else inside
        if not (0 <= row <= count and row.is_integer()):
            raise InputError(f"the {table} table has no row {row:g}, only {count}.")
        return (np.arange(1, count + 1) == row) | (row == 0)

    def _scale_loads(self, buses: Mask, code: float, how: float, value: float) -> None:
        """A dispatchable load is a running generator with Pmin < 0 and Pmax = 0."""
        if abs(code) not in range(1, 7):
            raise InputError(f"{code:g} is no kind of load; write CT_LOAD_ALL_PQ or the like.")
        only_p, which = divmod(int(abs(code)) - 1, 3)
        least, most, status = (self._column("gen", c) for c in (Gen.PMIN, Gen.PMAX, Gen.GEN_STATUS))
        units = (least < 0) & (most == 0) & (status > 0) & buses[self._case.gen_bus_rows]
        fixed, movable = self._column("bus", Bus.PD)[buses].sum(), -least[units].sum()
        part, factor = (fixed + movable, fixed, movable)[which], value
        if how != _SCALE:
            # MATPOWER adds to what dispatchable loads draw now, but scales what they may draw.
            drawn = fixed - self._column("gen", Gen.PG)[units].sum()
            growth = value + drawn * (how == _ADD) - fixed - movable
            if growth and not part:
                raise InputError(f"there is no load here that could be scaled to {value:g} MW.")
            factor = (part + growth) / part if part else 1.0
        if which != 2:
            for column in (Bus.PD,) if only_p else (Bus.PD, Bus.QD):
                self._column("bus", column)[buses] *= factor
        if which != 1 and units.any():
            if code < 0:
                raise InputError("a profile cannot scale the costs of dispatchable loads.")
            for limit in (Gen.PG, Gen.PMIN, *(() if only_p else (Gen.QMIN, Gen.QMAX))):
                self._column("gen", limit)[units] *= factor

    def values(self) -> Iterator[tuple[str, float]]:
        """Loads that were only scaled are given by their totals, which keeps a year small."""
        for (table, column), values in self._columns.items():
            field, old = _FIELDS[table][column], self._original(table, column)
            differs = values != old
            for number in (self._scaled or ()) if field in LOADS else ():
                if old[inside := self._regions == number].sum():
                    yield f"{self._region}.{number:.0f}.{field}", values[inside].sum()
                    differs &= ~inside
            element = "generator" if table == "gen" else table
            for row in np.flatnonzero(differs).tolist():
                id_ = self._case.bus_numbers[row] if table == "bus" else row + 1
                value = float(values[row] > 0) if field == "in_service" else values[row]
                yield f"{element}.{id_}.{field}", value
