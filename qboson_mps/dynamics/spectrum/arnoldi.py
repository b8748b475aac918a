"""The leading eigenvalues of a large sparse matrix.

ARPACK stalls where the leading eigenvalues lie close together, as on a long ring. It is then given
exp(t A), or a power of A, with t raised until they stand apart. One run sees one copy of a repeated
eigenvalue, so what it found is projected out, and it runs again until nothing leading is left.

On a large matrix, ARPACK's own work in a step is several times that of a product. So the first
round gives it a power of A + c. That ranks z by |z + c| - c, which is never less than its real
part.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.linalg
from scipy.sparse import eye_array
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from ...core.arrays import Array
from ..time_evolution import Product, taylor
from .estimates import Estimates, Pairs, assessed, lead

_SPARE = 4  # eigenvalues sought beyond those that are wanted
_POWER = 4
_CENTRE = 0.4  # c. The spectrum of a generator of norm 1 lies round -1/2, and mostly to its right
_LARGE = 10_000  # states


class OutOfWork(Exception):
    """The products that were allowed did not suffice."""


class Arnoldi:
    """For a matrix of norm at most 1. Each product with it takes one item from `allowance`."""

    def __init__(self, matrix: Any, count: int, order: str, allowance: Iterator[int]) -> None:
        self.matrix, self.count, self.order, self._allowance = matrix, count, order, allowance
        self.size, self.degree = matrix.shape[0], 1
        self._by_power = self.size > _LARGE and order == "real"
        self._rng = np.random.default_rng(0)
        self._top = 0.0  # the leading real part or modulus so far, which keeps the filter near 1
        self._shift = max(0.0, -matrix.diagonal().real.min()) if order == "real" else 0.0

    def _filter(self, matrix: Any) -> Product:
        """A function of the matrix that ranks the eigenvalues as `order` does."""
        shift = _CENTRE if self._by_power else self._shift
        shifted = (matrix + shift * eye_array(self.size)).tocsr()
        norm = min(abs(shifted).sum(axis=axis).max() for axis in (0, 1))
        piece = 200 if (shifted.data == abs(shifted.data)).all() else 2  # no term cancels

        def product(vector: Array) -> Array:
            if next(self._allowance, None) is None:
                raise OutOfWork
            return np.asarray(shifted @ vector)

        def apply(vector: Array) -> Array:
            if self._by_power:
                for _ in range(_POWER):
                    vector = product(vector) / _CENTRE
                return vector
            if self.degree == 1:
                return np.asarray(product(vector) + vector * (self.order == "real"))
            if self.order == "modulus":
                for _ in range(self.degree):
                    vector = product(vector) / self._top
                return vector
            pieces = math.ceil(self.degree * norm / piece)
            time = self.degree / pieces
            for _ in range(pieces):
                vector = taylor(product, vector, time, time * norm, 40)
                vector *= math.exp(-time * (self._shift + self._top))
            return vector

        return apply

    def _run(self, matrix: Any, known: Array, wanted: int, tolerance: float) -> Pairs:
        """Leading eigenvalues outside the invariant span of `known`, and vectors that extend it."""
        # SciPy's BLAS is the one that ARPACK uses. NumPy's threads would fight with its threads.
        gemv, columns = scipy.linalg.get_blas_funcs("gemv", [known]), np.asfortranarray(known)

        def projected(vector: Array) -> Array:
            if known.size:
                vector = vector - gemv(1, columns, gemv(1, columns, vector, trans=2))
            return vector

        def operator(apply: Product) -> Any:
            return LinearOperator(matrix.shape, lambda v: projected(apply(v)), dtype=matrix.dtype)

        while True:
            plain = self.degree == 1
            start = self._rng.standard_normal(self.size).astype(matrix.dtype)
            options = {
                "which": "LR" if plain and self.order == "real" and not self._by_power else "LM",
                "ncv": min(self.size, 2 * wanted + 24),
                "maxiter": 60 if plain else 5,
                "tol": tolerance,
            }
            try:
                vectors = eigs(operator(self._filter(matrix)), wanted, v0=start, **options)[1]
                return (vectors.conj() * (matrix @ vectors)).sum(axis=0), vectors
            except ArpackError:
                self._by_power = False
                if plain:
                    self._top = self._rough_lead(self._filter(matrix))
                self.degree = 16 if plain else 4 * self.degree

    def _rough_lead(self, apply: Product) -> float:
        """By the power method, from a positive vector."""
        vector = np.ones(self.size, self.matrix.dtype) + self._rng.random(self.size) / 100
        for _ in range(1000):
            vector = apply(vector / np.linalg.norm(vector))
        return float(np.linalg.norm(vector)) - (1 + self._shift) * (self.order == "real")

    def _extended(self, matrix: Any, basis: Array) -> tuple[Array, Pairs]:
        """One more run: the larger invariant span, and all the eigenpairs in it."""
        tolerance = 1e-12 if self._by_power else 1e-14
        _, vectors = self._run(matrix, basis, self.count + _SPARE, tolerance)
        if basis.dtype.kind == "f":
            vectors = np.column_stack([vectors.real, vectors.imag])
        basis = scipy.linalg.orth(np.column_stack([basis, vectors]), 1e-7)
        values, small = scipy.linalg.eig(basis.conj().T @ (matrix @ basis))
        return basis, (values, basis @ small)

    def solve(self) -> Estimates:
        """After `count` further rounds, every eigenvalue has as many copies as can matter."""
        adjoint = self.matrix.conj().T.tocsr()
        rights = lefts = np.empty((self.size, 0), self.matrix.dtype)
        for _ in range(1 + self.count):
            rights, right = self._extended(self.matrix, rights)
            lefts, (values, vectors) = self._extended(adjoint, lefts)
            leads = np.sort(lead(right[0], self.order))[::-1]
            last = leads[: self.count][-1]
            margin = max((last - leads[-1]) / 100, 1e-14)
            rest = self._run(self.matrix, rights, 2, min(margin * self.degree, 1e-3))[0]
            bounds = abs(rest + _CENTRE) - _CENTRE if self._by_power else lead(rest, self.order)
            if bounds.max() < last - 3 * margin:
                break
            self._by_power = False
        return assessed(self.matrix, right, (values.conj(), vectors), self.count, self.order)
