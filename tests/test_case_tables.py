"""Cases as workbooks and CSV files, side tables, and lists of outages."""

import gzip
import io
import re
import zipfile

import numpy as np
import openpyxl
import pytest

import workbench as wb
from benchmarks.sample_files import MATPOWER
from solver.formats import archives, files
from solver.formats.sheets import delimited
from solver.formats.side_tables import with_side_table
from solver.formats.writing import case_bytes
from tests.case_files import assert_same_case, read, refusal
from tests.conftest import TINY
from workbench.cli import run

CASE = read(TINY)
TABLES = {
    name: content.decode("utf-8-sig").replace("\r\n", "\n")
    for name, content in archives.members(case_bytes(CASE, "a.zip"), "a.zip").items()
}


def changed(name, change):
    content = change(TABLES[name])
    edited = {key: text.encode() for key, text in TABLES.items()}
    return archives.zipped(
        edited | {name: content if isinstance(content, bytes) else content.encode()}
    )


def european(text):
    return text.replace(",", ";").replace(".", ",")


def edited_workbook(edit):
    book, buffer = openpyxl.load_workbook(io.BytesIO(case_bytes(CASE, "a.xlsx"))), io.BytesIO()
    edit(book)
    book.save(buffer)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "change",
    [
        european,
        lambda text: "sep=;\n" + european(text),
        lambda text: text.replace(",", "\t").replace("\n", "\r").encode("utf-16"),
        lambda text: ("Lignes à 230 kV, hiver\n\n" + text.replace("\n", "\n,,,\n")).encode(
            "cp1252"
        ),
        lambda text: text.lower().replace("_", " ").replace(",", " , "),
        lambda text: text.replace("BR_R,BR_X,BR_B", "r,x,b").replace("\n", ",\n"),
        lambda text: re.sub(r"(\d)\.(\d+)", r'"\1,\2"', text),
        lambda text: "\n".join(",".join(line.split(",")[::-1]) for line in text.split("\n")),
        lambda text: gzip.compress(text.replace("-", "−").encode()),
    ],
    ids=range(9),
)
def test_a_table_as_people_save_it_reads_the_same(change):
    assert_same_case(read(changed("branch.csv", change), "GRID.ZIP"), CASE)


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("bus.csv", lambda t: t.replace(",40,10", ",40"), "bus.csv, line 3: this row has 12 cells"),
        ("bus.csv", lambda t: t.replace(",40,", ",40,5,"), "line 3: this row has 14 cells"),
        ("bus.csv", lambda t: t.replace(",40,", ",,"), "line 3: PD is empty"),
        ("bus.csv", lambda t: t.replace(",40,", ",NaN,"), "line 3: bus row 2 has NaN for PD"),
        (
            "bus.csv",
            lambda t: t.replace(",40,", ',"1,040",'),
            "line 3: PD is '1,040', which is amb",
        ),
        ("bus.csv", lambda t: european(t).replace(";40;", ";1.040;"), "line 3: PD is '1.040', w"),
        ("bus.csv", lambda t: t.replace("\n20,", "\n10,"), "line 3: bus row 2 repeats the bus"),
        ("bus.csv", lambda t: t.replace("QD", "PD"), "line 1: there are two columns for PD"),
        ("bus.csv", lambda t: t.replace("QD", "Q"), "line 1: the header has no column QD"),
        ("bus.csv", lambda t: t.replace(",40,", ',"40,'), "line 3: a quoted text is not closed"),
        (
            "gen.csv",
            lambda t: t.replace("\n2,20", "\n2,21"),
            "gen.csv, line 3: gen row 2 names bus",
        ),
        ("gen.csv", lambda t: t.replace("\n1,10", "\n2,10"), "line 2: ROW is 2 in place 1"),
        ("gencost.csv", lambda t: t.replace("12,5", "12,"), "line 2: COST_3 is empty"),
        ("case.csv", lambda t: t.replace("base_mva", "base"), "has no row for base_mva"),
        ("gen.csv", lambda t: "", "no table named gen"),
    ],
)
def test_a_broken_table_gets_one_message_with_place_and_cause(name, change, message):
    assert message in refusal(changed(name, change), "grid.zip")


@pytest.mark.parametrize(
    ("titles", "cells", "limits"),
    [
        ("ANGMIN,ANGMAX", "-30,", [-30, 360]),
        ("ANGMIN,ANGMAX", " ,30", [-360, 30]),
        ("ANGMIN,ANGMAX", ",", [-360, 360]),
        ("ANGMIN,ANGMAX", "0,30", [0, 30]),
        ("ANGMIN,ANGMAX", "0,", [0, 0]),
        ("ANGMIN", "-30", [-30, 360]),
        ("ANGMAX", "30", [-360, 30]),
    ],
)
def test_an_empty_angle_limit_is_no_limit(titles, cells, limits):
    def change(text):
        return text.replace("ANGMIN,ANGMAX", titles).replace("-360,360", cells)

    case = read(changed("branch.csv", change), "grid.zip")
    assert case.branch[0, 11:].tolist() == limits
    assert bool(case.warnings) == (limits == [0, 0])


