import csv
import io
import re
import zipfile
from dataclasses import replace

import openpyxl
import pytest

import workbench as wb
from solver.families.limits import Limit
from tests.conftest import edited
from workbench.tables.point import Solved
from workbench.text.elements import explanation
from workbench.text.search import find

NAMES = ("=1+1", "{=2+2}", "<b>x</b></script>")


@pytest.fixture
def result(tiny):
    return wb.solve(
        replace(edited(tiny, "gen", 1, QMAX=float("inf")), bus_names=NAMES, name="@<i>")
    )


def test_a_workbook_holds_the_numbers_and_keeps_names_as_text(result, tmp_path):
    result.save(tmp_path / "result.XLSX")
    book = openpyxl.load_workbook(io.BytesIO((tmp_path / "result.XLSX").read_bytes()))
    assert [(cell.value, cell.data_type) for cell in book["buses"]["B"][1:]] == [
        (n, "s") for n in NAMES
    ]
    assert dict(book["summary"].values)["objective"] == pytest.approx(result.objective)
    assert book["trace"].max_row == result.iterations + 1
    titles, *rows = book["generators"].values
    assert [row[titles.index("qg_max")] for row in rows] == ["Inf", 120]


def test_csv_files_keep_names_as_text_and_negative_numbers_as_numbers(result, tmp_path):
    result.save(tmp_path / "result.zip")
    with zipfile.ZipFile(tmp_path / "result.zip") as archive:
        buses = list(csv.DictReader(archive.read("buses.csv").decode("utf-8-sig").splitlines()))
    assert [bus["name"] for bus in buses] == ["'=1+1", *NAMES[1:]]
    assert float(buses[2]["va_degrees"]) == result.buses.loc[7, "va_degrees"] < 0


def test_html_never_holds_a_users_markup(result, tmp_path):
    result.save(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;x&lt;/b&gt;" in page
    assert NAMES[2] not in page
    assert "@&lt;i&gt;" in result._repr_html_()


def test_a_failed_write_leaves_nothing_behind(result, tmp_path):
    (tmp_path / "out" / "taken.json").mkdir(parents=True)
    with pytest.raises(wb.InputError, match="cannot be written"):
        result.save(tmp_path / "out" / "taken.json")
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["taken.json"]


@pytest.mark.parametrize(
    ("element", "edit", "phrase"),
    [
        (Limit("branch", 2), "branch.2.rating_mva=91", "one more MVA here saves"),
        (Limit("bus", 20), "bus.20.vm_max=1.1001", "0.01 pu more room saves"),
        (Limit("bus", 7), "bus.7.load_mw=149", "one more MW of load here costs"),
    ],
)
def test_an_explanation_quotes_what_solving_again_saves(tiny, element, edit, phrase):
    result = wb.solve(tiny, tolerance=1e-9)
    saved = result.objective - wb.solve(wb.with_edits(tiny, edit), tolerance=1e-9).objective
    quoted = (
        " ".join(explanation(tiny, Solved.of(result.outcome), element)).split(phrase)[1].split()[0]
    )
    assert float(quoted) == pytest.approx(saved * (100 if "pu" in phrase else 1), rel=0.02)
    assert "binds" not in " ".join(explanation(tiny, Solved.of(result.outcome), Limit("branch", 1)))


@pytest.mark.parametrize(
    ("query", "found"),
    [
        ("7", ("bus", 7)),
        (" Bus 20", ("bus", 20)),
        ("branch 3", ("branch", 3)),
        ("X</B", ("bus", 7)),
        ("branch 4", None),
        ("99", None),
    ],
)
def test_search(result, query, found):
    assert [element[:2] for element in find(result.case, query)] == ([found] if found else [])


def test_the_report_leads_with_the_story_and_folds_the_tables(tmp_path):
    result = wb.solve("case5_pjm")
    result.save(tmp_path / "report.html")
    body = (tmp_path / "report.html").read_text(encoding="utf-8").rpartition("</head>")[2]
    story, _, rest = re.sub(r"(?s)<script.*?</script>", "", body).partition("<details>")
    assert (
        "The least cost is 17,552 $/h. LMPs run from 10.0 $/MWh at bus 5 to 39.7 at bus 4" in story
    )
    assert "Branch 6, bus 4 to bus 5" in story
    assert "<dt>Held back</dt><dd>Generator 5 at bus 5.</dd>" in story
    price = result.binding.query("kind == 'flow'")["price"].item()
    assert f"One more MVA saves {price:.1f} $/h" in story
    assert ("<table" in story, "<table" in rest, "<details open" in rest) == (False, True, False)
