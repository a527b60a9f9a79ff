"""An outcome as plain data, and back. This is part of the study format: see docs/studies.md.

Unpacking checks what the views rely on, and raises `ValueError` where it does not hold.
"""

from collections.abc import Iterable
from dataclasses import fields
from typing import Any

import numpy as np

from solver.arrays import Floats, Indices
from solver.grid.case import Case
from solver.grid.network import Network, State
from solver.ipm.trace import Status
from solver.opf.limits import KINDS, Limit, bands_of, element_ids, quantity_of
from solver.opf.model import Size
from solver.opf.outcome import Outcome, Rounding
from solver.opf.prices import Prices
from solver.opf.record import SPREAD_QUANTILES, TRACE_COLUMNS, Marked, Record, SlackCloud
from solver.opf.tight import TightLimit, Tightness
from workbench.settings import as_settings, resolve

Packed = dict[str, Any]
_BLOCKERS = ("primal_blocker", "dual_blocker")
_TRACE_TYPES = dict.fromkeys(("strategy", "events"), str) | dict.fromkeys(
    ("iteration", "correctors", "backtracks"), int
)


def pack(outcome: Outcome) -> Packed:
    cloud = outcome.cloud
    return {
        "settings": as_settings(outcome.problem, outcome.options),
        "status": str(outcome.status),
        "objective": outcome.objective,
        "seconds": outcome.seconds,
        "warnings": outcome.warnings,
        "size": outcome.size._asdict(),
        "rounding": outcome.rounding and outcome.rounding._asdict(),
        "kinds": KINDS,
        "state": vars(outcome.state),
        "prices": vars(outcome.prices),
        "max_violation": outcome.tightness.max_violation,
        "limits": [[*tight.name, *tight[1:]] for tight in outcome.tightness.limits],
        "trace": [_packed_record(record) for record in outcome.records],
        "cloud": cloud and {"limits": cloud.limits._asdict(), "multipliers": cloud.multipliers},
    }


def _packed_record(record: Record) -> Packed:
    marked = {name: getattr(record, name)._asdict() for name in ("violated", "collapsed")}
    return vars(record) | marked


def stored_settings(settings: Packed) -> Packed:
    return dict(settings)


def unpack(packed: Packed, case: Case) -> Outcome:
    problem, options = resolve(stored_settings(packed["settings"]))
    network = Network(case.with_load_scaled(problem.load_scale))
    reader, rounding = _Reader(network, packed["kinds"]), packed["rounding"]
    return Outcome(
        case=case,
        problem=problem,
        options=options,
        network=network,
        bands=bands_of(network, problem),
        status=Status(packed["status"]),
        objective=float(packed["objective"]),
        state=reader.state(packed["state"]),
        prices=reader.prices(packed["prices"]),
        tightness=Tightness(reader.tight(packed["limits"]), float(packed["max_violation"])),
        size=Size(**{name: int(count) for name, count in packed["size"].items()}),
        records=tuple(map(reader.record, packed["trace"])),
        cloud=reader.cloud(packed["cloud"]),
        seconds=float(packed["seconds"]),
        warnings=tuple(map(str, packed["warnings"])),
        rounding=rounding and Rounding(**rounding),
    )


def _shaped(values: Floats, *shape: int) -> Floats:
    if values.shape != shape:
        raise ValueError("an array does not fit the case")
    return values


class _Reader:
    def __init__(self, network: Network, kinds: list[str]) -> None:
        self._network = network
        self._codes = np.array([KINDS.index(kind) for kind in kinds])
        self._ids = {kind: set(element_ids(network, quantity_of(kind)).tolist()) for kind in KINDS}

    def _per_element(self, values: Floats, quantity: str) -> Floats:
        return _shaped(values, len(element_ids(self._network, quantity)))

    def _limit(self, kind: str, id_: int, outage: Any) -> Limit:
        if id_ not in self._ids[kind]:
            raise ValueError(f"{kind} {id_} is not in the case")
        return Limit(kind, int(id_), outage)

    def state(self, packed: Packed) -> State:
        names = (field.name for field in fields(State))
        return State(*(self._per_element(packed[n], n.replace("va", "vm")) for n in names))

    def prices(self, packed: Packed) -> Prices:
        return Prices(
            active=self._per_element(packed["active"], "vm"),
            reactive=self._per_element(packed["reactive"], "vm"),
            limits={k: self._per_element(packed["limits"][k], quantity_of(k)) for k in KINDS},
            flow_ends=_shaped(packed["flow_ends"], 2, len(self._network.branch)),
        )

    def tight(self, rows: Iterable[list[Any]]) -> list[TightLimit]:
        return [
            TightLimit(self._limit(*row[:3]), str(row[3]), *map(float, row[4:])) for row in rows
        ]

    def record(self, packed: Packed) -> Record:
        row: Packed = {}
        for name in TRACE_COLUMNS:
            value = packed["row"][name]
            if name in _BLOCKERS:
                row[name] = self._limit(*value) if value else None
            else:
                row[name] = _TRACE_TYPES.get(name, float)(value)
        buses = _whole(packed["unbalanced_buses"])
        if not self._ids["vm_max"].issuperset(buses.tolist()):
            raise ValueError("a bus is not in the case")
        return Record(
            row=row,
            violated=self._marked(packed["violated"]),
            collapsed=self._marked(packed["collapsed"]),
            unbalanced_buses=buses,
            violation_by_set={k: float(v) for k, v in packed["violation_by_set"].items()},
            spread=_shaped(packed["spread"], len(SPREAD_QUANTILES)),
        )

    def cloud(self, packed: Packed | None) -> SlackCloud | None:
        if packed is None:
            return None
        limits = self._marked(packed["limits"])
        return SlackCloud(limits, _shaped(packed["multipliers"], len(limits.ids)))

    def _marked(self, packed: Packed) -> Marked:
        ids = _whole(packed["ids"])
        kinds = self._codes[_whole(packed["kinds"])]
        marked = Marked(kinds, ids, _shaped(packed["amounts"], len(ids)))
        for limit in marked.limits():
            self._limit(*limit)
        return marked


def _whole(values: Floats) -> Indices:
    if values.ndim != 1 or not (np.abs(values) < 2**62).all():
        raise ValueError("an array does not hold whole numbers")
    return values.astype(np.int64)
