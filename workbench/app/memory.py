"""Giving a departed visitor's memory back to the system."""

from __future__ import annotations

import asyncio
import ctypes
import gc
import sys

DELAY_SECONDS = 2.0

_pending: asyncio.TimerHandle | None = None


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
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
