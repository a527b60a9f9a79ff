"""The whole time of `opf-workbench solve case14_ieee`, beside that of another checkout."""

import argparse
import os
import resource
import shutil
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.harness import print_table

RUNS = ("First, with no bytecode at all", "First, with the libraries' bytecode", "Later")
_PACKAGES = ("layouts", "sample_cases", "solver", "workbench")


def _clocks():
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return np.array([time.perf_counter(), used.ru_utime + used.ru_stime])


def _solve(checkout, caches):
    """Seconds by the clock, and of the processor."""
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"} | {
        "PYTHONPATH": str(checkout),
        "PYTHONPYCACHEPREFIX": str(caches / "bytecode"),
        "NUMBA_CACHE_DIR": str(caches / "own"),
        "OPF_WORKBENCH_CACHE": str(caches / "own"),
    }
    command = [sys.executable, "-m", "workbench", "solve", "case14_ieee"]
    started = _clocks()
    subprocess.check_output(command, cwd=checkout, env=environment)
    return _clocks() - started


def _runs(checkout):
    """Yields the time of each of `RUNS`, with caches in a folder of their own."""
    with TemporaryDirectory() as name:
        caches = Path(name)
        yield _solve(checkout, caches)
        bytecode = caches / "bytecode" / checkout.relative_to(checkout.anchor)
        for folder in (caches / "own", *(bytecode / package for package in _PACKAGES)):
            if folder.exists():
                shutil.rmtree(folder)
        yield _solve(checkout, caches)
        yield _solve(checkout, caches)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, required=True, help="the other checkout")
    parser.add_argument("--repeats", type=int, default=9)
    chosen = parser.parse_args()
    checkouts = Path(__file__).resolve().parents[1], chosen.against.resolve()
    # The checkouts take turns, so that a slow spell of the machine falls on both.
    repeats = [list(zip(*map(_runs, checkouts), strict=True)) for _ in range(chosen.repeats)]
    ours, other = np.moveaxis(repeats, 2, 0)
    seconds, others, ratios = np.median([ours, other, ours / other], axis=1)
    print_table(
        ["Run", "Seconds", "The other's", "Ours over the other's", "In processor time"],
        (
            [title, *(f"{cell:.2f}" for cell in (seconds[k, 0], others[k, 0], *ratios[k]))]
            for k, title in enumerate(RUNS)
        ),
    )


if __name__ == "__main__":
    main()
