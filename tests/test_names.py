"""Elements by the names that engineers give them."""

import json
import re
from dataclasses import replace

import pytest

import workbench as wb
from solver.grid.names import branch_label, element_id
from solver.grid.outages import parsed_outages
from tests.conftest import sample
from tests.test_page_state import done, opened
from workbench.app.state import editing, selecting
from workbench.cli import run
from workbench.text.limit_names import limits_named
from workbench.text.search import find


@pytest.mark.parametrize("name", ["case118_ieee", "germany"])
def test_every_branch_is_found_by_its_label_and_by_its_buses_names(name):
    case = sample(name)
    for row in range(1, len(case.branch) + 1):
        label = branch_label(case, row)
        assert element_id(case, "branch", label) == row
        if case.bus_names:
            end, start = (case.bus_names[k] for k in case.branch_bus_rows[:, row - 1])
            circuit = "".join(label.partition("#")[1:])
            assert element_id(case, "branch", f"{start}-{end}{circuit}") == row


def test_outages_by_rows_and_by_buses():
    case = sample("case118_ieee")
    assert parsed_outages("21 g5,69-75 49-42#2, 69 - 77, line 1 to 2, gen 3", case) == (
        *(21, "g5", 116, 67, 119, 1, "g3"),
    )
    germany = sample("germany")
    unit = germany.extras["gen_name"].index(["Altheim nuclear"]) + 1
    assert parsed_outages("altheim nuclear", germany) == (f"g{unit}",)


@pytest.mark.parametrize(
    ("name", "kind", "text", "message"),
    [
        ("case118_ieee", "branch", "49-42", "could be branch 66 (42-49#1), branch 67 (42-49#2)."),
        ("case118_ieee", "branch", "42-49#3", "Between those buses: branch 66 (42-49#1), branch"),
        ("case118_ieee", "branch", "1-118", "Bus 1 has branch 1 (1-2), branch 2 (1-3)."),
        ("case118_ieee", "branch", "1-999", "has no branch '1-999'. Bus 1 has branch 1"),
        ("case118_ieee", "bus", "Wahle", "has no bus 'Wahle'."),
        ("germany", "bus", "Brokdorff", "Did you mean 'Brokdorf'"),
        ("germany", "branch", "Wilster-Brokdorff", "Did you mean 'Brokdorf'"),
        ("germany", "generator", "Brokdorf", "no generator 'Brokdorf'. Did you mean 'Near Brok"),
        ("germany", "generator", "Hannover West", "generator 1 (Hannover West gas), generator 2"),
    ],
)
def test_a_name_that_is_not_one_element_gets_the_candidates(name, kind, text, message):
    with pytest.raises(wb.InputError, match=re.escape(message)):
        wb.with_edits(sample(name), f"{kind}.{text}.in_service=0")
    if kind == "branch":
        with pytest.raises(wb.InputError, match=re.escape(message.rpartition("'. ")[2])):
            wb.solve(sample(name), outages=text)


def test_numbers_keep_their_meaning_and_spelling_decides_between_like_names(tiny):
    case = replace(tiny, bus_names=("20", "Münster", "Munster"))
    names = ("20", "MÜNSTER", "munster")
    assert [element_id(case, "bus", name) for name in names] == [20, 20, 7]
    assert element_id(replace(tiny, bus_names=("a", "St. Süd", "c")), "bus", "st.  sud") == 20
    with pytest.raises(wb.InputError, match=r"could be bus 10 \(230 kV\), bus 7"):
        element_id(replace(tiny, bus_names=("Ash", "Elm", "ASH ")), "bus", "ash")
    with pytest.raises(wb.InputError, match=r"'Münster' is no outage\. Bus 20 has branch 1"):
        parsed_outages("Münster", case)


def test_circuits_of_a_raw_file_keep_their_ids(tiny):
    names = [["10-20 (2)"], ["10-7 (1)"], ["20-10 (BL)"]]
    case = wb.with_edits(replace(tiny, extras={"branch_name": names}), "branch.20-7.to_bus=10")
    assert [element_id(case, "branch", name) for name in ("20-10#2", "10-20#bl")] == [1, 3]


def test_names_in_python_and_the_terminal(capsys):
    case = sample("case14_ieee")
    by_row = wb.solve(wb.with_edits(case, "branch.1.rating_mva=175"), outages=[7])
    flags = ["--edit", "branch.2-1.rating_mva=175", "--outages", "4-5", "--json"]
    assert run(["solve", "case14_ieee", *flags]) == 0
    assert json.loads(capsys.readouterr().out)["objective"] == pytest.approx(by_row.objective)
    assert by_row.after("5-4").buses.equals(by_row.after(7).buses)
    assert wb.sweep(case, "branch.1-2.rating_mva", [200]).over == "branch.1.rating_mva"
    study = wb.Study(case, outages=["4-5"])
    study.edit({"branch.1-2.rating_mva": 175})
    assert (study.edits, study.settings["outages"]) == (["branch.1.rating_mva=175"], (7,))


def test_names_on_the_page():
    page = opened("case118_ieee")
    done(page, selecting.search, "75-69")
    assert page.case.element[:2] == ("branch", 116)
    done(page, selecting.search, "42-49")
    assert [each.id for each in page.look.focus] == [66, 67]
    assert "branch 67 (42-49#2)" in page.error
    done(page, editing.change_settings, outages="69-75, 42-49#2")
    assert (page.case.study.settings["outages"], page.error) == ((116, 67), "")
    germany = sample("germany")
    assert find(germany, "brunsbuttel") == find(germany, "Brunsb") == [("bus", 22, None)]
    assert find(germany, "Altheim nuc")[0].kind == "generator"


def test_names_in_a_file_of_outages(tmp_path):
    path, case = tmp_path / "outages.csv", sample("case118_ieee")
    for text in ("69-75\n21\n42-49#2", "kind;row\nline;69-75\nbranch;21\nbranch;49-42#2"):
        path.write_text(text)
        assert wb.Study(case, outages=path).settings["outages"] == (116, 21, 67)
    path.write_text("branch\n21\n42-49")
    with pytest.raises(wb.InputError, match="line 3: '42-49' could be branch 66"):
        wb.Study(case, outages=path)


def test_a_bottleneck_by_its_buses():
    result = wb.solve("case5_pjm")
    assert wb.explain(result, "flow.5-4", relief=False).limit["id"] == 6
    case = sample("case118_ieee")
    assert limits_named(case, "flow.49-42@69-75") == [("flow", 66, 116), ("flow", 67, 116)]
    with pytest.raises(wb.InputError, match="Bus 1 has branch 1"):
        limits_named(case, "flow.1-118")
