"""The trace of one boson, applied to a whole row space in linear time.

For rows l, a of k particles and a row p of s > 0 particles, let

    t(l, a, p) = Tr prod_j b^(l_j) k^(p_j) c^(a_j).

In <m| word |m>, move the m extra b's to the left and then the extra c's to the right, and sum over
m. With c b = q b c + (1 - q), this gives

    (1 - q^s) t = [s] sum_i  B^i V C^i / ([i]! [k+s-i] .. [k+s]),

where V(l, a) = <0| word |0>, C takes one particle out of l and B puts one into a. Each of the three
is one pass through rows of at most k particles, and every term is non-negative for 0 <= q <= 1.

A vector is an array [row, batch, column], with one p for each column. The rows of m particles are
*level* m. Apart from their first part they are the first rows of level k, so one table serves all.
"""

import functools
from collections.abc import Iterator

import numpy as np

from ...bosons.closing import Closing
from ...core.arrays import Array, later_sums
from ...core.numbers.qseries import QSeries
from ...core.rows import Rows, row_count, rows_of
from ...core.runtime.machine import BLOCK
from ...core.runtime.progress import track

_CACHED_ROWS = 20_000  # the largest row space whose index arrays outlive a call
_STACKED_BLOCKS = 8  # that the vectors C^i f may fill, however few the rows


class _Indices:
    """Index arrays that depend only on the number of particles and of sites."""

    def __init__(self, total: int, sites: int) -> None:
        self.rows = rows_of(total, sites)
        self.sizes = [row_count(level, sites) for level in range(total + 1)]
        smaller = self.rows.array[: self.sizes[total - 1]]
        self.after = total - np.cumsum(smaller, axis=1, dtype=smaller.dtype)
        """[row, site]: the particles to the right of the site."""
        self._splits: dict[int, tuple[Array, ...]] = {}

    def column(self, level: int, site: int) -> Array:
        """The occupation of one site in the rows of `level` particles."""
        column = self.rows.array[: self.sizes[level], site]
        return column if site else column - (self.rows.total - level)

    def split(self, level: int) -> tuple[Array, ...]:
        """Four arrays for V, whose states are rows (a_j, .., h). For each state: the state (.., h +
        a_j) that it comes from, a_j, and h. Last, the states with h = 0, each of which starts a run
        that V adds up."""
        if level in self._splits:
            return self._splits[level]
        sites = self.rows.sites
        a, h = self.column(level, 0), self.column(level, sites - 1)
        later, source = a.astype(np.intp), np.zeros(len(a), np.intp)
        for j in range(sites - 1, 1, -1):
            later += self.column(level, j)
            source += self.rows.below[j][later]
        result = source, a, h, np.flatnonzero(h == 0)
        if self.rows.count <= _CACHED_ROWS:
            self._splits[level] = result
        return result


_cached_indices = functools.lru_cache(maxsize=32)(_Indices)


class WickKernel:
    """(1 - q^s) t, for one species with these rows and s later particles."""

    def __init__(self, series: QSeries, rows: Rows, s: int) -> None:
        self.series, self.rows, self.s = series, rows, s
        indices = _cached_indices if rows.count <= _CACHED_ROWS else _Indices
        self.index = indices(rows.total, rows.sites)
        self.closing = Closing.of(series, s, rows.total).numbers
        """[r]: the q-number [s + r]."""
        self.powers = series.power(np.arange(rows.total + s + 1))
        # [n, e]: the weight [n + 1] q^e of one of n + 1 equal particles, reached past e others
        self.pick = np.multiply.outer(series.numbers[1 : rows.total + 1], self.powers)

    def __call__(self, vectors: Array, p: Array) -> Array:
        """The sum of vectors[batch, l, column] against (1 - q^s) t, with p[column, site]. The sum
        over i goes by Horner's rule in B."""
        after = later_sums(p)
        before = self.s - after - p
        lowerings = self._lowerings(vectors.swapaxes(0, 1), self.rows.total, 0, before)
        total: Array = next(lowerings) / self.closing[0]
        for level, lowered in enumerate(track(lowerings, self.rows.total, "particles"), 1):
            total = self._raise(total, level - 1, after)
            if self.rows.sites > 1:  # V needs an empty first site, and another for the rest
                self._add_vacuum(total, lowered, level, p)
            total /= self.closing[level]
        return np.asarray(total * self.closing[0]).swapaxes(0, 1)

    def _lowerings(self, vector: Array, top: int, bottom: int, before: Array) -> Iterator[Array]:
        """C^i f / [i]! at the levels bottom..top, from its value at `top`.

        They are needed in the opposite order to the one in which they arise. If they do not fit in
        a few vectors, the lower half is served first and the upper half is then computed again.
        """
        most_rows = max(2 * self.rows.count, _STACKED_BLOCKS * BLOCK // vector[0].size)
        stack, middle = [vector], (top + bottom) // 2
        if sum(self.index.sizes[bottom:top]) <= most_rows:
            for level in range(top - 1, bottom - 1, -1):
                stack.append(self._lower(stack[-1], level, before))
            while stack:
                yield stack.pop()
            return
        for level in range(top - 1, middle - 1, -1):
            stack[0] = self._lower(stack[0], level, before)
        yield from self._lowerings(stack.pop(), middle, bottom, before)
        yield from self._lowerings(vector, top, middle + 1, before)

    def _lower(self, vector: Array, level: int, before: Array) -> Array:
        """C / [i]: (C f)(l) = sum over x of [l_x + 1] q^((l + p) left of x) f(l + e_x)."""
        size = self.index.sizes[level]
        total = self.series.field.zeros((size, *vector.shape[1:]))
        for x in range(self.rows.sites):
            here = self.index.column(level, x)
            weight = self.pick[here, level - here - self.index.after[:size, x]]
            term = vector.take(self.rows.added[:size, x], axis=0)
            term *= np.multiply.outer(weight, self.powers[before[:, x]])[:, None, :]
            total += term
        total /= self.series.numbers[self.rows.total - level]
        return total

    def _raise(self, vector: Array, level: int, after: Array) -> Array:
        """(B f)(a) = sum over y of [a_y] q^((a + p) right of y) f(a - e_y)."""
        size = self.index.sizes[level]
        total = self.series.field.zeros((self.index.sizes[level + 1], *vector.shape[1:]))
        for y in range(self.rows.sites):
            weight = self.pick[self.index.column(level, y), self.index.after[:size, y]]
            factor = np.multiply.outer(weight, self.powers[after[:, y]])[:, None, :]
            term, target = vector * factor, self.rows.added[:size, y]
            term += total.take(target, axis=0)
            total[target] = term
        return total

    def _add_vacuum(self, total: Array, vector: Array, level: int, p: Array) -> None:
        """Add V f: act with the word on |0>, site by site from the right.

        Before site j the state is (a_(j+1), .., a_(L-1), l_2, .., l_j, h), with the boson at height
        h. It must end at height 0, so l_1 = 0 and a_L = 0.
        """
        source, a, h, starts = self.index.split(level)
        lowering = self.series.falling[a + h, a]
        state = vector[-len(starts) :]
        for j in range(self.rows.sites - 2, 0, -1):
            by_height = self.series.power(np.multiply.outer(np.arange(level + 1), p[:, j]))
            weight = by_height.take(h, axis=0)
            weight *= lowering[:, None]
            state = state.take(source, axis=0)
            state *= weight[:, None, :]
            state = np.add.reduceat(state, starts, axis=0)
        total[starts] += state.take(source[starts], axis=0) * lowering[starts, None, None]
