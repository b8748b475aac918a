"""Functions, values and exceptions as bytes, for another process."""

import functools
import importlib
import io
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import cloudpickle

from ..errors import InputError
from ..limits import limits
from ..pickling import reduced

_CACHED_FUNCTION = type(functools.cache(abs))


def _named(module: str, name: str) -> object:
    """What a worker has under that name."""
    return getattr(importlib.import_module(module), name)


def _cached(function: Callable[..., object], parameters: dict[str, Any]) -> object:
    """A function of the script, with a fresh cache."""
    return functools.lru_cache(**parameters)(function)


def _exception(cls: type[BaseException], arguments: tuple[object, ...]) -> BaseException:
    """An exception with these `args`, made without its constructor."""
    error = cls.__new__(cls)
    error.args = arguments
    return error


def _reduced_error(error: Exception) -> Any:
    """The exception's own way, if that keeps its message. Many a constructor takes something other
    than the `args`, and is then not called."""
    with suppress(Exception):
        own: Any = error.__reduce__()
        if str(own[0](*own[1])) == str(error):
            return own
    return _exception, (type(error), error.args), vars(error)


def _singletons() -> dict[int, tuple[str, str]]:
    """What a worker has its own of: the limits, and mpmath's context with its functions."""
    found = {id(limits): (type(limits).__module__, "limits")}
    for name, thing in dict(getattr(sys.modules.get("mpmath"), "__dict__", {})).items():
        if name in ("mp", "fp", "iv") or (callable(thing) and not name.startswith("_")):
            found[id(thing)] = "mpmath", name
    return found


class _Reducer:
    """The cases in which pickle's own way would fail, or lose something."""

    def __init__(self) -> None:
        self._singletons = _singletons()

    def __call__(self, thing: Any) -> Any:
        cls: Any = type(thing)
        if id(thing) in self._singletons:
            return _named, self._singletons[id(thing)]
        if cls.__name__ in ("mpf", "mpc") and hasattr(thing, "context"):
            return reduced(thing)
        return _reduced_error(thing) if isinstance(thing, Exception) else NotImplemented


class _WithCode(cloudpickle.Pickler):  # type: ignore[misc]
    """Sends the code of any function or class that a worker cannot import."""

    reducer: _Reducer

    def reducer_override(self, thing: Any) -> Any:
        if type(thing) is _CACHED_FUNCTION and thing.__module__ == "__main__":
            return _cached, (thing.__wrapped__, thing.cache_parameters())
        special = self.reducer(thing)
        return super().reducer_override(thing) if special is NotImplemented else special


class _ByName(pickle.Pickler):
    reducer: _Reducer

    def reducer_override(self, thing: Any) -> Any:
        return self.reducer(thing)


def packed_function(value: object) -> tuple[bytes, bool]:
    """A pickle, and whether a worker must import the main script to read it. That is so where the
    code of a function holds something like a lock, and its name goes in its place."""
    failures = []
    for cls in (_WithCode, _ByName):
        stream = io.BytesIO()
        pickler = cls(stream)
        pickler.reducer = _Reducer()
        try:
            pickler.dump(value)
            return stream.getvalue(), cls is _ByName and b"__main__" in stream.getvalue()
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            failures.append(error)
    raise InputError(f"a function or a value cannot be sent between processes: {failures[0]}")


def packed(value: object) -> bytes:
    """A pickle of anything that may cross to a worker or back."""
    return packed_function(value)[0]


def _fill_unless_ours(fill: Callable[[type, object], type], cls: type, state: object) -> type:
    """cloudpickle's way to `fill` a class with its methods, except for one of our own script."""
    script = sys.modules["__main__"]
    return cls if getattr(script, cls.__name__, None) is cls else fill(cls, state)


class _Unpickler(pickle.Unpickler):
    """When a class of the script comes home, cloudpickle would replace its methods by copies, which
    no longer see the script's globals."""

    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        return functools.partial(_fill_unless_ours, found) if name == "_class_setstate" else found


def unpacked(data: bytes) -> Any:
    """The value that `packed` made these bytes of."""
    return _Unpickler(io.BytesIO(data)).load()
