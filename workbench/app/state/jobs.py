"""Work that runs off the page's thread. It changes no state: it posts what the page should do."""

import logging
from collections import deque
from collections.abc import Callable
from functools import partial
from threading import Condition, Thread
from typing import Any

from solver.errors import InputError

_log = logging.getLogger(__name__)


class CancelledError(Exception):
    pass


class Job:
    def __init__(self, work: Callable[["Job"], None], on_error: Callable[[str], None]) -> None:
        self._work, self._on_error = work, on_error
        self._posted: deque[Callable[[], None] | None] = deque()
        self._changed = Condition()
        self._steps_allowed = 0
        self.paused = self.cancelled = False
        self.progress = ""
        self._thread = Thread(target=self._run, daemon=True)

    def _run(self) -> None:
        try:
            self._work(self)
        except CancelledError:
            pass
        except InputError as error:
            self.post(self._on_error, str(error))
        except Exception as error:
            _log.exception("A job of the dashboard failed")
            self.post(self._on_error, f"OPF Workbench failed, through no fault of yours: {error!r}")

    def post(self, action: Callable[..., None], *arguments: Any) -> None:
        self._posted.append(partial(action, *arguments))

    def send_now(self) -> None:
        """What was posted so far goes out by itself, ahead of what takes long to draw."""
        self._posted.append(None)

    def may_go_on(self) -> bool:
        """For the worker, between iterations. Waits while paused."""
        with self._changed:
            self._changed.wait_for(lambda: self.cancelled or not self.paused or self._steps_allowed)
            self._steps_allowed = max(self._steps_allowed - 1, 0)
            return not self.cancelled

    def say(self, progress: str) -> None:
        self.progress = progress

    def report(self, progress: str) -> None:
        self.say(progress)
        if not self.may_go_on():
            raise CancelledError

    @property
    def has_news(self) -> bool:
        return bool(self._posted) or not self._thread.is_alive()

    def begin(self) -> None:
        """The first poll calls this, so that the work does not compete with a click's updates."""
        if self._thread.ident is None:
            self._thread.start()

    def deliver(self) -> bool:
        """For the page: does what was posted, and returns whether the job is over."""
        is_over = not self._thread.is_alive()
        while self._posted:
            if (action := self._posted.popleft()) is None:
                return False
            action()
        return is_over

    def set_paused(self, paused: bool, steps: int = 0) -> None:
        with self._changed:
            self.paused = paused
            self._steps_allowed = self._steps_allowed + steps if steps else 0
            self._changed.notify_all()

    def cancel(self) -> None:
        with self._changed:
            self.cancelled = True
            self._changed.notify_all()
