"""The exception tree, and the one way in which the package warns."""

import contextlib
import importlib
import os
import sys
import warnings
from collections.abc import Iterator
from contextvars import ContextVar
from types import ModuleType


class QBosonError(Exception):
    """Base of every error that this package raises."""


class InputError(QBosonError, ValueError):
    """An argument is malformed, or outside the domain of the function."""


class PoleError(InputError):
    """A formula has a pole, or a trace diverges, at the given parameters."""


class LimitError(InputError):
    """The job is larger than one of `qboson_mps.limits` allows."""


class NotUniqueError(InputError):
    """The dynamics has more than one stationary vector."""


class AccuracyError(InputError):
    """The result cannot be had to the accuracy that the function promises."""


class OperandError(InputError, TypeError):
    """An operation is not defined for these operands."""


class FileError(InputError):
    """A file cannot be read or written, or does not hold what it should."""


class MissingExtraError(QBosonError, ImportError):
    """An optional dependency is not installed."""


class RangeWarning(UserWarning):
    """The parameters are outside the Markov range, so the result need not be a probability."""


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{module.partition('.')[0]} is not installed: "
            f'run pip install ".[{extra}]" in the qboson-mps checkout'
        ) from error


Warned = tuple[str, type[Warning]]
"""The text and the category of a warning."""

_kept: ContextVar[list[Warned] | None] = ContextVar("warnings", default=None)
_NOT_THE_CALLER = os.path.dirname(os.path.dirname(__file__)) + os.sep, contextlib.__file__


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn, pointing at the line that called the package."""
    if (kept := _kept.get()) is not None:
        kept.append((message, category))
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(_NOT_THE_CALLER):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextlib.contextmanager
def keeping_warnings() -> Iterator[list[Warned]]:
    """Collect what `warn` is told in this thread. Unlike `warnings.catch_warnings`, this changes
    nothing for other threads."""
    kept: list[Warned] = []
    token = _kept.set(kept)
    try:
        yield kept
    finally:
        _kept.reset(token)
