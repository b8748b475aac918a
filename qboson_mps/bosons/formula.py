"""Products with infinite factors, like the X of Theorem 5.2: they print, multiply and expand."""

import math
from collections.abc import Iterable
from typing import Any

from ..core import inputs
from ..core.arrays import Number
from ..core.display.cells import Cells
from ..core.display.markup import displayed
from ..core.errors import InputError, warn
from ..core.guard import guarded
from ..core.immutable import Immutable
from .algebra import BosonAlgebra, Element
from .equality import reduce_alike, rows_differ
from .on_bras import Factor
from .ratio import Ratio


class Formula(Immutable):
    """An operator of Section 5 with its infinite products (z)_inf = (1 - z)(1 - z q) ...

    Formulas multiply with * or @, by each other, by elements and by scalars.

    == compares them as operators. Where it can find neither an identity nor an entry that differs,
    it says so: by an InputError, or by a warning if their series differ.

    >>> from qboson_mps import ZFAlgebra
    >>> ZFAlgebra(2, "q").X((1, 0), "mu")
    (1 - mu)/(mu*(1 - q)) * (b)_∞/(b/mu)_∞ * c
    """

    __array_ufunc__ = None

    algebra: BosonAlgebra

    def __init__(self, scalar: Element, factors: Iterable[Ratio | Element]) -> None:
        self._scalar, self._factors = scalar, list[Ratio | Element]()
        self._fix(algebra=scalar.algebra)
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
        try:
            right = self._as_formula(None if isinstance(other, str) else other)
            one = self._scalar._with(right._scalar)[0] ** 0
        except InputError:
            return NotImplemented
        sides = factors_of(self), factors_of(right)
        with guarded("q or a parameter"):
            if reduce_alike(*sides, one):
                return True
            if all(x.has_finite_rows for x in sides[0] + sides[1] if isinstance(x, Ratio)):
                if rows_differ(*sides, self.algebra):
                    return False
            elif self.expand(1) != right.expand(1):
                warn("cannot tell whether these operators are equal: their series differ")
                return False
        raise InputError(
            "cannot tell whether these operators are equal: they agree as far as they were "
            "compared. Compare them with expand, to a degree of your choice"
        )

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
        texts = [] if self._scalar == 1 else [self._scalar._text(cells)]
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


def factors_of(operator: Formula | Element) -> list[Factor]:
    """From left to right. Those of a formula start with its scalar."""
    return [operator._scalar, *operator._factors] if isinstance(operator, Formula) else [operator]
