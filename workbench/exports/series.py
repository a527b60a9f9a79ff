"""A series as the JSON object that its command prints, and as tables in a file."""

from pathlib import Path
from typing import Any

from solver.series.solving import Played
from workbench.exports.files import tables_content
from workbench.exports.plain import plain, to_json
from workbench.settings import as_settings
from workbench.tables.series import bottleneck_table, generation_table, point_table, total_objective
from workbench.text import series as words

FORMATS = (".json", ".xlsx", ".zip", ".csv", ".html")


def series_dict(played: Played) -> dict[str, Any]:
    plan = played.plan
    return plain(
        {
            "case": plan.case.name,
            "objective_unit": plan.objective_unit,
            "total": total_objective(played),
            "total_unit": words.total_unit(plan.objective_unit),
            "settings": as_settings(plan.problem, plan.options),
            "warnings": words.warnings(played),
            "points": point_table(played).to_dict("records"),
            "bottlenecks": bottleneck_table(played).to_dict("records"),
        }
    )


def series_content(played: Played, path: Path) -> bytes:
    """In the format that the name's ending says."""
    suffix, generation = path.suffix.lower(), generation_table(played)
    if suffix == ".html":
        from workbench.exports.report import series_html

        return series_html(played).encode()
    data = series_dict(played)
    if suffix == ".json":
        return to_json(data | {"generation": plain(generation.to_dict("list"))}).encode()
    tables = {"points": point_table(played), "bottlenecks": bottleneck_table(played)}
    tables["generation"] = generation.reset_index(allow_duplicates=True)
    return tables_content(data, tables, suffix)
