"""Numba, imported and run only when a loop is long enough to repay it."""

import functools
from collections.abc import Callable
from typing import Any

_WORTHWHILE = 200_000  # steps that plain Python takes about as long for as Numba takes to load


@functools.cache
def _compile(function: Callable[..., Any]) -> Callable[..., Any]:
    import numba

    uncached = numba.njit(function, nogil=True)
    try:
        cached = numba.njit(function, nogil=True, cache=True)
    except (OSError, RuntimeError):  # nowhere to write the cache
        return uncached  # type: ignore[no-any-return]

    @functools.cache
    def ready(signature: tuple[Any, ...]) -> Any:
        """Compiling is apart from running, so a failure here has changed no argument."""
        try:
            cached.compile(signature)
        except Exception:  # a damaged cache, or a full disk under it
            return cached if signature in cached.signatures else uncached
        return cached

    return lambda *arguments: ready(tuple(map(numba.typeof, arguments)))(*arguments)


def compiled_for(function: Callable[..., Any], steps: float) -> Callable[..., Any]:
    """`function`, compiled if it is about to take many steps. The results are the same."""
    return _compile(function) if steps > _WORTHWHILE else function
