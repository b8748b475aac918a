"""The trace of one boson as a dense matrix, for few rows.

This is tau_s(l, a) = (1 - q^s) Tr k^s prod_j b^(l_j) c^(a_j), of `kernels.py`.

tau depends on (l, a) only through the heights at which the k operators c act, and these take few
patterns, so it is filled by one table look-up.
"""

import functools
import itertools
import math
from collections.abc import Callable

import numpy as np

from ...bosons.normal_order import reduced_trace, truncated_traces
from ...core.arrays import Array, later_sums, slices
from ...core.numbers.qseries import QSeries
from ...core.rows import Rows, rows_of
from ...core.runtime.machine import BLOCK

_KEPT = 8_000_000  # the largest tau whose pattern outlives a call


@functools.cache
def _boards(k: int) -> tuple[Array, Array, Array]:
    """A board lists, for each c from the right, the number of b's to its right.

    Returns the distinct sorted lists of heights, lifted to start at 1; and for each board, in the
    order of `_pattern`, its list and the lift.
    """
    boards = sorted(itertools.combinations_with_replacement(range(k + 1), k), key=lambda b: b[::-1])
    heights = np.sort(np.array(boards) - np.arange(k), axis=1)
    lift = 1 - heights[:, 0]
    distinct, which = np.unique(heights + lift[:, None], axis=0, return_inverse=True)
    return distinct, which.ravel(), lift


def _pattern(k: int, sites: int) -> Array:
    """[a, l]: the index of the board of the word."""
    rows = rows_of(k, sites).array
    places = np.repeat(np.tile(np.arange(sites), len(rows)), rows.ravel()).reshape(-1, k)
    kind = np.intp if len(rows) <= 500 else np.int16
    right, pattern = later_sums(rows).T, np.zeros((len(rows),) * 2, kind)
    for i in range(k):
        rank = np.array([math.comb(count + i, i + 1) for count in range(k + 1)], kind)
        pattern += np.ascontiguousarray(rank[right])[places[:, k - 1 - i]]
    return pattern


_kept_pattern = functools.lru_cache(maxsize=4)(_pattern)


def height_traces(series: QSeries, heights: Array, spare: int, cutoff: int | None) -> Array:
    """(1 - q^s) sum_m q^(sm) prod (1 - q^(m + height)) for each list of heights, the lowest 1.

    Nothing is subtracted: the product is expanded in the monomials b^r c^r, by
    1 - q^(m+h) = q^(h+r) (1 - q^(m-r)) + (1 - q^(h+r)).
    """
    field, (count, k) = series.field, heights.shape
    r, tables = np.arange(k + 1), QSeries(field, series.q, 2 * k, series.gap)
    rise, stay = tables.power(np.arange(2 * k + 1)), tables.numbers * tables.gap
    terms = field.zeros((count, k + 1))
    terms[:, 0] = field.one
    for height in heights.T:
        risen = terms * rise[height[:, None] + r]
        terms *= stay[height[:, None] + r]
        terms[:, 1:] += risen[:, :-1]
    if cutoff:
        closing = truncated_traces(series, k, spare, cutoff).T[heights.max(axis=1, initial=0)]
    else:
        closing = reduced_trace(series, r, spare)
    return np.asarray((terms * series.power(spare * r) * closing).sum(axis=1))


def dense_product(
    series: QSeries, rows: Rows, spare: int, cutoff: int | None, once: bool
) -> Callable[[Array], Array]:
    """The product of tau with arrays [batch, row, column]. To be used `once`, tau is not stored."""
    heights, which, lift = _boards(rows.total)
    pattern = (_kept_pattern if rows.count**2 <= _KEPT else _pattern)(rows.total, rows.sites)
    traces = height_traces(series, heights, spare, cutoff)[which] * series.power(spare * lift)
    tau = None if once and rows.count > 200 else traces[pattern]

    def product(vectors: Array) -> Array:
        if tau is not None and (rows.count <= 64 or vectors.shape[2] >= 64):
            return np.asarray(tau @ vectors)
        flat = vectors.swapaxes(0, 1).reshape(rows.count, -1)
        if tau is None:
            parts = slices(rows.count, max(64, 2 * BLOCK // rows.count))
            image = np.concatenate([traces.take(pattern[part]) @ flat for part in parts])
        else:
            image = tau @ flat
        return image.reshape(rows.count, len(vectors), -1).swapaxes(0, 1)

    return product
