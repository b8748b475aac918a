"""The values of a listed result, such as the probabilities of a whole sector."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from ..arrays import Array, Number, slices
from ..hints import Value
from ..runtime.progress import track
from .fields import Field

_AT_ONCE = 2**14  # entries that are turned into Python's numbers together


class Entries:
    """A vector of public values. Its symbolic subclass makes each one on demand."""

    field: Field | None = None
    """The field of the entries, if they are still held as its elements."""

    def __init__(self, values: Array) -> None:
        self._values = values

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type that `array` has."""
        return self._values.dtype

    def __len__(self) -> int:
        return len(self._values)

    def __getitem__(self, position: int) -> Value:
        value: Value = self._values.item(position)
        return value

    def __iter__(self) -> Iterator[Value]:
        parts = (self._values[part].tolist() for part in slices(len(self), _AT_ONCE))
        return itertools.chain.from_iterable(parts)

    @property
    def array(self) -> Array:
        """All the values."""
        return self._values

    def elements(self, field: Field) -> tuple[Field, Array]:
        """Return the field that holds the values, and the values as its elements. `field` is that
        of the parameters from which they were computed."""
        field = field.holding(self._values)
        return field, field.array(self._values)

    def total(self, field: Field) -> Value:
        """Return the sum of the values."""
        field, elements = self.elements(field)
        return field.export(elements.sum())

    def for_writing(self, positions: Sequence[int] | None = None) -> Iterable[Number]:
        """Return the entries at these positions, or all, in a form that tables and files take."""
        count = len(self if positions is None else positions)
        return track(self._written(positions), count, "writing")

    def _written(self, positions: Sequence[int] | None) -> Iterable[Number]:
        return self if positions is None else map(self.__getitem__, positions)
