"""Work that runs off the event loop. Every method but `_run`, `soon` and `meanwhile` is called on the loop."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Protocol

from core.problems import Cancelled
from workbench.session.channel import Channel
from workbench.session.scheduling import SCHEDULER

Post = Callable[[Callable[[], None]], None]
"""Runs a callback on the event loop; may be called from any thread."""

PROGRESS_SECONDS = 0.2


class Progress(Protocol):
    def __call__(self, fraction: float | None = None, text: str = "") -> None: ...


@dataclass(eq=False)
class Job:
    work: Callable[[Callable[[], bool], Progress], Any]
    done: Callable[[Any], object]
    failed: Callable[[Exception], object] | None
    frame: bool = False
    stop: threading.Event = field(default_factory=threading.Event)


class Jobs:
    """Under each key one job runs and at most one, the newest, waits."""

    def __init__(self, channel: Channel, post: Post) -> None:
        self._channel = channel
        self._post = post
        self._running: dict[str, Job] = {}
        self._waiting: dict[str, Job] = {}
        self._shown: dict[str, dict[str, object]] = {}

    @property
    def idle(self) -> bool:
        return not self._running

    def submit(self, key: str, job: Job, interrupt: bool) -> None:
        if key not in self._running:
            self._start(key, job)
        else:
            self._waiting[key] = job
            if interrupt:
                self._running[key].stop.set()
        if interrupt or key not in self._shown:
            self._show(key, {"fraction": None, "text": ""})

    def cancel(self, key: str) -> None:
        """Stop a job, and tell its `failed` so with a `Cancelled`."""
        newest = self.discard(key)
        if newest and newest.failed:
            newest.failed(Cancelled())

    def discard(self, key: str) -> Job | None:
        """Stop a job without telling it. Returns the job that would have been the last to finish."""
        running = self._running.get(key)
        newest = self._waiting.pop(key, None) or (running if running and not running.stop.is_set() else None)
        if running:
            running.stop.set()
        self._show(key, None)
        return newest

    def cancel_all(self) -> None:
        for key in list(self._running):
            with self._channel.guard():
                self.cancel(key)

    def close(self) -> None:
        self._waiting.clear()
        for job in self._running.values():
            job.stop.set()

    def soon(self, callback: Callable[[], object]) -> None:
        """Run `callback` on the loop as an action is run: guarded, and with its topics then sent."""

        def call() -> None:
            with self._channel.guard():
                callback()

        self._post(call)

    def meanwhile(self, key: str, callback: Callable[[], object]) -> None:
        """From a job's thread, run `callback` on the loop, unless the job has been stopped by then."""
        self.soon(lambda: (job := self._running.get(key)) and not job.stop.is_set() and callback())

    def _start(self, key: str, job: Job) -> None:
        threading.Thread(target=self._run, args=(key, job), name=f"workbench {key}", daemon=True).start()
        self._running[key] = job

    def _run(self, key: str, job: Job) -> None:
        reported = time.monotonic()

        def progress(fraction: float | None = None, text: str = "") -> None:
            nonlocal reported
            if time.monotonic() - reported >= PROGRESS_SECONDS:
                reported = time.monotonic()
                self._post(partial(self._report, key, job, fraction, text))

        outcome: Callable[[], object]
        try:
            with SCHEDULER.background(job.stop, job.frame) as cancelled:
                if cancelled():
                    raise Cancelled
                outcome = partial(job.done, job.work(cancelled, progress))
        except Exception as error:
            outcome = partial(self._fail, job, error)
        self._post(partial(self._finish, key, job, outcome))

    def _report(self, key: str, job: Job, fraction: float | None, text: str) -> None:
        if self._running.get(key) is job and not job.stop.is_set():
            self._show(key, {"fraction": fraction, "text": text})

    def _finish(self, key: str, job: Job, outcome: Callable[[], object]) -> None:
        if not job.stop.is_set():
            job.stop.set()
            with self._channel.guard():
                outcome()
        del self._running[key]
        if key in self._waiting:
            self._start(key, self._waiting.pop(key))
        else:
            self._show(key, None)

    @staticmethod
    def _fail(job: Job, error: Exception) -> None:
        if job.failed:
            job.failed(error)
        elif not isinstance(error, Cancelled):
            raise error

    def _show(self, key: str, state: dict[str, object] | None) -> None:
        if state is None:
            self._shown.pop(key, None)
        else:
            self._shown[key] = state
        self._channel.publish("shell.jobs", self._shown)
