"""Keeps finished runs out of memory, in a nameless file that goes when they do."""

import tempfile
import weakref
import zlib
from collections.abc import Callable
from threading import Lock
from typing import IO

_WORTH_A_FILE = 32_000


class RunStore:
    def __init__(self) -> None:
        self._file: IO[bytes] | None = None
        self._lock = Lock()

    def put(self, content: bytes) -> Callable[[], bytes]:
        """Returns what fetches the content. Without room on disk it stays in memory."""
        if len(content) > _WORTH_A_FILE:
            try:
                start, size = self._append(content), len(content)
            except OSError:
                pass
            else:
                return lambda: self._read(start, size)
        packed = zlib.compress(content, 1)
        return lambda: zlib.decompress(packed)

    def _append(self, content: bytes) -> int:
        with self._lock:
            if self._file is None:
                self._file = tempfile.TemporaryFile()  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            start = self._file.seek(0, 2)
            self._file.write(content)
            self._file.flush()
            return start

    def _read(self, start: int, size: int) -> bytes:
        assert self._file
        with self._lock:
            self._file.seek(start)
            return self._file.read(size)
