"""The server's processes: what they do before the first visitor, and how they end. Import it before the fork."""

from __future__ import annotations

import json
import os
import queue
import threading
from collections.abc import Callable

from tornado.process import task_id

from demos.lessons import gallery
from workbench.app.features import attach_all
from workbench.files.first_screen import first_screen
from workbench.session import Session

WHEN_LISTENING: list[Callable[[], object]] = []
"""Called in one process, once the server accepts connections."""

_parent_read, _parent_write = os.pipe()


def prepare_lessons() -> None:
    """Open each lesson without a page, which fills the shared cache. Processes that fork later inherit it."""
    loop: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
    session = Session(first_screen().graph, loop.put, embedded=True)
    attach_all(session)
    for slug in gallery():
        session.channel.receive(json.dumps({"id": 0, "action": "lessons.open", "payload": {"slug": slug}}))
        while not session.jobs.idle:
            loop.get()()
    session.close()


def start_worker() -> None:
    """Called in each process when its server has started."""
    if task_id() is not None:
        os.close(_parent_write)
        threading.Thread(target=_exit_with_parent, name="workbench parent watch", daemon=True).start()
    if not task_id():
        for callback in WHEN_LISTENING:
            callback()


def _exit_with_parent() -> None:
    """Tornado passes no signal on to its workers. The pipe closes however the parent ends, even by SIGKILL."""
    os.read(_parent_read, 1)
    os._exit(0)
