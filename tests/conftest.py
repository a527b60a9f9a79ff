import gc
import os
import re
from dataclasses import replace
from functools import cache

import pytest
from playwright.sync_api import expect

import workbench as wb
from benchmarks.browser import Tab, chromium, find_chromium, served
from solver.grid.columns import Branch, Bus, Gen
from workbench.app.state.page import TASKS


@pytest.fixture(autouse=True, scope="session")
def private_cache(tmp_path_factory):
    os.environ["OPF_WORKBENCH_CACHE"] = str(tmp_path_factory.mktemp("cache"))


def pytest_collection_modifyitems(items):
    """The long files, which use a browser, go first, so that all cores end at about one time."""
    slow = {item.path for item in items if "browser" in item.fixturenames}
    items.sort(key=lambda item: item.path not in slow)


def pytest_collection_finish():
    """Each full collection of garbage would otherwise look through every library again."""
    gc.freeze()


def missing(name, reason):
    """Skips for want of something optional, unless this run was promised it."""
    if name in os.environ.get("OPF_WORKBENCH_REQUIRE", "").split(","):
        pytest.fail(f"{name} is required: {reason}")
    pytest.skip(reason)


sample = cache(wb.load)
TABS = [tab for tabs in TASKS.values() for tab in tabs]
OPENING = "pglib_opf_case118_ieee__api"
"""What the browser tests start from, which is quicker to draw than the usual opening."""


def edited(case, table, row, **values):
    """The case with some columns of one row, counted from 1, replaced."""
    changed = getattr(case, table).copy()
    for name, value in values.items():
        changed[row - 1, {"bus": Bus, "gen": Gen, "branch": Branch}[table][name]] = value
    return replace(case, **{table: changed})


TINY = """\
function mpc = tiny
% Three buses in a ring.
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
    10  3  0    0   0  0   1  1  0  230  1  1.1  0.9;
    20  2  40   10  0  0   1  1  0  230  1  1.1  0.9;
    7   1  150  45  0  12  1  1  0  230  1  1.1  0.9;
];
mpc.gen = [
    10  90   0  120  -120  1.02  100  1  250  0;
    20  100  0  120  -120  1.01  100  1  250  0;
];
mpc.branch = [
    10  20  0.01  0.08  0.02  200  0  0  0  0  1  -360  360;
    10  7   0.02  0.11  0.03  90   0  0  0  0  1  -360  360;
    20  7   0.01  0.09  0.02  200  0  0  0  0  1  -360  360;
];
mpc.gencost = [
    2  0  0  3  0.01  12  5;
    2  0  0  3  0.02  30  0;
];
"""


@pytest.fixture
def tiny_file(tmp_path):
    path = tmp_path / "tiny.m"
    path.write_text(TINY)
    return path


@pytest.fixture
def tiny(tiny_file):
    return wb.load(tiny_file)


@pytest.fixture(scope="session")
def address(tmp_path_factory):
    log = tmp_path_factory.mktemp("server") / "errors.txt"
    with log.open("w") as errors, served(OPENING, errors=errors) as address:
        yield address
    assert not re.search("Traceback|ERROR|Warning", log.read_text()), log.read_text()


@pytest.fixture(scope="module")
def browser():
    if not find_chromium():
        missing("browser", "no Chromium on PATH or in $CHROMIUM")
    expect.set_options(timeout=60_000)
    with chromium() as browser:
        yield browser


@pytest.fixture
def tab(browser, address):
    tab = Tab(browser, address)
    yield tab
    tab.page.close()
    assert not tab.problems