def test_a_capability_curve_is_whole_or_absent():
    def with_curve(cells):
        return changed("gen.csv", lambda t: t.replace("250,0,0,0,0,0,0,0", f"250,0,{cells}", 1))

    assert_same_case(read(with_curve(",,,,,"), "grid.zip"), CASE)
    assert "line 2: QC2MAX is empty" in refusal(with_curve("0,200,-90,90,-50,"), "grid.zip")


def test_a_narrow_generator_table_does_not_cost_the_angle_limits():
    tables = {
        "gen.csv": "\n".join(",".join(row.split(",")[:11]) for row in TABLES["gen.csv"].split()),
        "branch.csv": TABLES["branch.csv"].replace("-360,360", "-20,30"),
    }
    data = archives.zipped({name: text.encode() for name, text in (TABLES | tables).items()})
    assert read(data, "grid.zip").branch[0, 11:].tolist() == [-20, 30]


@pytest.mark.parametrize(
    "text",
    [
        "MATLAB\n{}\n",
        '"MATLAB"\n"{}"\n',
        "{}",
        "Other fields\n\nMATLAB\n{}",
        'sep=;\nMATLAB;;\n"{}";;\n;;\n',
        "MATLAB,,\n{},,\n",
        'MATLAB;Remark\n"{}";mpc.a = 1\n',
        'No,MATLAB\n1,"{}"\n',
    ],
    ids=range(8),
)
def test_statements_keep_their_separators(text):
    text = text.format("mpc.a = [1, 2; 3,\t4]; mpc.b = 'x; y, z | w';")
    extras = read(changed("other.csv", lambda _: text), "grid.zip").extras
    assert (extras["a"].tolist(), extras["b"]) == ([[1, 2], [3, 4]], "x; y, z | w")


def test_padding_is_no_part_of_a_name_or_a_number():
    def change(text):
        rows = zip(text.split(), ["NAME", "A", "B b", "C"], strict=True)
        padded = "\n".join(f"{row},{name},".replace(",", " , ") for row, name in rows)
        return padded.replace("150", "1\xa0500")

    case = read(changed("bus.csv", change), "grid.zip")
    assert (case.bus_names, case.bus[2, 2]) == (("A", "B b", "C"), 1500)


def test_a_workbook_can_be_edited_and_what_is_not_read_is_said():
    def edit(book):
        book["bus"].insert_rows(1, 2)
        book["bus"]["A1"], book["bus"]["C5"], book["bus"]["N3"] = "Winter", " 41,5 ", "Remark"
        book["tap_range"].append([2, 0.95, 1.05])
        book.create_sheet("Scratch", 0)["A1"] = "to do"

    case = read(edited_workbook(edit), "grid.xlsx")
    assert case.bus[:, 2].tolist() == [0, 41.5, 150]
    assert case.tap_range.tolist() == [[2, 0.95, 1.05, 0]]
    assert [warning.split(": ")[1] for warning in case.warnings] == ["Scratch.", "Remark."]


def test_a_formula_that_was_never_computed_is_not_taken_for_zero():
    data = edited_workbook(lambda book: book["bus"].cell(3, 3, "=20*2"))
    assert "sheet 'bus', row 3: PD is empty" in refusal(data, "grid.xlsx")


def test_names_stay_text_in_a_spreadsheet():
    case = read(MATPOWER)
    book = openpyxl.load_workbook(io.BytesIO(case_bytes(case, "a.xlsx")))
    assert [(cell.value, cell.data_type) for cell in book["bus"]["N"][3:]] == [
        ("=1+1", "s"),
        ("007", "s"),
    ]
    assert b",'=1+1," in archives.members(case_bytes(case, "a.zip"), "a.zip")["bus.csv"]


def test_results_one_table_and_other_files_get_advice(tmp_path):
    wb.powerflow(CASE).save(tmp_path / "flow.xlsx")
    assert "holds results, not a case" in refusal(
        (tmp_path / "flow.xlsx").read_bytes(), "flow.xlsx"
    )
    assert "open the folder" in refusal(TABLES["bus.csv"], "bus.csv")
    assert "damaged, cut short" in refusal(case_bytes(CASE, "a.xlsx")[:-40], "grid.xlsx")
    assert_same_case(read(archives.zipped({"in/tiny.M": TINY.encode()}), "mail.zip"), CASE)


