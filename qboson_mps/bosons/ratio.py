"""The infinite factors of a formula: a ratio of two infinite products, or a geometric series."""

import functools
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

from ..core.arrays import Array, Number
from ..core.display.cells import Cells
from ..core.errors import InputError, PoleError
from ..core.immutable import Immutable
from ..core.numbers.fields import Field
from ..core.numbers.numerals import quoted
from ..core.numbers.qseries import QSeries, powers, running_products
from .algebra import Element


@dataclass(frozen=True)
class Ratio(Immutable):
    """(S / above)_inf / (S / below)_inf, where S = A_1 + A_2 + ..; None leaves a factor out.

    The parts obey A_i A_j = q A_j A_i for i < j, so that (S)_inf = (A_1)_inf (A_2)_inf ...
    """

    parts: tuple[Element, ...]
    above: Number
    below: Number

    @property
    def scalars(self) -> list[Number]:
        return [value for value in (self.above, self.below) if value is not None]

    @property
    def total(self) -> Element:
        """S."""
        return sum(self.parts[1:], self.parts[0])

    @property
    def has_finite_rows(self) -> bool:
        """Whether each term of S has a b, so that its powers take any bra to 0."""
        return not self.total.expand(0)

    @property
    def has_finite_columns(self) -> bool:
        """Whether each term of S has a c, so that its powers take any ket to 0."""
        return all(any(t for _, _, t in key) for key in self.total._terms)

    @property
    def is_triangular(self) -> bool:
        """Whether it is a series in b or in c, so that each of its entries is a finite sum."""
        return self.has_finite_rows or self.has_finite_columns

    def checked(self) -> Self:
        """Itself, if its coefficients exist."""
        if 0 in self.scalars or self.parts[0].algebra.q == 1:
            raise PoleError("an infinite product diverges at q = 1, and where mu, lam or zeta is 0")
        return self

    def inverse(self) -> "Ratio | Element":
        return Ratio(self.parts, self.below, self.above)

    def factorized(self) -> list["Ratio"]:
        """Return it as a product of ratios with one part each, in the order of Section 5.3."""
        *outer, last = self.parts
        tops = [Ratio((x,), self.above, None) for x in outer if self.above is not None]
        bottoms = [Ratio((x,), None, self.below) for x in outer if self.below is not None]
        return [*tops, replace(self, parts=(last,)), *reversed(bottoms)]

    def _with_numbers(self, change: Callable[[Number], Number]) -> Self:
        """Return it with q and every scalar changed, as plain values."""
        parts = tuple(part._with_numbers(change) for part in self.parts)
        above, below = (None if x is None else change(x) for x in (self.above, self.below))
        return type(self)(parts, above, below).checked()

    def coefficients(self, field: Field, q: Number, degree: int) -> Array:
        """Of S^m, by the q-binomial theorem: (x S)_inf / (y S)_inf has
        (y - x)(y - x q) .. (y - x q^(m-1)) / (q)_m."""
        series = QSeries(field, q, degree)
        if self.below is None:
            steps = series.power(range(degree)) / -field.convert(self.above)
        elif self.above is None:
            steps = field.ones(degree) / field.convert(self.below)
        else:
            below = field.convert(self.below)
            ratio = below / field.convert(self.above)
            # Only machine numbers lack the guard bits that 1 - ratio q^m may lose.
            plain = 1 - series.power(range(degree)) * ratio
            steps = (series.factors(ratio) if field.native else plain) / below
        return running_products(field, steps / series.one_minus_powers[1:])

    def powers(self, degree: int) -> list[Element]:
        """The terms of the series, by their power of S."""
        total: Element = functools.reduce(lambda x, z: x._with(z)[0], self.scalars, self.total)
        numbers, terms = total._numbers, [total**0]
        for _ in range(degree):
            terms.append(terms[-1] * total)
        pairs = zip(terms, self.coefficients(numbers.inner, numbers.q, degree), strict=True)
        return [power._scaled(coefficient) for power, coefficient in pairs]

    def text(self, cells: Cells) -> str:
        """Return a ratio of one part as Section 5.3 writes it."""

        def infinite(divisor: Number) -> str:
            text = self.total._text(cells)
            if divisor != 1:
                name = cells.formula(divisor)
                name = name if re.fullmatch(r"\\?[\w.]+(_\{\w+\})?", name) else f"({name})"
                text = rf"{name}^{{-1}} {text}" if cells.latex else f"{text}/{name}"
            return rf"({text})_\infty" if cells.latex else f"({text})_∞"

        top = "1" if self.above is None else infinite(self.above)
        if self.below is None:
            return top
        bottom = infinite(self.below)
        return rf"\frac{{{top}}}{{{bottom}}}" if cells.latex else f"{top}/{bottom}"


class Geometric(Ratio):
    """1 / (below - S), the inverse of an element. `above` is None."""

    @classmethod
    def inverse_of(cls, element: Element) -> "Geometric":
        constant = element._constant
        series = cls((constant - element,), None, next(iter(constant.terms().values()), 0))
        if not constant or not series.is_triangular:
            raise InputError(
                f"{quoted(element)} has no inverse as a series: that needs a constant term, and "
                "either a b in each of the other terms, or a c in each"
            )
        return series

    def checked(self) -> Self:
        if self.below == 0:
            raise PoleError("these values leave an inverse with no constant term")
        return self

    def inverse(self) -> Element:
        element: Element = self.below - self.total
        return element

    def coefficients(self, field: Field, q: Number, degree: int) -> Array:
        """Of S^m: below^-(m+1)."""
        return powers(field, 1 / field.convert(self.below), degree + 1)[1:]

    def text(self, cells: Cells) -> str:
        inside = self.inverse()._text(cells)
        return f"({inside})^{{-1}}" if cells.latex else f"1/({inside})"
