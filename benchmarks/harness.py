"""What the benchmarks share: resumable results, worker processes and Markdown tables."""

import argparse
import json
import os
import resource
import subprocess
import sys
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import suppress
from hashlib import sha1
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import psutil

Row = dict[str, Any]
RESULTS = Path(os.environ.get("OPF_BENCHMARK_RESULTS") or Path(__file__).parent / "results")


def parser(description: str | None) -> argparse.ArgumentParser:
    arguments = argparse.ArgumentParser(description=description)
    arguments.add_argument("--fresh", action="store_true", help="forget earlier results")
    arguments.add_argument("--workers", type=int, default=1, help="keep at 1 for timings")
    arguments.add_argument("--time-limit", type=float, default=600, help="seconds for each solve")
    return arguments


def measured(
    name: str,
    work: Callable[..., Row],
    tasks: Iterable[Sequence[Any]],
    arguments: argparse.Namespace,
    *,
    own_process: bool = False,
) -> list[Row]:
    """Runs `work(*task, time_limit)` for the tasks that have no result of this very code yet."""
    path = RESULTS / _version() / f"{name}.jsonl"
    path.parent.mkdir(parents=True, exist_ok=True)
    if arguments.fresh:
        path.unlink(missing_ok=True)
    lines = path.read_text().splitlines() if path.exists() else []
    rows = {row["task"]: row for row in map(json.loads, lines)}
    wanted = {json.dumps(task): task for task in tasks}
    pool = ProcessPoolExecutor(
        arguments.workers, get_context("spawn"), max_tasks_per_child=1 if own_process else None
    )
    with pool, path.open("a") as store:
        running = {
            pool.submit(work, *task, arguments.time_limit): key
            for key, task in wanted.items()
            if key not in rows
        }
        for future in as_completed(running):
            rows[running[future]] = row = {"task": running[future], **future.result()}
            print(json.dumps(row), file=store, flush=True)
            print(f"{name}: {row['task']}", file=sys.stderr)
    return [rows[key] for key in wanted]


def _version() -> str:
    """The commit, and a digest of any changes since, so that rows of other code never mix in."""

    def git(*arguments: str) -> bytes:
        return subprocess.check_output(["git", *arguments], cwd=Path(__file__).parent)

    changes = git("diff", "HEAD", "--", ":(top)*.py")
    commit = git("rev-parse", "--short", "HEAD").decode().strip()
    return f"{commit}-{sha1(changes).hexdigest()[:7]}" if changes else commit


def peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 2**20 if sys.platform == "darwin" else peak / 2**10


def all_megabytes() -> float:
    """Of this process and its workers, now."""
    me, total = psutil.Process(), 0
    for process in (me, *me.children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            total += process.memory_info().rss
    return total / 2**20


def print_table(titles: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in (titles, ["---"] * len(titles), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print()
