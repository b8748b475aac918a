"""One interface for running independent tasks: in turn, on local processes, or on Dask."""

from __future__ import annotations

import itertools
import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING, Any

from .core import inputs
from .core.errors import InputError, QBosonError, import_extra
from .core.runtime.progress import track
from .core.runtime.tasks import Settings, packed, run_here, run_packed

if TYPE_CHECKING:
    from distributed import Client

Results = Iterator[tuple[int, Any]]
_CONNECT_SECONDS = 10


_function = b""  # in a local worker: what it runs


def _run_local(settings: Settings, task: bytes) -> bytes:
    return run_packed(settings, _function, task)


@contextmanager
def _without_missing_script() -> Iterator[None]:
    """A new process runs the main script again, which fails if that was standard input."""
    main = vars(sys.modules["__main__"])
    missing = not os.path.isfile(main.get("__file__") or sys.executable)
    name = main.pop("__file__") if missing else None
    try:
        yield
    finally:
        if missing:
            main["__file__"] = name


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Put off Ctrl-C until the block ends, where the system can."""
    mask = getattr(signal, "pthread_sigmask", None)
    before = mask(signal.SIG_BLOCK, [signal.SIGINT]) if mask else None
    try:
        yield
    finally:
        if mask:
            mask(signal.SIG_SETMASK, before)


def _start_worker(function: bytes, threads: int) -> None:
    """A local worker leaves Ctrl-C to its parent, and ends if the parent is killed. It keeps to
    its share of the cores."""
    import multiprocessing

    from threadpoolctl import threadpool_info, threadpool_limits

    threads = min([threads, *(pool["num_threads"] for pool in threadpool_info())])
    threadpool_limits(threads)
    for name in ("OMP", "OPENBLAS", "MKL"):  # for the libraries that are loaded later
        os.environ[f"{name}_NUM_THREADS"] = str(threads)

    global _function
    _function = function

    def follow(parent: Any) -> None:
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow, args=[multiprocessing.parent_process()], daemon=True).start()


def _as_finished(
    submit: Callable[[Any], Any], wait: Callable[..., Any], tasks: Iterable[Any], window: int
) -> Results:
    """(position, result) in the order of finishing, with at most `window` tasks under way."""
    waiting, running = enumerate(tasks), dict[Any, int]()
    try:
        while True:
            for position, task in itertools.islice(waiting, window - len(running)):
                running[submit(packed(task))] = position
            if not running:
                return
            for future in wait(list(running), return_when="FIRST_COMPLETED").done:
                yield running.pop(future), pickle.loads(future.result())
    finally:
        for future in running:
            with suppress(Exception):  # as with a scheduler that is gone
                future.cancel()


class Executor:
    """Where tasks run: here (the default), on `workers` local processes, or on the Dask cluster at
    the address `scheduler` or behind `client`. Results are the same in every case.

    A task has the caller's limits and mpmath precision. The threads of one Dask worker take
    turns, so give a cluster processes rather than threads.

    A script that uses local processes needs the usual `if __name__ == "__main__":` guard.

    >>> from qboson_mps import ZeroRangeProcess
    >>> ZeroRangeProcess(0.5, 0.3, sites=9).sample((2, 2), 5, executor=Executor()).shape
    (5, 9, 2)
    """

    def __init__(
        self, workers: int = 1, *, scheduler: str | None = None, client: Client | None = None
    ) -> None:
        self.workers = inputs.integer(workers, "workers", 1)
        self.scheduler, self.client = scheduler, client
        if (self.workers > 1) + (scheduler is not None) + (client is not None) > 1:
            raise InputError("give only one of workers, scheduler and client")
        if scheduler is not None and (not isinstance(scheduler, str) or not scheduler.strip()):
            raise InputError("scheduler must be an address like tcp://host:8786")
        if client is not None and not hasattr(client, "scheduler_info"):
            raise InputError("client must be a distributed.Client")

    def run(
        self, function: Callable[[Any], Any], tasks: Sequence[Any], description: str = "tasks"
    ) -> Iterable[tuple[int, Any]]:
        """(position, function(task)) for each task, as each finishes.

        >>> dict(Executor().run(abs, [-5, 7]))
        {0: 5, 1: 7}
        """
        settings = Settings.current()
        results: Iterable[tuple[int, Any]]
        if self.scheduler is not None or self.client is not None:
            results = self._on_dask(packed(function), tasks, settings)
        elif self.workers > 1 and len(tasks) > 1:
            results = self._on_processes(packed(function), tasks, settings)
        else:
            results = enumerate(run_here(settings, function, task) for task in tasks)
        return track(results, len(tasks), description)

    def _on_processes(self, function: bytes, tasks: Sequence[Any], settings: Settings) -> Results:
        import multiprocessing
        from concurrent import futures

        count, context = min(self.workers, len(tasks)), multiprocessing.get_context("spawn")
        cores = (
            len(os.sched_getaffinity(0))
            if hasattr(os, "sched_getaffinity")
            else os.cpu_count() or 1
        )
        pool = futures.ProcessPoolExecutor(
            count, context, _start_worker, (function, max(1, cores // count))
        )

        def submit(task: bytes) -> Any:
            with _interrupts_held(), _without_missing_script():  # for a worker that starts here
                return pool.submit(_run_local, settings, task)

        try:
            yield from _as_finished(submit, futures.wait, tasks, 2 * count)
        except futures.BrokenExecutor:
            raise QBosonError(
                "a worker process died: it ran out of memory, was killed, "
                'or the script has no `if __name__ == "__main__":` guard'
            ) from None
        except BaseException:
            for process in pool._processes.values():  # the pool has no public way to stop a task
                process.terminate()
            raise
        finally:
            pool.shutdown(cancel_futures=True)

    def _on_dask(self, function: bytes, tasks: Sequence[Any], settings: Settings) -> Results:
        from concurrent.futures import CancelledError

        distributed = import_extra("distributed", "dask")
        with ExitStack() as stack:
            try:
                client = self.client or stack.enter_context(
                    distributed.Client(
                        self.scheduler, timeout=_CONNECT_SECONDS, set_as_default=False
                    )
                )
            except (OSError, ValueError) as error:
                raise InputError(f"cannot reach the scheduler {self.scheduler}: {error}") from None

            def submit(task: bytes) -> Any:
                return client.submit(run_packed, settings, shared, task, pure=False)

            try:
                stack.enter_context(client.as_current())
                shared = client.submit(bytes, function, pure=False)  # sent once
                window = 16 + 4 * sum(client.nthreads().values())
                yield from _as_finished(submit, distributed.wait, tasks, window)
            except distributed.KilledWorker as error:
                raise QBosonError(f"a task killed every worker that tried it: {error}") from None
            except Exception as error:
                lost = isinstance(error, CancelledError | distributed.comm.CommClosedError)
                if lost or client.status != "running":
                    raise QBosonError(
                        "the scheduler went away, or cancelled the tasks: finished points are in "
                        "the journal, if there is one"
                    ) from None
                raise


def executor_or_default(executor: Any) -> Executor:
    if executor is not None and not isinstance(executor, Executor):
        raise InputError("executor must be a qboson_mps.Executor, such as Executor(workers=4)")
    return executor or Executor()
