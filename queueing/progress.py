"""Long computations say how far they are; whoever wants to draw a bar listens."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias

__all__ = ["listening"]

Listener: TypeAlias = Callable[[str, float, float], None]

_listener: ContextVar[Listener | None] = ContextVar("progress_listener", default=None)


def report(step: str, done: float, total: float) -> None:
    """Tell the listener, if there is one, that `step` has reached `done` of `total`."""
    listener = _listener.get()
    if listener is not None:
        listener(step, done, total)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Call `listener(step, done, total)` on each report inside the block; None silences them."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
