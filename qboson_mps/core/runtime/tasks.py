"""One task, run the same way in any thread or process, and its passage there and back."""

import io
import pickle
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from typing import Any

from ..errors import InputError
from ..limits import limits, private
from ..pickling import reduced

# mpmath's precision and the warning filters belong to the whole process, and a user's function may
# change them. So the threads of a worker take turns.
_TURN = threading.RLock()


def _precision() -> int:
    return int(getattr(getattr(sys.modules.get("mpmath"), "mp", None), "prec", 53))


def _set_precision(bits: int) -> None:
    if bits != _precision():
        from mpmath import mp

        mp.prec = bits


@dataclass(frozen=True)
class Settings:
    """What a task takes from its caller, and cannot pass on to the next task."""

    ceilings: dict[str, int]
    precision: int

    @classmethod
    def current(cls) -> "Settings":
        return cls(asdict(limits), _precision())

    @contextmanager
    def applied(self) -> Iterator[None]:
        before = _precision()
        _set_precision(self.precision)
        try:
            with private(self.ceilings):
                yield
        finally:
            _set_precision(before)


def packed(value: Any) -> bytes:
    """A pickle with every digit of its mpf values, and with the code of any function that a
    worker cannot import. If that code holds something like a lock, the name goes in its place."""
    from cloudpickle import Pickler

    failures = []
    for base in (Pickler, pickle.Pickler):

        def reducer(self: Any, thing: Any, base: Any = base) -> Any:
            if type(thing).__name__ in ("mpf", "mpc") and hasattr(thing, "context"):
                return reduced(thing)
            return base.reducer_override(self, thing) if base is Pickler else NotImplemented

        try:
            type("Packer", (base,), {"reducer_override": reducer})(stream := io.BytesIO()).dump(
                value
            )
            return stream.getvalue()
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            failures.append(error)
    raise InputError(f"a function or a value cannot be sent between processes: {failures[0]}")


def run_here(settings: Settings, function: Callable[[Any], Any], task: Any) -> Any:
    with settings.applied():
        return function(task)


def run_packed(settings: Settings, function: bytes, task: bytes) -> bytes:
    """In a worker. Each task gets its own copy of the function."""
    with _TURN, settings.applied():
        try:
            call, argument = pickle.loads(function), pickle.loads(task)
        except (AttributeError, ImportError) as error:
            raise InputError(f"a worker cannot import what the task needs: {error}") from None
        return packed(call(argument))
