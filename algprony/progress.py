"""Progress reports from long computations."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Callback = Callable[[str], object]

_callback: ContextVar[Callback | None] = ContextVar("progress", default=None)


@contextmanager
def on_progress(callback: Callback | None) -> Iterator[None]:
    """Within the block, call `callback` with a short text at each step of the work.

    It applies to the calling thread only. An exception that it raises ends the work.

    >>> import algprony as ap
    >>> steps = []
    >>> with ap.on_progress(steps.append):
    ...     r = ap.reconstruct([2, 5, 13, 35, 97])
    >>> steps[-1]
    'checking 5 moments'
    """
    token = _callback.set(callback or _callback.get())
    try:
        yield
    finally:
        _callback.reset(token)


def report(step: str) -> None:
    callback = _callback.get()
    if callback is not None:
        callback(step)
