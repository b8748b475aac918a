"""The ZF operators as matrices on truncated spaces, by Theorem 5.2 and by the recursion (5.11).

Arguments here are elements of one field. `zf.py` is the public face.
"""

import functools
import itertools
import math
import operator
from collections.abc import Iterable

import numpy as np

from ..core.arrays import Array, Number
from ..core.inputs import Counts
from ..core.matrix import Matrix, assemble, field_in, identity, scaled, triplets
from ..core.numbers.fields import Field
from ..core.numbers.qseries import QSeries
from ..core.rows import compositions
from ..core.runtime.costs import Cost
from . import words
from .fock import FockBasis, monomial
from .letters import copy_index


def _product(factors: Iterable[Matrix]) -> Matrix:
    return functools.reduce(operator.matmul, factors)


def euler_series(x: Matrix, q: Number, *, inverse: bool = False) -> Matrix:
    """(x)_inf or its inverse, for a matrix of which some power is 0, so that the series ends:

    (x)_inf = sum (-x)^m q^(m(m-1)/2) / (q)_m, and 1 / (x)_inf = sum x^m / (q)_m.
    """
    field, one_minus_q = field_in(x), 1 - q
    total = term = identity(x.labels, field)
    power, number = field.one, field.one  # q^(m-1) and [m]
    while (term := term @ x).nnz:
        term = scaled(term, (1 if inverse else -power) / (one_minus_q * number))
        total, power, number = total + term, power * q, number + power * q
    return total


class Operators:
    """The operators for `species` species, on Fock spaces of `cutoff` states."""

    def __init__(self, species: int, q: Number, cutoff: int, field: Field) -> None:
        self.species, self.field = species, field
        self.basis = FockBasis(q, cutoff, math.comb(species, 2))
        self.series = QSeries(field, field.convert(q), cutoff - 1)
        self._vacua: list[tuple[tuple[str, Number], Matrix]] = []

    def cost(self, products: int = 0) -> Cost:
        """Of one Z or X, and of some products of two. Each boson can rise by any amount."""
        cutoff, copies = self.basis.cutoff, self.basis.copies
        entries = (cutoff * (cutoff + 1) // 2) ** copies // 2 ** (copies - self.species + 1)
        terms = entries**2 // len(self.basis)
        what = f"{'multiplying operators' if products else 'an operator'} with cutoff {cutoff}"
        work = (200 if self.field.native else 10) * terms * products
        return Cost(what, work, entries, cutoff, is_result=True)

    def g(self, alpha: Counts, mu: Number) -> Number:
        return words.g(self.field, self.series.q, alpha, mu)

    def K(self, alpha: Counts) -> Matrix:
        return monomial(self.basis, self.series, words.K(alpha))

    def A(self, i: int, j: int) -> Matrix:
        return monomial(self.basis, self.series, words.A(i, j))

    def V(self, j: int, zeta: Number, *, inverse: bool = False) -> Matrix:
        """V_j(zeta) = (A_{1,j} / zeta)_inf .. (A_{j,j} / zeta)_inf, or its inverse."""
        order = range(j, 0, -1) if inverse else range(1, j + 1)
        return _product(
            euler_series(scaled(self.A(i, j), 1 / zeta), self.series.q, inverse=inverse)
            for i in order
        )

    def Y(self, j: int, zeta: Number) -> Matrix:
        """Y_j(zeta) = V_{j-1}(1) V_{j-1}(zeta)^-1."""
        return _product([self.V(j - 1, self.field.one), self.V(j - 1, zeta, inverse=True)])

    def _vacuum_by_product(self, zeta: Number) -> Matrix:
        """Z_0(zeta) = Y_2(zeta) .. Y_n(zeta): Theorem 5.2."""
        return _product(self.Y(j, zeta) for j in range(2, self.species + 1))

    def _vacuum_by_recursion(self, zeta: Number) -> Matrix:
        """Z_0 = sum over l of X_l (x) b^(l_1) (x) .. (x) b^(l_(n-1)): (5.11) at alpha = 0."""
        n, q, cutoff = self.species, self.basis.q, self.basis.cutoff
        lower, layer = Operators(n - 1, q, cutoff, self.field), FockBasis(q, cutoff, n - 1)
        terms: list[list[Array]] = []
        for l in itertools.product(range(cutoff), repeat=n - 1):
            left = triplets(lower.X(l, zeta, "recursion"))
            right = triplets(monomial(layer, self.series, {i: (l[i], 0, 0) for i in range(n - 1)}))
            rows, columns = (np.add.outer(left[a] * len(layer), right[a]) for a in (0, 1))
            terms.append([rows, columns, np.multiply.outer(left[2], right[2])])
        parts = (np.concatenate(part, axis=None) for part in zip(*terms, strict=True))
        return assemble(self.basis, self.field, *parts)

    def Z(self, alpha: Counts, zeta: Number, method: str | None = None) -> Matrix:
        """Z_alpha(zeta) = Z_0(zeta) K_alpha, equations (5.10) and (5.12).

        Theorem 5.2 subtracts, so by default it serves only where nothing is rounded.
        """
        if self.species == 1:
            return self.K(alpha)
        self.cost().require(self.field, "lower the cutoff, or give none")
        method = method or ("product" if self.field.bits is None else "recursion")
        vacuum = next((matrix for key, matrix in self._vacua if key == (method, zeta)), None)
        if vacuum is None:
            build = self._vacuum_by_product if method == "product" else self._vacuum_by_recursion
            self._vacua.append(((method, zeta), vacuum := build(zeta)))
        return _product([vacuum, self.K(alpha)])

    def X(self, alpha: Counts, mu: Number, method: str | None = None) -> Matrix:
        """X_alpha(mu) = g_alpha(mu) Z_alpha(mu), equation (5.5)."""
        return scaled(self.Z(alpha, mu, method), self.g(alpha, mu))

    def generating_function(self, lam: Number, w: Array, degree: int) -> Matrix:
        """A(lambda|w) = sum of X_alpha(lambda) w^alpha, equation (5.18), over |alpha| <= degree."""
        count = math.comb(degree + self.species, self.species)
        self.field.require_work(1000 * count * len(self.basis), f"the series to degree {degree}")
        terms = (
            scaled(self.K(alpha), self.g(alpha, lam) * math.prod(map(pow, w, alpha)))
            for size in range(degree + 1)
            for alpha in compositions(size, self.species)
        )
        return _product([self.Z((0,) * self.species, lam), functools.reduce(operator.add, terms)])

    def safe_rows(self, alpha: Counts) -> Array:
        """Which rows of a product X_gamma X_delta, gamma <= alpha, the cutoff cannot reach.

        A single X is exact, since it lowers each boson before it raises it. Between the two
        factors, boson (i, j) stands at most as far above its final height as the left factor
        lowers it: by alpha_i if j = n - 1, and otherwise by the number of b_{i,j+1}, which the
        final height of boson (i, j + 1) bounds.
        """
        safe, n = np.ones(len(self.basis), bool), self.species
        for i, j in itertools.combinations_with_replacement(range(1, n), 2):
            lowered = alpha[i - 1] if j == n - 1 else self.basis.heights(copy_index(i, j + 1))
            safe &= self.basis.heights(copy_index(i, j)) + lowered < self.basis.cutoff
        return safe
