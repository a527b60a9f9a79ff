"""`help` is enough: all that is public has a docstring, and its examples hold."""

import doctest
import inspect
from functools import cached_property

import pytest

import workbench as wb
from solver.families.controls import CONTROLS
from solver.families.edits import FIELDS
from solver.families.limits import LIMIT_SETS
from solver.families.objectives import OBJECTIVES
from workbench.settings import SETTINGS


def public():
    for name in wb.__all__:
        yield name, (thing := getattr(wb, name))
        if inspect.isclass(thing) and thing is not wb.InputError:
            for member, value in inspect.getmembers(thing):
                has_text = inspect.isfunction(value) or isinstance(
                    value, property | cached_property
                )
                if has_text and not member.startswith("_"):
                    yield f"{name}.{member}", value


PUBLIC = dict(public())
ONCE = {id(thing): name for name, thing in reversed(PUBLIC.items())}.values()


@pytest.mark.parametrize("name", ONCE)
def test_a_docstring_names_the_arguments_and_its_examples_hold(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    thing, text = PUBLIC[name], inspect.getdoc(PUBLIC[name])
    assert text
    if inspect.isfunction(thing):
        assert [n for n in inspect.signature(thing).parameters if n not in f"self {text}"] == []
        assert "." in name or ">>>" in text
    examples = doctest.DocTestParser().get_doctest(text, {"wb": wb}, name, None, None)
    assert doctest.DocTestRunner().run(examples).failed == 0


def test_every_column_of_every_table_is_described():
    case = wb.with_interfaces("case14_ieee", {"A": {"branch": {1: 1}}})
    result = wb.solve(case, outages=3)
    names = ("buses", "generators", "branches", "interfaces", "binding", "trace", "outages")
    tables = {f"Result.{name}": getattr(result, name) for name in names}
    tables |= {"bottlenecks": wb.bottlenecks(result), "control_ranges": wb.control_ranges(case)}
    tables |= {
        "Sweep": wb.sweep(case, values=[1]).points,
        "PostOutageResult": result.after(3).moves,
    }
    tables["Comparison"] = wb.compare(result, result).moves
    for name, table in tables.items():
        assert [column for column in table if column not in PUBLIC[name].__doc__] == [], name


def test_solve_and_with_edits_list_all_that_they_take():
    names = [*SETTINGS, *OBJECTIVES, *CONTROLS, *LIMIT_SETS]
    assert [name for name in names if name not in wb.solve.__doc__] == []
    assert [n for fields in FIELDS.values() for n in fields if n not in wb.with_edits.__doc__] == []
