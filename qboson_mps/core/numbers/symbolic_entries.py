"""A symbolic vector that stays in FLINT. An entry is factored and put into SymPy on demand."""

import functools
import math
import operator
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from ..arrays import Array, Number, frozen
from ..hints import Value
from ..limits import require_memory
from ..runtime.progress import track
from .entries import Entries
from .factored import Factored, renamed
from .fields import Field, Lookup
from .kinds import join
from .rational_function import RationalFunction
from .symbolic import SymbolicField, is_factored_fully

_BYTES_A_TERM = 100  # of a long sum in SymPy, at the least


@dataclass(frozen=True)
class Orbits:
    """How the entries of a vector come from a few of them, its representatives.

    Entry i is representative number source[i], with its variables renamed by images[turns[i]].
    """

    source: Array
    turns: Array
    images: Sequence[Sequence[int]] = ((),)
    """[turn, generator]: the generator that takes its place. Turn 0 renames nothing."""


class SymbolicEntries(Entries):
    """Representative number r is the product of table[index[r]] over the `factors`, and of the
    `common` elements.

    The parts are kept apart, because several short polynomials are factored much faster than their
    product, and because one table serves many entries.
    """

    field: SymbolicField

    def __init__(
        self,
        field: SymbolicField,
        factors: list[Lookup],
        orbits: Orbits,
        common: Sequence[Number] = (),
    ) -> None:
        self.field, self._factors, self._orbits = field, factors, orbits
        self._common = common
        self._factored_parts: dict[int, Factored] = {}
        self._representatives: dict[int, Factored] = {}
        self._expressions: dict[tuple[int, int], Value] = {}

    @classmethod
    def of(cls, field: Field, elements: Array) -> "SymbolicEntries":
        """Return the entries with these elements of a symbolic field. Each represents itself."""
        assert isinstance(field, SymbolicField)
        positions = np.arange(len(elements))
        return cls(field, [(elements, positions)], Orbits(positions, np.zeros_like(positions)))

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(object)

    def __len__(self) -> int:
        return len(self._orbits.source)

    def __getitem__(self, position: int) -> Value:
        key = self._orbits.source.item(position), self._orbits.turns.item(position)
        if key not in self._expressions:
            self._expressions[key] = self.field.expression(self._factored(position))
        return self._expressions[key]

    def __iter__(self) -> Iterator[Value]:
        return map(self.__getitem__, range(len(self)))

    @functools.cached_property
    def array(self) -> Array:
        copies = len(self._orbits.images)
        terms = copies * sum(len(x.numerator) for table, _ in self._factors for x in table)
        instead = "read single entries, or use to_text"
        require_memory(terms * _BYTES_A_TERM, "building every entry in SymPy", instead)
        return frozen(np.fromiter(track(self, len(self), "expressions"), object, len(self)))

    def _written(self, positions: Sequence[int] | None) -> Iterable[Number]:
        return map(self._factored, range(len(self)) if positions is None else positions)

    def elements(self, field: Field) -> tuple[Field, Array]:
        common, orbits = math.prod(self._common), self._orbits
        products = self._products(self._factors) * common
        each = track(zip(orbits.source, orbits.turns, strict=True), len(self), "values")
        elements = self.field.pack(self._turned(products[r], turn) for r, turn in each)
        field = join(field, self.field)
        return field, field.adopt(elements, self.field)

    def total(self, field: Field) -> Value:
        return cast(Value, self.field.export(self.sum()))

    def sum(self) -> Number:
        """Return the sum of the entries, as an element. Its terms are added as polynomials."""
        cleared = [(*self.field.cleared(table), index) for table, index in self._factors]
        products = self._products([(table, index) for table, _, index in cleared])
        unit, orbits = math.prod(unit for _, unit, _ in cleared), self._orbits
        total = self.field.zero
        for turn in track(range(len(orbits.images)), len(orbits.images), "sum"):
            sources, counts = np.unique(orbits.source[orbits.turns == turn], return_counts=True)
            total += self._turned((products[sources] * counts.astype(object)).sum() * unit, turn)
        return total * math.prod(self._common)

    def times(self, *common: Number) -> "SymbolicEntries":
        """Return these entries, multiplied by some elements that no renaming changes."""
        common = (*self._common, *common)
        return SymbolicEntries(self.field, self._factors, self._orbits, common)

    def checked(self) -> Entries:
        """Return these entries in a form that is known to have no pole. Generators like sqrt(2)
        obey relations that only SymPy knows, so with those all expressions are built now."""
        return self if self.field.is_independent else Entries(self.array)

    def _products(self, factors: list[Lookup]) -> Array:
        """Return the product of these factors for each representative."""
        each = track(range(count := len(factors[0][1])), count, "values")
        return self.field.pack(math.prod(table[index[r]] for table, index in factors) for r in each)

    def _turned(self, element: RationalFunction, turn: int) -> RationalFunction:
        """Return an element with its variables renamed as in that turn."""
        if not turn:
            return element
        images = self._orbits.images[turn]
        top, bottom = renamed(element.numerator, images), renamed(element.denominator, images)
        sign = 1 if bottom.leading_coefficient() > 0 else -1
        return RationalFunction(top * sign, bottom * sign)

    def _factored(self, position: int) -> Factored:
        source, turn = self._orbits.source.item(position), self._orbits.turns.item(position)
        if source not in self._representatives:
            self._representatives[source] = self._factored_representative(source)
        value = self._representatives[source]
        return value.renamed(self.field.generators, self._orbits.images[turn]) if turn else value

    def _factored_representative(self, representative: int) -> Factored:
        """Irreducible factors cancel by themselves. Parts that are too long to be split into those
        are multiplied first, so that a value has one form however it was reached."""
        parts = [table[index[representative]] for table, index in self._factors] + [*self._common]
        above = np.sum([part.numerator.degrees() for part in parts], axis=0)
        below = np.sum([part.denominator.degrees() for part in parts], axis=0)
        if not (is_factored_fully(above) and is_factored_fully(below)):
            return self.field.factored(functools.reduce(operator.mul, parts))
        return functools.reduce(operator.mul, map(self._factored_part, parts))

    def _factored_part(self, part: RationalFunction) -> Factored:
        """The tables keep their elements alive, so the identity of one is a sound key."""
        if id(part) not in self._factored_parts:
            self._factored_parts[id(part)] = self.field.factored(part)
        return self._factored_parts[id(part)]
