"""The traces of a whole sector.

Putting the recursion (5.11) into (4.4) gives the traces for n species from those for n - 1:

    Tr_n(sigma) = prod_j g_(sigma_j)(mu_j) * sum over l of
                  Tr_(n-1)(l) * prod_(i<n) t(l^i, sigma^i, sigma^(i+1) + .. + sigma^n),

where sigma^i is the row of species i. The rows l^i are summed one at a time, from the last to the
first. A kernel applies the one-boson trace t. The first two species may come from `halves.py`.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Array, Number, slices
from ...core.inputs import Counts
from ...core.numbers.fields import FLOAT, Field
from ...core.numbers.qseries import QSeries
from ...core.numbers.scaled import Scaled
from ...core.runtime.costs import Cost, Route, by_cheapest, calls
from ...core.runtime.machine import BLOCK, GATHER
from ...core.runtime.threads import each, threads_for
from ...core.sectors import Sector
from ..layers.exponents import HEADROOM
from ..layers.sites import Sites
from ..layers.species import degree
from . import halves, kernel_routes, kernels
from .columns import Columns

_HALVES_VECTORS = 4  # of the size of the sector, that the halves may take
_HALVES_NUMBERS = 2**20  # that they may take, however small the sector
_CALLS_A_HEIGHT = 10  # of NumPy, in the traces of a truncated boson
_LONG_POWER = 700  # exact work with q^n takes about 2 + (n / this)^2 times as long as with q


@dataclass(frozen=True)
class SectorWeights:
    """Numbers proportional to the traces of a sector."""

    sector: Sector
    block: Array
    """[rows of the earlier species, row of the last]. Floats add up to 1 over the whole sector."""
    scale: Scaled
    """The factor by which they differ from the traces with the weights of the `Sites`."""
    symmetric: bool = False
    """Whether `block` has only the columns whose row is the first of its rotations. The others
    are copies of those, if the mu_j are equal."""
    mirrored: bool = False

    def sum(self) -> Number:
        """The sum of the weights of all configurations."""
        if not self.symmetric:
            return self.block.sum()
        sizes = np.bincount(self.sector.rows[-1].orbits[1])
        return sum(self.block[:, sizes == n].sum() * int(n) for n in np.unique(sizes))

    def in_ring_order(self) -> Array:
        """[configuration], with the sites in the order in which the operators stand."""
        return self._with_rotations() if self.symmetric else self.block.ravel()

    def vector(self, block: Array | None = None) -> Array:
        """[configuration]: the weights; or from an entrywise function of `block`, that function."""
        vector = (self if block is None else replace(self, block=block)).in_ring_order()
        if self.mirrored:
            vector = vector.reshape(self.sector.shape)
            for axis, rows in enumerate(self.sector.rows):
                vector = vector.take(rows.mirror, axis=axis)
        return vector.ravel()

    def _with_rotations(self) -> Array:
        """A configuration has the weight of its rotation whose last row is in `block`."""
        block, (*earlier, last) = self.block, self.sector.rows
        rotation = np.zeros(1, np.intp)  # of the rows of all earlier species together
        for rows in earlier:
            rotation = np.add.outer(rotation * rows.count, rows.rotation).ravel()
        _, orbit, turns = last.orbits
        columns = turns * block.shape[1] + orbit
        vector = np.empty((len(block), last.count), block.dtype)

        def fill(part: slice) -> None:
            images = np.empty((last.sites, part.stop - part.start), np.intp)
            images[0] = np.arange(part.start, part.stop)
            for before, after in itertools.pairwise(images):
                rotation.take(before, out=after, mode="clip")
            turned = block.take(images.T, axis=0, mode="clip")  # [earlier rows, turns, orbit]
            turned.reshape(len(turned), -1).take(columns, axis=1, out=vector[part], mode="clip")

        # Threads need large parts, while one alone is quickest on parts that stay in the cache.
        # Each turn is a call of NumPy, so a part has several rows for each.
        threads = threads_for(vector.size)
        numbers = 2 * BLOCK if threads > 1 else BLOCK // 2
        step = max(numbers // (last.sites * block.shape[1]), 4 * last.sites)
        each(self.scale.field, fill, [*slices(len(block), step)], "rotations", threads)
        return vector.ravel()


def _marginal_fugacity(sites: Sites, particles: int) -> tuple[Number, float]:
    """A fugacity for floats, and the logarithm of the most that any factors then multiply to.

    It makes the K-th largest of the ratios of the site weights 1. So the K largest are at least 1
    and all others at most 1, and a number that underflows cannot grow by more than their product.
    """
    if not sites.field.native or not particles:
        return sites.field.one, 0.0
    sizes = abs(sites.factors(sites.field.one, particles) / sites.series.numbers[1 : particles + 1])
    order = np.argsort(-sizes, axis=None, kind="stable")[:particles]
    copies = sites.multiplicity[order // particles]
    taken = np.searchsorted(np.cumsum(copies), np.arange(particles), "right")
    logs = np.log(sizes.flat[order[taken]])
    return sites.field.convert(np.exp(-logs[-1])), float((logs - logs[-1]).sum())


class _Recursion:
    """Layer n holds the first n species of a sector. `depth` more layers will come on top."""

    def __init__(self, sites: Sites, totals: Counts, cutoff: int | None, depth: int) -> None:
        self.sites, self.field, self.totals, self.cutoff = sites, sites.field, totals, cutoff
        self.layers, self.states = len(totals) + depth, Sector(totals, sites.count).size
        self.mirrored = sites.mirrored and self.layers > 1  # one layer has no step to mirror
        # The top layer goes first, since its table of site factors serves the others.
        layers = [*itertools.accumulate(totals)]
        self.tilts = [_marginal_fugacity(sites, K) for K in reversed(layers)][::-1]

    def _sector(self, n: int) -> Sector:
        """That of layer n."""
        return Sector(self.totals[:n], self.sites.count)

    def _is_symmetric(self, n: int) -> bool:
        """Return whether layer n needs only one row of its last species for each orbit."""
        return self.sites.homogeneous

    def _factors(self, n: int) -> Array:
        """[site, m]: the site factors of layer n, with its fugacity."""
        sites, (fugacity, _) = self.sites, self.tilts[n - 1]
        classes = sites.ordered(sites.classes, self.layers - n) if self.mirrored else sites.classes
        return np.asarray(sites.factors(fugacity, sum(self.totals[:n]))[classes])

    def _finished(self, weights: SectorWeights, new_layers: range) -> SectorWeights:
        """With the fugacities of the new layers in its scale. Floats are divided by their sum,
        which must be so large that no underflow can have counted."""
        scale, log_ceiling = weights.scale, 0.0
        for n in new_layers:
            fugacity, log_most = self.tilts[n - 1]
            scale *= Scaled.power(self.field, fugacity, sum(self.totals[:n]))
            log_ceiling += log_most
        if self.field.native:
            total = self.field.finite(weights.sum())
            if not total or math.log(abs(total)) + math.log(HEADROOM) < log_ceiling:
                raise FloatingPointError("underflow in the weights")
            np.divide(weights.block, total, out=weights.block)
            scale /= Scaled(self.field, total)
        return replace(weights, scale=scale, mirrored=self.mirrored)

    def _last_species_alone(self, n: int) -> Array:
        """[row]: the weight in layer n of the particles of species n."""
        last = self._sector(n).rows[-1]
        numbers = self.sites.series.numbers[1 : last.total + 1]
        return last.products(self._factors(n)[:, : last.total] / numbers)

    def one_species(self) -> SectorWeights:
        """The product measure (4.3)."""
        block, one = self._last_species_alone(1)[None], Scaled(self.field, self.field.one)
        return self._finished(SectorWeights(self._sector(1), block, one), range(1, 2))

    def _kernel_routes(self, n: int, i: int) -> Iterator[Route[kernels.Kernel]]:
        """For summing out species i + 1 in layer n."""
        *earlier, last = self._sector(n).shape
        rotations = self.sites.count if self._is_symmetric(n) else 1
        size = math.prod(earlier) * math.ceil(last / rotations)
        k, s, series = self.totals[i], sum(self.totals[i + 1 : n]), self.sites.series
        return kernel_routes.routes(series, k, s, self.sites.count, size, self.states, self.cutoff)

    def _by_kernels(self, lower: SectorWeights, *chosen: kernels.Kernel) -> SectorWeights:
        """The weights for one species more, with a kernel for each species of `lower`."""
        n = len(chosen) + 1
        sector, factors = self._sector(n), self._factors(n)
        last = sector.rows[-1]
        needed = last.orbits[0] if self._is_symmetric(n) else slice(None)
        tensor = np.multiply.outer(lower.in_ring_order(), self._last_species_alone(n)[needed])
        columns = Columns(last.array[needed])
        for i, rows in reversed([*enumerate(sector.rows[:-1])]):
            step = kernels.Step(self.sites.series, rows, columns, factors, self.cutoff, self.states)
            chosen[i](step, tensor.reshape(math.prod(sector.shape[:i]), rows.count, -1))
            columns = columns.after(rows) if i else columns
        weights = SectorWeights(sector, tensor, lower.scale, self._is_symmetric(n))
        return self._finished(weights, range(n, n + 1))

    def _by_halves(self) -> SectorWeights:
        """The weights of the first two species, without those of the first alone."""
        pair, lower, upper = self._sector(2), self._factors(1), self._factors(2)
        block = halves.Halves(self.sites.series, pair, lower, upper, self.cutoff).weights()
        weights = SectorWeights(pair, block, Scaled(self.field, self.field.one))
        return self._finished(weights, range(1, 3))

    def two_species(self) -> SectorWeights:
        """By one kernel, or by the halves of the ring."""
        pair, routes = self._sector(2), list[Route[SectorWeights]]()
        for route in self._kernel_routes(2, 0):
            layer = route.then(lambda kernel: self._by_kernels(self.one_species(), kernel))
            routes.append(replace(layer, cost=route.cost.plus(GATHER * pair.size)))
        if cost := _cost_by_halves(pair, self.field, self.cutoff, self.states):
            routes.append(Route("halves", cost, self._by_halves))
        return by_cheapest(routes, None)

    def one_more_species(self, lower: SectorWeights) -> SectorWeights:
        """By the cheapest kernel for each earlier species."""
        n = len(lower.sector.totals) + 1
        chosen = (by_cheapest(self._kernel_routes(n, i), None) for i in range(n - 1))
        return self._by_kernels(lower, *chosen)

    def all_species(self) -> SectorWeights:
        """Return the weights of the top layer."""
        weights = self.two_species() if len(self.totals) > 1 else self.one_species()
        for _ in self.totals[2:]:
            weights = self.one_more_species(weights)
        return weights


class _BareTop(_Recursion):
    """The same recursion, in which each site factor of the top layer is 1."""

    def __init__(self, sites: Sites, totals: Counts, cutoff: int | None, symmetric: bool) -> None:
        super().__init__(sites, totals, cutoff, depth=0)
        self._symmetric = symmetric

    def _is_symmetric(self, n: int) -> bool:
        return self._symmetric if n == self.layers else super()._is_symmetric(n)

    def _factors(self, n: int) -> Array:
        if n < self.layers:
            return super()._factors(n)
        return self.field.ones((self.sites.count, sum(self.totals)))


def sector_weights(
    sites: Sites, totals: Counts, cutoff: int | None = None, depth: int = 0
) -> SectorWeights:
    """For a sector whose species after the first all occur, beneath `depth` further layers."""
    return _Recursion(sites, totals, cutoff, depth).all_species()


def without_site_factors(
    sites: Sites, totals: Counts, cutoff: int | None, *, symmetric: bool
) -> SectorWeights:
    """Return exact `sector_weights`, divided by the site factors of their configurations. With
    `symmetric`, the caller can get the other columns by a rotation, though the mu_j may differ."""
    return _BareTop(sites, totals, cutoff, symmetric).all_species()


def _cost_by_halves(pair: Sector, field: Field, cutoff: int | None, states: int) -> Cost | None:
    """Where they exist, and fit in memory. Exact numbers gain from them only with a cutoff.

    With a cutoff the kernels hold whole matrices, so the halves may take all that the limits allow.
    """
    if len(pair.totals) != 2 or pair.sites < 2 or not (field == FLOAT or cutoff):
        return None
    cost = halves.cost(pair, cutoff, field)
    small = cost.numbers < max(_HALVES_VECTORS * states, _HALVES_NUMBERS)
    return cost if (cost.fits(field) if cutoff else small) else None


def cost(sector: Sector, field: Field) -> Cost:
    """Of `sector_weights` with no cutoff: Wick's passes for the last layer."""
    passes = sum(kernel_routes.passes(k, sector.sites) for k in sector.totals[:-1])
    return Cost(sector.name, sector.size * passes, sector.size, degree(sector.totals))


def truncated_cost(sector: Sector, series: QSeries, cutoff: int) -> Cost:
    """The same with a cutoff, by the cheapest kernels or by the halves."""
    totals, field, size, work = sector.totals, series.field, sector.size, 0
    for i, k in enumerate(totals[:-1]):
        routes = kernel_routes.routes(
            series, k, sum(totals[i + 1 :]), sector.sites, size, size, cutoff
        )
        work += min(route.cost.operations for route in routes)
    if by_halves := _cost_by_halves(sector, field, cutoff, size):
        work = min(work, by_halves.operations)
    work += cutoff * (calls(_CALLS_A_HEIGHT, field) + sum(totals))
    if field.bits is None:
        work *= 2 + (cutoff * degree(totals)) ** 2 // _LONG_POWER**2
    return Cost(sector.name, work, size, degree(totals))
