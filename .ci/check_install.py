"""Installs the package as users do, away from the checkout and with no compiler, and uses it.

The wheel gets the lowest versions that pyproject.toml allows, and the Git install the latest.
"""

import json
import os
import re
import subprocess
import tempfile
import tomllib
import urllib.request
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
NO_COMPILER = {k: v for k, v in os.environ.items() if k != "PYTHONPATH"} | {
    "CC": "false",
    "CXX": "false",
}


ROUND_TRIP = """
import dataclasses, numpy, workbench as wb
case = wb.load("case300_ieee")
case = dataclasses.replace(case, branch=case.branch * ([1, 1, 1 / 3, 2 / 7] + [1] * 9))
for name in ("case.xlsx", "case.mat", "case.zip"):
    wb.save_case(case, name)
    again = wb.load(name)
    for table in ("bus", "gen", "branch", "gencost"):
        numpy.testing.assert_array_equal(getattr(again, table), getattr(case, table), name)
wb.solve("case14_ieee", outages=[3], load_scale=0.8).save("result.xlsx")
assert wb.solve("case1354_pegase").status == "optimal"
"""


def lowest_versions():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    return [each.partition(",")[0].replace(">=", "==") for each in project["dependencies"]]


def check(source, folder, pins=()):
    def run(*command):
        return subprocess.check_output(command, cwd=folder, env=NO_COMPILER, text=True)

    venv.create(folder / "venv", with_pip=True, clear=True)
    tools = folder / "venv" / "bin"
    run(tools / "pip", "install", "--quiet", "--no-compile", "--only-binary=:all:", source, *pins)
    run(tools / "python", "-c", ROUND_TRIP)
    result = json.loads(run(tools / "opf-workbench", "solve", "pglib_opf_case14_ieee", "--json"))
    assert abs(result["objective"] - 2178.08) < 0.1, result["objective"]

    command = [tools / "opf-workbench", "--port", "0", "--no-browser"]
    with subprocess.Popen(
        command, cwd=folder, env=NO_COMPILER, stdout=subprocess.PIPE, text=True
    ) as server:
        try:
            address = re.search(r"http://\S+", server.stdout.readline())[0]
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            page = direct.open(address, timeout=120).read().decode()
        finally:
            server.kill()
    assert "<title>OPF Workbench</title>" in page
    # The server fills its page only after it has sent it, so build one here too.
    run(tools / "python", "-c", "import workbench; workbench.dashboard().page().get_root()")
    print(f"Installed, solved and served from {source}", *pins)


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        venv.create(folder / "venv", with_pip=True)
        pip = folder / "venv" / "bin" / "pip"
        subprocess.check_call([pip, "wheel", "--quiet", "--no-deps", "--wheel-dir", folder, ROOT])
        check(next(folder.glob("*.whl")), folder, lowest_versions())
        check(f"git+{ROOT.as_uri()}", folder)


if __name__ == "__main__":
    main()
