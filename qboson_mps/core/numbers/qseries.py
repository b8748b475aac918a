"""q-numbers, q-binomials and q-shifted factorials, as defined at the end of Section 1."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from .. import inputs
from ..arrays import Array, Number
from ..errors import InputError
from ..guard import guarded
from ..hints import Scalar, Value
from .fields import Field, Lookup, product_of
from .kinds import field_of

_DENSE_EXPONENTS = 4  # a table of all powers beats sorting, up to so many for each one wanted


def running_products(field: Field, factors: Array) -> Array:
    """1, f_0, f_0 f_1, ... along the last axis."""
    start = field.ones((*factors.shape[:-1], 1))
    return np.cumprod(np.concatenate([start, factors], axis=-1), axis=-1)


def powers(field: Field, base: Number, size: int) -> Array:
    """base^0 .. base^size along a new last axis; `base` is an element or an array."""
    column = np.asarray(base, field.dtype)[..., None]
    if field.kind == "float":
        return np.asarray(column ** np.arange(size + 1))
    return running_products(field, np.repeat(column, size, axis=-1))


def q_numbers(field: Field, base: Number, size: int) -> Array:
    """[0] .. [size] along a new last axis, where [m] = 1 + base + ... + base^(m-1)."""
    terms = powers(field, base, size)
    start = field.zeros((*terms.shape[:-1], 1))
    return np.cumsum(np.concatenate([start, terms[..., :-1]], axis=-1), axis=-1)


def binomials_beside(field: Field, q: Number, s: int, most: int) -> Array:
    """Return binom(s + r, r) for r = 0..most. Nothing is divided, so it holds at roots of unity."""
    column, power, found = field.ones(s + 1), powers(field, q, s), field.ones(most + 1)
    for r in range(1, most + 1):  # binom(j + r, r) sums q^i binom(i + r - 1, r - 1) over i <= j
        column = np.cumsum(column * power)
        found[r] = column[-1]
    return found


class QSeries:
    """Tables in one base q, with indices 0..size. For q >= 0 nothing in them cancels.

    `one_minus_q` is for callers who know it more accurately than a subtraction would give it.
    """

    def __init__(self, field: Field, q: Number, size: int, one_minus_q: Number = None) -> None:
        self.field, self.q, self.size = field, q, size
        self.one_minus_q = 1 - q if one_minus_q is None else one_minus_q

    def resized(self, size: int) -> QSeries:
        """The same tables, with indices 0..size."""
        return self if size == self.size else QSeries(self.field, self.q, size, self.one_minus_q)

    @cached_property
    def numbers(self) -> Array:
        """At m: the q-number [m] = 1 + q + .. + q^(m-1)."""
        return q_numbers(self.field, self.q, self.size)

    @cached_property
    def one_minus_powers(self) -> Array:
        """At m: 1 - q^m, as (1 - q) [m]."""
        return np.asarray(self.numbers * self.one_minus_q)

    @cached_property
    def factorials(self) -> Array:
        """At m: (q; q)_m."""
        return running_products(self.field, self.one_minus_powers[1:])

    @cached_property
    def binomials(self) -> Array:
        """binom(m, k)_q at [m, k], by Pascal's rule, which also holds at roots of unity."""
        self.field.require_size((self.size + 1) ** 2, "a table of q-binomials has {} entries")
        table, power = self.field.zeros((self.size + 1,) * 2), self.power(np.arange(self.size + 1))
        table[:, 0] = self.field.one
        for m in range(1, self.size + 1):
            table[m, 1 : m + 1] = table[m - 1, :m] + table[m - 1, 1 : m + 1] * power[1 : m + 1]
        return table

    @cached_property
    def falling(self) -> Array:
        """(1 - q^m)(1 - q^(m-1)) ... with k factors, at [m, k]; zero for k > m."""
        steps = np.arange(self.size + 1)
        heights = np.maximum(steps[:, None] - steps[:-1], 0)
        return running_products(self.field, self.one_minus_powers[heights])

    def power(self, exponents: Any) -> Array:
        """q to each of an array of non-negative integer exponents."""
        exponents = np.asarray(exponents, np.intp)
        highest = int(exponents.max(initial=0))
        if highest <= _DENSE_EXPONENTS * exponents.size:
            return np.asarray(powers(self.field, self.q, highest)[exponents], self.field.dtype)
        distinct, where = np.unique(exponents, return_inverse=True)
        values = self.field.pack(self.q ** int(exponent) for exponent in distinct)
        return np.asarray(values[where.reshape(exponents.shape)], self.field.dtype)

    def factors(self, a: Number, one_minus_a: Number = None) -> Array:
        """1 - a q^m for m < size, along a new last axis.

        Where that could cancel, it is (1 - a) + a (1 - q) [m], whose terms then have one sign.
        """
        column = np.asarray(a, self.field.dtype)[..., None]
        first = 1 - column if one_minus_a is None else np.reshape(one_minus_a, column.shape)
        slope = column * self.one_minus_q
        result: Array = first + slope * self.numbers[:-1]
        if self.field.kind == "float":
            terms = column * self.power(np.arange(self.size))
            direct = (abs(terms) < 0.5) | (np.sign(first) * np.sign(slope) < 0)
            return np.where(direct, 1 - terms, result)
        return result

    def pochhammer(self, a: Number, one_minus_a: Number = None) -> Array:
        """(a; q)_m, along a new last axis."""
        return running_products(self.field, self.factors(a, one_minus_a))


