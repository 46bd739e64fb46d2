"""Lets a caller stop a long layout. The callback is a context variable, because the steps are cached."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from core.problems import Cancelled

Cancel = Callable[[], bool] | None
_cancel: ContextVar[Cancel] = ContextVar("cancel", default=None)


@contextmanager
def cancellable(cancel: Cancel) -> Iterator[None]:
    token = _cancel.set(cancel or _cancel.get())
    try:
        yield
    finally:
        _cancel.reset(token)


def stop_if_cancelled() -> None:
    if (cancel := _cancel.get()) and cancel():
        raise Cancelled
