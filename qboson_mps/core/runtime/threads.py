"""Blocks of a float job on several threads. Each takes the next block when it is free, so a thread
that shares its core with another process holds nobody up."""

import contextvars
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextvars import ContextVar
from typing import TypeVar

from ..numbers.fields import Field
from .blas import allowed_threads, hold_for_workers
from .progress import display, track

_Block = TypeVar("_Block")
_Result = TypeVar("_Result")
_Step = TypeVar("_Step")
MOST_THREADS = 4  # beyond this, they only wait for the interpreter and for memory
_WORTH_THREADS = 2**20
_in_a_block: ContextVar[bool] = ContextVar("in_a_block", default=False)


def available_threads() -> int:
    """As many as BLAS may have, so that OMP_NUM_THREADS or `threadpool_limits` governs ours too."""
    return min(MOST_THREADS, allowed_threads())


def threads_for(numbers: int) -> int:
    """Return the most threads that pay for a few passes through that many floats. Starting them
    takes as long as one pass through half a million."""
    return MOST_THREADS if numbers >= _WORTH_THREADS else 1


def each(
    field: Field,
    function: Callable[[_Block], _Result],
    blocks: Sequence[_Block],
    description: str,
    most: int = MOST_THREADS,
    *,
    blocks_a_thread: int = 2,
) -> list[_Result]:
    """Return function(block) for every block, in order, from at most `most` threads. A thread is
    started only for each `blocks_a_thread` blocks.

    Only arrays of machine numbers release the interpreter, so any other field gets one thread.
    """
    count = min(most, len(blocks) // blocks_a_thread)
    if count <= 1 or not field.native or _in_a_block.get() or available_threads() == 1:
        return [function(block) for block in track(blocks, len(blocks), description)]
    from concurrent.futures import CancelledError, ThreadPoolExecutor

    given_up = threading.Event()

    def until_given_up(steps: Iterable[_Step], *_: object) -> Iterator[_Step]:
        """A loop inside a block shows no progress, but ends after an error or Ctrl-C elsewhere."""
        for step in steps:
            if given_up.is_set():
                raise CancelledError
            yield step

    def run(block: _Block) -> _Result:
        _in_a_block.set(True)
        display.set(until_given_up)
        return function(block)

    pool = ThreadPoolExecutor(min(count, available_threads()), initializer=hold_for_workers())
    try:
        futures = [pool.submit(contextvars.copy_context().run, run, block) for block in blocks]
        return [future.result() for future in track(futures, len(futures), description)]
    finally:
        given_up.set()
        pool.shutdown(cancel_futures=True)
