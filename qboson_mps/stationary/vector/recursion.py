"""The traces of a whole sector.

Putting the recursion (5.11) into (4.4) gives the traces for n species from those for n - 1:

    Tr_n(sigma) = prod_j g_(sigma_j)(mu_j) * sum over l of
                  Tr_(n-1)(l) * prod_(i<n) t(l^i, sigma^i, sigma^(i+1) + .. + sigma^n),

where sigma^i is the row of species i. The rows l^i are summed one at a time, from the last to the
first. A kernel applies the one-boson trace t. The first two species may come from `halves.py`.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ...core.arrays import Array, Number, slices
from ...core.inputs import Counts
from ...core.numbers.fields import FLOAT, Field
from ...core.numbers.scaled import Scaled
from ...core.runtime.costs import READY, Cost, Route, by_cheapest, calls
from ...core.runtime.machine import BLOCK, GATHER
from ...core.runtime.threads import each
from ...core.sectors import Sector
from ..layers.exponents import HEADROOM
from ..layers.sites import Sites
from ..layers.species import degree
from . import halves, kernels
from .columns import Columns

_SMALL_TABLES = 2**20  # numbers that the halves may take, however small the sector


def _by_kernels(
    sector: Sector,
    size: int,
    room: int,
    cutoff: int | None,
    splits: Callable[[int, int], bool],
    *,
    compiled: bool = False,
) -> int:
    """The operations of the last layer on `size` numbers, with the best kernel for each species."""
    totals, work = sector.totals, 0
    for i, k in enumerate(totals[:-1]):
        s = sum(totals[i + 1 :])
        costs = kernels.operations(
            k, s, sector.sites, size, room, cutoff, floats=compiled, split=splits(k, s)
        )
        work += min(costs.values())
    return work


def _by_halves(pair: Sector, field: Field, cutoff: int | None, room: int) -> Cost | None:
    """Where they exist, and fit in memory. Exact numbers gain from them only with a cutoff.

    With a cutoff the kernels hold whole matrices, so the halves may take as much as the limits
    allow.
    """
    if len(pair.totals) != 2 or pair.sites < 2 or not (field == FLOAT or cutoff):
        return None
    cost = halves.cost(pair, cutoff, field)
    fits = cost.fits(field) if cutoff else cost.numbers < max(4 * room, _SMALL_TABLES)
    return cost if fits else None


def cost(sector: Sector, field: Field, cutoff: int | None = None) -> Cost:
    """With a cutoff, exact numbers are as long as q to the power cutoff times the particles."""
    totals = sector.totals
    work = (
        3 * sector.size * sum(k + min(sector.sites, 50 * k) for k in totals[:-1])
    )  # Wick's sweeps
    if cutoff:
        work = _by_kernels(sector, sector.size, sector.size, cutoff, lambda k, s: field == FLOAT)
        if other := _by_halves(sector, field, cutoff, sector.size):
            work = min(work, other.operations)
        work += (
            cutoff * calls(10, field) * (1 if field.native else sum(totals) // 10 + 1)
        )  # the traces
        if field.bits is None:
            work *= 1 + (cutoff * degree(totals)) ** 2 // 10**6
    return Cost(sector.name, work, sector.size, degree(totals))


def _marginal_fugacity(sites: Sites, particles: int) -> tuple[Number, float]:
    """A fugacity for floats, and the logarithm of the most that any factors then multiply to.

    It makes the K-th largest of the ratios of the site weights 1. So the K largest are at least 1
    and all others at most 1, and a number that underflows cannot grow by more than their product.
    """
    sizes = abs(sites.factors(sites.field.one, particles) / sites.series.numbers[1 : particles + 1])
    order = np.argsort(-sizes, axis=None, kind="stable")[:particles]
    copies = np.minimum(sites.multiplicity[order // particles], particles)
    taken = np.diff(np.minimum(np.cumsum(copies), particles), prepend=0)
    logs = np.log(np.repeat(sizes.flat[order], taken))
    return sites.field.convert(np.exp(-logs[-1])), float((logs - logs[-1]).sum())


class SectorWeights:
    """Numbers proportional to the traces of a sector whose species after the first all occur.

    With equal mu the weights are invariant under rotation, so `block` holds only the columns whose
    last row is the first of its orbit, and `spread` supplies the others. `depth` is the number
    of layers that will come on top of these.
    """

    def __init__(
        self, sites: Sites, totals: Counts, cutoff: int | None = None, depth: int = 0
    ) -> None:
        self.sites, self.field, self._cutoff = sites, sites.field, cutoff
        self._layers, self._states = len(totals) + depth, Sector(totals, sites.count).size
        self._mirrored = sites.mirrored and self._layers > 1  # one layer has no step to mirror
        self.scale = Scaled(self.field, self.field.one)
        """The factor by which the weights differ from those of `sites`."""
        self.sector, self.block, self._symmetric = (
            Sector((), sites.count),
            self.field.ones((1, 1)),
            False,
        )
        self.total: Number = self.field.one
        """The sum of the weights of all configurations."""
        self._log_ceiling = 0.0
        by_cheapest(self._first_layers(Sector(totals[:2], sites.count)), None)
        self._add_layers(totals)

    def _first_layers(self, pair: Sector) -> Iterator[Route[None]]:
        """The ways to the first two species."""
        splits, size, rest = (
            partial(kernels.splits, self.sites.series),
            pair.size,
            GATHER * pair.size,
        )
        if self.sites.homogeneous:  # one column of each orbit, and then a gather for the rest
            size = pair.shape[0] * math.ceil(size / pair.shape[0] / pair.sites)
        run = partial(self._add_layers, pair.totals)
        for setup, compiled in [(READY, False), (kernels.sweep_setup(), self.field == FLOAT)]:
            work = _by_kernels(pair, size, self._states, self._cutoff, splits, compiled=compiled)
            yield Route("kernels", Cost(pair.name, work + rest), run, setup)
        if cost := _by_halves(pair, self.field, self._cutoff, self._states):
            yield Route("halves", cost, partial(self._start_from_halves, pair))

    def _start_from_halves(self, pair: Sector) -> None:
        lower, upper = self._factors(pair.totals[:1]), self._factors(pair.totals)
        self.sector = pair
        self.block = halves.Halves(self.sites.series, pair, lower, upper, self._cutoff).weights()
        self._sum_up()

    def _add_layers(self, totals: Counts) -> None:
        for n in range(len(self.sector.totals) + 1, len(totals) + 1):
            if self.field.native:  # so that the sizes of the layers do not multiply
                self.block /= self.total
                self.scale /= Scaled(self.field, self.total)
            lower, self._log_ceiling = self._all_columns(self.block), 0.0
            self.sector = Sector(totals[:n], self.sites.count)
            self._symmetric = self.sites.homogeneous and n > 1
            self.block = self._next_layer(lower)
            self._sum_up()

    def _sum_up(self) -> None:
        """Find the total. In floats it must be so large that no underflow can have counted."""
        if self._symmetric:
            sizes = np.bincount(self.sector.rows[-1].orbits[1])
            self.total = sum(self.block[:, sizes == n].sum() * int(n) for n in np.unique(sizes))
        else:
            self.total = self.block.sum()
        if self.field.native:
            size = abs(self.field.finite(self.total))
            if not size or math.log(size) + math.log(HEADROOM) < self._log_ceiling:
                raise FloatingPointError("underflow in the weights")

    def in_ring_order(self) -> Array:
        """The weights, with the sites in the order in which the operators stand."""
        return self._all_columns(self.block)

    def spread(self, block: Array) -> Array:
        """The vector over the whole sector, from `block` or any entrywise function of it."""
        vector = self._all_columns(block)
        if self._mirrored:
            vector = vector.reshape(self.sector.shape)
            for axis, rows in enumerate(self.sector.rows):
                vector = vector.take(rows.mirror, axis=axis)
        return vector.ravel()

    def probabilities(self, field: Field) -> Array:
        """The normalised vector, as public values of `field`."""
        self.block /= self.total
        return self.spread(
            self.block if self.field.native else field.public(self.block, self.field)
        )

    def _factors(self, totals: Counts) -> Array:
        """[site, m]: the site factors of the layer with these species."""
        sites, particles, fugacity = self.sites, sum(totals), self.field.one
        if self.field.native and particles:
            fugacity, log_ceiling = _marginal_fugacity(sites, particles)
            self._log_ceiling += log_ceiling
            self.scale *= Scaled.power(self.field, fugacity, particles)
        depth = self._layers - len(totals)
        classes = sites.ordered(sites.classes, depth) if self._mirrored else sites.classes
        return np.asarray(sites.factors(fugacity, particles)[classes])

    def _next_layer(self, lower: Array) -> Array:
        """[rows of the earlier species, row of the last], from the weights of one layer less."""
        sector, inverse = self.sector, 1 / self.sites.series.numbers[1:]
        factors, last = self._factors(sector.totals), sector.rows[-1]
        top = last.products(factors[:, : last.total] * inverse[: last.total])
        if len(sector.totals) == 1:
            return top[None]
        chosen = last.orbits[0] if self._symmetric else slice(None)
        tensor, columns = np.multiply.outer(lower, top[chosen]), Columns(last.array[chosen])

        for i, rows in reversed([*enumerate(sector.rows[:-1])]):
            step = kernels.Step(
                self.sites.series, rows, columns, factors, self._cutoff, self._states
            )
            kernels.sum_out(step, tensor.reshape(math.prod(sector.shape[:i]), rows.count, -1))
            columns = columns.after(rows) if i else columns
        return tensor

    def _all_columns(self, block: Array) -> Array:
        """A configuration has the weight of its rotation whose last row is the first of its
        orbit."""
        if not self._symmetric:
            return block.ravel()
        *earlier, last = self.sector.rows
        rotation = np.zeros(1, np.intp)
        for rows in earlier:
            rotation = np.add.outer(rotation * rows.count, rows.rotation).ravel()
        _, orbit, turns = last.orbits
        columns = turns * block.shape[1] + orbit
        vector = np.empty((len(block), last.count), block.dtype)

        def fill(part: slice) -> None:
            images = itertools.accumulate(
                range(last.sites - 1),
                lambda image, _: rotation[image],
                initial=np.arange(part.start, part.stop),
            )
            turned = block.take(np.array(list(images)).T, axis=0)
            turned.reshape(len(turned), -1).take(columns, axis=1, out=vector[part], mode="clip")

        step = max(2 * BLOCK // (last.sites * block.shape[1]), 4 * last.sites)
        each(self.field, fill, list(slices(len(block), step)), "rotations")
        return vector.ravel()
