"""Ceilings on the size of a job, tested before anything is allocated."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import asdict, dataclass
from typing import Any

from .errors import InputError, LimitError

_ALWAYS_FITS = 10**8  # bytes: for less than this, the system is not asked
_own: ContextVar[dict[str, int] | None] = ContextVar("limits", default=None)


@dataclass(slots=True)
class Limits:
    """The ceilings in force. Assign to one to change it, or use `override` for a while.

    >>> import qboson_mps as qb
    >>> with qb.limits.override(states=10**9):
    ...     qb.limits.states
    1000000000
    """

    states: int = 200_000_000
    """Numbers in one array of floats or integers."""
    exact_states: int = 5_000_000
    """Numbers in one array of rationals, mpf values or expressions."""
    symbolic_size: int = 50_000_000
    """Terms in a symbolic result, estimated from its entries, particles and symbols."""
    solve_states: int = 6_000
    """Rows of a matrix that is made dense, for a null vector or for all eigenvalues."""
    fock_dimension: int = 1_000_000
    """cutoff ** copies."""
    digits: int = 1_000_000
    """Decimal digits of working precision, and of a number read from text."""
    work: int = 200_000_000_000
    """Estimated float operations. One in any other kind counts as 100, or more if it is long."""

    def __getattribute__(self, name: str) -> Any:
        own = _own.get()
        return own[name] if own and name in own else object.__getattribute__(self, name)

    def __setattr__(self, name: str, value: int) -> None:
        if name not in self.__dataclass_fields__:
            known = ", ".join(self.__dataclass_fields__)
            raise InputError(f"there is no limit {name!r}; the limits are {known}")
        if isinstance(value, bool) or not isinstance(value, int | float) or not value > 0:
            raise InputError(f"the limit {name} must be a positive number, not {value!r}")
        if own := _own.get():
            own[name] = value
        else:
            object.__setattr__(self, name, value)

    @contextmanager
    def override(self, **ceilings: int) -> Iterator[None]:
        """Change some limits inside a `with` block.

        In the main thread the change holds for the threads that it starts too. In any other
        thread, or in a task of a sweep, nothing outside sees it.
        """
        before = asdict(self)
        shared = not _own.get() and threading.current_thread() is threading.main_thread()
        with nullcontext() if shared else private(before):
            try:
                for name, value in ceilings.items():
                    setattr(self, name, value)
                yield
            finally:
                for name, value in before.items():
                    setattr(self, name, value)


@contextmanager
def private(ceilings: dict[str, int]) -> Iterator[None]:
    """Inside the block this thread has these limits, and its changes stay its own."""
    token = _own.set(dict(ceilings))
    try:
        yield
    finally:
        _own.reset(token)


limits = Limits()


def require(limit: str, size: int, what: str, instead: str = "") -> None:
    """Refuse a job whose `size` passes a limit. In `what`, `{}` stands for the size."""
    ceiling = getattr(limits, limit)
    if size > ceiling:
        shown = str(size) if size < 10**100 else f"more than 10^{math.floor(math.log10(size))}"
        raise LimitError(
            f"{what.replace('{}', shown)}, above the limit {limit} = {ceiling}; "
            + (f"{instead}, or " if instead else "")
            + f"raise qboson_mps.limits.{limit} (--limit {limit}=N)"
        )


def require_memory(size: int, what: str, instead: str = "") -> None:
    """Refuse a job of `size` bytes that the machine, or a cap on this process, cannot hold."""
    if size < _ALWAYS_FITS:
        return
    import psutil

    process, room = psutil.Process(), psutil.virtual_memory().total + psutil.swap_memory().total
    if hasattr(psutil, "RLIMIT_AS") and (cap := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        room = min(room, cap - process.memory_info().vms)
    if size > room:
        raise LimitError(
            f"{what} needs at least {size // 10**6} MB, but memory ran out at {room // 10**6} MB"
            + (f"; {instead}" if instead else "")
        )


def capped_power(base: int, exponent: int) -> int:
    """base ** exponent, or a lower bound past every limit where that would be slow to find."""
    return int(base ** min(exponent, 1000))


def capped_exp(logarithm: float) -> int:
    """A size from its logarithm, or a lower bound past every limit where no float holds it."""
    return round(math.exp(min(logarithm, 200)))
