import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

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
