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

from ...bosons.normal_order import reduced_trace, truncated_traces
from ...core.arrays import Array, expand, keys_of, later_sums, slices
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
        closing = reduced_trace(series, r, s)
    return np.asarray((terms * series.power(s * r) * closing).sum(axis=1))


class TruncatedKernel:
    """(1 - q^s) t with a cutoff, for any number kind and any q: one matrix for each p."""

    def __init__(self, series: QSeries, rows: Rows, s: int, cutoff: int) -> None:
        self.series, a = series, rows.array.astype(np.intp)
        size = rows.count**2 * (rows.sites + rows.total)
        series.field.require_size(size, "method fock needs {} numbers")
        heights = later_sums(a)[None] - (later_sums(a) + a)[:, None]
        self.heights = heights - heights.min(axis=-1, keepdims=True)
        """[a, l, j]: the height between k^p and c^a at site j, above the lowest of the word."""
        site, step = (x.reshape(rows.count, 1, rows.total) for x in expand(a.ravel()))
        acting = np.take_along_axis(self.heights, site % rows.sites, axis=2) + step + 1
        patterns = np.sort(acting).reshape(rows.count**2, -1)
        _, first, which = np.unique(keys_of(patterns), return_index=True, return_inverse=True)
        traces = height_traces(series, patterns[first], s, cutoff)
        self.traces = traces[which.reshape(heights.shape[:2])]
        """[a, l]: the trace if every k acted at the lowest height."""

    def __call__(self, vectors: Array, p: Array) -> Array:
        """The sum of vectors[batch, l, column] against (1 - q^s) t, with one p for each column."""
        result = np.empty_like(vectors)
        for part in slices(len(p), 4 * BLOCK // self.traces.size):
            matrices = self.series.power(np.moveaxis(self.heights @ p[part].T, -1, 0)) * self.traces
            result[:, :, part] = (matrices @ vectors[:, :, part].T).T
        return result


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
