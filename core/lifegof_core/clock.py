"""Stopping work that runs past its limit, since no estimate of its cost is sure."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_STOP: ContextVar[Callable[[], bool] | None] = ContextVar("stop", default=None)


class StoppedError(Exception):
    """Not an `InputError`, so that no part of an analysis takes it for its own refusal."""


def checkpoint() -> None:
    """Long loops call this between their steps."""
    if (stop := _STOP.get()) and stop():
        raise StoppedError


@contextmanager
def limited(seconds: float, abandoned: Callable[[], bool] = bool) -> Iterator[None]:
    """The limit is on this thread's processor time, so a busy machine does not count against it."""
    deadline = time.thread_time() + seconds
    token = _STOP.set(lambda: abandoned() or time.thread_time() > deadline)
    try:
        yield
    finally:
        _STOP.reset(token)
