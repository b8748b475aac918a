"""One task, run the same way here and in any worker."""

import os
import platform
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import asdict, dataclass
from typing import Any

from ..errors import InputError, QBosonError
from ..limits import limits, private

# mpmath's precision belongs to the whole process, and a worker gives each task its caller's. So
# the threads of one Dask worker take turns.
_TURN = threading.RLock()


def _precision() -> int:
    """The bits of mpmath's global precision. It is not imported to find out."""
    return int(getattr(getattr(sys.modules.get("mpmath"), "mp", None), "prec", 53))


@contextmanager
def _at_precision(bits: int) -> Iterator[None]:
    """A task can neither miss its caller's precision, nor pass its own on to the next task."""

    def set_to(wanted: int) -> None:
        if wanted != _precision():
            from mpmath import mp

            mp.prec = wanted

    before = _precision()
    set_to(bits)
    try:
        yield
    finally:
        set_to(before)


def reserve_standard_streams() -> None:
    """Open the null device in place of any standard stream that is closed. Otherwise a pipe to
    another process would get its number, and be taken for that stream."""
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)


def _this_process() -> tuple[str, int]:
    return platform.node(), os.getpid()


@dataclass(frozen=True)
class Settings:
    """What a task takes from its caller."""

    ceilings: dict[str, int]
    precision: int
    process: tuple[str, int]

    @classmethod
    def current(cls) -> "Settings":
        return cls(asdict(limits), _precision(), _this_process())


def run_here(settings: Settings, function: Callable[[Any], Any], task: Any) -> Any:
    """In the caller's own thread. Only the main one undoes a task's change of the precision: any
    other cannot tell it from a change that the program made meanwhile."""
    main = threading.current_thread() is threading.main_thread()
    with private(settings.ceilings), _at_precision(_precision()) if main else nullcontext():
        return function(task)


@dataclass
class Reply:
    """What comes back from a worker."""

    value: Any = None
    error: Exception | None = None
    warned: tuple[tuple[str, type[Warning], str, int], ...] = ()
    """The text, category, file and line of each warning."""

    def delivered(self, shown: set[object]) -> Any:
        """The value, after the warnings that are not among those `shown`; or the exception."""
        for warning in self.warned:
            if warning not in shown:
                shown.add(warning)
                warnings.warn_explicit(*warning)
        if self.error is not None:
            raise self.error
        return self.value


def _reply_to(function: bytes, task: bytes) -> Reply:
    """The value of a packed function at a packed task, or the exception that it raised."""
    from .packing import unpacked

    try:
        call, argument = unpacked(function), unpacked(task)
    except (AttributeError, ImportError) as error:
        return Reply(error=InputError(f"a worker cannot import what the task needs: {error}"))
    try:
        return Reply(call(argument))
    except Exception as error:
        if not isinstance(error, QBosonError):
            error.add_note("In the worker:\n" + "".join(traceback.format_tb(error.__traceback__)))
        return Reply(error=error)


def run_packed(settings: Settings, function: bytes, task: bytes) -> bytes:
    """In a worker: the packed `Reply`. Each task gets its own copy of the function."""
    from .packing import packed

    with _TURN, private(settings.ceilings), _at_precision(settings.precision):
        if settings.process == _this_process():  # a cluster of threads: warnings show as they are
            return packed(_reply_to(function, task))
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            reply = _reply_to(function, task)
        reply.warned = tuple((str(x.message), x.category, x.filename, x.lineno) for x in caught)
        return packed(reply)
