"""Pickling mpf values whole. From version 1.4, mpmath rounds them to the reader's precision."""

import copy
import pickle
from typing import Any

import numpy as np

from .inputs import is_multiprecision


def multiprecision(*parts: tuple[int, int, int, int]) -> Any:
    """The mpf with one raw part, or the mpc with two."""
    from mpmath import libmp, mp

    raw = [(sign, libmp.MPZ(mantissa), *rest) for sign, mantissa, *rest in parts]
    return mp.make_mpc(tuple(raw)) if len(raw) == 2 else mp.make_mpf(raw[0])


def reduced(value: Any) -> tuple[Any, ...]:
    """What `__reduce__` of an mpf or an mpc should give."""
    parts = value._mpc_ if hasattr(value, "_mpc_") else [value._mpf_]
    return multiprecision, tuple(tuple(map(int, part)) for part in parts)


class _Whole:
    def __init__(self, value: Any) -> None:
        self._value = value

    def __reduce__(self) -> tuple[Any, ...]:
        return reduced(self._value)


def whole(value: Any) -> Any:
    """A stand-in that unpickles as `value`, which may be a list, tuple, dict or array."""
    if type(value) is dict:
        return {key: whole(part) for key, part in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(whole, value))
    if isinstance(value, np.ndarray) and value.size and is_multiprecision(value.flat[0]):
        return np.fromiter(map(whole, value.flat), object).reshape(value.shape)
    return _Whole(value) if is_multiprecision(value) else value


def copied(value: Any) -> Any:
    """A deep copy with every digit. What cannot be copied, like an open file, is shared."""
    try:
        return copy.deepcopy(whole(value))
    except (TypeError, RuntimeError, pickle.PicklingError):
        return value
