"""The trace of an operator with few eigenvalues that count, by Arnoldi's method.

It is the sum of v . M v over an orthonormal basis of a growing Krylov space. M is far from normal,
so these terms change sign, and may pause before they die out.
"""

import math
from collections.abc import Callable

import numpy as np

from ...core.arrays import Array
from ...core.numbers.fields import FLOAT
from ...core.numbers.scaled import Scaled
from ...core.runtime.costs import Cost
from ...core.runtime.progress import track
from ...core.truncation import Run, confirmed, relative
from .product import ONE_TRACE

_FIRST_VECTORS = 4  # the fewest with which the last two terms can be an edge
_GROWTH = 1.2  # small, since each further vector is a pass round the ring
_MOST_SHIFT = 300  # a term 2^this larger than the first has no digits left, and must not overflow
_ORTHOGONALISING = 6  # operations on each entry, for each pair of vectors
_PATIENCE = 4  # the space may grow to this many times its expected size
_ROUNDING = 1e-15  # of an inner product, over the sum of the sizes of its terms


def _orthonormal(vector: Array, basis: list[Array]) -> Array | None:
    """The unit vector along what `vector` adds to the basis, if it adds anything.

    Inner products are NumPy's pairwise sums: those of BLAS lose two digits here. A vector that is
    nearly in the span needs three rounds.
    """
    for known in basis * 3:
        vector = vector - known * (known * vector).sum()
    if not vector.any():
        return None
    vector = vector / abs(vector).max()
    return np.asarray(vector / np.sqrt((vector * vector).sum()))


class KrylovTrace:
    """The trace of the map `apply`, which takes a column of `size` floats to its image and the
    power of 2 that this was divided by. About `expected` vectors should do."""

    def __init__(
        self, apply: Callable[[Array], tuple[Array, int]], size: int, expected: int
    ) -> None:
        self._apply, self._size, self._expected = apply, size, expected
        self._basis: list[Array] = []
        self._terms: list[float] = []
        self._image = apply(np.ones((size, 1)))[0]
        self._exponent = 0
        """Every term is in units of 2 to this power."""
        self._noise = 0.0

    def _add_vector(self) -> bool:
        """Extend the basis by the last image, and add its term. False if the space is exhausted."""
        vector = _orthonormal(self._image, self._basis) if len(self._basis) < self._size else None
        if vector is None:
            return False
        image, exponent = self._apply(vector.copy())
        if not self._basis:
            self._exponent = exponent
        self._image = np.ldexp(image, min(exponent - self._exponent, _MOST_SHIFT))
        self._basis.append(vector)
        self._terms.append(float((vector * self._image).sum()))
        self._noise = max(self._noise, _ROUNDING * float(abs(vector * self._image).sum()))
        return True

    def _run(self, vectors: int) -> Run[Scaled]:
        """The sum of that many terms. Its edge is the last quarter of them, and at least two."""
        numbers = vectors * self._size
        Cost(ONE_TRACE, _ORTHOGONALISING * vectors * numbers, numbers).require(FLOAT)
        missing = range(len(self._basis), vectors)
        exhausted = not all(self._add_vector() for _ in track(missing, len(missing), "passes"))
        trace = math.fsum(self._terms)
        edge = 0.0 if exhausted else sum(map(abs, self._terms[-max(2, vectors // 4) :]))
        errors = {"vectors": relative(edge, trace), "rounding": relative(self._noise, abs(trace))}
        return Run(Scaled(FLOAT, np.float64(trace), self._exponent), errors)

    def estimate(self) -> Scaled:
        """The trace, roughly."""
        return self._run(_FIRST_VECTORS).value

    def within(self, tolerance: float) -> Scaled:
        """The trace, to that relative error."""
        runs = math.ceil(math.log(_PATIENCE * self._expected / _FIRST_VECTORS, _GROWTH))
        sizes = {"vectors": _FIRST_VECTORS}
        return confirmed(self._run, sizes, tolerance, growth=_GROWTH, runs=runs)
