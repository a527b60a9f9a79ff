import json
import socket
import subprocess
import sys
from pathlib import Path

import pytest

import workbench as wb
from workbench.cli import run

ROOT = str(Path(__file__).parents[1])


@pytest.fixture
def command(capsys):
    def call(*arguments):
        status = run([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return call


def strict(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


def test_info(command, tiny_file):
    facts = strict(command("info", tiny_file, "--json")[1])
    keys = ("buses", "generators", "branches", "load_mw", "load_mvar", "warnings")
    assert [facts[key] for key in keys] == [3, 2, 3, 190, 55, []]
    assert "190 MW, 55 MVAr" in command("info", tiny_file)[1]


def test_every_listed_case_loads(command):
    names = [line.split()[0] for line in command("cases")[1].splitlines() if line[:1].islower()]
    assert {"pegase8387", "pegase8387-b", "pegase8387-pst", "lesson-jamming"} <= set(names)
    assert [wb.load(name).name for name in names] == names


def test_powerflow(command, tiny_file, tmp_path):
    status, out, _ = command("powerflow", tiny_file, "--json", "--out", tmp_path / "flow.m")
    flow = strict(out)
    assert (status, flow["converged"]) == (0, True)
    assert wb.load(tmp_path / "flow.m").gen[:, 1].sum() == pytest.approx(190 + flow["losses_mw"])
    assert command("powerflow", "case300_ieee__api")[0] == 1


def test_solve_as_json(command, tiny_file, tmp_path):
    status, out, err = command("solve", tiny_file, "--json", "--out", tmp_path / "result.json")
    result = strict(out)
    assert (status, err, result["status"]) == (0, "", "optimal")
    assert len(result["trace"]) == result["iterations"]
    assert result["max_violation"] <= 1e-6
    (flow,) = (limit for limit in result["binding"] if limit["kind"] == "flow")
    assert (flow["id"], flow["outage"], flow["limit"]) == (2, None, 90)
    assert strict((tmp_path / "result.json").read_text())["buses"][2]["bus"] == 7


def test_solve_logs_every_iteration(command, tiny_file):
    out = command("solve", tiny_file)[1]
    count = wb.solve(tiny_file).iterations
    assert [int(line[:4]) for line in out.splitlines() if line[:4].strip().isdigit()] == [
        *range(1, count + 1)
    ]
    assert "Optimal ·" in out
    assert "Flow limit of branch 2" in out


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        (["--max-iterations", "2"], "iteration_limit"),
        (["--time-limit", "1e-9"], "time_limit"),
        (["--load-scale", "4"], "infeasible"),
    ],
)
def test_not_solved_is_status_1(command, tiny_file, flags, expected):
    status, out, _ = command("solve", tiny_file, "--json", *flags)
    assert (status, strict(out)["status"]) == (1, expected)


def test_diagnose(command):
    status, out, _ = command("diagnose", "lesson-rating", "--json")
    report = strict(out)
    assert (status, report["status"]) == (0, "infeasible")
    assert report["findings"][0].keys() >= {"code", "message", "elements", "basis", "remedy"}
    assert report["findings"][0]["elements"] == [{"kind": "flow", "id": 183, "outage": None}]
    assert report["relaxations"][0]["needed"] == pytest.approx(184.3, abs=0.3)
    assert "branch 183 needs" in command("diagnose", "lesson-rating")[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            "solve pegase8378",
            "pegase8378: there is no such file or sample. Did you mean pegase8387?",
        ),
        ("solve .", "cannot be read"),
        ("solve case5_pjm --controls pg,taps", "Unknown control 'taps'"),
        ("solve case5_pjm --preset P13", "Unknown preset 'P13'"),
        ("solve case5_pjm --load-scale nan", "load scale must be a number"),
        ("solve case5_pjm --max-iterations many", "--max-iterations"),
        ("solve case5_pjm --boundary-fraction 1", "below 1"),
        ("solve case5_pjm --out result.doc", "must end in one of .m, .json"),
        ("solve case5_pjm --out no/such/folder.m", "does not exist"),
        ("diagnose case5_pjm --may-give cost", "Unknown set that may give 'cost'"),
        ("serve missing.m --no-browser", "missing.m"),
        ("solve", "CASE"),
        ("dance", "No such command"),
    ],
)
def test_bad_input_is_one_line_and_status_2(command, arguments, message):
    status, out, err = command(*arguments.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_a_port_in_use_is_said(command):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        status, _, err = command("--port", port, "--no-browser")
    assert status == 2
    assert f"Port {port} cannot be used" in err


def python(code, folder):
    setup = f"import sys; sys.path.append({ROOT!r}); "
    return subprocess.run(
        [sys.executable, "-c", setup + code], cwd=folder, capture_output=True, text=True
    )


SLOW_TO_IMPORT = """
    bokeh distributed holoviews loky matplotlib networkx numba openpyxl pandapower panel pypowsybl
    pypsa sksparse tornado tqdm xlsxwriter
    scipy.io scipy.optimize scipy.spatial scipy.special scipy.stats
    layouts solver.formats.nets solver.formats.raw workbench.app.state workbench.figures
"""


def test_a_small_solve_imports_nothing_slow_that_it_does_not_use(tmp_path):
    code = "from workbench.cli import run; run(['solve', 'case14_ieee']); print(*sys.modules)"
    *told, modules = python(code, tmp_path).stdout.splitlines()
    assert any(line.startswith("Optimal") for line in told)
    assert set(SLOW_TO_IMPORT.split()) & set(modules.split()) == set()


def test_a_users_file_that_shadows_ours_is_named(tmp_path):
    (tmp_path / "solver.py").write_text("raise SystemExit('ran')")
    assert (
        "solver.py hides OPF Workbench's own 'solver'"
        in python("import workbench", tmp_path).stderr
    )
