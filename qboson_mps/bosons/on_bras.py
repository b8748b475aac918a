"""Rows of operators with no cutoff.

On a bra, b lowers and c raises. Each term of Y has as many b's as its degree, so <m| X is a finite
sum, and so is <m| X X.
"""

import functools
import itertools
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array, Number, distinct_rows, entries_of, group, keys_of
from ..core.errors import InputError
from ..core.numbers.fields import Field
from ..core.numbers.kinds import field_of, join
from ..core.numbers.qseries import QSeries, running_products
from ..core.runtime.progress import track
from .algebra import Element
from .coefficients import ONE, Monomial
from .factors import Factor, Sum, leaves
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

    With `dual`, the entries are M[out, in] (q)_out / (q)_in, which are the coefficients of the
    paper's bras in (5.8). Those of X are polynomials in q, where M[out, in] has denominators.
    """

    field: Field
    q: Number
    places: Array
    """[entry]: the number of its row, and then the heights of its column."""
    values: Array
    absolute: bool = False
    dual: bool = False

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

    def at(self, chosen: Array | slice) -> "Bras":
        """Return some of the entries."""
        return replace(self, places=self.places[chosen], values=self.values[chosen])

    def cleared(self) -> tuple["Bras", Number]:
        """Return the entries as `Field.cleared` leaves them, and the factor that they lack."""
        values, unit = self.field.cleared(self.values)
        return replace(self, values=values), unit

    def _times_word(self, key: Monomial, coefficient: Number) -> "Bras":
        """<m| b^r k^s c^t, by the action (5.8)."""
        r, s, t = np.array([ONE, *key]).T
        kept = self.at((self.places >= r).all(axis=1))
        lowered = kept.places - r
        term = replace(kept, places=(lowered + t).astype(np.int32))
        # Each step between the heights h - 1 and h gives 1 - q^h: by b if dual, and else by c.
        heights, steps = (kept.places, r) if self.dual else (term.places, t)
        series = QSeries(self.field, self.q, int(heights[:, 1:].max(initial=0)))
        exponents, which = np.unique(lowered @ s, return_inverse=True)
        factors = (series.power(exponents) * coefficient)[which]
        for copy in np.flatnonzero(steps):
            tops, which = np.unique(heights[:, copy], return_inverse=True)
            below = series.one_minus_powers[tops[:, None] - np.arange(steps[copy])]
            factors = factors * below.prod(axis=1)[which]
        return term.scaled(factors)

    def times_element(self, element: Element, weight: Number = 1) -> "Bras":
        """Return these rows times weight * element."""
        terms = element._coefficients(self.field)
        parts = [self._times_word(key, coefficient * weight) for key, coefficient in terms]
        return parts[0] if len(parts) == 1 else self.sum(parts)

    def times_series(self, ratio: Ratio, degree: int | None = None) -> "Bras":
        """Return these rows times the terms of a series up to that degree, or times all of it."""
        total, powers = ratio.total, [self]
        if degree is None and not ratio.has_finite_rows:
            raise InputError("a row of this operator is infinite: an infinite product has no b")
        for _ in track(itertools.count() if degree is None else range(degree), degree, "powers"):
            if not len((power := powers[-1].times_element(total)).values):
                break
            powers.append(power)
        coefficients = ratio.coefficients(self.field, self.q, len(powers) - 1)
        return self.sum(map(Bras.scaled, track(powers, len(powers), "terms"), coefficients))

    def times_monomial_series(self, ratio: Ratio, degree: int) -> "Bras":
        """Return `times_series` for a series in one monomial, with no loop over its powers. Each
        of those moves a column by the same step, and gives it one more factor."""
        ((key, coefficient),) = ratio.total._coefficients(self.field)
        r, _, t = np.array([ONE, *key]).T
        places = self.places[:, None] + np.multiply.outer(np.arange(degree + 1), t - r)
        goes_on = np.logical_and.accumulate((places[:, :-1] >= r).all(axis=2), axis=1)
        before = replace(
            self, places=places[:, :-1][goes_on], values=self.field.ones(goes_on.sum())
        )
        steps = self.field.zeros(goes_on.shape)
        steps[goes_on] = before._times_word(key, coefficient).values
        coefficients = ratio.coefficients(self.field, self.q, degree)
        values = running_products(self.field, steps) * self.values[:, None]
        values = values * (abs(coefficients) if self.absolute else coefficients)
        reached = np.column_stack([np.ones(len(places), bool), goes_on])
        return self.sum([replace(self, places=places[reached], values=values[reached])])

    def times(self, factors: Iterable[Factor]) -> "Bras":
        """These rows times a product, from its left factor on."""
        result = self
        for x in factors:
            if isinstance(x, Sum):
                result = result.sum(map(result.times, x.terms))
            elif isinstance(x, Ratio):
                result = result.times_series(x)
            else:
                result = result.times_element(x)
        return result

    def columns(self) -> "Bras":
        """Return the rows of the identity at the columns that occur here. An operator that these
        rows are multiplied by need be worked out only on those."""
        first, _ = distinct_rows(self.places[:, 1:])
        unit = Bras.identity(self.field, self.q, self.places[first, 1:], self.absolute)
        return replace(unit, dual=self.dual)

    def through(self, rows: "Bras") -> "Bras":
        """Return these rows times an operator, given the `rows` that it has at their `columns`."""
        first, which = distinct_rows(self.places[:, 1:])
        rows = self.sum([rows])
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
