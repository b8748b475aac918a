"""The trace t(l, a, p) of one boson as a dense matrix, for few rows.

But for powers of q, it depends on (l, a) only through the heights at which the k operators c act.
These take few patterns, so the matrix is filled by one look-up in a table.

The recursion (5.11) holds on truncated spaces too. So the trace of truncated operators X is a sum
of products of such matrices, and the space of dimension cutoff^(n(n-1)/2) is never formed.
"""

import functools
import itertools
import math

import numpy as np

from ...bosons.closing import Closing, truncated_traces
from ...core.arrays import Array, distinct_rows, expand, later_sums, slices
from ...core.numbers.qseries import QSeries
from ...core.rows import Rows, rows_of
from ...core.runtime.machine import BLOCK

_CACHED_ENTRIES = 8_000_000  # of the largest tau whose boards outlive a call


def height_traces(series: QSeries, heights: Array, s: int, cutoff: int | None) -> Array:
    """(1 - q^s) sum_m q^(sm) prod (1 - q^(m + height)) for each list of heights, the lowest 1.

    Nothing is subtracted: the product is expanded in the monomials b^r c^r, by
    1 - q^(m+h) = q^(h+r) (1 - q^(m-r)) + (1 - q^(h+r)).
    """
    field, (count, k) = series.field, heights.shape
    r, tables = np.arange(k + 1), series.resized(2 * k)
    rise, stay = tables.power(np.arange(2 * k + 1)), tables.one_minus_powers
    terms = field.zeros((count, k + 1))  # [list, r]
    terms[:, 0] = field.one
    for height in heights.T:
        risen = terms * rise[height[:, None] + r]
        terms *= stay[height[:, None] + r]
        terms[:, 1:] += risen[:, :-1]
    if cutoff:
        closing = truncated_traces(series, k, s, cutoff).T[heights.max(axis=1, initial=0)]
    else:
        closing = Closing.of(series, s, k).traces
    return np.asarray((terms * series.power(s * r) * closing).sum(axis=1))


class WordTraces:
    """(1 - q^s) t(l, a, p) for some rows l and a, in any number kind, at any q, with any cutoff.

    This is the plain form of t. Let the lowest height of the word be m. Then each k^p gives
    q^(p (m + height)), and each c gives 1 - q^(m + height).
    """

    def __init__(self, series: QSeries, l: Array, a: Array, s: int, cutoff: int | None) -> None:
        self.series, l, a = series, l.astype(np.intp), a.astype(np.intp)
        sites, k = a.shape[1], int(a[0].sum())
        series.field.require_size(len(l) * len(a) * (sites + k), "these traces need {} numbers")
        heights = later_sums(l)[None] - (later_sums(a) + a)[:, None]
        self._heights = heights - heights.min(axis=-1, keepdims=True)
        """[a, l, j]: the height between k^p and c^a at site j."""
        site, step = (x.reshape(len(a), 1, k) for x in expand(a.ravel()))
        of_cs = np.take_along_axis(self._heights, site % sites, axis=2) + step + 1
        patterns = np.sort(of_cs).reshape(len(a) * len(l), k)
        first, which = distinct_rows(patterns)
        traces = height_traces(series, patterns[first], s, cutoff)
        self._sums_over_m = traces[which].reshape(len(a), len(l))

    def matrices(self, p: Array) -> Array:
        """[p, a, l], for some rows p."""
        powers = self.series.power(np.moveaxis(self._heights @ p.T, -1, 0))
        return np.asarray(powers * self._sums_over_m)

    def __call__(self, vectors: Array, p: Array) -> Array:
        """The sum of vectors[batch, l, column] against it, with one p for each column."""
        parts = slices(len(p), 4 * BLOCK // self._sums_over_m.size)
        return np.concatenate([self.matrices(p[x]) @ vectors[:, :, x].T for x in parts]).T


@functools.cache
def _heights_of_boards(k: int) -> tuple[Array, Array, Array]:
    """A *board* lists, for each c of a word from the right, the number of b's to its right.

    Returns the distinct sorted lists of heights, lifted to start at 1; and for each board, in the
    order of `_boards`, its list and the lift.
    """
    boards = sorted(itertools.combinations_with_replacement(range(k + 1), k), key=lambda b: b[::-1])
    heights = np.sort(np.array(boards) - np.arange(k), axis=1)
    lift = 1 - heights[:, 0]
    distinct, which = np.unique(heights + lift[:, None], axis=0, return_inverse=True)
    return distinct, which.ravel(), lift


def _boards(k: int, sites: int) -> Array:
    """[a, l]: the index of the board of the word. It is a sum of one binomial for each c."""
    rows = rows_of(k, sites).array
    places = np.repeat(np.tile(np.arange(sites), len(rows)), rows.ravel()).reshape(-1, k)
    right, index = later_sums(rows).T, np.zeros((len(rows),) * 2, np.int16)
    for i in range(k):
        rank = np.array([math.comb(count + i, i + 1) for count in range(k + 1)], np.int16)
        index += np.ascontiguousarray(rank[right])[places[:, k - 1 - i]]
    return index


_cached_boards = functools.lru_cache(maxsize=4)(_boards)


def dense_tau(series: QSeries, rows: Rows, s: int, cutoff: int | None) -> Array:
    """[a, l]: tau(l, a) = (1 - q^s) Tr k^s prod_j b^(l_j) c^(a_j)."""
    heights, which, lift = _heights_of_boards(rows.total)
    traces = height_traces(series, heights, s, cutoff)[which] * series.power(s * lift)
    boards = _cached_boards if rows.count**2 <= _CACHED_ENTRIES else _boards
    return np.asarray(traces[boards(rows.total, rows.sites)])
