"""Numba, imported and run only when that repays the time that it takes."""

import contextlib
import functools
import hashlib
import os
import sys
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any, cast

from .costs import Cost, Route, Setup, by_cheapest
from .machine import COMPILE_LOOP, LOAD_NUMBA, NUMPY_CALL

Loop = Callable[..., Any]
_PYTHON_STEP = NUMPY_CALL  # one pass through an inner loop that indexes arrays, uncompiled
CALL = 100 * NUMPY_CALL
"""Finding the compiled form for the types of some arguments."""

_NEXT_LOOP = LOAD_NUMBA // 10  # reading one more loop from the cache, once Numba has started

_PACKAGE = Path(__file__).parents[2]
_loaded: set[str] = set()


@functools.cache
def sources_digest() -> str:
    """Return a digest of the package's source. Numba checks only the file of a loop itself, and
    would keep a cached loop when a function or a constant that it uses has changed."""
    digest = hashlib.sha256()
    for path in sorted(_PACKAGE.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def stamp(module: str, name: str) -> Path:
    """Return the file that we write beside Numba's cache once a loop is in it. Cost estimates look
    only at whether it exists, so after an upgrade the first compilation comes unannounced."""
    folder = os.environ.get("NUMBA_CACHE_DIR") or _PACKAGE / "__pycache__"
    return Path(folder, f"{module}.{name}.{sys.implementation.cache_tag}.compiled")


def loading(module: str, name: str, loops: int = 1) -> Setup:
    """What it takes to have the function `name` compiled. It is made of that many `loops`."""
    key = f"{module}.{name}"
    if key in _loaded:
        return Setup(key, 0)
    numba = _NEXT_LOOP if _loaded and "numba" in sys.modules else LOAD_NUMBA
    return Setup(key, numba if _is_cached(module, name) else numba + loops * COMPILE_LOOP)


@functools.cache
def _is_cached(module: str, name: str) -> bool:
    return os.path.exists(stamp(module, name))


def _named_for_the_sources(function: Loop) -> Loop:
    """Return a copy of a function with `sources_digest` in its name, by which Numba files it."""
    twin = types.FunctionType(function.__code__, function.__globals__)
    twin.__qualname__ = f"{function.__qualname__}_{sources_digest()}"
    return twin


@functools.cache
def compiled(function: Loop, helpers: tuple[Loop, ...]) -> Loop:
    """`function`, compiled with the `helpers` that it calls. Those may not allocate, which spares
    them the counting of references."""
    import numba
    from numba.extending import register_jitable

    _loaded.add(f"{function.__module__}.{function.__name__}")
    if numba.config.DISABLE_JIT:
        return function
    for helper in helpers:
        register_jitable(_nrt=False, error_model="numpy")(helper)
    uncached = numba.njit(function, nogil=True)
    try:
        cached = numba.njit(_named_for_the_sources(function), nogil=True, cache=True)
    except (OSError, RuntimeError):  # nowhere to write the cache
        return cast(Loop, uncached)

    @functools.cache
    def ready(signature: tuple[Any, ...]) -> Any:
        """Compiling is apart from running, so a failure here has changed no argument."""
        try:
            cached.compile(signature)
        except Exception:  # a damaged cache, or a full disk under it
            return cached if signature in cached.signatures else uncached
        with contextlib.suppress(OSError):
            (path := stamp(function.__module__, function.__name__)).parent.mkdir(exist_ok=True)
            path.write_text(sources_digest())
        return cached

    return lambda *arguments: ready(tuple(map(numba.typeof, arguments)))(*arguments)


def compiled_for(function: Loop, steps: float, helpers: tuple[Loop, ...] = ()) -> Loop:
    """`function`, compiled if it is about to take many steps. The results are the same."""
    setup = loading(function.__module__, function.__name__)
    what = f"the loop {function.__name__}"
    routes = [
        Route("interpreted", Cost(what, int(steps * _PYTHON_STEP)), lambda: function),
        Route("compiled", Cost(what, CALL), lambda: compiled(function, helpers), setup),
    ]
    return by_cheapest(routes, None)
