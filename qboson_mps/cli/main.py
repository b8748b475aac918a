"""The entry point: it runs one command, and turns every ending into an exit status."""

import codecs
import contextlib
import io
import logging
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

from ..core.errors import QBosonError

_BAD_INPUT, _INTERRUPTED, _PIPE_CLOSED = 2, 130, 141


def _plain_characters(error: UnicodeError) -> tuple[str, int]:
    """For output without Unicode: the empty site is written 0, which reads back."""
    assert isinstance(error, UnicodeEncodeError)
    text = error.object[error.start : error.end].replace("∅", "0").replace("∞", "inf")
    return text.encode("ascii", "backslashreplace").decode(), error.end


def _say(level: str, message: Any) -> None:
    with contextlib.suppress(OSError):
        print(f"qboson-mps: {level}: {' '.join(str(message).split())}", file=sys.stderr)


class _LogHandler(logging.Handler):
    """It looks up standard error for each line. While a progress bar shows, that is Rich's, which
    prints above the bar."""

    def emit(self, record: logging.LogRecord) -> None:
        with contextlib.suppress(OSError):
            print(f"qboson-mps: {record.getMessage()}", file=sys.stderr)


@contextlib.contextmanager
def _showing_the_log() -> Iterator[None]:
    """Inside the block, all that the package logs goes to standard error."""
    logger, handler = logging.getLogger("qboson_mps"), _LogHandler()
    level = logger.level
    logger.setLevel(logging.DEBUG)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def _run(argv: Sequence[str], cleanup: contextlib.ExitStack) -> int:
    from ..core.limits import limits
    from ..core.runtime.bars import progress_bars
    from . import options, output
    from .parser import parse

    args = parse(argv)
    if args.verbose:
        cleanup.enter_context(_showing_the_log())
    elif vars(args).get("scheduler"):  # its failures come as errors, without Dask's own log
        logging.disable(logging.CRITICAL)
        cleanup.callback(logging.disable, logging.NOTSET)
    with limits.override(**options.limit_overrides(args)), progress_bars():
        output.prepare(args)
        passed = args.run(args) is not False
    args.warn_of_the_ignored()
    return 0 if passed else 1


def main(argv: Sequence[str] | None = None) -> int:
    """Exit status: 0 done, 1 a check failed, 2 bad input."""
    codecs.register_error("qboson_mps", _plain_characters)
    sys.stderr = sys.stderr or open(os.devnull, "w")  # noqa: SIM115 (it was closed by 2>&-)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="qboson_mps")
    try:
        with warnings.catch_warnings(), contextlib.ExitStack() as cleanup:
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, *_, **__: _say("warning", message)
            try:
                return _run(sys.argv[1:] if argv is None else argv, cleanup)
            finally:
                if sys.stdout:
                    sys.stdout.flush()
    except QBosonError as error:
        _say("error", error)
    except MemoryError:
        _say("error", "memory ran out")
    except KeyboardInterrupt:
        _say("stopped", "interrupted")
        return _INTERRUPTED
    except OSError as error:  # standard output is closed or full; drop what it still holds
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            return _PIPE_CLOSED
        _say("error", error)
    return _BAD_INPUT
