"""A short run of `benchmarks.fuzz`, which caps memory and time."""

import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the caps need a Unix system")


@pytest.mark.parametrize(
    ("files", "count"),
    [
        ("case.m case.mat v30.raw v35.raw case.zip side-places.csv side-ranges.csv outages.m", 120),
        ("script.m side-interfaces.csv", 120),
        ("case.xlsx" + " net.json" * bool(find_spec("pandapower")), 12),
    ],
    ids=["ours", "scripts", "libraries"],
)
def test_mutated_files_are_read_or_refused_but_never_crash(files, count, tmp_path, monkeypatch):
    monkeypatch.setenv("OPF_BENCHMARK_RESULTS", str(tmp_path))
    # The cap is on address space, of which every thread of BLAS reserves its share.
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    command = [sys.executable, "-m", "benchmarks.fuzz", f"--count={count}", *files.split()]
    run = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[1])
    assert run.returncode == 0, run.stderr
    rows = [line.split("|") for line in run.stdout.splitlines()[2 : 2 + len(files.split())]]
    for _, name, read, refused, *_ in rows:
        assert int(read) > 0 < int(refused), name
        assert int(read) + int(refused) == count
