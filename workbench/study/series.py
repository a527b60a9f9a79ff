"""A series as parts of a study file, and back. See docs/reference/study-files.md."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

from solver.errors import InputError
from solver.formats.matpower import read_matpower
from solver.formats.matpower_writer import matpower_source
from solver.grid.case import Case
from solver.ipm.trace import Status
from solver.series.points import INVALID, SPREAD, Congested, Point
from solver.series.solving import Plan, Played
from workbench.settings import as_settings, resolve
from workbench.study import encoding, packing


def require_same_elements(own: Case, case: Case) -> None:
    rows = [(each.bus_numbers.tolist(), len(each.gen), len(each.branch)) for each in (own, case)]
    if rows[0] != rows[1]:
        raise InputError(f"The series is of {own.name}, which is not the study's grid.")


def series_files(played: Played) -> Iterator[tuple[str, bytes]]:
    plan = played.plan
    index = {
        "name": plan.case.name,
        "settings": as_settings(plan.problem, plan.options),
        "notes": played.notes,
        "points": played.points,
        "kept": sorted(played.outcomes),
    }
    yield "series/series.json", encoding.encode(index)[0]
    yield "series/case.m", matpower_source(plan.case, plan.case.name).encode()
    for row, outcome in played.outcomes.items():
        names = f"series/{row}.json", f"series/{row}.f64"
        yield from zip(names, encoding.encode(packing.pack(outcome)), strict=True)


def read_series(read: Callable[[str], bytes]) -> Played:
    """Raises `ValueError` where the parts do not fit each other."""
    source = read("series/case.m").decode()
    index = encoding.decode(read("series/series.json"))
    case = read_matpower(source, str(index["name"]), "series/case.m")
    plan, limit = Plan(case, *resolve(index["settings"])), cache(partial(packing.limit_in, case))
    points = tuple(_point(Point(*stored), plan, limit) for stored in index["points"])
    if len(points) != len(plan.times):
        raise ValueError("the points do not fit the profile")
    outcomes = {}
    for row in map(range(len(points)).index, index["kept"]):
        numbers = read(f"series/{row}.f64")
        packed = encoding.decode(read(f"series/{row}.json"), numbers)
        outcomes[row] = packing.unpack(packed, plan.case_at(row))
    return Played(plan, points, outcomes, tuple(map(str, index["notes"])))


def _point(stored: Point, plan: Plan, limit: Callable[..., Any]) -> Point:
    sources = len(plan.sources.names) * (stored.status == "optimal")
    if (len(stored.generation), len(stored.spread)) != (sources, len(SPREAD)):
        raise ValueError("a point does not fit the case")
    congested = (Congested(limit(*name), float(p), float(r)) for name, p, r in stored.congested)
    return Point(
        INVALID if stored.status == INVALID else str(Status(stored.status)),
        float(stored.objective),
        int(stored.iterations),
        int(stored.binding),
        tuple(congested),
        float(stored.load_mw),
        tuple(map(float, stored.generation)),
        float(stored.mean_price),
        tuple(map(float, stored.spread)),
        str(stored.message),
    )
