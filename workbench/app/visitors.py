"""How many pages are open, over all the server's processes, and what a visitor sees when that is too many.

Each open tab counts as one visitor. Past the limit a newcomer gets HTTP 503, and those who are in are not disturbed.
Under `panel serve`, which has no `--max-visitors`, the environment variable is the way to set the limit.
"""

from __future__ import annotations

import mmap
import os

from tornado.process import task_id

from workbench import limits

LIMIT_VARIABLE = "FACTOR_WORKBENCH_MAX_VISITORS"
MAX_PROCESSES = 1024
RETRY_SECONDS = 10

FULL_PAGE = f"""\
<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<link rel="icon" href="data:,">
<title>Factor Workbench is full</title>
<body style="max-width: 32em; margin: 20vh auto 0; padding: 0 1.5em; font: 1.1rem/1.5 system-ui, sans-serif">
<h1>Factor Workbench is full just now</h1>
<p>Sorry, this server has as many visitors as it can take. Leave this page open: it tries again every {RETRY_SECONDS}
seconds, and lets you in when someone leaves. Any work that this browser has kept is safe.</p>
<p>Each tab counts as a visitor, so closing your other tabs of the workbench makes room.</p>
<script>setTimeout(() => location.reload(), {1000 * RETRY_SECONDS});</script>
</html>
"""


def visitor_limit() -> int:
    text = os.environ.get(LIMIT_VARIABLE, str(limits.VISITORS))
    if not text.isdecimal() or int(text) < 1:
        raise ValueError(f"{LIMIT_VARIABLE} is “{text}”. Set it to a whole number from 1.")
    return int(text)


class Visitors:
    """Make it before the server forks. Each process then writes its own count in memory that they all share."""

    def __init__(self) -> None:
        self._counts = memoryview(mmap.mmap(-1, 4 * MAX_PROCESSES)).cast("I")
        self._pages: set[object] = set()

    @property
    def full(self) -> bool:
        return sum(self._counts) >= visitor_limit()

    def set_present(self, page: object, present: bool) -> None:
        (self._pages.add if present else self._pages.discard)(page)
        self.write_count()

    def write_count(self) -> None:
        """A process also calls this when it starts, since it may replace one that died with visitors."""
        self._counts[task_id() or 0] = len(self._pages)


VISITORS = Visitors()
