"""A hook through which long loops report progress. It is silent unless a display is set."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

_T = TypeVar("_T")
Display = Callable[[Iterable[Any], int | None, str], Iterable[Any]]
display: ContextVar[Display | None] = ContextVar("display", default=None)


def track(steps: Iterable[_T], total: int | None, description: str) -> Iterable[_T]:
    """`steps`, counted on the current display. `total` is None where it is not known."""
    show = display.get()
    return steps if show is None else show(steps, total, description)


@contextmanager
def unwatched() -> Iterator[None]:
    """No progress inside the block, as when it prints to the same terminal."""
    token = display.set(None)
    try:
        yield
    finally:
        display.reset(token)
