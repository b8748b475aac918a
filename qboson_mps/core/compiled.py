"""Numba, imported and run only when a loop is long enough to repay it."""

import functools
from collections.abc import Callable
from typing import Any

_WORTHWHILE = 200_000  # steps that plain Python takes about as long for as Numba takes to load


@functools.cache
def _compile(function: Callable[..., Any]) -> Callable[..., Any]:
    import numba

    try:
        compiled: Callable[..., Any] = numba.njit(cache=True)(function)
    except RuntimeError:  # nowhere to write the cache
        compiled = numba.njit(function)
    return compiled


def compiled_for(function: Callable[..., Any], steps: float) -> Callable[..., Any]:
    """`function`, compiled if it is about to take many steps. The results are the same."""
    return _compile(function) if steps > _WORTHWHILE else function
