"""Files that pypowsybl reads: its own exports, small ones of ours, and broken ones."""

import bz2
import gzip
import io
import lzma
import re
import subprocess
import sys

import numpy as np
import pypowsybl as pp
import pytest

import workbench as wb
from benchmarks.powsybl import FORMATS, exported, gap, their_voltages
from solver.formats import containers, files, optional
from solver.formats.archives import members, zipped
from solver.grid.columns import Branch, Bus, Gen
from tests.case_files import assert_same_case, read, refusal


def _node(code, name, kind, kv, load, output, limits=""):
    numbers = f"{load:7.1f} {load / 4:7.1f} {-output:7.1f} {0:7.1f}"
    return f"{code} {name:12} 0 {kind} {kv:>6} {numbers} {limits}".rstrip()


_LIMITS = "    0.0  -900.0   400.0  -400.0"
UCTE = f"""\
##C 2007.05.01
Two countries.
##N
##ZFR
{_node("FNORD_11", "Nord", 3, "405.00", 0, 420, _LIMITS)}
{_node("FNORD_12", "Nord 2", 0, "", 40, 0)}
{_node("FSUD__11", "Sud", 0, "", 100, 0)}
{_node("FSUD__21", "Sud 220", 0, "", 160, 0)}
##ZBE
{_node("BLIEGE11", "Liège", 2, "402.00", 200, 150, _LIMITS)}
##ZXX
{_node("XFR_BE11", "", 0, "", 0, 0)}
{_node("XFR_ES11", "", 0, "", 60, 0)}
##L
FNORD_11 FNORD_12 1 2 0.0000 0.0000 0.000000   3000
FNORD_12 FSUD__11 1 0 1.5000 16.000 200.0000   2000
FNORD_11 FSUD__11 2 8 1.5000 16.000 200.0000   2000
FNORD_11 XFR_BE11 1 0 0.6000 7.0000 90.00000   1500
BLIEGE11 XFR_BE11 1 0 0.9000 9.0000 110.0000   1400
FSUD__11 XFR_ES11 1 0 0.5000 5.0000 60.00000   1000
##T
FSUD__11 FSUD__21 1 0 400.0 225.0 500.0 0.4000 38.000 -3.00000 1.0000    720
##R
FSUD__11 FSUD__21 1 1.250 10   2
"""
DGS = """\
$$General;ID(a:40);Descr(a:40);Val(a:40)
1;Version;5.0
$$ElmNet;ID(a:40);loc_name(a:40);fold_id(p);frnom(r)
2;Grid;;50
$$ElmTerm;ID(a:40);loc_name(a:40);fold_id(p);iUsage(i);uknom(r);outserv(i);GPSlat(r);GPSlon(r)
3;Köln;2;0;110;0;50.9;6.9
4;Bonn;2;0;110;0;50.7;7.1
$$TypLne;ID(a:40);loc_name(a:40);uline(r);sline(r);rline(r);xline(r);bline(r)
5;Type;110;0.6;0.12;0.39;3
$$ElmLne;ID(a:40);loc_name(a:40);fold_id(p);typ_id(p);dline(r);nlnum(i);outserv(i)
6;Süd;2;5;25;1;0
$$ElmLod;ID(a:40);loc_name(a:40);fold_id(p);mode_inp(a:3);plini(r);qlini(r);outserv(i)
7;Town;2;PQ;40;10;0
$$TypSym;ID(a:40);loc_name(a:40);sgn(r);ugn(r);cosn(r)
8;Machine;100;110;0.9
$$ElmSym;ID(a:40);loc_name(a:40);fold_id(p);typ_id(p);ngnum(i);iv_mode(i);ip_ctrl(i);pgini(r);\
qgini(r);usetp(r);Pmin_uc(r);Pmax_uc(r);q_min(r);q_max(r);iqtype(i);outserv(i)
9;Plant;2;8;1;1;1;40;0;1.03;0;90;-0.5;0.5;0;0
$$StaCubic;ID(a:40);loc_name(a:40);fold_id(p);obj_bus(i);obj_id(p)
10;a;3;0;6
11;b;4;1;6
12;c;4;0;7
13;d;3;0;9
"""


def _cdf():
    bus = "{:4} {:12}  1  1 {:2} 1.000    0.0 {:8.1f} {:9.1f} {:7.1f}     0.0   132.0 {:6.3f}"
    rest = "   90.0   -90.0   0.0    0.0        0"
    return "\n".join(
        [
            " 01/02/30 TWO BUSES             100.0 2030 W A small case",
            "BUS DATA FOLLOWS                             2 ITEMS",
            bus.format(7, "Hill", 3, 0, 0, 50, 1.04) + rest,
            bus.format(12, "Vale", 0, 50, 20, 0, 0) + rest,
            "-999",
            "BRANCH DATA FOLLOWS                          1 ITEMS",
            "   7   12  1  1 1 0  0.02000   0.08000     0.0300     0     0     0    0 0  0.0"
            "       0.0 0.0    0.0     0.0    0.0   0.0",
            "-999",
            "END OF DATA\n",
        ]
    )