def q_binomial(m: int, k: int, q: Scalar) -> Value:
    """The q-binomial coefficient (q)_m / ((q)_k (q)_(m-k)), and 0 unless 0 <= k <= m.

    Parameters:
        m: The upper index.
        k: The lower index.
        q: The base.

    Returns:
        A value in the number kind of the parameters.

    >>> q_binomial(4, 2, "1/2"), q_binomial(4, 2, -1)
    (Fraction(35, 16), Fraction(2, 1))
    """
    m, k, q = inputs.integer(m, "m", None), inputs.integer(k, "k", None), inputs.number(q, "q")
    field = field_of(q)
    if not 0 <= k <= m:
        return field.export(field.zero)
    k = min(k, m - k)
    field.require_size(m, "m = {}", degree=k)
    field.require_work((m - k) * k, "this q-binomial", degree=k)

    def compute(field: Field) -> list[Lookup]:
        return [(binomials_beside(field, field.convert(q), m - k, k)[-1:], [0])]

    with guarded("q"):
        return field.export(product_of(field, compute)[0])


def is_infinite(length: object) -> bool:
    """Whether a user's length is infinity, of Python, mpmath, SymPy or Decimal."""
    return str(length) in ("inf", "+inf", "oo", "Infinity")


def factors_that_count(field: Field, a: Number, q: Number) -> int:
    """Beyond this many factors, the rest of (a; q)_inf differs from 1 by less than a rounding."""
    from mpmath import log

    rest = log(1 + abs(a)) - log(1 - abs(q)) + field.bits
    return 1 + int(rest / -log(abs(q))) if q else 1


def q_pochhammer(a: Scalar, q: Scalar, length: float) -> Value:
    """The public function of `bosons/pochhammer.py`, for a number."""
    a, q = inputs.number(a, "a"), inputs.number(q, "q")
    field = field_of(a, q)
    if not is_infinite(length):
        length = inputs.integer(length, "length", None)
    elif field.bits is None:
        raise InputError("length is infinite, so a or q must be a float or an mpf")
    elif abs(q) >= 1:
        raise InputError("length is infinite, so q must have |q| < 1")
    else:
        length = factors_that_count(field, field.convert(a), field.convert(q))

    def compute(field: Field) -> list[Lookup]:
        field.require_size(abs(length), "the product has {} factors", degree=abs(length))
        start, base = field.convert(a), field.convert(q)
        if length >= 0:
            return [(QSeries(field, base, length).pochhammer(start)[-1:], [0])]
        return [(1 / QSeries(field, 1 / base, -length).pochhammer(start / base)[-1:], [0])]

    with guarded("a or q"):
        return field.export(product_of(field, compute)[0])


def multinomials(series: QSeries, counts: Array) -> Array:
    """[sum]! over the product of the [count]!, along the last axis."""
    binomials = series.resized(int(counts.sum(axis=-1).max())).binomials
    return np.asarray(binomials[counts.cumsum(axis=-1), counts].prod(axis=-1))
