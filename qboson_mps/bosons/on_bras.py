"""Rows of operators with no cutoff.

On a bra, b lowers and c raises. Each term of Y has as many b's as its degree, so <m| X is a finite
sum, and so is <m| X X.
"""

import functools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array, Number, distinct_rows, entries_of, group, keys_of
from ..core.errors import InputError
from ..core.matrix import Matrix, assemble
from ..core.numbers.fields import Field
from ..core.numbers.kinds import field_of, join
from ..core.numbers.qseries import QSeries
from ..core.runtime.costs import Cost
from .algebra import Element, degree_in_b
from .coefficients import ONE, Coefficients
from .factors import Factor, Sum, leaves
from .fock import FockBasis
from .ratio import Ratio


def field_of_factors(factors: Iterable[Factor]) -> Field:
    """The field that holds the numbers of a product."""
    fields = []
    for factor in leaves(factors):
        elements = factor.parts if isinstance(factor, Ratio) else [factor]
        fields += [element._numbers.field for element in elements]
        fields += [field_of(*factor.scalars)] if isinstance(factor, Ratio) else []
    return functools.reduce(join, fields)


@dataclass(frozen=True)
class Bras:
    """The non-zero entries M[out, in] in some rows of an operator M.

    With `absolute`, every term that goes into an entry counts with its size.
    """

    field: Field
    q: Number
    places: Array
    """[entry]: the number of its row, and then the heights of its column."""
    values: Array
    absolute: bool = False

    @classmethod
    def identity(cls, field: Field, q: Number, heights: Array, absolute: bool = False) -> "Bras":
        """The rows of the identity at these heights, an array [row, copy]."""
        places = np.column_stack([np.arange(len(heights)), heights]).astype(np.int32)
        return cls(field, q, places, field.ones(len(heights)), absolute)

    def sum(self, parts: Iterable["Bras"]) -> "Bras":
        parts = [replace(self, places=self.places[:0], values=self.values[:0]), *parts]
        places = np.concatenate([x.places for x in parts])
        values = np.concatenate([x.values for x in parts])
        order, starts, _ = group(keys_of(places))
        sums = np.add.reduceat(values[order], starts) if len(starts) else values
        return replace(self, places=places[order[starts]], values=sums)

    def scaled(self, factor: Number) -> "Bras":
        return replace(self, values=self.values * (abs(factor) if self.absolute else factor))

    def _times_element(self, element: Element) -> "Bras":
        """<m| b^r k^s c^t, by the action (5.8)."""
        parts = []
        for key, coefficient in element._coefficients(self.field):
            r, s, t = np.array([ONE, *key]).T
            kept = (self.places >= r).all(axis=1)
            lowered = self.places[kept] - r
            term = replace(self, places=(lowered + t).astype(np.int32), values=self.values[kept])
            series = QSeries(self.field, self.q, int(term.places[:, 1:].max(initial=0)))
            factors = series.power(lowered @ s) * coefficient
            for copy in np.flatnonzero(t) if len(lowered) else ():
                factors = factors * series.falling[term.places[:, copy], t[copy]]
            parts.append(term.scaled(factors))
        return parts[0] if len(parts) == 1 else self.sum(parts)

    def _times_ratio(self, ratio: Ratio) -> "Bras":
        total, powers = ratio.total, [self]
        if not ratio.has_finite_rows:
            raise InputError("a row of this operator is infinite: an infinite product has no b")
        while len(powers[-1].values):
            powers.append(powers[-1]._times_element(total))
        coefficients = ratio.coefficients(self.field, self.q, max(0, len(powers) - 2))
        return self.sum(map(Bras.scaled, powers, coefficients))

    def times(self, factors: Iterable[Factor]) -> "Bras":
        """These rows times a product, from its left factor on."""
        result = self
        for x in factors:
            if isinstance(x, Sum):
                result = result.sum(map(result.times, x.terms))
            elif isinstance(x, Ratio):
                result = result._times_ratio(x)
            else:
                result = result._times_element(x)
        return result

    def through(self, action: Callable[["Bras"], "Bras"]) -> "Bras":
        """A linear `action`, which is worked out only once for each column that occurs."""
        first, which = distinct_rows(self.places[:, 1:])
        unit = Bras.identity(self.field, self.q, self.places[first, 1:], self.absolute)
        rows = self.sum([action(unit)])
        starts = np.searchsorted(rows.places[:, 0], np.arange(len(first) + 1))
        count = int(np.diff(starts)[which].sum())
        self.field.require_size(count, "these rows have {} terms", "lower height")
        owner, at = entries_of(starts, which)
        places = rows.places[at]
        places[:, 0] = self.places[owner, 0]
        return self.sum([replace(self, places=places, values=self.values[owner] * rows.values[at])])


def side_by_side(sides: list[Bras]) -> tuple[Array, Array]:
    """Every place at which one of the sides has an entry; and [side, place], the entries."""
    places = np.concatenate([x.places for x in sides])
    first, which = distinct_rows(places)
    table = sides[0].field.zeros((len(sides), len(first)))
    owner = np.repeat(np.arange(len(sides)), [len(x.values) for x in sides])
    table[owner, which] = np.concatenate([x.values for x in sides])
    return places[first], table


def _most_bs(factor: Ratio | Element) -> float:
    """In any term of a factor. A series in b has no bound."""
    if isinstance(factor, Ratio):
        return math.inf if _most_bs(factor.total) else 0
    return max(map(degree_in_b, factor._terms), default=0)


def _with_finite_rows(product: list[Ratio | Element], cutoff: int) -> Iterator[Ratio | Element]:
    """The same entries below the cutoff. A series in c raises a bra for ever, but only as many of
    its terms count as the factors to its right can bring back."""
    for at, factor in enumerate(product):
        if isinstance(factor, Element) or factor.has_finite_rows:
            yield factor
            continue
        bs = sum(map(_most_bs, product[at:]))
        if not factor.has_finite_columns or bs == math.inf:
            raise InputError(
                "an entry of this operator is an infinite sum: some series has a term with neither "
                "b nor c, or a series in c stands before one in b. Use expand(degree).to_matrix"
            )
        first, *others = factor.powers(factor.total.algebra.copies * (cutoff - 1) + int(bs))
        yield sum(others, first)


def matrix_of(
    products: list[list[Ratio | Element]], numbers: Coefficients, basis: FockBasis
) -> Matrix:
    """The entries of a sum of products between the states of a basis. They are summed exactly, and
    rounded last."""
    entries = len(basis) * -(-len(basis) // 2**basis.copies)  # about those of one X
    cost = Cost("this matrix", 10 * entries * len(products), entries, basis.cutoff)
    cost.require(numbers.inner, "lower cutoff")
    start = Bras.identity(numbers.inner, numbers.q, np.array([*basis]).reshape(len(basis), -1))
    rows = start.sum(start.times(_with_finite_rows(x, basis.cutoff)) for x in products)
    inside = (rows.places[:, 1:] < basis.cutoff).all(axis=1)
    places, values = rows.places[inside], numbers.to(numbers.field, rows.values[inside])
    strides = np.array([*map(basis.stride, range(basis.copies))], np.intp)
    return assemble(basis, numbers.field, places[:, 0], places[:, 1:] @ strides, values)
