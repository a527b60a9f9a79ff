import os
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

import solver.executor
from solver.errors import InputError
from solver.executor import Executor


def test_tiny_work_stays_in_this_process():
    assert set(Executor().map(lambda *_: os.getpid(), None, range(50))) == {os.getpid()}


def test_processes_need_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import os\nfrom solver.executor import Executor\nprint('once')\n"
        "print(Executor(2).map(lambda me, k: k * (os.getpid() != me), os.getpid(), [1, 2, 3]))\n"
    )
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[1])}
    output = subprocess.check_output([sys.executable, script], env=environment, text=True)
    assert output.splitlines() == ["once", "[1, 2, 3]"]


def test_the_death_of_a_process_loses_no_task():
    def square(parent, number):
        if number == 3 and os.getpid() != parent:
            os._exit(1)
        return number**2

    assert Executor(2).map(square, os.getpid(), range(6)) == [0, 1, 4, 9, 16, 25]


def test_progress_cancels_tasks_that_would_never_end():
    calls = []

    def progress(done, total):
        calls.append((done, total))
        if len(calls) == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        Executor(2).map(lambda _, seconds: time.sleep(seconds), None, [3600, 3600], progress)
    assert calls == [(0, 2)] * 3


@pytest.mark.parametrize("workers", [1, 2])
def test_an_error_in_a_task_reaches_the_caller(workers):
    with pytest.raises(ZeroDivisionError):
        Executor(workers).map(divmod, 1, [1, 0])


@pytest.mark.parametrize("arguments", [(0, None), (1.5, None), (2, "somewhere"), (None, 8786)])
def test_bad_choices_are_refused(arguments):
    with pytest.raises(InputError):
        Executor(*arguments)


def pids(executor):
    return set(executor.map(lambda *_: os.getpid(), None, range(8)))


def test_kept_workers_serve_every_call_and_unpickle_once_in_each():
    class Stamped:
        """Arrives as new random bytes each time that it is unpickled."""

        def __init__(self, length):
            self.length = length

        def __reduce__(self):
            return os.urandom, (self.length,)

    with Executor(2).kept() as executor, executor.kept() as inner:
        calls = [
            each.map(lambda stamp, _: (os.getpid(), stamp), Stamped(length), range(20))
            for length, each in [(16, executor), (17, inner), (18, executor)]
        ]
    assert [{len(stamp) for _, stamp in call} for call in calls] == [{16}, {17}, {18}]
    assert all(len(set(call)) == len(dict(call)) for call in calls)
    workers = {pid for call in calls for pid, _ in call}
    assert len(workers) <= 2
    assert not any(map(psutil.pid_exists, workers))


def test_short_calls_move_to_kept_workers_once_they_add_up(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    clock.perf_counter = lambda: clock.now
    monkeypatch.setattr(solver.executor, "time", clock)
    monkeypatch.setattr(solver.executor, "core_count", lambda: 2)

    def work(_, seconds):
        clock.now += seconds
        return os.getpid()

    with Executor().kept() as executor:
        for _ in range(4):
            assert executor.map(work, None, [0.4, 0.4]) == [os.getpid()] * 2
        assert os.getpid() not in pids(executor)


def test_kept_workers_are_replaced_after_a_death_or_a_cancelled_call_and_end_with_a_generator():
    def search():
        with Executor(2).kept() as executor:
            yield executor

    searching = search()
    executor = next(searching)
    psutil.Process(min(pids(executor))).kill()
    assert executor.map(pow, 2, range(4)) == [1, 2, 4, 8]
    running = executor.run(lambda _, wait: time.sleep(wait) or os.getpid(), None, [0, 3600, 3600])
    _, cancelled = next(running)
    running.close()
    assert not psutil.pid_exists(cancelled)
    workers = pids(executor)
    assert all(map(psutil.pid_exists, workers))
    del searching
    assert not any(map(psutil.pid_exists, workers))


def test_calls_to_a_cluster_share_one_client():
    from distributed import LocalCluster

    settings = {"processes": False, "protocol": "tcp", "dashboard_address": None}
    with LocalCluster(n_workers=1, host="127.0.0.1", **settings) as cluster:
        clients = []
        with Executor(scheduler=cluster.scheduler_address).kept() as executor:
            for base in (2, 3):
                assert executor.map(pow, base, range(3)) == [1, base, base**2]
                clients.append(set(cluster.scheduler.clients) - {"fire-and-forget"})
    assert len(clients[0]) == 1
    assert clients[0] == clients[1]
