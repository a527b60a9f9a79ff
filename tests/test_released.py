"""Programs and files from a release keep working. `released.py` recorded them at that release."""

import json
from pathlib import Path

import numpy as np
import pytest

import workbench as wb
from tests import released

FOLDER = Path(__file__).parent / "data" / "release-0f5aece"


def broken(old, new, path=""):
    """What a program written against `old` would miss in `new`."""
    if path.endswith(".arguments"):
        yield from (f"{path}: {name}" for name in _broken_arguments(old, new))
    elif path.endswith(".columns"):
        yield from [path] * ([name for name in new if name in old] != old)
    elif isinstance(old, list):
        yield from (f"{path}: {name}" for name in old if name not in new)
    else:
        for name, part in old.items():
            yield from broken(part, new[name], f"{path}.{name}") if name in new else [name]


def as_known_to(old, new):
    """Without the keys that have been added since."""
    if isinstance(old, dict):
        return {key: as_known_to(part, new[key]) for key, part in old.items()}
    if isinstance(old, list):
        return [as_known_to(*pair) for pair in zip(old, new, strict=True)]
    return new


def _broken_arguments(old, new):
    by_place = [argument for argument in old if argument[1].startswith("POSITIONAL")]
    yield from (was[0] for was, now in zip(by_place, new, strict=False) if was != now)
    yield from (argument[0] for argument in old if argument not in new)
    added = (argument for argument in new if argument not in old)
    yield from (name for name, kind, default in added if not default and "VAR" not in kind)


def test_the_released_surface_is_whole():
    now = json.loads(json.dumps(released.surface()))
    assert list(broken(json.loads((FOLDER / "surface.json").read_text()), now)) == []


@pytest.mark.parametrize(
    "new",
    [
        {},
        {"f": {"arguments": [["b", "POSITIONAL_OR_KEYWORD", None]], "columns": ["x", "y"]}},
        {"f": {"arguments": [["a", "POSITIONAL_OR_KEYWORD", "1"]], "columns": ["x", "y"]}},
        {"f": {"arguments": [["a", "POSITIONAL_OR_KEYWORD", None]], "columns": ["y", "x"]}},
    ],
)
def test_a_break_is_noticed(new):
    old = {"f": {"arguments": [["a", "POSITIONAL_OR_KEYWORD", None]], "columns": ["x", "y"]}}
    assert list(broken(old, new))


@pytest.mark.parametrize("ending", [".m", ".mat", ".xlsx", ".zip"])
def test_a_released_case_file_opens_whole(ending):
    case, expected = wb.load(FOLDER / f"case{ending}"), released.stored_case()
    ours = ("tap_range", "shunt_range", "phase_range", "dc_links", "coordinates")
    for table in ("bus", "gen", "branch", "gencost", *ours):
        np.testing.assert_array_equal(getattr(case, table), getattr(expected, table))
    assert (case.bus_names, case.header) == (expected.bus_names, expected.header)
    np.testing.assert_equal(dict(case.extras), dict(expected.extras))


def test_a_released_study_opens_whole_and_is_saved_again(tmp_path):
    held = json.loads((FOLDER / "study.json").read_text())
    opened = wb.open_study(FOLDER / "study.opfstudy")
    opened.save(tmp_path / "again.opfstudy")
    for study in (opened, wb.open_study(tmp_path / "again.opfstudy")):
        assert (study.edits, study.sweep.to_dict()) == (["load=0.6"], held["sweep"])
        runs = [run.result().to_dict() for run in study.runs]
        assert as_known_to(held["runs"], runs) == held["runs"]
        last = study.runs[-1].result()
        warm = wb.solve(last.case, warm_start=last, **last.settings)
        assert warm.objective == pytest.approx(last.objective, rel=1e-5)
