"""Sums of products of two operators, compared on some of their rows with no cutoff.

An operator is split into a scalar, a *body* and a last finite factor, its *tail*. For the paper's
X these are g_alpha, Z_0 and K_alpha. So a side of the ZF relation is a sum

    sum of weight * Z_0 * (K_gamma * Z_0) * K_delta,

in which only the product with the first Z_0 is long. For one relation, that factor is taken out of
the sum. Many relations share the products Z_0 K_gamma Z_0, so there each is worked out once.

In symbols, every factor is cleared of its denominators, and the sides are compared as polynomials.
"""

import functools
import math
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import NamedTuple

from ..bosons.algebra import Element
from ..bosons.factors import Factor, identical
from ..bosons.formula import Formula, factors_of
from ..bosons.on_bras import Bras, field_of_factors, side_by_side
from ..core.arrays import Array, Number
from ..core.inputs import Counts
from ..core.numbers.fields import Field
from ..core.numbers.qseries import QSeries
from ..core.runtime.progress import track
from .report import Report, compare_cleared, compare_elements

_KEPT = 512  # products, which is more than the paper's operators give in any check that is allowed


@dataclass(frozen=True, eq=False)
class Body:
    """The factors of an operator between its scalar and its tail."""

    factors: list[Factor]


@dataclass(frozen=True, eq=False)
class Operator:
    """scalar * body * tail, with the field that holds its numbers."""

    scalar: Element
    body: Body
    tail: Element
    field: Field

    def scalar_in(self, field: Field) -> Number:
        """Return the scalar as an element of a field that holds it."""
        return sum((value for _, value in self.scalar._coefficients(field)), field.zero)


class Product(NamedTuple):
    """weight * first * second."""

    weight: Number
    first: Operator
    second: Operator


class _Rows(NamedTuple):
    """Some rows of an operator are `unit` times `bras`."""

    bras: Bras
    unit: Number


class RowComparison:
    """Compares operators on the rows <m| with these `heights`, an array [row, copy]. With `many`,
    it expects many relations between the same operators."""

    def __init__(self, q: Number, heights: Array, *, many: bool) -> None:
        self._q, self._heights, self._many = q, heights, many
        self._is_dual = bool(getattr(q, "free_symbols", None))
        self._bodies: list[Body] = []
        self._scalar = functools.cache(Operator.scalar_in)
        self._body = functools.lru_cache(maxsize=_KEPT)(self._rows_of_body)
        self._shared = functools.lru_cache(maxsize=_KEPT)(self._rows_of_three)

    def operator(self, formula: Formula) -> Operator:
        """Split a formula into its three parts. Equal bodies become one object."""
        middle, tail = [*formula._factors], formula._scalar**0
        if middle and isinstance(last := middle[-1], Element):
            middle, tail = middle[:-1], last
        body = next((x for x in self._bodies if identical(x.factors, middle)), None)
        if body is None:
            self._bodies.append(body := Body(middle))
        field = field_of_factors(factors_of(formula))
        return Operator(formula._scalar, body, tail if formula._scalar else tail * 0, field)

    def _rows_of_body(self, body: Body, field: Field, absolute: bool) -> _Rows:
        start = Bras.identity(field, field.convert(self._q), self._heights, absolute)
        return _Rows(*replace(start, dual=self._is_dual).times(body.factors).cleared())

    def _rows_of_two(self, first: Operator, second: Body, field: Field, absolute: bool) -> _Rows:
        """Return first.tail * second on the columns of first.body, with the unit of all three."""
        body = self._body(first.body, field, absolute)
        tail = body.bras.columns().times_element(first.tail)
        rows, unit = tail.through(tail.columns().times(second.factors)).cleared()
        return _Rows(rows, unit * body.unit)

    def _rows_of_three(self, first: Operator, second: Body, field: Field, absolute: bool) -> _Rows:
        """Return the rows of first.body * first.tail * second."""
        rows, unit = self._rows_of_two(first, second, field, absolute)
        return _Rows(self._body(first.body, field, absolute).bras.through(rows), unit)

    def _sides(
        self, left: Product, right: list[Product], field: Field, absolute: bool = False
    ) -> tuple[list[Bras], Number]:
        """Return the rows of the two sides, and the one factor that both lack."""
        terms, heads, weights = [left, *right], list[Bras](), list[Number]()
        head_of = self._shared if self._many else self._rows_of_two
        for weight, first, second in track(terms, len(terms), "terms"):
            head, unit = head_of(first, second.body, field, absolute)
            heads.append(head)
            weights.append(weight * self._scalar(first, field) * self._scalar(second, field) * unit)
        cleared, unit = field.cleared(field.pack(weights))

        def side(positions: range) -> Bras:
            by_body = defaultdict[Body, list[Bras]](list)
            for at in positions:
                _, first, second = terms[at]
                by_body[first.body].append(heads[at].times_element(second.tail, cleared[at]))
            sums = {body: heads[0].sum(parts) for body, parts in by_body.items()}
            if self._many:
                return heads[0].sum(sums.values())
            bodies = (self._body(body, field, absolute).bras for body in sums)
            return heads[0].sum(map(Bras.through, bodies, sums.values()))

        return [side(range(1)), side(range(1, len(terms)))], unit

    def compare(self, left: Product, right: list[Product], field: Field) -> Report:
        """Compare one product with a sum. `field` holds the operators, and has the weights."""
        sides, unit = self._sides(left, right, field)
        if field.bits is not None:  # rounding is measured against the sizes of the terms
            sides.append(sides[0].sum(self._sides(left, right, field, absolute=True)[0]))
        places, table = side_by_side(sides)

        def where(at: int) -> tuple[Counts, Counts]:
            row, *column = places[at].tolist()
            return tuple(self._heights[row].tolist()), tuple(column)

        def lacking(at: int) -> Number:
            """Return the factor by which an entry of the sides differs from that of the matrix."""
            if not self._is_dual:
                return unit
            row, column = map(list, where(at))
            norms = QSeries(field, sides[0].q, max(row + column, default=0)).factorials
            return math.prod(norms[column], start=unit) / math.prod(norms[row])

        if field.bits is None:
            return compare_cleared(field, table[0], table[1], where, lacking)
        return compare_elements(field, table[0], table[1], where, table[2])
