"""A hook through which long loops report progress. It is silent unless a display is set."""

from collections.abc import Callable, Iterable
from contextvars import ContextVar
from typing import Any, TypeVar

_T = TypeVar("_T")
Display = Callable[[Iterable[Any], int, str], Iterable[Any]]
display: ContextVar[Display | None] = ContextVar("display", default=None)


def track(steps: Iterable[_T], total: int, description: str) -> Iterable[_T]:
    """`steps`, counted on the current display."""
    show = display.get()
    return steps if show is None else show(steps, total, description)
