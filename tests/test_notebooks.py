"""The example notebooks, and the dashboard inside a real JupyterLab."""

import os
import re
import subprocess
import sys
import time
from pathlib import Path

import holoviews as hv
import nbformat
import pytest
from nbclient import NotebookClient
from playwright.sync_api import expect

import workbench as wb
from benchmarks.browser import Tab

ROOT = Path(__file__).parents[1]
OFFLINE = (
    "--LabApp.news_url=None",
    "--LabApp.extension_manager=readonly",
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
)


@pytest.fixture(autouse=True)
def private_jupyter(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    for name in ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(name, str(tmp_path / name))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("congestion", ["249,615 $/h", "The objective falls by 1,", "holoviews_exec"]),
        ("jamming", ["Jammed", "the algorithm is to blame", "565,220 $/h", "holoviews_exec"]),
    ],
)
def test_an_example_runs(name, expected):
    notebook = nbformat.read(ROOT / "examples" / f"{name}.ipynb", 4)
    NotebookClient(notebook, timeout=300).execute()
    outputs = str([cell.get("outputs") for cell in notebook.cells])
    assert [words for words in expected if words not in outputs] == []


def test_few_moves_are_listed_and_their_curve_has_plain_numbers():
    curve = wb.tradeoff("case14_ieee", up_to=1)
    assert "Lower generator 2 at bus 2" in curve.result(1)._repr_html_()
    figure = hv.render(curve.plot())
    assert not figure.yaxis[0].formatter.use_scientific
    assert (figure.x_range.start, figure.x_range.end) == (-0.5, 1.5)


@pytest.fixture
def lab(tmp_path):
    """The address of a notebook that opens the dashboard and then asks for its result."""
    cells = [
        'import workbench as wb\npage = wb.dashboard("case118_ieee__api")\npage',
        'print("Python has", page.result.status, page.study.edits, len(page.study.runs))',
    ]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    notebook.metadata["kernelspec"] = {"name": "python3", "display_name": "Python 3"}
    nbformat.write(notebook, tmp_path / "inline.ipynb")
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--ip=127.0.0.1", *OFFLINE]
    command += ["--allow-root"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    log = tmp_path / "lab.txt"
    with log.open("w") as errors, subprocess.Popen(command, cwd=tmp_path, stderr=errors) as server:
        try:
            while not (
                found := re.search(r"(http://127[^/]+)/lab(\?token=\w+)\n", log.read_text())
            ):
                assert server.poll() is None, log.read_text()
                time.sleep(0.2)
            yield f"{found[1]}/doc/tree/inline.ipynb{found[2]}"
        finally:
            server.terminate()


def test_the_dashboard_in_jupyterlab(browser, lab):
    tab = Tab(browser, lab, wait=False)

    def run_cell(number):
        tab.page.locator(".jp-Cell .cm-content").nth(number).click()
        tab.page.keyboard.press("Control+Enter")

    tab.wait_for_text("(ipykernel) | Idle")
    run_cell(0)
    tab.wait_for_status("Ready")
    tab.press("Step")
    tab.wait_for_status("Paused")
    tab.wait_for_rows("trace", "iteration", "== 1")
    tab.press("Resume")
    tab.wait_for_status("249,615")
    tab.wait_for_rows("marks_flow", "id")

    tab.type("search", "branch 116")
    tab.type("target-value", "152")
    tab.wait_for_status("Out of date")
    tab.solve()
    parts = {"Runs": ".runs", "Data": ".bus-data", "Outages": ".screen", "Edits": ".edits"}
    for name, part in parts.items():
        tab.open(name)
        expect(tab.page.locator(part)).to_be_visible()
    expect(tab.page.locator(".solve button")).to_be_enabled()
    run_cell(1)
    tab.wait_for_text("Python has optimal ['branch.116.rating_mva=152'] 2")
    assert not tab.problems
