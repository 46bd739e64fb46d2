"""Sharing one Python process between the event loop, quick jobs and long ones.

Threads take the interpreter from each other blindly, so thirty of them would leave the loop a thirtieth of it. Here
only a few quick jobs run at once, and a job that turns out to be long steps aside for them and for the loop.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

MAX_QUICK_JOBS = 2
QUICK_SECONDS = 0.4
"""A job that has run for longer than this is a long one."""
MAX_PAUSE_SECONDS = 0.2
"""However busy the server, a long job then takes one more step."""
RESPONSE_WRITE_SECONDS = 0.004
"""The loop is still writing its answer when a handler returns."""
POLL_SECONDS = 0.002


class Scheduler:
    def __init__(self) -> None:
        self._admission_lock = threading.Lock()
        self._quick_until: dict[object, float] = {}
        self._answering: set[int] = set()
        self._loop_busy_until = 0.0

    @contextmanager
    def foreground(self) -> Iterator[None]:
        """Wraps what the event loop does for a visitor."""
        self._answering.add(threading.get_ident())
        try:
            yield
        finally:
            self._answering.discard(threading.get_ident())
            self._loop_busy_until = time.monotonic() + RESPONSE_WRITE_SECONDS

    @contextmanager
    def background(self, stop: threading.Event) -> Iterator[Callable[[], bool]]:
        """Waits for a job's turn, and gives its `cancelled`, which is also where it steps aside."""
        with self._admission_lock:
            while self._quick_jobs() >= MAX_QUICK_JOBS and not stop.wait(POLL_SECONDS):
                pass
            quick_until = self._quick_until[stop] = time.monotonic() + QUICK_SECONDS
        working_until = 0.0

        def cancelled() -> bool:
            nonlocal working_until
            asked = time.monotonic()
            while asked > max(quick_until, working_until) and self._others_wait() and not stop.wait(POLL_SECONDS):
                if time.monotonic() > asked + MAX_PAUSE_SECONDS:
                    working_until = time.monotonic() + MAX_PAUSE_SECONDS / 10
            return stop.is_set()

        try:
            yield cancelled
        finally:
            del self._quick_until[stop]

    def _quick_jobs(self) -> int:
        now = time.monotonic()
        return sum(until > now for until in self._quick_until.copy().values())

    def _others_wait(self) -> bool:
        return bool(self._answering) or time.monotonic() < self._loop_busy_until or self._quick_jobs() > 0


SCHEDULER = Scheduler()
"""The process's one schedule. It holds no visitor's work."""
