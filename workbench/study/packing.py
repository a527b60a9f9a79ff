"""An outcome as plain data, and back. See docs/reference/study-files.md.

Unpacking checks what the views rely on, and raises `ValueError` where it does not hold.
"""

from collections.abc import Iterable
from dataclasses import fields
from functools import cache, partial
from typing import Any

import numpy as np

from solver.arrays import Floats, Indices
from solver.families.limits import ELEMENTS, KINDS, Limit, bands_of, state_element
from solver.grid.case import Case
from solver.grid.elements import BRANCH, BUS, Element, Id
from solver.grid.network import Network, State
from solver.grid.outages import lost_elements, parsed_outage
from solver.ipm.trace import Status
from solver.opf.labels import KIND_NAMES
from solver.opf.model import Size
from solver.opf.moves import FewMoves, Move, with_moves_free
from solver.opf.outcome import (
    VERDICTS,
    Outcome,
    PostOutage,
    Round,
    Rounding,
    Security,
    Verdict,
    WorstLoading,
)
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
    cloud, security = outcome.cloud, outcome.security
    return {
        "settings": as_settings(outcome.problem, outcome.options),
        "status": str(outcome.status),
        "objective": outcome.objective,
        "seconds": outcome.seconds,
        "warnings": outcome.warnings,
        "size": outcome.size._asdict(),
        "rounding": outcome.rounding and outcome.rounding._asdict(),
        "kinds": KIND_NAMES,
        "state": vars(outcome.state),
        "prices": vars(outcome.prices),
        "max_violation": outcome.tightness.max_violation,
        "limits": packed_limits(outcome.tightness.limits),
        "trace": [_packed_record(record) for record in outcome.records],
        "cloud": cloud and {"limits": cloud.limits._asdict(), "multipliers": cloud.multipliers},
        "post_outage": [
            {"outage": outage, "state": vars(state), "prices": vars(prices)}
            for outage, state, prices in outcome.post_outage
        ],
        "security": security and _packed_security(security),
        "few_moves": outcome.few_moves and packed_search(outcome.few_moves),
        "holds_controls": outcome.problem.held is not None,
    }


def packed_search(found: FewMoves) -> Packed:
    broken = packed_limits(found.broken_with_fewer)
    return found._asdict() | {"moves": packed_moves(found.moves), "broken_with_fewer": broken}


def packed_moves(moves: Iterable[Move]) -> list[Packed]:
    return [move._asdict() for move in moves]


def _packed_security(security: Security) -> Packed:
    return security._asdict() | {
        "verdicts": list(map(_packed_verdict, security.verdicts)),
        "worst_loading": security.worst_loading and security.worst_loading._asdict(),
        "rounds": [each._asdict() for each in security.rounds],
    }


def packed_limits(limits: Iterable[TightLimit]) -> list[list[Any]]:
    return [[*tight.name, *tight[1:]] for tight in limits]


def _packed_verdict(verdict: Verdict) -> Packed:
    return verdict._asdict() | {"violations": packed_limits(verdict.violations)}


def _packed_record(record: Record) -> Packed:
    marked = {name: getattr(record, name)._asdict() for name in ("violated", "collapsed")}
    return vars(record) | marked


def unpack(packed: Packed, case: Case) -> Outcome:
    problem, options = resolve(packed["settings"])
    # Before version 4, there was no limit on moves.
    found = search_in(case, packed["few_moves"]) if packed.get("few_moves") else None
    if found and packed["holds_controls"]:
        case, problem = with_moves_free(case, problem, found.moves)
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
        post_outage=tuple(map(reader.post_outage, packed["post_outage"])),
        security=reader.security(packed["security"]),
        few_moves=found,
    )


def search_in(case: Case, packed: Packed) -> FewMoves:
    def optional(name: str, kind: type) -> Any:
        return None if packed[name] is None else kind(packed[name])

    return FewMoves(
        moves=moves_in(case, packed["moves"]),
        fewest=optional("fewest", int),
        fewest_objective=optional("fewest_objective", float),
        broken_with_fewer=limits_in(case, packed["broken_with_fewer"]),
        unlimited_objective=optional("unlimited_objective", float),
        unlimited_moves=optional("unlimited_moves", int),
        solves=int(packed["solves"]),
    )


def moves_in(case: Case, packed: Iterable[Packed]) -> tuple[Move, ...]:
    moves = []
    for each in packed:
        before, after, saving = (float(each[name]) for name in ("before", "after", "saving"))
        clears = limit_in(case, *each["clears"]) if each["clears"] else None
        facts = before, after, saving, clears, bool(each["estimated"])
        moves.append(move := Move(each["kind"], int(each["id"]), *facts))
        _require_element(case, *move.element[:2])
    return tuple(moves)


