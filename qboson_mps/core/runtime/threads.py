"""Threads that cannot change a result.

BLAS splits a product by its number of threads, which changes the rounding. So it is held to one
thread, and as many of our own as it had share blocks whose sizes are fixed.
"""

import collections
import contextvars
import functools
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from .progress import track

_T = TypeVar("_T")
_MOST = 4  # beyond this, the threads only wait for the interpreter and for memory


class _Blas:
    """The libraries that NumPy uses. The first caller to hold them notes their threads."""

    def __init__(self) -> None:
        from threadpoolctl import ThreadpoolController

        self.libraries = ThreadpoolController().select(user_api="blas").lib_controllers
        self.lock, self.holders, self.threads = threading.Lock(), 0, list[int]()

    def hold(self, change: int) -> None:
        with self.lock:
            if not self.holders:
                self.threads = [library.num_threads for library in self.libraries]
            self.holders += change
            for library, count in zip(self.libraries, self.threads, strict=True):
                library.set_num_threads(1 if self.holders else count)


_blas = functools.cache(_Blas)
_share: contextvars.ContextVar[int] = contextvars.ContextVar("threads", default=1)


@contextmanager
def steady() -> Iterator[None]:
    """Inside the block BLAS has one thread, and `each` has the threads that BLAS had."""
    blas = _blas()
    blas.hold(1)
    token = _share.set(max(1, min(_MOST, *blas.threads) // blas.holders) if blas.threads else 1)
    try:
        yield
    finally:
        _share.reset(token)
        blas.hold(-1)


def each(
    function: Callable[[_T], Any], blocks: Sequence[_T], description: str, most: int = _MOST
) -> list[Any]:
    """function(block) for every block, in order, on at most `most` threads."""
    results: list[Any] = [None] * len(blocks)
    waiting, failures = collections.deque(enumerate(blocks)), list[BaseException]()

    def work(turns: Iterable[object]) -> None:
        for _ in turns:
            try:
                at, block = waiting.popleft()
            except IndexError:
                return
            try:
                results[at] = function(block)
            except BaseException as error:
                failures.append(error)
                waiting.clear()

    count = max(1, min(_share.get(), len(blocks) // 2, most))
    token = _share.set(1 if count > 1 else _share.get())
    helpers = [
        threading.Thread(target=contextvars.copy_context().run, args=(work, blocks))
        for _ in range(count - 1)
    ]
    try:
        for helper in helpers:
            helper.start()
        work(track(blocks, -(-len(blocks) // count), description))
    finally:
        waiting.clear()
        _share.reset(token)
        for helper in filter(threading.Thread.is_alive, helpers):
            helper.join()
    if failures:
        raise failures[0]
    return results
