"""X as an action on vectors of truncated Fock spaces, without its matrix.

The A_{i,j} of one j q-commute, so with the one-species weights g_m,

    Y_(j+1) = sum_m g_m (A_{1,j} + .. + A_{j,j})^m.

Each A shifts and scales an array with one axis a boson, and for 0 <= q < 1 nothing is subtracted.
"""

import functools
import math
from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np

from ..core.arrays import Array, toeplitz
from ..core.inputs import Counts
from ..core.numbers.qseries import QSeries
from ..core.rows import compositions
from ..core.runtime.compiled import CALL, compiled, loading
from ..core.runtime.costs import Cost, Route, by_cheapest
from ..core.runtime.machine import NUMPY_CALL
from . import words
from .letters import Words

_CACHED_NUMBERS = 2**22  # numbers in the factors of the K that are kept for another site


class _Shift:
    """A monomial, on flat arrays [state, column]: target[i + offset] = factor[i] * source[i]."""

    def __init__(self, series: QSeries, cutoffs: Sequence[int], monomial: Words) -> None:
        field, offset = series.field, 0
        factor = field.ones(())
        for copy, cutoff in enumerate(cutoffs):
            r, s, t = monomial.get(copy, (0, 0, 0))
            heights, line = np.arange(t, min(cutoff, cutoff + t - r)), field.zeros(cutoff)
            line[heights] = series.power(s * (heights - t))
            for step in range(t if len(heights) else 0):
                line[heights] *= series.one_minus_powers[heights - step]
            factor, offset = np.multiply.outer(factor, line), offset * cutoff + r - t
        self.size = size = factor.size
        self.source = slice(min(size, max(0, -offset)), max(0, size - max(0, offset)))
        self.target = slice(min(size, max(0, offset)), max(0, size - max(0, -offset)))
        self.factor = factor.reshape(-1, 1)[self.source]


def horner(factors: Array, offsets: Array, g: Array, vector: Array) -> Array:
    """`_Sum.series` as a loop for Numba, on one column. The shifts go in pairs, and a margin of
    zeros on both sides of the vectors saves every test of an index."""
    size, margin = len(vector), np.abs(offsets).max()
    later, total = np.zeros(size + 2 * margin), np.zeros(size + 2 * margin)
    for weight in g[::-1]:
        later, total = total, later
        out, start, scale = total[margin : margin + size], vector, weight
        for s in range(0, len(offsets), 2):
            first, second = later[margin - offsets[s] :], later[margin - offsets[s + 1] :]
            f, h = factors[s], factors[s + 1]
            for i in range(size):
                out[i] = scale * start[i] + f[i] * first[i] + h[i] * second[i]
            start, scale = out, 1.0
    return total[margin : margin + size]


class _Sum:
    """A sum of shifts."""

    def __init__(self, shifts: list[_Shift]) -> None:
        self.shifts = shifts

    def _by_arrays(self, g: Array, vector: Array) -> Array:
        total, scratch = vector * g[-1], np.empty_like(vector)
        for weight in g[-2::-1]:
            later, total = total, vector * weight
            for shift in self.shifts:
                moved = np.multiply(shift.factor, later[shift.source], out=scratch[shift.source])
                total[shift.target] += moved
        return np.asarray(total)

    @cached_property
    def _tables(self) -> tuple[Array, Array]:
        """[shift, target], and the offsets; for an even number of shifts."""
        count = 2 * math.ceil(len(self.shifts) / 2)
        factors, offsets = np.zeros((count, self.shifts[0].size)), np.zeros(count, np.intp)
        for at, shift in enumerate(self.shifts):
            factors[at, shift.target] = shift.factor[:, 0]
            offsets[at] = shift.target.start - shift.source.start
        return factors, offsets

    def _by_loop(self, g: Array, vector: Array) -> Array:
        column = compiled(horner, ())(*self._tables, g.copy(), vector[:, 0].copy())
        return np.asarray(column[:, None])

    def series(self, g: Array, vector: Array) -> Array:
        """The sum of g_m times its m-th power, applied to a vector by Horner's rule."""
        steps = len(g) * len(self.shifts)
        by_arrays = Cost("a series", steps * (vector.size + 3 * NUMPY_CALL))
        routes = [Route("shifting arrays", by_arrays, partial(self._by_arrays, g, vector))]
        if vector.dtype == float and vector.shape[1] == 1:
            cost = Cost("a series", steps * vector.size // 4 + CALL)
            run = partial(self._by_loop, g, vector)
            routes.append(Route("compiled series", cost, run, loading(__name__, "horner")))
        return by_cheapest(routes, None)


class Kets:
    """For n species, with a cutoff for each boson. A vector is an array [state, column]."""

    def __init__(self, series: QSeries, species: int, cutoffs: Sequence[int]) -> None:
        self.field, self.species, self.cutoffs = series.field, species, cutoffs
        self.series = series.resized(max(cutoffs))
        self._sums = {
            j: _Sum([_Shift(self.series, cutoffs, words.A(i, j)) for i in range(1, j + 1)])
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
        return self._sums[j - 1].series(g, vector)

    @cached_property
    def _particles(self) -> _Sum:
        units = compositions(1, self.species)
        return _Sum([_Shift(self.series, self.cutoffs, words.K(e)) for e in units])

    def free(self, g: Array, vector: Array) -> Array:
        """The sum over alpha of K_alpha, with the weight g_|alpha| times its q-multinomial."""
        return self._particles.series(g, vector)
