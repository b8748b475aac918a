"""Products with infinite factors, like the X of Theorem 5.2: they print, multiply and expand."""

import functools
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from ..core import inputs
from ..core.arrays import Array, Number
from ..core.display.cells import Cells
from ..core.display.markup import displayed
from ..core.guard import guarded
from ..core.numbers.fields import Field
from ..core.numbers.qseries import QSeries, running_products
from ..core.pickling import PicklesWhole
from .algebra import Element


@dataclass(frozen=True)
class Ratio(PicklesWhole):
    """(S / above)_inf / (S / below)_inf, where S = A_1 + A_2 + ..; None leaves a factor out.

    The parts obey A_i A_j = q A_j A_i for i < j, so that (S)_inf = (A_1)_inf (A_2)_inf ...
    """

    parts: tuple[Element, ...]
    above: Number
    below: Number

    @property
    def scalars(self) -> list[Number]:
        return [value for value in (self.above, self.below) if value is not None]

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
            steps = series.factors(below / field.convert(self.above)) / below
        return running_products(field, steps / (series.numbers[1:] * series.gap))

    def powers(self, degree: int) -> list[Element]:
        """The terms of the series, by their power of S."""
        total: Element = functools.reduce(
            lambda x, z: x._with(z)[0], self.scalars, sum(self.parts[1:], self.parts[0])
        )
        numbers, terms = total._numbers, [total**0]
        for _ in range(degree):
            terms.append(terms[-1] * total)
        pairs = zip(terms, self.coefficients(numbers.inner, numbers.q, degree), strict=True)
        return [x._like((key, value * c) for key, value in x._terms.items()) for x, c in pairs]

    def text(self, cells: Cells) -> list[str]:
        """The factors, as Section 5.3 writes them."""

        def infinite(part: Element, divisor: Number) -> str:
            text = part._text(cells)
            if divisor != 1:
                name = cells.formula(divisor)
                name = name if re.fullmatch(r"\\?[\w.]+(_\{\w+\})?", name) else f"({name})"
                text = rf"{name}^{{-1}} {text}" if cells.latex else f"{text}/{name}"
            return rf"({text})_\infty" if cells.latex else f"({text})_∞"

        def over(top: str, bottom: str) -> str:
            return rf"\frac{{{top}}}{{{bottom}}}" if cells.latex else f"{top}/{bottom}"

        tops = [infinite(part, self.above) for part in self.parts if self.above is not None]
        bottoms = [infinite(part, self.below) for part in self.parts if self.below is not None]
        middle = [over(tops.pop(), bottoms.pop())] if tops and bottoms else []
        return tops + middle + [over("1", bottom) for bottom in reversed(bottoms)]


class Formula:
    """An operator of Section 5 with its infinite products (z)_inf = (1 - z)(1 - z q) ...

    Formulas multiply with * or @, by each other, by elements and by scalars.

    >>> from qboson_mps import ZFAlgebra
    >>> ZFAlgebra(2, "q").X((1, 0), "mu")
    (1 - mu)/(mu*(1 - q)) * (b)_∞/(b/mu)_∞ * c
    """

    __array_ufunc__ = None

    def __init__(self, scalar: Element, factors: Iterable[Ratio | Element]) -> None:
        self._scalar, self._factors, self.algebra = scalar, list[Ratio | Element](), scalar.algebra
        for factor in factors:
            if (
                isinstance(factor, Element)
                and self._factors
                and isinstance(self._factors[-1], Element)
            ):
                factor = self._factors.pop() * factor
            self._factors.append(factor)

    def _as_formula(self, other: Any) -> "Formula":
        if isinstance(other, Formula):
            return other
        return (
            Formula(other**0, [other])
            if isinstance(other, Element)
            else Formula(self._scalar._with(other)[1], [])
        )

    def __mul__(self, other: Any) -> "Formula":
        right = self._as_formula(other)
        return Formula(self._scalar * right._scalar, self._factors + right._factors)

    def __rmul__(self, other: Any) -> "Formula":
        return self._as_formula(other) * self

    __matmul__, __rmatmul__ = __mul__, __rmul__

    def __truediv__(self, scalar: Number) -> "Formula":
        return Formula(self._scalar / scalar, self._factors)

    def __neg__(self) -> "Formula":
        return self * -1

    def __eq__(self, other: object) -> bool:
        """Whether the two are written alike. To compare their values, expand them."""
        if not isinstance(other, Formula):
            return NotImplemented
        return (self._scalar, self._factors) == (other._scalar, other._factors)

    def expand(self, degree: int) -> Element:
        """The terms that take at most `degree` factors from the infinite products together.

        In X, Z, Y and V each of those factors brings one b.

        >>> from qboson_mps import ZFAlgebra
        >>> ZFAlgebra(2, "q").Z((0, 1), "z").expand(1)
        k + (1 - z)/(z*(1 - q))*b*k
        """
        most = inputs.integer(degree, "degree")
        letters = sum(len(x.parts) for x in self._factors if isinstance(x, Ratio))
        work = 1000 * (1 + letters) * math.comb(most + letters + 1, min(letters + 1, most))
        self._scalar._numbers.inner.require_work(
            work, f"an expansion to degree {most}", "lower degree", most
        )
        graded = [self._scalar]
        with guarded("q or a parameter"):
            for factor in self._factors:
                terms = factor.powers(most) if isinstance(factor, Ratio) else [factor]
                graded = [
                    sum(
                        (x * terms[d - e] for e, x in enumerate(graded) if 0 <= d - e < len(terms)),
                        self._scalar * 0,
                    )
                    for d in range(min(most + 1, len(graded) + len(terms) - 1))
                ]
        return sum(graded[1:], graded[0])

    def _text(self, cells: Cells) -> str:
        texts = [self._scalar._text(cells)] * (self._scalar != 1 or not self._factors)
        for factor in self._factors:
            if isinstance(factor, Ratio):
                texts += factor.text(cells)
            elif (text := factor._text(cells)) != "1":
                texts.append(f"({text})" if len(factor._terms) > 1 or text[0] == "-" else text)
        return (r" \, \allowbreak " if cells.latex else " * ").join(texts) or "1"

    def __repr__(self) -> str:
        return self._text(Cells())

    def to_latex(self) -> str:
        r"""The formula for math mode.

        >>> from qboson_mps import ZFAlgebra
        >>> print(ZFAlgebra(2, "q").V(1, "zeta").to_latex())
        (\zeta^{-1} \mathbf{b})_\infty
        """
        return self._text(Cells(latex=True))

    def _repr_latex_(self) -> str | None:
        return displayed(self.to_latex())
