"""A helper process, for the calls that must not run in the caller's.

One long call of FLINT or LAPACK is deaf to Ctrl-C, and the precision of FLINT's balls is a setting
of the whole process. A helper can be killed, and its settings are its own. It serves one call at a
time, waits for the next, and ends with its parent: on Linux at once, elsewhere after its call.
"""

import atexit
import io
import os
import pickle
import sys
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from typing import IO, TypeVar, cast

from ..errors import QBosonError
from .machine import SECOND
from .progress import track
from .tasks import Settings, reserve_standard_streams, run_packed

_Result = TypeVar("_Result")
_START = """
import pickle, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
sys.path[:] = pickle.load(sys.stdin.buffer)
from qboson_mps.core.runtime.helper import serve
serve(*map(int, sys.argv[1:]))
"""
_READY = b"qboson-mps helper: ready\n"


def _take_standard_output() -> IO[bytes]:
    """Return the pipe to the parent, and send all later printing to nowhere. The parent skips what
    was printed earlier, as by a `sitecustomize`, up to the line `_READY`."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    replies.write(b"\n" + _READY)
    return replies


def serve(lifeline: int | None = None) -> None:
    """The life of a helper. `lifeline` is a pipe that only the end of the parent makes readable.
    The system then sends SIGIO, which ends a process even inside FLINT."""
    if lifeline is not None:
        import fcntl
        import multiprocessing.connection

        fcntl.fcntl(lifeline, fcntl.F_SETOWN, os.getpid())
        fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)
        if multiprocessing.connection.wait([lifeline], timeout=0):
            return
    requests, replies = cast(io.BufferedReader, sys.stdin.buffer), _take_standard_output()
    while requests.peek(1):
        pickle.dump(run_packed(*pickle.load(requests)), replies)
        replies.flush()


class _Helper:
    """The parent's end of one helper process."""

    def __init__(self) -> None:
        import subprocess

        reserve_standard_streams()
        self._lifeline, self._is_ready = os.pipe(), False
        passed = self._lifeline[:1] if sys.platform == "linux" else ()
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, *map(str, passed)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            pass_fds=passed,
        )
        self._requests = cast(IO[bytes], self.process.stdin)
        self._replies = cast(IO[bytes], self.process.stdout)
        pickle.dump(sys.path, self._requests)

    def ask(self, request: object) -> bytes:
        """Send the arguments of `run_packed`, and wait for its reply."""
        try:
            pickle.dump(request, self._requests)
            self._requests.flush()
            self._is_ready = self._is_ready or _READY in self._replies
            return cast(bytes, pickle.load(self._replies))
        except (EOFError, OSError, pickle.UnpicklingError):
            raise QBosonError(
                "a helper process died: it ran out of memory, or was killed"
            ) from None

    def close(self) -> None:
        self.process.kill()
        with suppress(OSError), self.process:  # which closes the pipes, and waits
            for end in self._lifeline:
                os.close(end)


_idle: defaultdict[int, list[_Helper]] = defaultdict(list)
"""By the process that started them: a forked child must not talk to its parent's helpers."""


def _idle_or_new() -> _Helper:
    """An idle helper that is still alive, or else a new one."""
    with suppress(IndexError):
        while (helper := _idle[os.getpid()].pop()).process.poll() is not None:
            helper.close()
        return helper
    return _Helper()


@atexit.register
def _close_idle() -> None:
    for helper in _idle.pop(os.getpid(), ()):
        helper.close()


def _call(job: Callable[[], _Result]) -> _Result:
    return job()


def in_helper(job: Callable[[], _Result], description: str) -> _Result:
    """job(), computed in a helper. A bar counts the seconds."""
    from concurrent.futures import ThreadPoolExecutor, wait

    from .packing import packed

    request, helper = (Settings.current(), packed(_call), packed(job)), _idle_or_new()
    with ThreadPoolExecutor(1) as reader:
        try:
            reply = reader.submit(helper.ask, request)
            for _ in track(iter(reply.done, True), None, f"{description}: seconds"):
                wait([reply], timeout=1)
            data = reply.result()
        except BaseException:
            helper.close()
            raise
    _idle[os.getpid()].append(helper)
    return cast(_Result, pickle.loads(data).delivered(set()))


def interruptible(job: Callable[[], _Result], operations: float, description: str) -> _Result:
    """job(), which spends its time in compiled code: here if it is short, else in a helper."""
    return job() if operations < SECOND else in_helper(job, description)