def network():
    return pp.network.create_eurostag_tutorial_example1_with_tie_lines_and_areas()


@pytest.fixture(scope="module")
def profiles():
    found = members(exported(network(), "CGMES 3.0"), "")
    return {name.removeprefix("file_"): data for name, data in found.items()}


@pytest.fixture(scope="module")
def xiidm():
    return network().save_to_string().encode()


@pytest.mark.parametrize("kind", [kind for kind in FORMATS if kind != "UCTE"])
def test_each_format_gives_the_librarys_voltages(kind):
    data = exported(network(), kind)
    theirs = their_voltages(pp.network.load_from_binary_buffer(io.BytesIO(data)))
    case = read(data, "grid.zip")
    assert gap(case, theirs) < 1e-5
    assert case.bus[:, Bus.PD].sum() == pytest.approx(600)


def test_ucte():
    case = read(UCTE.replace("\n", "\r\n").encode("cp1252"), "20300101_0030_FO2_UX0.UCT")
    assert gap(case, their_voltages(pp.network.load_from_string("a.uct", UCTE))) < 1e-5
    assert {"FSUD__21", "XFR_BE11"} < set(case.bus_names)
    assert case.bus[:, Bus.PD].sum() == 560
    line = case.extras["branch_name"].index(["FNORD_12 FSUD__11 1"])
    assert case.branch[line, Branch.RATE_A] == pytest.approx(np.sqrt(3) * 380 * 2)
    assert case.branch[:, Branch.BR_STATUS].tolist().count(0) == 1
    assert case.gen[:2, [Gen.PMAX, Gen.QMIN]].tolist() == [[900, -400]] * 2
    assert len(case.tap_range) == 1
    assert wb.solve(case).status == "optimal"


def test_powerfactory_and_ieee_files():
    case = read(DGS, "grid.dgs")
    assert case.branch[0, Branch.BR_X] == pytest.approx(0.39 * 25 / 121)
    assert case.extras["branch_name"] == [["Süd"]]
    assert case.coordinates[0] == pytest.approx([6.9, 50.9])
    assert case.bus[:, Bus.PD].sum() == 40
    case = read(zipped({"grid.txt": _cdf().encode()}), "grid.zip")
    assert (case.bus_numbers.tolist(), case.bus_names) == ([7, 12], ("Hill", "Vale"))
    assert case.branch[0, 2:5] == pytest.approx([0.02, 0.08, 0.03])


def test_packed_and_re_encoded_xiidm(xiidm):
    text = xiidm.decode().replace('"NLOAD" v', '"NLOAD" name="Łódź" v')
    case = read(bz2.compress(text.encode()), "grid.xiidm.bz2")
    assert (case.name, case.bus_names[3]) == ("grid", "Łódź")
    latin = text.replace("UTF-8", "ISO-8859-2").encode("iso-8859-2")
    assert_same_case(read(lzma.compress(latin), "grid.xml.xz"), case)
    wide = gzip.compress(("\n" + text).encode("utf-16"))
    assert_same_case(read(zipped({"grid.xiidm.gz": wide}), "grid.zip"), case)


def _places(profiles):
    equipment = profiles["EQ.xml"].decode()
    head = equipment[: equipment.index("</md:FullModel>")] + "</md:FullModel>"
    body = """<cim:Location rdf:ID="_L"><cim:Location.PowerSystemResources rdf:resource="#_P2"/>
        </cim:Location><cim:PositionPoint rdf:ID="_X">
        <cim:PositionPoint.Location rdf:resource="#_L"/>
        <cim:PositionPoint.xPosition>2.5</cim:PositionPoint.xPosition>
        <cim:PositionPoint.yPosition>48.5</cim:PositionPoint.yPosition></cim:PositionPoint>"""
    return (head.replace("CoreEquipment", "GeographicalLocation") + body + "</rdf:RDF>").encode()


def test_cgmes_from_a_folder_and_from_a_zip_of_zips(profiles, tmp_path):
    fuel = b"""<cim:FossilFuel rdf:ID="_F"><cim:IdentifiedObject.name>F</cim:IdentifiedObject.name>
        <cim:FossilFuel.fossilFuelType
          rdf:resource="http://iec.ch/TC57/CIM100#FuelType.lignite"/>
        <cim:FossilFuel.ThermalGeneratingUnit rdf:resource="#_GEN_GU"/></cim:FossilFuel>"""
    equipment = re.sub(
        rb"cim:GeneratingUnit\b(?!\.)", b"cim:ThermalGeneratingUnit", profiles["EQ.xml"]
    )
    equipment = equipment.replace(b"</rdf:RDF>", fuel + b"</rdf:RDF>")
    profiles = profiles | {"GL.xml": _places(profiles), "EQ.xml": equipment}
    for number, data in enumerate(profiles.values()):
        (tmp_path / f"part {number}.XML").write_bytes(data)
    case = wb.load(tmp_path)
    assert case.coordinates[case.bus[:, Bus.PD].argmax()].tolist() == [2.5, 48.5]
    assert case.bus[:, Bus.PD].sum() == 600
    assert case.extras["genfuel"][-1] == ["coal"]
    inner = {f"day/{name}.zip": zipped({name: data}) for name, data in profiles.items()}
    assert_same_case(read(zipped(inner | {"readme.txt": b"Winter"}), "grid.zip"), case)