def test_what_unpacks_beyond_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(files, "LARGEST_FILE", 2**20)
    blanks = b" " * (2**20 + 1)
    for data, name in (
        (gzip.compress(blanks), "a.m.gz"),
        (archives.zipped({"a": blanks}), "a.xlsx"),
    ):
        assert "limit of 1 MB" in refusal(data, name)
    assert "unusual compression" in refusal(archives.zipped({"a": b""}, zipfile.ZIP_BZIP2), "a.zip")


def never(*_, **__):
    raise AssertionError("the input is parsed before it is measured")


def test_csv_files_are_measured_together_before_any_is_parsed(monkeypatch):
    monkeypatch.setattr(delimited, "table_rows", never)
    wide, long = (b"1," * 999 + b"1\n") * 10_500, b"1\n" * 1_100_000
    for table, message in ((wide, "20,000,000 cells"), (long, "2,000,000 lines")):
        data = archives.zipped({"bus.csv": table, "gen.csv": table}, zipfile.ZIP_STORED)
        assert message in refusal(data, "grid.zip")


@pytest.mark.parametrize(
    ("part", "content", "message"),
    [
        ("sheetData", b'<row><c r="XFD1"/></row>' * 1300, "20,000,000 cells"),
        ("sheetData", b'<row r="1000001"><c r="A1000001"/></row>', "20,000,000 cells"),
        ("sheetData", b"<row/>" * 1_000_001, "20,000,000 cells"),
        ("sheets", b'<sheet name="a"/>' * 1001, "1,000 sheets"),
    ],
    ids=range(4),
)
def test_a_workbook_is_measured_before_it_is_parsed(part, content, message, monkeypatch):
    monkeypatch.setattr(openpyxl, "load_workbook", never)
    parts, end = archives.members(case_bytes(CASE, "a.xlsx"), "a.xlsx"), f"</{part}>".encode()
    name = next(name for name in parts if end in parts[name])
    data = archives.zipped(parts | {name: parts[name].replace(end, content + end)})
    assert message in refusal(data, "grid.xlsx")


def test_what_a_side_table_leaves_unread_is_said():
    tables = {"a.csv": b"control,id,min,max,step (pu)\ntap,2,0.9,1.1,0.1", "b.csv": b"bus,x\n7,1"}
    warnings = with_side_table(CASE, archives.zipped(tables), "side.zip").warnings
    assert [warning.split(": ")[1] for warning in warnings] == ["step (pu).", "b."]


def test_convert_adds_side_tables_and_writes_a_folder(tiny_file, tmp_path, capsys):
    (tmp_path / "places.csv").write_text("Bus;Latitude;Longitude\n7;50,6;5,5\n")
    (tmp_path / "ranges.csv").write_text(
        "control,id,min,max,step\nShunt,7,0,24,6\ntap,2,0.9,1.1,\n"
    )
    sides = [f"--side-table={tmp_path / name}.csv" for name in ("places", "ranges")]
    assert run(["convert", str(tiny_file), str(tmp_path / "tables"), *sides]) == 0
    case = wb.load(tmp_path / "tables")
    np.testing.assert_equal(case.coordinates, [[np.nan, np.nan], [np.nan, np.nan], [5.5, 50.6]])
    assert case.shunt_range.tolist() == [[7, 0, 24, 6]]
    assert case.tap_range.tolist() == [[2, 0.9, 1.1, 0]]
    # Nothing of the earlier case is left in the folder.
    assert run(["convert", str(tiny_file), str(tmp_path / "tables")]) == 0
    assert_same_case(wb.load(tmp_path / "tables"), CASE)
    assert run(["convert", str(tiny_file), str(tmp_path / "a.raw")]) == 2
    assert "must end in one of" in capsys.readouterr().err


def test_the_table_of_control_ranges_is_a_side_table():
    ranges = wb.control_ranges(CASE).assign(max=30.0)
    case = with_side_table(CASE, ranges.to_csv(index=False).encode(), "ranges.csv")
    assert case.shunt_range.tolist() == [[7, 0, 30, 3]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("bus,x,y\n7,1,2\n8,1,2", "line 3: bus 8 is not in the case"),
        ("bus,x,y\n7,1,2\n\n7,1,2", "line 4: bus 7 is listed twice"),
        ("bus,x,y\n7,1,", "line 2: a bus needs two finite coordinates"),
        ("control,id,min,max\ntap,1,0.9,1.1\ntap,9,0.9,1.1", "line 3: this range names branch 9"),
        ("control,id,min,max\nvalve,1,0,1", "line 2: the control is 'valve'"),
        ("bus,lon,lat\n7,n/a,2", "line 2: lon is 'n/a'"),
        ("7,1,2", "has no rows under a header"),
    ],
)
def test_a_broken_side_table_gets_one_message(text, message):
    with pytest.raises(wb.InputError, match=f"^side.csv.*{message}"):
        with_side_table(CASE, text.encode(), "side.csv")
