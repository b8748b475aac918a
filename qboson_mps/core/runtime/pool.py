"""Local worker processes: loky's, set up to leave Ctrl-C and most of the cores to the caller."""

import io
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from functools import partial
from multiprocessing import resource_tracker
from typing import Any

import loky
from loky.backend.context import LokyContext

from ..errors import QBosonError
from .tasks import reserve_standard_streams

_SAFE_PATH = "PYTHONSAFEPATH"  # without it, a new Python imports from the working directory first
_STARTING = threading.Lock()
_PARENT_CHECK = 0.5  # seconds between two looks of a worker at its parent


def _set_safe_path(value: str | None) -> None:
    if value is None:
        os.environ.pop(_SAFE_PATH, None)
    else:
        os.environ[_SAFE_PATH] = value


def _start_worker(parent: int, safe_path: str | None) -> None:
    """A worker ignores Ctrl-C, and ends if its parent is killed."""

    def follow() -> None:
        while os.getppid() == parent:
            time.sleep(_PARENT_CHECK)
        os._exit(1)

    _set_safe_path(safe_path)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.getppid() == parent:  # on Windows a launcher may stand between them
        threading.Thread(target=follow, daemon=True).start()


def _thread_limits(workers: int) -> dict[str, str]:
    """The environment that keeps a worker to its share of the cores, or to the caller's limit."""
    share = max(1, loky.cpu_count() // workers)
    names = [f"{library}_NUM_THREADS" for library in ("OMP", "OPENBLAS", "MKL")]
    given = [int(value) for name in names if (value := os.environ.get(name, "")).isdecimal()]
    return dict.fromkeys(names, str(max(1, min([share, *given]))))


@contextmanager
def _streams_to_flush() -> Iterator[None]:
    """loky flushes standard output and standard error, which are None if they were closed."""
    with ExitStack() as stand_ins:
        for stream, redirect in ((sys.stdout, redirect_stdout), (sys.stderr, redirect_stderr)):
            if stream is None:
                stand_ins.enter_context(redirect(io.StringIO()))
        yield


def _started(workers: int, imports_script: bool) -> Executor:
    """A pool whose workers are on their way. They inherit the blocked signals of this thread, and
    loky's trackers can be told of a safe path only through our own environment."""
    context = LokyContext()
    context.Process = partial(context.Process, init_main_module=imports_script)
    reserve_standard_streams()
    with _STARTING, _streams_to_flush():
        before = os.environ.get(_SAFE_PATH)
        _set_safe_path("1")
        try:
            if os.name == "posix":
                resource_tracker.ensure_running()  # first, since it unblocks the signal
                signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            pool: Executor = loky.ProcessPoolExecutor(
                workers,
                context=context,
                initializer=partial(_start_worker, os.getpid(), before),
                env=_thread_limits(workers) | {_SAFE_PATH: "1"},
            )
            pool.submit(int)  # the first task starts every worker
            return pool
        finally:
            _set_safe_path(before)


@contextmanager
def local_pool(workers: int, *, imports_script: bool) -> Iterator[Executor]:
    """A pool for the block. If the block fails, the workers are killed."""
    starter, finished = ThreadPoolExecutor(1), False  # Ctrl-C cannot cut short another thread
    starting: Future[Any] = starter.submit(_started, workers, imports_script)
    try:
        yield starting.result()
        finished = True
    except loky.BrokenProcessPool:
        cause = "it ran out of memory, or was killed"
        if imports_script:
            cause += (
                '; or the script needs an `if __name__ == "__main__":` guard, since the '
                "function uses something that cannot be sent"
            )
        raise QBosonError(f"a worker process died: {cause}") from None
    finally:
        with starter:
            starter.submit(lambda: starting.result().shutdown(kill_workers=not finished)).result()
