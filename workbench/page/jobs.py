"""Work that runs off the page's thread. It touches no widget: it posts what the page should do."""

import logging
import time
from collections import deque
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from threading import Condition, Thread
from typing import Any

import panel as pn

from solver.errors import InputError

_log = logging.getLogger(__name__)
_POLL_MILLISECONDS = 50
# More frequent drawing would take the solver's time.
_REDRAW_SECONDS = 0.2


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

    def report(self, progress: str) -> None:
        self.progress = progress
        if not self.may_go_on():
            raise CancelledError

    @property
    def has_news(self) -> bool:
        return bool(self._posted) or not self._thread.is_alive()

    def begin(self) -> None:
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


class Runner:
    """One job at a time. A newer one cancels the older, whose posts are then never delivered."""

    def __init__(
        self,
        updating: Callable[[], AbstractContextManager[None]],
        on_progress: Callable[[Job], None],
        on_end: Callable[[], None],
        on_error: Callable[[str], None],
    ) -> None:
        self._on_progress, self._on_end, self._on_error = on_progress, on_end, on_error
        self._updating = updating
        self.job: Job | None = None
        self._timer: Any = None
        self._drawn_at = 0.0

    def start(self, work: Callable[[Job], None], *, paused: bool = False) -> None:
        """The first poll begins the work, so that it does not compete with the click's updates."""
        self.stop()
        self.job = Job(work, self._on_error)
        self.job.set_paused(paused)
        if self._timer is None:
            self._timer = pn.state.add_periodic_callback(self._poll, _POLL_MILLISECONDS)

    def stop(self) -> None:
        """What the job posts from here on still arrives."""
        if self.job:
            self.job.cancel()

    def abandon(self) -> None:
        self.stop()
        self.job = None

    def _poll(self) -> None:
        if job := self.job:
            job.begin()
            if not job.has_news and time.monotonic() < self._drawn_at + _REDRAW_SECONDS:
                return
            with self._updating():
                self._on_progress(job)
                if job.deliver() and job is self.job:
                    self.job = None
                    self._on_end()
            self._drawn_at = time.monotonic()
        if self.job is None and self._timer:
            self._timer.stop()
            self._timer = None
