"""One interface for running independent tasks: in turn, on local processes, or on Dask."""

from __future__ import annotations

import itertools
import os
import pickle
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING, Any, cast

from .core import inputs
from .core.errors import InputError, QBosonError, import_extra
from .core.immutable import Comparable
from .core.runtime.progress import track
from .core.runtime.tasks import Settings, run_here, run_packed

if TYPE_CHECKING:
    from concurrent.futures import Future

    from distributed import Client

Results = Iterator[tuple[int, Any]]
_CONNECT_SECONDS = 10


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


def _start_worker(parent: int) -> None:
    """A local worker leaves Ctrl-C to its parent, and ends if the parent is killed."""

    def follow() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.getppid() == parent:  # on Windows a launcher may stand between them
        threading.Thread(target=follow, daemon=True).start()


def _thread_limits(workers: int) -> dict[str, str]:
    """The environment that keeps a worker to its share of the cores, or to the caller's limit."""
    import loky

    share = max(1, loky.cpu_count() // workers)
    names = [f"{library}_NUM_THREADS" for library in ("OMP", "OPENBLAS", "MKL")]
    given = [int(value) for name in names if (value := os.environ.get(name, "")).isdecimal()]
    return dict.fromkeys(names, str(max(1, min([share, *given]))))


def _may_start_processes() -> bool:
    """A daemon, such as a worker of Dask or of multiprocessing.Pool, may not."""
    import multiprocessing

    return not multiprocessing.current_process().daemon


def _as_finished(
    submit: Callable[[bytes], Future[bytes]], tasks: Iterable[Any], window: int
) -> Results:
    """(position, result) in the order of finishing, with at most `window` tasks under way."""
    from concurrent.futures import FIRST_COMPLETED, wait

    from .core.runtime.packing import packed

    waiting, shown = enumerate(tasks), set[object]()
    running: dict[Future[bytes], int] = {}
    while True:
        for position, task in itertools.islice(waiting, window - len(running)):
            running[submit(packed(task))] = position
        if not running:
            return
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            yield running.pop(future), pickle.loads(future.result()).delivered(shown)


class Executor(Comparable):
    """Where tasks run: here (the default), on `workers` local processes, or on the Dask cluster at
    the address `scheduler` or behind `client`. Results are the same in every case, but for the last
    bits of floats.

    A task has the caller's limits and mpmath precision. The threads of one Dask worker take
    turns, so give a cluster processes rather than threads. Where no process may be started, as
    inside a task on Dask, `workers` run in turn.

    Parameters:
        workers: The number of local processes.
        scheduler: The address of a Dask scheduler.
        client: A Dask client.

    >>> from qboson_mps import ZeroRangeProcess
    >>> ZeroRangeProcess(0.5, 0.3, sites=9).sample((2, 2), 5, executor=Executor()).shape
    (5, 9, 2)
    """

    workers: int
    scheduler: str | None
    client: Client | None

    def __init__(
        self, workers: int = 1, *, scheduler: str | None = None, client: Client | None = None
    ) -> None:
        self._fix(workers=inputs.integer(workers, "workers", 1), scheduler=scheduler, client=client)
        if [self.workers > 1, scheduler is not None, client is not None].count(True) > 1:
            raise InputError("give only one of workers, scheduler and client")
        if scheduler is not None and (not isinstance(scheduler, str) or not scheduler.strip()):
            raise InputError("scheduler must be an address like tcp://host:8786")
        if client is not None and not hasattr(client, "scheduler_info"):
            raise InputError("client must be a distributed.Client")

    def __repr__(self) -> str:
        if self.scheduler is None and self.client is None:
            return f"Executor({self.workers})"
        return (
            f"Executor(scheduler={self.scheduler!r})"
            if self.scheduler
            else f"Executor(client={self.client})"
        )

    def run(
        self, function: Callable[[Any], Any], tasks: Iterable[Any], description: str = "tasks"
    ) -> Iterable[tuple[int, Any]]:
        """(position, function(task)) for each task, as each finishes.

        Parameters:
            function: Called once for each task.
            tasks: Its arguments.
            description: The title of the progress bar.

        Returns:
            Pairs (position, value).

        >>> dict(Executor().run(abs, [-5, 7]))
        {0: 5, 1: 7}
        """
        if not callable(function):
            raise InputError("function must be a function of one task")
        settings = Settings.current()
        tasks = inputs.as_given(tasks, "tasks")
        results: Iterable[tuple[int, Any]]
        if self.scheduler is not None or self.client is not None:
            results = self._on_dask(function, tasks, settings)
        elif self.workers > 1 and len(tasks) > 1 and _may_start_processes():
            results = self._on_processes(function, tasks, settings)
        else:
            results = enumerate(run_here(settings, function, task) for task in tasks)
        return track(results, len(tasks), description)

    def _on_processes(self, function: object, tasks: list[Any], settings: Settings) -> Results:
        import loky

        from .core.runtime.packing import names_the_script, packed

        count, code = min(self.workers, len(tasks)), packed(function)
        imports_script = names_the_script(code)
        pool = loky.ProcessPoolExecutor(
            count,
            context=loky.backend.get_context("loky_init_main" if imports_script else "loky"),
            initializer=_start_worker,
            initargs=(os.getpid(),),
            env=_thread_limits(count),
        )

        def submit(task: bytes) -> Future[bytes]:
            with _interrupts_held():  # for a worker that starts here
                return cast("Future[bytes]", pool.submit(run_packed, settings, code, task))

        finished = False
        try:
            yield from _as_finished(submit, tasks, 2 * count)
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
            pool.shutdown(kill_workers=not finished)

    @contextmanager
    def _connected(self) -> Iterator[Client]:
        distributed = import_extra("distributed", "dask")
        if self.client is not None:
            yield self.client
            return
        try:
            client = distributed.Client(
                self.scheduler, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach the scheduler {self.scheduler}: {error}") from None
        try:
            yield client
        finally:
            client.close()

    def _on_dask(self, function: object, tasks: list[Any], settings: Settings) -> Results:
        from concurrent.futures import CancelledError

        from .core.runtime.packing import packed

        distributed = import_extra("distributed", "dask")
        with self._connected() as client:
            pool = client.get_executor(pure=False)
            try:
                code = client.submit(bytes, packed(function), pure=False)  # sent once
                window = 16 + 4 * sum(client.nthreads().values())
                yield from _as_finished(
                    partial(pool.submit, run_packed, settings, code), tasks, window
                )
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
            finally:
                with suppress(Exception):  # as with a scheduler that is gone
                    pool.shutdown(wait=False)


def executor_or_default(executor: Any) -> Executor:
    if executor is not None and not isinstance(executor, Executor):
        raise InputError("executor must be a qboson_mps.Executor, such as Executor(workers=4)")
    return executor or Executor()