@pytest.mark.parametrize("missing", ["EQ", "SSH"])
def test_a_missing_profile_is_named(profiles, missing):
    rest = {name: data for name, data in profiles.items() if name != f"{missing}.xml"}
    assert f"but no {missing} profile" in refusal(zipped(rest), "grid.zip")


def test_profiles_of_other_hours_or_operators_are_not_mixed(profiles):
    later = re.sub(rb"scenarioTime>\d{4}", b"scenarioTime>2040", profiles["SSH.xml"])
    assert "of several times" in refusal(zipped(profiles | {"later.xml": later}), "a.zip")
    other = re.sub(rb"AuthoritySet>[^<]+</", b"AuthoritySet>north</", profiles["EQ.xml"])
    assert "no SSH profile of north" in refusal(zipped(profiles | {"n.xml": other}), "a.zip")


def test_missing_boundary_files_are_named(profiles):
    link = b'<md:Model.DependentOn rdf:resource="urn:uuid:1"/></md:FullModel>'
    dependent = profiles | {"EQ.xml": profiles["EQ.xml"].replace(b"</md:FullModel>", link)}
    assert "boundary files are missing" in read(zipped(dependent), "grid.zip").warnings[0]
    data = exported(pp.network.create_micro_grid_be_network(), "CGMES 2.4")
    assert "boundary files may be missing" in refusal(data, "grid.zip")


def test_broken_and_wrong_files_get_one_message(xiidm, profiles):
    entities = b'<!DOCTYPE a [<!ENTITY b "bb"><!ENTITY c "&b;&b;">]><network>&c;</network>'
    for content, name, cause in (
        (xiidm[:-40], "a.xiidm", "the XML is damaged or cut short"),
        (xiidm.replace(b'bus="NLOAD"', b'bus="X"'), "a.xiidm", "pypowsybl cannot read it"),
        (b"<html><p>404</p></html>", "a.xml", "its XML is no grid"),
        (entities, "a.xiidm", "DOCTYPE"),
        (b"<network>" * 50, "a.xiidm", "40 levels of nesting"),
        (b"<network" + b" " * 2**22 + b"/>", "a.xiidm", "longer than the limit"),
        (profiles["EQ.xml"], "a.xml", "open all its files together"),
        (zipped({"a.xml": xiidm, "b.xml": xiidm}), "a.zip", "several networks (a.xml, b.xml)"),
        (
            UCTE.replace("FSUD__11 XFR", "FEST__11 XFR"),
            "a.uct",
            "line 20: names the node 'FEST__11'",
        ),
        (UCTE[:-90], "a.uct", "line 22: the record is cut short"),
        (UCTE[: UCTE.index("##L")], "a.uct", "no lines or transformers"),
        (_cdf()[:-30], "a.cdf", "no -999 ends its branch data"),
        (network().save_to_string("JIIDM")[:500], "a.jiidm", "its JSON is not closed"),
        (b"nothing", "a.uct", "not what its ending says"),
        (bz2.compress(xiidm)[:-9], "a.xiidm.bz2", "damaged or cut short"),
    ):
        assert cause in refusal(content, name)


def test_what_unpacks_too_large_is_refused(monkeypatch):
    runs = ((2**17 << 3 | 2).to_bytes(3, "little") + b"\0") * 3000
    assert "limit of 256 MB" in refusal(b"\x28\xb5\x2f\xfd\x00\x48" + runs, "a.biidm")
    monkeypatch.setattr(files, "LARGEST_FILE", 2**20)
    monkeypatch.setattr(containers, "LARGEST_FILE", 2**20)
    inner = zipped({"a.xml": b" " * 600_000})
    assert "limit of 1 MB" in refusal(zipped({"1.zip": inner, "2.zip": inner}), "a.zip")
    assert "limit of 1 MB" in refusal(bz2.compress(b" " * 2**21), "a.xiidm.bz2")


def test_without_the_extra_the_message_gives_its_command(monkeypatch):
    monkeypatch.setattr(optional, "find_spec", lambda _: None)
    assert "pip install 'opf-workbench[powsybl]'" in refusal(UCTE, "a.uct")
    tables = zipped({"buses.csv": b"name\na\n", "loads.csv": b"name,bus\nb,a\n"})
    assert "pip install 'opf-workbench[pypsa]'" in refusal(tables, "a.zip")


def test_the_libraries_load_late_and_in_silence(tmp_path):
    (tmp_path / "a.biidm").write_bytes(*members(exported(network(), "BIIDM"), "").values())
    program = (
        "import sys, workbench as wb; assert not {'pypowsybl', 'pypsa'} & set(sys.modules);"
        "print(len(wb.load(sys.argv[1]).bus))"
    )
    done = subprocess.run(
        [sys.executable, "-c", program, tmp_path / "a.biidm"], capture_output=True
    )
    assert (done.stdout.strip(), done.stderr) == (b"6", b"")
