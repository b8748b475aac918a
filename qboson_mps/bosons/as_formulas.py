"""The operators of Theorem 5.2 with no cutoff. Arguments are plain values."""

import math
from typing import Any

from ..core.arrays import Number
from ..core.inputs import Counts
from ..core.rows import compositions
from . import words
from .algebra import BosonAlgebra, Element
from .formula import Formula
from .ratio import Ratio


class Formulas:
    """For `species` species, on n(n-1)/2 copies."""

    def __init__(self, species: int, q: Number) -> None:
        self.species, self.algebra = species, BosonAlgebra(q, species * (species - 1) // 2)

    def g(self, alpha: Counts, mu: Number) -> Element:
        one = self.algebra.identity()._with(mu)[0]
        inner, q = one._numbers.inner, one._numbers.q
        return one._like((key, words.g(inner, q, alpha, inner.convert(mu))) for key in one._terms)

    def K(self, alpha: Counts) -> Element:
        return self.algebra._word(words.K(alpha))

    def A(self, i: int, j: int) -> Element:
        return self.algebra._word(words.A(i, j))

    def _ratio(self, parts: list[Element], above: Number, below: Number) -> Formula:
        return Formula(self.algebra.identity(), [Ratio(tuple(parts), above, below).checked()])

    def _column(self, j: int) -> list[Element]:
        return [self.A(i, j) for i in range(1, j + 1)]

    def V(self, j: int, zeta: Number, *, inverse: bool = False) -> Formula:
        """V_j(zeta) = (A_{1,j} / zeta)_inf .. (A_{j,j} / zeta)_inf, or its inverse."""
        return self._ratio(self._column(j), *((None, zeta) if inverse else (zeta, None)))

    def Y(self, j: int, zeta: Number) -> Formula:
        """Y_j(zeta) = V_{j-1}(1) V_{j-1}(zeta)^-1."""
        return self._ratio(self._column(j - 1), 1, zeta)

    def Z(self, alpha: Counts, zeta: Number, method: Any = None) -> Formula:
        """Z_alpha(zeta) = Y_2(zeta) .. Y_n(zeta) K_alpha: Theorem 5.2."""
        start = Formula(self.algebra.identity()._with(zeta)[0], [])
        Ys = (self.Y(j, zeta) for j in range(2, self.species + 1))
        return math.prod(Ys, start=start) * self.K(alpha)

    def X(self, alpha: Counts, mu: Number, method: Any = None) -> Formula:
        """X_alpha(mu) = g_alpha(mu) Z_alpha(mu), equation (5.5)."""
        return Formula(self.g(alpha, mu), []) * self.Z(alpha, mu)

    def generating_function(self, lam: Number, w: list[Number], degree: int | None) -> Formula:
        """A(lambda|w) of (5.18). The whole sum is Z_0 Gamma(w / lambda)^-1 Gamma(w), where
        Gamma(w) is the product of (w_i K_(e_i))_inf, as in Example 5.4."""
        vacuum = self.Z((0,) * self.species, lam)
        if degree is None:
            parts = [self.K(e) * x for e, x in zip(compositions(1, self.species), w, strict=True)]
            return vacuum * self._ratio(parts, None, lam) * self._ratio(parts, 1, None)
        count = math.comb(degree + self.species, self.species)
        vacuum._scalar._numbers.inner.require_work(100 * count**2, f"the series to degree {degree}")
        scalars = [self.algebra.identity() * x for x in w]
        terms = [
            math.prod(map(pow, scalars, alpha), start=self.g(alpha, lam)) * self.K(alpha)
            for size in range(degree + 1)
            for alpha in compositions(size, self.species)
        ]
        return vacuum * sum(terms[1:], terms[0])
