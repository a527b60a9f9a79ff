"""Runs independent tasks: in this process, in local processes, or on a Dask cluster."""

import os
import pickle
import signal
import time
from collections.abc import Callable, Generator, Sequence
from concurrent import futures
from contextlib import closing
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

import loky  # type: ignore[import-untyped, unused-ignore]

from solver.errors import InputError, require_number
from solver.threads import one_blas_thread

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Answer = TypeVar("Answer")
Numbered = Generator[tuple[int, Any], None, None]

_WORTH_PROCESSES_SECONDS = 3.0
_POLL_SECONDS = 0.2
_CONNECT_SECONDS = 10
_FIRST_WORKER_SECONDS = 60
# Each process has one core, and idle BLAS threads would spin on the others.
_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}


@dataclass(frozen=True)
class Executor:
    """By default it starts here, and hands over to a process per core once the work looks long."""

    workers: int | None = None
    """So many local processes; 1 stays in this one."""
    scheduler: str | None = None
    """The address of a Dask scheduler."""

    def __post_init__(self) -> None:
        if self.workers is not None:
            require_number("number of workers", self.workers, at_least=1, whole=True)
        if not isinstance(self.scheduler, str | None):
            raise InputError(f"Give the scheduler by its address, not as {self.scheduler!r}.")
        if self.workers is not None and self.scheduler is not None:
            raise InputError("Give either a number of workers or a scheduler, not both.")

    def run(
        self,
        function: Callable[[Shared, Task], Answer],
        shared: Shared,
        tasks: Sequence[Task],
        waiting: Callable[[], object] = lambda: None,
    ) -> Generator[tuple[int, Answer], None, None]:
        """Yields each task's position and `function(shared, task)`, in the order that they end.

        `shared` travels to each worker once. Closing the generator abandons what is left, and so
        does an error in a task or in `waiting`, which is called while other processes work.
        """
        jobs = {number: _Job(function, task) for number, task in enumerate(tasks)}
        if self.scheduler is not None:
            yield from _on_cluster(self.scheduler, shared, jobs, waiting)
            return
        workers, spent = int(self.workers or loky.cpu_count()), 0.0
        while jobs:
            done = len(tasks) - len(jobs)
            looks_long = spent * len(jobs) > _WORTH_PROCESSES_SECONDS * done
            if min(workers, len(jobs)) > 1 and (self.workers or looks_long):
                yield from _in_processes(workers, shared, jobs, waiting)
                return
            started = time.perf_counter()
            answer = jobs.pop(done)(shared)
            spent += time.perf_counter() - started
            yield done, answer

    def map(
        self,
        function: Callable[[Shared, Task], Answer],
        shared: Shared,
        tasks: Sequence[Task],
        progress: Callable[[int, int], object] = lambda done, total: None,
    ) -> list[Answer]:
        """All answers, in the order of the tasks. `progress` may raise to cancel."""
        answers: dict[int, Answer] = {}

        def report() -> None:
            progress(len(answers), len(tasks))

        report()
        with closing(self.run(function, shared, tasks, report)) as running:
            for number, answer in running:
                answers[number] = answer
                report()
        return [answers[number] for number in range(len(tasks))]


class _Job:
    """Opaque to Dask, which would otherwise look for keys inside a task's tuples."""

    def __init__(self, function: Callable[[Any, Any], Any], task: object) -> None:
        self._function, self._task = function, task

    def __call__(self, shared: object) -> Any:
        with one_blas_thread():
            return self._function(shared, self._task)


_received: list[object] = []
"""In a worker process, the shared object."""


def _receive(shared: bytes) -> None:
    # Ctrl-C reaches every process of the terminal; what it means is up to the parent.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _received[:] = [pickle.loads(shared)]


def _with_received(job: _Job) -> Any:
    return job(_received[0])


def _in_processes(
    workers: int, shared: object, jobs: dict[int, _Job], waiting: Callable[[], object]
) -> Numbered:
    # Unlike multiprocessing, loky neither forks a threaded server nor runs the user's script again.
    pool = loky.ProcessPoolExecutor(
        min(workers, len(jobs), 61 if os.name == "nt" else workers),
        initializer=_receive,
        initargs=(pickle.dumps(shared),),
        env=_ONE_THREAD,
    )
    left = dict(jobs)
    try:
        numbers = {pool.submit(_with_received, job): number for number, job in jobs.items()}
        for number, answer in _as_they_end(numbers, waiting):
            del left[number]
            yield number, answer
    except futures.BrokenExecutor:
        # A worker was killed, most likely for want of memory. One task at a time needs the least.
        pass
    finally:
        pool.shutdown(kill_workers=bool(left))
    yield from ((number, job(shared)) for number, job in left.items())


def _on_cluster(
    address: str, shared: object, jobs: dict[int, _Job], waiting: Callable[[], object]
) -> Numbered:
    try:
        import distributed
    except ImportError:
        raise InputError("A scheduler needs Dask distributed, from the extra 'cluster'.") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from None
    with client:
        deadline = time.monotonic() + _FIRST_WORKER_SECONDS
        while not client.nthreads():
            if time.monotonic() > deadline:
                raise InputError(f"The Dask scheduler at {address} has no workers.")
            waiting()
            time.sleep(_POLL_SECONDS)
        # Scattered data dies with its worker. The result of a task is made again.
        sent = client.submit(pickle.loads, pickle.dumps(shared), pure=False)
        numbers = {
            client.submit(_Job.__call__, job, sent, pure=False, priority=-number): number
            for number, job in jobs.items()
        }
        yield from _as_they_end(numbers, waiting)


def _as_they_end(numbers: dict[Any, int], waiting: Callable[[], object]) -> Numbered:
    ended: SimpleQueue[Any] = SimpleQueue()
    for future in numbers:
        future.add_done_callback(ended.put)
    while numbers:
        try:
            future = ended.get(timeout=_POLL_SECONDS)
        except Empty:
            waiting()
        else:
            yield numbers.pop(future), future.result()