def limits_in(case: Case, rows: Iterable[list[Any]]) -> tuple[TightLimit, ...]:
    return tuple(
        TightLimit(limit_in(case, *row[:3]), str(row[3]), *map(float, row[4:])) for row in rows
    )


def limit_in(case: Case, kind: str, id_: Id, outage: Any) -> Limit:
    element = ELEMENTS[Limit(kind, id_).element]
    limit = Limit(kind, id_ if element.is_named else int(id_), outage and _outage_in(case, outage))
    _require_element(case, element.name, limit.id)
    return limit.in_words_of(case)


def _outage_in(case: Case, name: object) -> Any:
    for element in lost_elements(outage := parsed_outage(name)):
        _require_element(case, *element)
    return outage


def _require_element(case: Case, element: str, id_: Id) -> None:
    if ELEMENTS[element].row(case, id_) is None:
        raise ValueError(f"{element} {id_} is not in the case")


def _shaped(values: Floats, *shape: int) -> Floats:
    if values.shape != shape:
        raise ValueError("an array does not fit the case")
    return values


class _Reader:
    def __init__(self, network: Network, kinds: list[str]) -> None:
        self._network, self._kinds = network, kinds
        self._codes = np.array([KIND_NAMES.index(kind) for kind in kinds])
        self._limit = cache(partial(limit_in, network.case))

    def _per_element(self, values: Floats, element: Element) -> Floats:
        return _shaped(values, len(element.in_service(self._network)))

    def state(self, packed: Packed) -> State:
        names = (field.name for field in fields(State))
        return State(*(self._per_element(packed[n], state_element(n)) for n in names))

    def prices(self, packed: Packed) -> Prices:
        return Prices(
            active=self._per_element(packed["active"], BUS),
            reactive=self._per_element(packed["reactive"], BUS),
            limits={kind: self._limit_prices(packed["limits"], kind) for kind in KINDS},
            flow_ends=_shaped(packed["flow_ends"], 2, len(self._network.branch)),
        )

    def _limit_prices(self, packed: Packed, kind: str) -> Floats:
        """A kind of limit that is newer than the file had no part in its run."""
        family = KINDS[kind].family
        prices = packed[kind] if kind in self._kinds else np.zeros(len(family.ids(self._network)))
        return self._per_element(prices, family.element)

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
        if not np.isin(buses, self._network.bus_numbers).all():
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

    def post_outage(self, packed: Packed) -> PostOutage:
        outage = _outage_in(self._network.case, packed["outage"])
        return PostOutage(outage, self.state(packed["state"]), self.prices(packed["prices"]))

    def security(self, packed: Packed | None) -> Security | None:
        if packed is None:
            return None
        plain = None if packed["plain_objective"] is None else float(packed["plain_objective"])
        verdicts = tuple(map(self._verdict, packed["verdicts"]))
        # Before version 4, there were no rounds, no worst loadings and no lost load.
        rounds = tuple(
            Round(
                float(r["seconds"]), float(r["objective"]), int(r["insecure"]), int(r["left_out"])
            )
            for r in packed.get("rounds", ())
        )
        worst = (
            self._worst_loading(packed["worst_loading"]) if packed.get("worst_loading") else None
        )
        return Security(plain, int(packed["screenings"]), verdicts, worst, rounds)

    def _worst_loading(self, packed: Packed) -> WorstLoading:
        outages = tuple(name and _outage_in(self._network.case, name) for name in packed["outages"])
        return WorstLoading(
            _shaped(self._per_element(packed["loading"], BRANCH), len(outages)), outages
        )

    def _verdict(self, packed: Packed) -> Verdict:
        outage = _outage_in(self._network.case, packed["outage"])
        if packed["status"] not in VERDICTS:
            raise ValueError("a verdict is unknown")
        violations, count = tuple(self.tight(packed["violations"])), int(packed["violation_count"])
        severity, price = float(packed["severity"]), float(packed["price"])
        lost_load = float(packed.get("lost_load_mw", 0))
        return Verdict(outage, packed["status"], severity, violations, count, price, lost_load)

    def _marked(self, packed: Packed) -> Marked:
        ids, outages = (
            np.array(each, dtype=object) if isinstance(each, list) else _whole(each)
            for each in (packed["ids"], packed["outages"])
        )
        kinds = self._codes[_whole(packed["kinds"])]
        marked = Marked(kinds, ids, _shaped(packed["amounts"], len(ids)), outages)
        for limit in marked.limits():
            self._limit(*limit)
        return marked


def _whole(values: Floats) -> Indices:
    if values.ndim != 1 or not (np.abs(values) < 2**62).all():
        raise ValueError("an array does not hold whole numbers")
    return values.astype(np.int64)
