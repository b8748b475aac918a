"""The covariance of two layers, from the one-species partition functions of arcs of the ring.

The layers hold K_1 < K_2 particles. Write a_j for those of species 1 at site j, and m_j for those
of both species. For an arc A, with B the rest of the ring and W from `table.py`,

    Psi(A) = sum over n, m, l of W[n, m - l] Z^A_m Z^B_(K_2+n-m) Z^A_l Z^B_(K_1-n-l) / (Z_K1 Z_K2).

Then Cov(a_i, m_j) is a second difference of Psi: the left end of A moves across site i, and its
right end across site j. In the Markov range no term of Psi is negative.
"""

import functools
import logging
import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ....core.arrays import Array, slices
from ....core.numbers.fields import Field
from ....core.numbers.qseries import powers
from ....core.runtime.costs import Cost, calls
from ....core.runtime.machine import BLAS_SPEEDUP, BLOCK
from ....core.runtime.progress import track
from ....core.truncation import Run, confirmed, relative
from ...layers.exponents import unless_tiny
from ...layers.sites import Layer
from ..differences import ROUNDING, TOLERANCE, Difference
from .partitions import EMPTY, OCCUPIED, Classes, Cuts, Partitions, without_ends
from .table import arc_table, largest_entry

_log = logging.getLogger(__name__)

FIRST_DIGITS = {"load_digits": 35, "term_digits": 18}
"""Floats first drop the Z_m of sites and arcs, and the terms of Psi, below 10 to minus these."""

_FEW = 10  # particles, for which more bits take at most about five times as long
_NEIGHBOURS = 48  # arcs that are taken together, at least. More would need a wider range of m
_MOSTLY_EMPTY = 0.1  # the mean of such a site, over that of all sites
_CALLS_AN_ARC, _A_TABLE_ENTRY = 20, 15


