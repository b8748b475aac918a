"""X as an action on vectors of truncated Fock spaces, without its matrix.

The A_{i,j} of one j q-commute, so with the one-species weights g_m,

    Y_(j+1) = sum_m g_m (A_{1,j} + .. + A_{j,j})^m.

Each A shifts and scales an array with one axis a boson, and for 0 <= q < 1 nothing is subtracted.
"""

import functools
import math
from collections.abc import Sequence

import numpy as np

from ..core.arrays import Array, toeplitz
from ..core.inputs import Counts
from ..core.numbers.qseries import QSeries
from ..core.rows import compositions
from . import words

_CACHED_NUMBERS = 2**22  # numbers in the factors of the K that are kept for another site


class _Shift:
    """A monomial, on flat arrays [state, column]: target[i + offset] = factor[i] * source[i]."""

    def __init__(self, series: QSeries, cutoffs: Sequence[int], monomial: words.Words) -> None:
        field, offset = series.field, 0
        factor = field.ones(())
        for copy, cutoff in enumerate(cutoffs):
            r, s, t = monomial.get(copy, (0, 0, 0))
            heights, line = np.arange(t, min(cutoff, cutoff + t - r)), field.zeros(cutoff)
            line[heights] = series.power(s * (heights - t))
            for step in range(t if len(heights) else 0):
                line[heights] *= series.one_minus_powers[heights - step]
            factor, offset = np.multiply.outer(factor, line), offset * cutoff + r - t
        size = factor.size
        self.source = slice(min(size, max(0, -offset)), max(0, size - max(0, offset)))
        self.target = slice(min(size, max(0, offset)), max(0, size - max(0, -offset)))
        self.factor = factor.reshape(-1, 1)[self.source]


def _series(shifts: list[_Shift], g: Array, vector: Array) -> Array:
    """The sum of g_m times the m-th power of a sum of shifts, on a vector, by Horner's rule."""
    total, scratch = vector * g[-1], np.empty_like(vector)
    for weight in g[-2::-1]:
        later, total = total, vector * weight
        for shift in shifts:
            moved = np.multiply(shift.factor, later[shift.source], out=scratch[shift.source])
            total[shift.target] += moved
    return np.asarray(total)


class Kets:
    """For n species, with a cutoff for each boson. A vector is an array [state, column]."""

    def __init__(self, series: QSeries, species: int, cutoffs: Sequence[int]) -> None:
        self.field, self.species, self.cutoffs = series.field, species, cutoffs
        self.series = series.resized(max(cutoffs))
        self._As = {
            j: [_Shift(self.series, cutoffs, words.A(i, j)) for i in range(1, j + 1)]
            for j in range(2, species)
        }
        self._K = functools.lru_cache(_CACHED_NUMBERS // math.prod(cutoffs))(
            lambda alpha: _Shift(self.series, cutoffs, words.K(alpha))
        )

    def K(self, alpha: Counts, vector: Array) -> Array:
        if not any(alpha):
            return vector
        shift = self._K(alpha)
        result = self.field.zeros(vector.shape)
        result[shift.target] = shift.factor * vector[shift.source]
        return result

    def Y(self, j: int, g: Array, vector: Array) -> Array:
        """Y_j with the weights g_0, g_1, ... Y_2 is one triangular matrix."""
        if j == 2:
            matrix = toeplitz(g, self.cutoffs[0], self.field.zero)
            return np.asarray(matrix @ vector.reshape(len(matrix), -1)).reshape(vector.shape)
        return _series(self._As[j - 1], g, vector)

    def free(self, g: Array, vector: Array) -> Array:
        """The sum over alpha of K_alpha, with the weight g_|alpha| times its q-multinomial."""
        return _series([*map(self._K, compositions(1, self.species))], g, vector)
