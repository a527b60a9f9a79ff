"""A study whose case gains a side table."""

from dataclasses import replace

from solver.families.edits import edits_between
from solver.formats.side_tables import with_side_table
from solver.grid.case import Case
from workbench.study.study import Study


def with_table(study: Study, content: bytes, file_name: str) -> Study:
    """Ranges become edits, and coordinates go to the case, since they bear on no result.

    Earlier runs know nothing of new interfaces, so those make a new study.
    """
    changed = with_side_table(study.edited, content, file_name)
    case = with_side_table(study.case, content, file_name)
    if case.interfaces != study.case.interfaces:
        study = restarted(study, case, file_name)
    elif case.coordinates is not study.case.coordinates:
        study.case, study.edited = (
            replace(each, coordinates=case.coordinates, in_degrees=case.in_degrees)
            for each in (study.case, study.edited)
        )
        study.runs = [replace(run, _case=study.case) for run in study.runs]
    study.edit(map(str, edits_between(study.edited, changed)))
    return study


def restarted(study: Study, case: Case, *side_tables: str) -> Study:
    """A study of a case with more elements, with the same edits and settings and no runs."""
    fresh = Study(case, **study.settings)
    fresh.origin = study.origin._replace(side_tables=(*study.origin.side_tables, *side_tables))
    fresh.edits = study.edits
    return fresh