class Arcs:
    """The arcs that have one end at `site`. Only tilted layers are truncated."""

    def __init__(
        self, lower: Layer, upper: Layer, site: int, load_digits: int, term_digits: int
    ) -> None:
        self.sites, self.field = lower.sites, lower.field
        self.K1, self.K2 = K1, K2 = lower.particles, upper.particles
        self.ring = self.sites.visits(site)[0][::-1]
        """`site`, and then the sites to its right."""
        self.classes: Classes = tuple(self.sites.classes[self.ring].tolist())
        self.lower = Partitions(lower, K1, site, 10.0**-load_digits)
        self.upper = Partitions(upper, K1 + K2, site, 10.0**-load_digits)
        below = self.lower.whole(self.classes)[::-1]  # [n]: Z_(K_1 - n)
        above = self.upper.whole(self.classes)[K2:]  # [n]: Z_(K_2 + n)
        # A term of row n has n more factors of the upper fugacity, and n fewer of the lower.
        factors = powers(self.field, lower.fugacity / upper.fugacity, K1)
        factors /= unless_tiny(self.field, below[0] * above[0])

        rows = K1
        self.errors = {"load_digits": 0.0, "term_digits": 0.0}
        """Bounds on what each truncation changes in one Psi."""
        self._negligible = np.zeros((K1 + 1, 2))
        """[n]: the weight of the m, and of the l, that row n may leave out at each end."""
        if upper.tilted:
            largest = factors * largest_entry(K2 - K1, np.arange(K1 + 1))
            rows = max(without_ends(largest * below * above, 10.0**-term_digits).stop - 1, 0)
            with np.errstate(divide="ignore", over="ignore"):
                sizes = np.column_stack([below, above]) * largest[:, None]
                self._negligible = 10.0**-term_digits / sizes
            lost = self.sites.count * (self.lower.lost_by_a_site + self.upper.lost_by_a_site)
            self.errors = {
                "load_digits": lost * largest.sum(),
                "term_digits": (4 * rows + 1) * 10.0**-term_digits,
            }
        _log.debug("arcs of %d among %d particles, with %d rows of the table", K1, K2, rows)
        table = arc_table(self.sites.series, K2 - K1, rows)
        self._matrices = [self._matrix(n, row * factors[n]) for n, row in enumerate(table, 1)]

    def _matrix(self, n: int, row: Array) -> Array:
        """[m, K_1 - n - l]: row[m - l]. The second index is what the lower layer has on B."""
        zeros = self.field.zeros(self.K1 - n)
        return sliding_window_view(np.concatenate([zeros, row, zeros]), self.K1 - n + 1)

    def _psi(self, above: Classes, below: Classes, lengths: slice) -> Array:
        """[i]: Psi of the first i sites, for each i of `lengths`. The sites have the classes
        `above` in the upper layer, and `below` in the lower."""
        upper_on_A, upper_on_B = self.upper.cuts(above, lengths)
        lower_on_A, lower_on_B = self.lower.cuts(below, lengths)
        upper, lower = Cuts(upper_on_A, upper_on_B), Cuts(lower_on_B, lower_on_A)
        psi = self.field.zeros(len(upper_on_A))
        for n, matrix in track(enumerate(self._matrices, 1), len(self._matrices), "rows"):
            ms, by_m = upper.shares(self.K2 + n, self._negligible[n, 0])
            ls, by_l = lower.shares(self.K1 - n, self._negligible[n, 1])
            summed_over_m = self.field.matmul(by_m, np.ascontiguousarray(matrix[ms, ls]))
            psi += (summed_over_m * by_l).sum(axis=1)
        return self.field.finite(psi)

    def _psi_of_every_length(self, above: Classes, below: Classes) -> Array:
        """[i]: Psi of the first i sites, for i = 0..L."""
        parts = [*slices(len(above) + 1, max(_NEIGHBOURS, BLOCK // (self.K1 + self.K2)))]
        return np.concatenate(
            [self._psi(above, below, x) for x in track(parts, len(parts), "arcs")]
        )

    def covariances(self, *, occupied: bool = False) -> tuple[Difference, Difference]:
        """[j]: Cov(a_site, m_j), and Cov(m_site, a_j).

        The first needs the arcs that begin at `site` or just after it, and the second those that
        end at it or just before. The order of the sites within an arc does not matter.

        A term in which both layers leave `site` empty is the same whether the arc holds `site` or
        not, so it cancels. With `occupied`, those terms are left out, at twice the cost or more.
        """
        own, *others = self.classes
        cases = [(OCCUPIED, own), (EMPTY, OCCUPIED)] if occupied else [(own, own)]
        of_lists = functools.cache(self._psi_of_every_length)  # equal sites make equal lists

        def psi(before: list[int], after: list[int]) -> Array:
            """[i]: Psi of the first i sites, where `site` stands between these."""
            lists = ([(*before, x, *after) for x in case] for case in cases)
            return np.asarray(sum(of_lists(above, below) for above, below in lists))

        from_site, after_site = psi([], others), psi(others, [])
        to_site, before_site = psi([], others[::-1]), psi(others[::-1], [])

        def gain(with_site: Array, without: Array) -> Difference:
            """[i]: what Psi gains when `site` joins an arc of i other sites."""
            dropped = 2 * len(cases) * sum(self.errors.values())
            return Difference(with_site[1:], without[:-1], dropped)

        on_the_left, on_the_right = gain(from_site, after_site), gain(to_site, before_site)
        d = np.argsort(self.ring)  # [j]: how far site j lies to the right of `site`
        return on_the_left[d] - on_the_left[d - 1], on_the_right[-d] - on_the_right[-d - 1]


def covariances(lower: Layer, upper: Layer, site: int) -> tuple[Difference, Difference]:
    """Return `Arcs.covariances`.

    Floats are confirmed beside the largest second moment. That is small where `site` is mostly
    empty, and the terms that cancel must then be left out. With few particles, more bits cost
    little. There floats are held to the mean second moment, which on a long ring is far smaller.
    """
    if not upper.tilted:
        return Arcs(lower, upper, site, **FIRST_DIGITS).covariances()
    a, m, few = lower.means(), upper.means(), upper.particles <= _FEW
    occupied = not few and m[site] < _MOSTLY_EMPTY * m.mean()

    def run(load_digits: int, term_digits: int) -> Run[tuple[Difference, Difference]]:
        arcs = Arcs(lower, upper, site, load_digits, term_digits)
        a_here, m_here = found = arcs.covariances(occupied=occupied)
        moments = np.array([a_here.value + a[site] * m, m_here.value + m[site] * a])
        size = moments.mean() if few else moments.max()
        errors = {cause: 8 * error for cause, error in arcs.errors.items()}
        errors["rounding"] = ROUNDING * max(a_here.taken.max(), m_here.taken.max())
        return Run(found, {cause: relative(error, size) for cause, error in errors.items()})

    return confirmed(run, FIRST_DIGITS, TOLERANCE)


def at_one_site(lower: Layer, upper: Layer, site: int) -> Difference:
    """Return [0]: Cov(a_site, m_site) alone, with nothing dropped.

    It is Psi(site) + Psi(the rest) - Psi(the ring). A term with m - l = d at the site has
    s + 2n - d on the rest, so both arcs need only the weights of each d.
    """
    field, K1, K2 = lower.field, lower.particles, upper.particles
    here, rest = lower.sites.layer(K1 + K2).site_and_rest(site)
    here = here[: int(min(K1 + K2, lower.sites.capacity)) + 1]

    def shares(total: int) -> Array:
        """[m]: the weight of m particles at the site, out of that many on the ring."""
        return np.asarray(here[: total + 1] * rest[total::-1][: len(here)])

    Z = unless_tiny(field, shares(K1).sum()) * unless_tiny(field, shares(K2).sum())
    added, taken = field.zeros((2, 1))
    for n, row in track(enumerate(arc_table(lower.sites.series, K2 - K1, K1), 1), K1, "rows"):
        by_m, by_l = shares(K2 + n), shares(K1 - n)
        by_d = field.convolve(by_m, by_l[::-1], len(by_l) - 1 + len(row))[len(by_l) - 1 :]
        added += by_d @ (row + row[::-1])[: len(by_d)]
        taken += row[-1] * by_m.sum() * by_l.sum()
    return Difference(added / unless_tiny(field, Z), taken / Z)


def cost_at_one_site(lower: Layer, upper: Layer) -> Cost:
    """Estimate the cost of `at_one_site`: a larger layer, and a convolution for each row."""
    K1, K2, loads = lower.particles, upper.particles, lower.sites.capacity + 1
    each_row = 2 * min(K1 // 2 + 1, loads) * min(K2 + K1 // 2, loads) + _A_TABLE_ENTRY * K2
    return upper.cost().times(3).plus(int(K1 * each_row))


def cost(lower: Layer, upper: Layer, field: Field) -> Cost:
    """Of `covariances` in `field`. If that has more bits than the layers, nothing is dropped."""
    sites, K1, K2 = lower.sites, lower.particles, upper.particles
    if upper.tilted and field == upper.field:
        rows, loads, lower_range, upper_range = _likely_sizes(lower, upper)
        # By itself an arc varies more, and keeps more digits.
        window = min(K1 + K2, 3 * upper_range)
    else:
        rows, lower_range, upper_range = K1, K1 // 2 + 1, K2 + K1 // 2 + 1
        loads, window = int(min(K1 + K2, sites.capacity)) + 1, K1 + K2 + 1
    terms = lower_range * upper_range
    # Floats multiply by BLAS, after a copy of the matrix that the neighbours share.
    each_row = terms // BLAS_SPEEDUP + terms // _NEIGHBOURS if field.native else 2 * terms
    arcs = (sites.count + 1) * (1 if sites.homogeneous else 4)
    work = arcs * (rows * each_row + 2 * loads * window + calls(_CALLS_AN_ARC, field))
    numbers = arcs * window + (rows + _NEIGHBOURS) * (K1 + K2) + terms
    return Cost(f"the covariance of {K1} among {K2} particles", work, numbers, K2)


def _likely_sizes(lower: Layer, upper: Layer) -> tuple[int, int, int, int]:
    """What counts in floats, were the totals Gaussian: rows, loads of a site, and l and m."""
    multiplicity, K1 = lower.sites.multiplicity, lower.particles
    negligible = 10.0 ** -FIRST_DIGITS["load_digits"]
    tail = FIRST_DIGITS["term_digits"] * math.log(10)
    rows = tail / max(math.log(upper.fugacity / lower.fugacity), tail / K1)
    loads, ranges = 0, []
    for layer in (lower, upper):
        laws = layer.likely_laws(layer.most, negligible)
        m = np.arange(laws.shape[1])
        variances = np.maximum(laws @ m**2 - (laws @ m) ** 2, 0)
        of_total = multiplicity @ variances
        # The other sites make up for the one that varies most. On average, an arc has a sixth.
        of_arc = max(of_total - variances.max(), 0) / 6
        ranges.append(min(layer.particles, int(2 * math.sqrt(2 * tail * of_arc)) + _NEIGHBOURS))
        rows = min(rows, math.sqrt(2 * tail * of_total))
        loads = int(multiplicity @ (laws > negligible).sum(axis=1)) // lower.sites.count
    return math.ceil(rows), loads, ranges[0], ranges[1]
