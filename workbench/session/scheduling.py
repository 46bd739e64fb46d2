"""Sharing one Python process between the event loop, the frames of drags, quick jobs and long jobs.

Threads compete for the interpreter lock with no priorities, so thirty of them would leave the loop a thirtieth of the
time. Here jobs queue for a few slots. Frames have their own queue, so other work never waits behind them. A job that
turns out to be long pauses while anything else is running, but long jobs together always get a share of the time.
"""

from __future__ import annotations

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager

FRAME_SLOTS = 1
JOB_SLOTS = 2
SLOT_SECONDS = 0.4
"""A job that still runs after this long loses its slot to the next in the queue."""
QUICK_CPU_SECONDS = 0.3
"""A job that has used more processor time than this is a long one."""
LONG_PAUSE_SECONDS = 0.1
LONG_SLICE_SECONDS = 0.05
"""On a busy server one long job runs for this time after each pause, and long jobs take turns."""
RESPONSE_WRITE_SECONDS = 0.004
"""The loop is still writing its response when a handler returns."""
POLL_SECONDS = 0.004
FRAMES_FIRST_SECONDS = 1.0
"""The longest that work which can wait lets the frames of drags go first."""


class _Slots:
    """Admits a few threads at a time, in the order of their arrival."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._lock = threading.Lock()
        self._expiry: dict[int, float] = {}
        self._queue: deque[threading.Event] = deque()

    @property
    def taken(self) -> int:
        now = time.monotonic()
        return sum(expiry > now for expiry in self._expiry.copy().values())

    @property
    def waiting(self) -> int:
        return len(self._queue)

    def acquire(self, stop: threading.Event) -> None:
        """Returns without a slot if the job is stopped while it waits."""
        wake = threading.Event()
        with self._lock:
            self._queue.append(wake)
        while True:
            with self._lock:
                admitted = self._queue[0] is wake and self.taken < self._count
                if admitted:
                    self._expiry[threading.get_ident()] = time.monotonic() + SLOT_SECONDS
                if admitted or stop.is_set():
                    self._queue.remove(wake)
                    self._wake_next()
                    return
                wake.clear()
            wake.wait(SLOT_SECONDS / 4)

    def release(self) -> None:
        with self._lock:
            self._expiry.pop(threading.get_ident(), None)
            self._wake_next()

    def _wake_next(self) -> None:
        if self._queue:
            self._queue[0].set()


class Scheduler:
    def __init__(self) -> None:
        self._frames, self._jobs = _Slots(FRAME_SLOTS), _Slots(JOB_SLOTS)
        self._handling: set[int] = set()
        self._loop_busy_until = 0.0
        self._paused: deque[threading.Event] = deque()
        self._next_slice = 0.0

    @contextmanager
    def foreground(self) -> Iterator[None]:
        """Wraps what the event loop does for a visitor."""
        self._handling.add(threading.get_ident())
        try:
            yield
        finally:
            self._handling.discard(threading.get_ident())
            self._loop_busy_until = time.monotonic() + RESPONSE_WRITE_SECONDS

    @contextmanager
    def background(self, stop: threading.Event, frame: bool = False) -> Iterator[Callable[[], bool]]:
        """Waits for a slot, and gives the job its `cancelled`, which is also where a long job pauses."""
        (self._frames if frame else self._jobs).acquire(stop)
        long_after = time.thread_time() + QUICK_CPU_SECONDS
        may_be_long_after = time.monotonic() + QUICK_CPU_SECONDS

        def cancelled() -> bool:
            nonlocal may_be_long_after
            if time.monotonic() > may_be_long_after and self._busy() and time.thread_time() > long_after:
                self.release_slot()
                may_be_long_after = self._pause(stop)
            return stop.is_set()

        try:
            yield cancelled
        finally:
            self.release_slot()

    def release_slot(self) -> None:
        """Give up the calling job's slot, as it should before it waits for something."""
        self._frames.release()
        self._jobs.release()

    @property
    def frames_are_queueing(self) -> bool:
        """A lone visitor's frames never queue."""
        return self._frames.waiting > 0

    def let_frames_pass(self, cancelled: Callable[[], bool]) -> None:
        """Wait, without a slot, while frames are queueing."""
        self.release_slot()
        deadline = time.monotonic() + FRAMES_FIRST_SECONDS
        while self.frames_are_queueing and time.monotonic() < deadline and not cancelled():
            time.sleep(FRAMES_FIRST_SECONDS / 20)

    def _pause(self, stop: threading.Event) -> float:
        """Wait until the server is idle or it is this job's turn. Returns the time until which the job may run."""
        earliest = time.monotonic() + LONG_PAUSE_SECONDS
        self._paused.append(stop)
        try:
            while self._busy() and not stop.wait(POLL_SECONDS):
                now = time.monotonic()
                if self._paused[0] is stop and now > max(earliest, self._next_slice):
                    self._next_slice = now + LONG_SLICE_SECONDS + LONG_PAUSE_SECONDS
                    return now + LONG_SLICE_SECONDS
            return 0.0
        finally:
            self._paused.remove(stop)

    def _busy(self) -> bool:
        loop_busy = bool(self._handling) or time.monotonic() < self._loop_busy_until
        return loop_busy or self._frames.taken > 0 or self._jobs.taken > 0


SCHEDULER = Scheduler()
"""The process's one scheduler. It holds no visitor's work."""
