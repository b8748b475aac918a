"""Blocks of a float job on several threads: as many as BLAS has, whose number is only read."""

import contextvars
import functools
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from typing import Any, TypeVar

from ..numbers.fields import Field
from .progress import display, track

_Block = TypeVar("_Block")
_Result = TypeVar("_Result")
MOST_THREADS = 4  # beyond this, they only wait for the interpreter and for memory
_in_a_block: ContextVar[bool] = ContextVar("in_a_block", default=False)


@functools.cache
def _blas() -> list[Any]:
    """The controllers of the BLAS libraries that are loaded."""
    from threadpoolctl import ThreadpoolController

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


def available_threads() -> int:
    """As many as BLAS has, so that OMP_NUM_THREADS or `threadpool_limits` governs ours too."""
    return min(MOST_THREADS, min((library.num_threads for library in _blas()), default=1))


def each(
    field: Field,
    function: Callable[[_Block], _Result],
    blocks: Sequence[_Block],
    description: str,
    most: int = MOST_THREADS,
) -> list[_Result]:
    """function(block) for every block, in order, on at most `most` threads.

    Only arrays of machine numbers release the interpreter, so any other field gets one thread.
    Blocks that multiply matrices are better run in turn: BLAS and these threads would contend.
    """
    count = min(most, len(blocks) // 2) if field.native and not _in_a_block.get() else 1
    if count <= 1 or available_threads() == 1:
        return [function(block) for block in track(blocks, len(blocks), description)]
    from concurrent.futures import ThreadPoolExecutor

    def run(block: _Block) -> _Result:
        _in_a_block.set(True)
        display.set(None)
        return function(block)

    pool = ThreadPoolExecutor(min(count, available_threads()))
    try:
        futures = [pool.submit(contextvars.copy_context().run, run, block) for block in blocks]
        return [future.result() for future in track(futures, len(futures), description)]
    finally:
        pool.shutdown(cancel_futures=True)
