"""One interface for running independent tasks: in turn, on local processes, or on Dask."""

from __future__ import annotations

import itertools
import queue
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING, Any

from ..core import inputs
from ..core.errors import InputError, QBosonError, import_extra
from ..core.immutable import Comparable
from ..core.runtime.progress import track
from ..core.runtime.tasks import Settings, run_here, run_packed

if TYPE_CHECKING:
    from concurrent.futures import Future

    from distributed import Client

Results = Iterator[tuple[int, Any]]
_CONNECT_SECONDS = 10
_UNDER_WAY = 10_000  # tasks: more than a cluster has workers, and few enough to hold


def _may_start_processes() -> bool:
    """A daemon, such as a worker of Dask or of multiprocessing.Pool, may not."""
    import multiprocessing

    return not multiprocessing.current_process().daemon


def _as_finished(submit: Callable[[bytes], Future[bytes]], tasks: Iterable[Any]) -> Results:
    """(position, result) in the order of finishing."""
    from ..core.runtime.packing import packed, unpacked

    waiting, shown = enumerate(tasks), set[object]()
    running: dict[Future[bytes], int] = {}
    finished: queue.SimpleQueue[Future[bytes]] = queue.SimpleQueue()
    while True:
        for position, task in itertools.islice(waiting, _UNDER_WAY - len(running)):
            running[future := submit(packed(task))] = position
            future.add_done_callback(finished.put)
        if not running:
            return
        future = finished.get()
        yield running.pop(future), unpacked(future.result()).delivered(shown)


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
        self.workers = inputs.integer(workers, "workers", 1)
        self.scheduler, self.client = scheduler, client
        if [self.workers > 1, scheduler is not None, client is not None].count(True) > 1:
            raise InputError("give only one of workers, scheduler and client")
        if scheduler is not None and (not isinstance(scheduler, str) or not scheduler.strip()):
            raise InputError("scheduler must be an address like tcp://host:8786")
        if client is not None and not hasattr(client, "scheduler_info"):
            raise InputError("client must be a distributed.Client")

    def __repr__(self) -> str:
        if self.scheduler is not None:
            return f"Executor(scheduler={self.scheduler!r})"
        if self.client is not None:
            return f"Executor(client={self.client})"
        return f"Executor({self.workers})"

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
        if not isinstance(tasks, Iterable):
            raise InputError("tasks must be a collection, such as a list")
        settings = Settings.current()
        tasks = inputs.as_given(tasks, "tasks") if inputs.is_sequence(tasks) else list(tasks)
        results: Iterable[tuple[int, Any]]
        if self._runs_here(len(tasks)):
            results = enumerate(run_here(settings, function, task) for task in tasks)
        elif self.scheduler is not None or self.client is not None:
            results = self._on_dask(function, tasks, settings)
        else:
            results = self._on_processes(function, tasks, settings)
        return track(results, len(tasks), description)

    def _runs_here(self, tasks: int) -> bool:
        """Whether that many tasks would run in turn, in the caller's thread."""
        if self.scheduler is not None or self.client is not None:
            return False
        return self.workers == 1 or tasks <= 1 or not _may_start_processes()

    def _on_processes(self, function: object, tasks: list[Any], settings: Settings) -> Results:
        from ..core.runtime.packing import packed_function
        from ..core.runtime.pool import local_pool

        code, by_name = packed_function(function)
        run = partial(run_packed, settings, code)
        with local_pool(min(self.workers, len(tasks)), imports_script=by_name) as pool:
            yield from _as_finished(lambda task: pool.submit(run, task), tasks)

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

        from ..core.runtime.packing import packed

        distributed = import_extra("distributed", "dask")
        with self._connected() as client:
            pool = client.get_executor(pure=False)
            try:
                code = client.submit(bytes, packed(function), pure=False)  # sent once
                yield from _as_finished(partial(pool.submit, run_packed, settings, code), tasks)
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
