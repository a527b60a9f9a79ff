"""Runs independent tasks: in this process, in local processes, or on a Dask cluster."""

import os
import pickle
import signal
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent import futures
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from queue import Empty, SimpleQueue
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

from solver.errors import InputError, require_number
from solver.threads import core_count, one_blas_thread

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
    _kept: "_Kept | None" = field(default=None, compare=False, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        if self.workers is not None:
            require_number("number of workers", self.workers, at_least=1, whole=True)
        if not isinstance(self.scheduler, str | None):
            raise InputError(f"Give the scheduler by its address, not as {self.scheduler!r}.")
        if self.workers is not None and self.scheduler is not None:
            raise InputError("Give either a number of workers or a scheduler, not both.")

    @contextmanager
    def kept(self) -> Iterator["Executor"]:
        """An executor whose calls share their workers, or their Dask client, until the block ends.

        The calls count as one piece of work: once that looks long, short calls use the workers too.
        """
        if self._kept and self._kept.is_open:
            yield self
            return
        with closing(_Kept()) as kept:
            yield replace(self, _kept=kept)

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
        kept = self._kept or _Kept(is_open=False)
        if self.scheduler is not None:
            yield from _on_cluster(kept, self.scheduler, shared, jobs, waiting)
            return
        spent = 0.0
        while jobs:
            done = len(tasks) - len(jobs)
            ahead = spent / max(done, 1) * len(jobs)
            is_long = kept.seconds + ahead > _WORTH_PROCESSES_SECONDS
            workers = self.workers or (core_count() if is_long else 1)
            if (useful := min(int(workers), len(jobs))) > 1:
                kept.seconds += spent + ahead
                yield from _in_processes(kept, useful, shared, jobs, waiting)
                return
            started = time.perf_counter()
            answer = jobs.pop(done)(shared)
            spent += time.perf_counter() - started
            yield done, answer
        kept.seconds += spent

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


@dataclass
class _Kept:
    """What one call leaves to the next."""

    is_open: bool = True
    seconds: float = 0.0
    """About what the earlier calls would have taken in one process."""
    _idle: "list[_Pool | _Cluster]" = field(default_factory=list)

    @contextmanager
    def lent(self, start: "Callable[[], _Pool | _Cluster]", size: int = 0) -> Iterator[Any]:
        """Workers for one call alone. They end with a call that fails, and so do its tasks."""
        if self._idle and self._idle[-1].size < size:
            self._idle.pop().close()
        workers = self._idle.pop() if self._idle else start()
        try:
            yield workers
        except BaseException:
            workers.close(at_once=True)
            raise
        self._idle.append(workers)
        if not self.is_open:
            self.close()

    def close(self) -> None:
        self.is_open = False
        while self._idle:
            self._idle.pop().close()


class _Pool:
    def __init__(self, size: int) -> None:
        import loky

        self.size = size
        # Unlike multiprocessing, loky neither forks a threaded server nor runs a script again.
        self._pool = loky.ProcessPoolExecutor(
            min(size, 61) if os.name == "nt" else size, initializer=_ignore_ctrl_c, env=_ONE_THREAD
        )

    def submit(self, shared: Path, job: _Job) -> Any:
        return self._pool.submit(_with_shared, shared, job)

    def close(self, *, at_once: bool = False) -> None:
        self._pool.shutdown(kill_workers=at_once)


def _ignore_ctrl_c() -> None:
    # It reaches every process of the terminal; what it means is up to the parent.
    signal.signal(signal.SIGINT, signal.SIG_IGN)


_received: dict[Path, object] = {}
"""In a worker process, the shared object of the latest call."""


def _with_shared(file: Path, job: _Job) -> Any:
    if file not in _received:
        _received.clear()
        _received[file] = pickle.loads(file.read_bytes())
    return job(_received[file])


def _in_processes(
    kept: _Kept, size: int, shared: object, jobs: dict[int, _Job], waiting: Callable[[], object]
) -> Numbered:
    left = dict(jobs)
    # A pool cannot address each of its workers, so they fetch what they share from a file.
    with TemporaryDirectory(prefix="opf-workbench-") as folder:
        file = Path(folder, "shared.pickle")
        file.write_bytes(pickle.dumps(shared))
        # A killed worker most likely lacked memory. One task at a time, below, needs the least.
        with suppress(futures.BrokenExecutor), kept.lent(lambda: _Pool(size), size) as pool:
            numbers = {pool.submit(file, job): number for number, job in jobs.items()}
            for number, answer in _as_they_end(numbers, waiting):
                del left[number]
                yield number, answer
    yield from ((number, job(shared)) for number, job in left.items())


class _Cluster:
    size = 0

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            message = "A scheduler needs Dask distributed, from the extra 'cluster'."
            raise InputError(message) from None
        try:
            self.client = distributed.Client(
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise InputError(f"No Dask scheduler answers at {address}: {error}") from None

    def close(self, *, at_once: bool = False) -> None:
        self.client.close()


def _on_cluster(
    kept: _Kept, address: str, shared: object, jobs: dict[int, _Job], waiting: Callable[[], object]
) -> Numbered:
    with kept.lent(lambda: _Cluster(address)) as cluster:
        client, deadline = cluster.client, time.monotonic() + _FIRST_WORKER_SECONDS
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
