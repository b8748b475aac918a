"""The threads of BLAS: how many the caller allows, and holding them to one for a while.

BLAS cuts each product into equal shares, and waits for the last. In a loop of small products that
costs more than it saves, and far more if another process holds one of the cores.

For most libraries the setting belongs to the whole process, and threadpoolctl lets only one thread
change it at a time. So one thread holds it and puts it back, and a call that overlaps with that one
changes nothing.
"""

import functools
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple


class _Setting(NamedTuple):
    """What the caller had chosen before the present hold."""

    holder: threading.Thread
    threads: int
    restorer: Any
    """A context manager of threadpoolctl's, which puts that back when it is left."""


_lock = threading.Lock()
_callers: _Setting | None = None


@functools.cache
def _libraries() -> Any:
    """Return the controller of the BLAS libraries that are loaded, which include NumPy's."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def allowed_threads() -> int:
    """Return the threads that the caller allows, by OMP_NUM_THREADS or `threadpool_limits`."""
    if setting := _callers:
        return setting.threads
    return min((library.num_threads for library in _libraries().lib_controllers), default=1)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Hold BLAS to one thread inside the block. The caller's setting is back afterwards."""
    global _callers
    lock = _lock
    if allowed_threads() == 1 or not lock.acquire(blocking=False):
        yield
        return
    try:
        restorer = _libraries().limit(limits=None)
        _callers = _Setting(threading.current_thread(), allowed_threads(), restorer)
        with _libraries().limit(limits=1):
            yield
    finally:
        _callers = None
        lock.release()


def hold_for_workers() -> Callable[[], object] | None:
    """Return what a thread must call to share the present thread's hold, if there is one. It must
    end before the hold does. MKL, and OpenBLAS on OpenMP, have a setting for each thread."""
    if (setting := _callers) and setting.holder is threading.current_thread():
        return functools.partial(_libraries().limit, limits=1)
    return None


def _release_in_child() -> None:
    """A forked child has the hold of its parent, but not the thread that would end it."""
    global _callers, _lock
    if _callers:
        with _callers.restorer:
            _callers = None
    _lock = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_release_in_child)
