"""The base of the public classes: their parameters do not change, and a copy equals its object."""

from fractions import Fraction
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from .numbers.numerals import full_repr
from .pickling import whole


class Immutable:
    """A `cached_property` may be filled in later, and is no part of a pickle or of a comparison."""

    _FROZEN: ClassVar[tuple[str, ...]] = ()
    """The attributes that cached or derived values depend on. A constructor sets them with `_fix`.
    Any other attribute is the user's to set, and so is every one of a user's subclass."""

    def _fix(self, **attributes: object) -> None:
        vars(self).update(attributes)

    def _require_free(self, name: str) -> None:
        if name in self._FROZEN and type(self).__module__.startswith("qboson_mps."):
            raise AttributeError(
                f"{name} does not change: make another {type(self).__name__} with this {name}"
            )

    def __setattr__(self, name: str, value: object) -> None:
        self._require_free(name)
        super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        self._require_free(name)
        super().__delattr__(name)

    def _state(self) -> dict[str, Any]:
        """The attributes that the object is made from."""
        return {
            name: value
            for name, value in vars(self).copy().items()
            if not isinstance(getattr(type(self), name, None), cached_property)
        }

    def __getstate__(self) -> dict[str, Any]:
        state: dict[str, Any] = whole(self._state())
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._fix(**state)

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        twin._fix(**vars(self))
        return twin


class Comparable(Immutable):
    """Two objects are equal if they are made from the same values, of the same number kinds."""

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Comparable) or type(other) is not type(self):
            return NotImplemented
        return _same(self._state(), other._state())

    def __hash__(self) -> int:
        """Of what cannot change."""
        state, simple = self._state(), (int, float, Fraction, Comparable)
        settled = (state.get(name) for name in (*self._FROZEN, "_parameters"))
        return hash(tuple(x for x in settled if isinstance(x, simple) and x == x))


def _same(first: Any, second: Any) -> bool:
    if first is second:
        return True
    if type(first) is not type(second):
        return False
    if isinstance(first, dict):
        return first.keys() == second.keys() and all(_same(first[k], second[k]) for k in first)
    if isinstance(first, list | tuple):
        return len(first) == len(second) and all(map(_same, first, second))
    if hasattr(first, "equals") and hasattr(first, "index"):  # a Series or a frame
        return bool(first.equals(second))
    return bool(np.array_equal(first, second) if isinstance(first, np.ndarray) else first == second)


class Record(Immutable):
    """The base of a frozen dataclass, with `repr=False`, that may hold numbers of any length."""

    def __repr__(self) -> str:
        shown = (f"{name}={full_repr(value)}" for name, value in self._state().items())
        return f"{type(self).__name__}({', '.join(shown)})"
