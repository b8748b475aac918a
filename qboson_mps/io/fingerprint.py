"""Telling functions apart, so that a journal never serves the values of another one."""

import dis
import functools
import hashlib
import numbers
import re
import sys
import types
from collections.abc import Iterator, Mapping, Set
from typing import Any

import numpy as np

from ..core import inputs
from ..core.numbers.numerals import long_integers
from ..core.pickling import reduced

_DEPTH = 12


def _codes(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _codes(constant)


def _is_setting(value: Any) -> bool:
    """Whether a variable that a function sees is likely to be a parameter, not a flag or a log."""
    if isinstance(value, tuple):
        return all(map(_is_setting, value))
    ours = type(value).__module__.startswith("qboson_mps.")
    plain = isinstance(value, numbers.Number | str | np.ndarray) or inputs.is_symbolic(value)
    return (plain or ours or isinstance(value, types.FunctionType)) and not isinstance(value, bool)


def _of_function(function: types.FunctionType, depth: int, everything: bool) -> list[Any]:
    codes = list(_codes(function.__code__))
    changed = {
        x.argval for c in codes for x in dis.get_instructions(c) if x.opname == "STORE_DEREF"
    }
    seen = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        if name not in changed and "empty" not in repr(cell):
            seen[name] = cell.cell_contents
    if everything:
        names = {name for code in codes for name in code.co_names} & function.__globals__.keys()
        known = {name: function.__globals__[name] for name in names}
        seen |= {k: v for k, v in known.items() if not callable(v) and not k.startswith("_")}
    kept = {name: value for name, value in seen.items() if everything or _is_setting(value)}
    parts: list[Any] = [function.__defaults__, function.__kwdefaults__, kept]
    if everything or function.__name__ == "<lambda>":
        for code in codes:
            constants = [c for c in code.co_consts if not isinstance(c, types.CodeType)]
            parts.append([code.co_code, code.co_names, constants])
    return [function.__qualname__, _described(parts, depth, everything)]


def _described(value: Any, depth: int, everything: bool) -> Any:
    """Nested lists of text that are the same in every run."""

    def inner(part: Any) -> Any:
        return _described(part, depth - 1, everything) if depth > 0 else None

    if isinstance(value, types.FunctionType):
        return _of_function(value, depth - 1, everything) if depth > 0 else value.__qualname__
    if isinstance(value, types.ModuleType | type):
        return value.__name__
    if isinstance(value, functools.partial):
        return inner([value.func, value.args, value.keywords])
    if isinstance(value, types.MethodType):
        return inner([value.__name__, value.__self__])
    if hasattr(value, "_parameters") and hasattr(value, "kind"):  # a process or a state
        facts = [getattr(value, name, None) for name in ("q", "mu", "w", "capacities", "kind")]
        return inner([facts, value._parameters.digits, getattr(value, "probabilities", None)])
    if isinstance(value, np.ndarray):
        return [value.shape, inner(value.tolist()) if value.dtype == object else value.tobytes()]
    if isinstance(value, Mapping | Set):
        parts = value.items() if isinstance(value, Mapping) else value
        return sorted(map(inner, parts), key=repr)
    if isinstance(value, list | tuple):
        return [*map(inner, value)]
    if inputs.is_multiprecision(value):
        return reduced(value)[1]
    if getattr(value, "__dict__", None) and not inputs.is_symbolic(value):
        return [type(value).__name__, inner(vars(value))]
    return re.sub(r" at 0x\w+", "", repr(value))


def fingerprint(function: Any) -> dict[str, str]:
    """Digests of a callable. Another "identity" means another function: its name, the arguments
    bound to it, or the code of a lambda. "details" adds its code and the variables that it reads.
    """
    with long_integers():
        texts = [repr(_described(function, _DEPTH, everything)) for everything in (False, True)]
    identity, details = (hashlib.sha256(text.encode()).hexdigest()[:32] for text in texts)
    python = "{}.{}".format(*sys.version_info)  # which decides how code is written
    return {"identity": identity, "details": details, "python": python}
