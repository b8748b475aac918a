"""The trace of one boson on a truncated Fock space, and the error that truncation causes.

The recursion (5.11) holds on truncated spaces too, so the trace of the product of the truncated
operators X is a sum of products of these one-boson traces. The space of dimension
cutoff^(n(n-1)/2) is never formed.
"""

import itertools
import math

import numpy as np

from ..core.arrays import Array, later_sums, slices
from ..core.errors import InputError
from ..core.inputs import Counts
from ..core.limits import require
from ..core.qseries import QSeries
from ..core.rows import Rows


class TruncatedKernel:
    """The map of `WickKernel`, with b, k and c cut off at `cutoff` states."""

    def __init__(self, cutoff: int, series: QSeries, rows: Rows, spare: int) -> None:
        field, self.series, self.rows = series.field, series, rows
        field.require_size(rows.count**2 * rows.sites, "method fock needs {} numbers")
        a = rows.array.astype(np.intp)
        # [a, l, j]: the height between k^p and c^a at site j, above the lowest of the word
        heights = later_sums(a)[None] - (later_sums(a) + a)[:, None]
        self.heights = heights - heights.min(axis=-1, keepdims=True)
        peak = (self.heights + a[:, None]).max(axis=-1)
        tables = QSeries(field, series.q, cutoff + rows.total, series.gap)
        lowering, self.tau = tables.numbers * tables.gap, field.zeros(peak.shape)
        for m in range(cutoff):  # the diagonal entry in which that lowest height is m
            window = lowering[m : m + rows.total + 1]
            entry = field.ones(peak.shape)
            for j, step in itertools.product(range(rows.sites), range(rows.total)):
                acting = a[:, j] > step
                entry[acting] *= window[self.heights[acting, :, j] + step + 1]
            self.tau[m + peak < cutoff] += entry[m + peak < cutoff] * series.q ** (spare * m)
        self.tau *= series.gap * series.numbers[spare]

    def __call__(self, tensor: Array, p: Array, table: Array) -> None:
        weights = self.rows.products(table)
        for part in slices(len(p), 2**18 // self.tau.size):
            matrices = self.series.power(np.moveaxis(self.heights @ p[part].T, -1, 0)) * self.tau
            product = matrices @ tensor[:, :, part].transpose(2, 1, 0)
            tensor[:, :, part] = product.transpose(2, 1, 0) * weights[:, part]


def log_error_bound(q: float, totals: Counts, cutoff: int) -> float:
    """The logarithm of a bound on the relative error of every probability, for 0 <= q < 1.

    A word of k b's spans at most k + 1 heights, so the cutoff drops only terms m >= cutoff - k of
    sum_m q^(sm) prod (1 - q^(m + height)). That tail is at most q^(s (cutoff - k)) / (1 - q^s),
    and the sum is at least its value with every height 1. The bounds of the bosons add up.
    """
    logs = [-math.inf]
    for i, j in itertools.combinations(range(len(totals)), 2):
        k, s = totals[i], sum(totals[i + 1 : j + 1])
        if cutoff <= k:
            return math.inf
        if q > 0 and s > 0:
            m = np.arange(min(10**6, math.ceil((2 + k) / (1 - q))))
            terms = s * m * math.log(q) + k * np.log1p(-(q ** (m + 1.0)))
            lowest = float(np.logaddexp.reduce(terms))
            logs.append(s * (cutoff - k) * math.log(q) - math.log1p(-(q**s)) - lowest)
    total = float(np.logaddexp.reduce(logs))
    return total - math.log1p(-math.exp(total)) if total < 0 else math.inf


def cutoff_for(q: float, totals: Counts, log_tolerance: float) -> int:
    """The smallest cutoff whose error bound meets the tolerance."""
    if q >= 1:
        raise InputError('q is too close to 1 for method "fock": use method="trace"')
    low, high = 0, 1
    while log_error_bound(q, totals, high) > log_tolerance:
        require(
            "fock_dimension", high, "this tolerance needs a cutoff above {}", 'use method="trace"'
        )
        low, high = high, 2 * high
    while high - low > 1:
        middle = (low + high) // 2
        enough = log_error_bound(q, totals, middle) <= log_tolerance
        low, high = (low, middle) if enough else (middle, high)
    return high
