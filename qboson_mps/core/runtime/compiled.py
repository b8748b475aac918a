"""Numba, imported and run only when a loop is long enough to repay it."""

import functools
from collections.abc import Callable
from typing import Any, cast

from .costs import Cost, Route, by_cheapest
from .machine import LOAD_NUMBA, NUMPY_CALL

Loop = Callable[..., Any]
_PYTHON_STEP = NUMPY_CALL  # one pass through an inner loop that indexes arrays, uncompiled


@functools.cache
def _compile(function: Loop, helpers: tuple[Loop, ...]) -> Loop:
    import numba
    from numba.extending import register_jitable

    if numba.config.DISABLE_JIT:
        return function
    for helper in helpers:
        register_jitable(helper)
    uncached = numba.njit(function, nogil=True)
    try:
        cached = numba.njit(function, nogil=True, cache=True)
    except (OSError, RuntimeError):  # nowhere to write the cache
        return cast(Loop, uncached)

    @functools.cache
    def ready(signature: tuple[Any, ...]) -> Any:
        """Compiling is apart from running, so a failure here has changed no argument."""
        try:
            cached.compile(signature)
        except Exception:  # a damaged cache, or a full disk under it
            return cached if signature in cached.signatures else uncached
        return cached

    return lambda *arguments: ready(tuple(map(numba.typeof, arguments)))(*arguments)


def compiled_for(function: Loop, steps: float, helpers: tuple[Loop, ...] = ()) -> Loop:
    """`function`, compiled with the `helpers` that it calls if it is about to take many steps.
    The results are the same."""
    routes = [
        Route("interpreted", Cost("a loop", int(steps * _PYTHON_STEP)), lambda: function),
        Route("compiled", Cost("a loop", LOAD_NUMBA), lambda: _compile(function, helpers)),
    ]
    return by_cheapest(routes, None)
