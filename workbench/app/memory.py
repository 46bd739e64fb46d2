"""The server's memory: reused while visitors work, and given back to the system when they leave."""

from __future__ import annotations

import asyncio
import ctypes
import gc
import sys

DELAY_SECONDS = 2.0
M_TRIM_THRESHOLD, M_MMAP_THRESHOLD, M_ARENA_MAX = -1, -3, -8
"""The numbers of glibc's `mallopt` settings."""

_pending: asyncio.TimerHandle | None = None


def share_one_heap() -> None:
    """Makes the threads share one heap.

    By default glibc gives each thread a heap, and maps and unmaps a frame's arrays anew for each frame.
    """
    for setting, value in ((M_ARENA_MAX, 1), (M_MMAP_THRESHOLD, 2**25), (M_TRIM_THRESHOLD, 2**27)):
        _call_glibc("mallopt", setting, value)


def release_soon() -> None:
    """One release serves all who leave together."""
    global _pending
    if _pending is None:
        _pending = asyncio.get_running_loop().call_later(DELAY_SECONDS, _release)


def _release() -> None:
    global _pending
    _pending = None
    gc.collect()
    # glibc keeps what threads have freed until it is asked for it.
    _call_glibc("malloc_trim", 0)


def _call_glibc(name: str, *arguments: int) -> None:
    if sys.platform == "linux" and (function := getattr(ctypes.CDLL(None), name, None)):
        function(*arguments)
