"""Keeps BLAS on one thread while we compute.

NumPy and SciPy each bring their own BLAS. Used in turn, one's idle threads spin on the cores that
the other needs, which makes a solve with outages several times as slow.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from threading import Lock

import scipy.linalg  # noqa: F401 - the controller finds only libraries that are loaded
from threadpoolctl import ThreadpoolController


class _SharedLimit:
    """The limit is the whole process's, so the last thread to leave lifts it."""

    def __init__(self) -> None:
        self._lock, self._holders, self._limit = Lock(), 0, ExitStack()
        self._pools = ThreadpoolController().select(user_api="blas")

    @contextmanager
    def held(self) -> Iterator[None]:
        with self._lock:
            if not self._holders:
                self._limit.enter_context(self._pools.limit(limits=1))
            self._holders += 1
        try:
            yield
        finally:
            with self._lock:
                self._holders -= 1
                if not self._holders:
                    self._limit.close()


one_blas_thread = _SharedLimit().held


def core_count() -> int:
    """The cores that this process may use, in a container too."""
    import loky  # type: ignore[import-untyped, unused-ignore]

    return loky.cpu_count()
