"""A curve of the objective against the number of moves as plain data, and back."""

from solver.grid.case import Case
from solver.ipm.trace import Status
from solver.moves.curve import Curve, CurvePoint
from workbench.settings import as_settings, resolve
from workbench.study import packing
from workbench.study.packing import Packed


def pack_curve(curve: Curve) -> Packed:
    return {
        "settings": as_settings(curve.problem, curve.options),
        "status": str(curve.status),
        "points": [
            point._asdict()
            | {"moves": packing.packed_moves(point.moves)}
            | {"broken": packing.packed_limits(point.broken)}
            for point in curve.points
        ],
        "found": packing.packed_search(curve.found),
        "seconds": curve.seconds,
        "warnings": curve.warnings,
    }


def unpack_curve(packed: Packed, case: Case) -> Curve:
    """Raises `ValueError` where it does not fit the case."""
    problem, options = resolve(packed["settings"])
    problem.objective_for(case)
    points = tuple(
        CurvePoint(
            size,
            str(Status(point["status"])),
            float(point["objective"]),
            packing.moves_in(case, point["moves"]),
            packing.limits_in(case, point["broken"]),
        )
        for size, point in enumerate(packed["points"])
    )
    found, status = packing.search_in(case, packed["found"]), Status(packed["status"])
    effort = float(packed["seconds"]), tuple(map(str, packed["warnings"]))
    return Curve(case, problem, options, status, points, found, *effort)
