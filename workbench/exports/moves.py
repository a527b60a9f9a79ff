"""Few moves as plain data: of one result, and of a curve."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from solver.grid.case import Case
from solver.moves.curve import Curve
from solver.opf.moves import FewMoves, Move
from workbench.exports.plain import plain
from workbench.settings import as_settings
from workbench.tables.limits import limit_rows
from workbench.tables.moves import move_rows, point_table
from workbench.text import moves as words


def move_dicts(case: Case, moves: Sequence[Move]) -> list[dict[str, Any]]:
    pairs = zip(move_rows(moves), moves, strict=True)
    return [row | {"description": words.sentence(case, move)} for row, move in pairs]


def search_facts(found: FewMoves, message: str) -> dict[str, Any]:
    facts = {name: value for name, value in found._asdict().items() if name != "moves"}
    return {"message": message, **facts, "broken_with_fewer": limit_rows(found.broken_with_fewer)}


def curve_dict(curve: Curve) -> dict[str, Any]:
    points = [
        row | {"moves": move_dicts(curve.case, point.moves), "violations": limit_rows(point.broken)}
        for row, point in zip(point_table(curve).to_dict("records"), curve.points, strict=True)
    ]
    return plain(
        {
            "case": curve.case.name,
            "status": str(curve.status),
            "objective_unit": curve.objective_unit,
            **search_facts(curve.found, words.curve_verdict(curve)),
            "seconds": curve.seconds,
            "settings": as_settings(curve.problem, curve.options),
            "warnings": curve.warnings,
            "points": points,
        }
    )


def sheet(case: Case, moves: Sequence[Move]) -> pd.DataFrame:
    return words.move_table(case, moves).assign(clears=[str(m.clears or "") for m in moves])


def curve_sheets(curve: Curve) -> dict[str, pd.DataFrame]:
    moves = sheet(curve.case, [move for point in curve.points for move in point.moves])
    moves.insert(0, "max_moves", [p.max_moves for p in curve.points for _ in p.moves])
    return {"points": point_table(curve), "moves": moves}
