"""The trace of one boson on a truncated Fock space.

The recursion (5.11) holds on truncated spaces too, so the trace of the product of the truncated
operators X is a sum of products of these one-boson traces. The space of dimension
cutoff^(n(n-1)/2) is never formed.
"""

import numpy as np

from ...core.arrays import Array, expand, keys_of, later_sums, slices
from ...core.numbers.qseries import QSeries
from ...core.rows import Rows
from .dense import height_traces


class TruncatedKernel:
    """The map of `WickKernel` with a cutoff, for any q: a dense matrix for each p."""

    def __init__(self, cutoff: int, series: QSeries, rows: Rows, spare: int) -> None:
        self.series, a = series, rows.array.astype(np.intp)
        series.field.require_size(
            rows.count**2 * (rows.sites + rows.total), "method fock needs {} numbers"
        )
        # [a, l, j]: the height between k^p and c^a at site j, above the lowest of the word
        heights = later_sums(a)[None] - (later_sums(a) + a)[:, None]
        self.heights = heights - heights.min(axis=-1, keepdims=True)
        site, step = (x.reshape(rows.count, 1, rows.total) for x in expand(a.ravel()))
        acting = np.take_along_axis(self.heights, site % rows.sites, axis=2) + step + 1
        patterns = np.sort(acting).reshape(rows.count**2, -1)
        _, first, which = np.unique(keys_of(patterns), return_index=True, return_inverse=True)
        traces = height_traces(series, patterns[first], spare, cutoff)
        self.tau = traces[which.reshape(heights.shape[:2])]

    def __call__(self, vectors: Array, p: Array) -> Array:
        result = np.empty_like(vectors)
        for part in slices(len(p), 2**18 // self.tau.size):
            matrices = self.series.power(np.moveaxis(self.heights @ p[part].T, -1, 0)) * self.tau
            result[:, :, part] = (matrices @ vectors[:, :, part].T).T
        return result
