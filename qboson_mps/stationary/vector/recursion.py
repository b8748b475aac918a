"""The traces of a whole sector.

Putting the recursion (5.11) into (4.4) gives the traces for n species from those for n - 1:

    Tr_n(sigma) = prod_j g_(sigma_j)(mu_j) * sum over l of
                  Tr_(n-1)(l) * prod_(i<n) t(l^i, sigma^i, sigma^(i+1) + .. + sigma^n),

where sigma^i is the row of species i. The rows l^i are summed one at a time, from the last to the
first. A kernel applies the one-boson trace t. The first two species may come from `halves.py`.
"""

import itertools
import math

import numpy as np

from ...core.arrays import Array, Number, slices
from ...core.inputs import Counts
from ...core.numbers.fields import FLOAT, Field
from ...core.numbers.scaled import Scaled
from ...core.runtime.costs import Cost
from ...core.runtime.threads import each
from ...core.sectors import Sector
from ..layers.sites import Sites
from ..layers.species import degree
from . import halves, kernels
from .columns import Columns

_BLOCK = 2**16  # numbers handled at once


def _steps(sector: Sector, cutoff: int | None, kernel: str | None = None) -> int:
    """The operations of the last layer, with one kernel or with the best."""
    costs = (
        kernels.operations(k, sector.sites, min(d, 10**99), cutoff)
        for k, d in zip(sector.totals[:-1], sector.shape, strict=False)
    )
    return sector.size * int(sum(x[kernel] if kernel else min(x.values()) for x in costs))


def _by_halves(
    sector: Sector, field: Field, cutoff: int | None, symmetric: bool, room: int = 0
) -> bool:
    """Exact numbers gain from the halves only where the other way is not linear."""
    if len(sector.totals) != 2 or sector.sites < 2 or not (field == FLOAT or cutoff):
        return False
    own = halves.cost(sector, cutoff)
    steps = _steps(sector, cutoff, None if field == FLOAT else "plain")
    if not cutoff and sector.totals[0] > 7:  # the sparse kernel would have to be loaded
        steps = _steps(sector, cutoff, "plain") if room < 10**7 else steps
    rival = (steps + 10 * sector.size) // (
        sector.sites if symmetric else 1
    ) + 6 * sector.size * symmetric
    weight = 1 if field == FLOAT else 10 * (sector.totals[0] + 1)  # BLAS does most of it
    return own.operations * weight < rival and own.numbers < max(4 * sector.size, 4 * room, 2**20)


def cost(sector: Sector, field: Field, cutoff: int | None = None) -> Cost:
    """With a cutoff, exact numbers are as long as q to the power cutoff times the particles."""
    totals = sector.totals
    work = 3 * sector.size * sum(k + min(sector.sites, 50 * k) for k in totals[:-1])
    if cutoff:
        work = _steps(sector, cutoff, None if field == FLOAT else "plain")
    if cutoff and _by_halves(sector, field, cutoff, False):
        work = halves.cost(sector, cutoff).operations * (1 if field.native else totals[0] + 1)
    if cutoff:
        work += (10**4 if field.native else 10 * sum(totals)) * cutoff
        if field.bits is None:
            work *= 1 + (cutoff * degree(totals)) ** 2 // 10**6
    return Cost(sector.name, work, sector.size, degree(totals))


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
        self.fugacity = Scaled(self.field, self.field.one)
        self._states = Sector(totals, sites.count).size
        self._mirrored = (
            sites.mirrored and len(totals) + depth > 1
        )  # one layer has no step to mirror
        lower, first = self.field.ones(1), 1
        pair = Sector(totals[:2], sites.count)
        if _by_halves(pair, self.field, cutoff, sites.homogeneous, self._states):
            self.sector, self._symmetric, first = pair, False, 3
            factors = [self._factors(sum(totals[:n]), len(totals) - n + depth) for n in (1, 2)]
            self.block = halves.Halves(sites.series, pair, factors[0], factors[1], cutoff).weights()
        for n in range(first, len(totals) + 1):
            lower = self._all_columns(self.block) if n > 1 else lower
            self.sector = Sector(totals[:n], sites.count)
            self._symmetric = sites.homogeneous and n > 1
            self.block = self._add_layer(lower, len(totals) - n + depth)

    def total(self) -> Number:
        """The sum of the weights of all configurations."""
        if not self._symmetric:
            return self.block.sum()
        sizes = np.bincount(self.sector.rows[-1].orbits[1])
        return sum(self.block[:, sizes == size].sum() * int(size) for size in np.unique(sizes))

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
        total = self.total()
        if self.field.native and not np.isfinite(total):
            raise FloatingPointError("overflow in the weights")
        self.block /= total
        return self.spread(field.public(self.block, self.field))

    def _factors(self, particles: int, depth: int) -> Array:
        """[site, m]: the site factors, scaled in floats so that the heaviest pile has weight 1."""
        sites = self.sites
        factors = sites.factors(self.field.one, particles)
        if self.field == FLOAT and particles:
            ratios, room = np.abs(factors / sites.series.numbers[1 : particles + 1]), factors != 0
            logs = np.log(ratios, out=np.zeros(ratios.shape), where=room).sum(axis=1)
            fugacity = np.exp(-(logs / np.maximum(room.sum(axis=1), 1)).max())
            factors = factors * fugacity
            self.fugacity *= Scaled.power(FLOAT, fugacity, particles)
        classes = sites.ordered(sites.classes, depth) if self._mirrored else sites.classes
        return np.asarray(factors[classes])

    def _add_layer(self, lower: Array, depth: int) -> Array:
        """[rows of the earlier species, row of the last], from the weights of one layer less."""
        sector, inverse = self.sector, 1 / self.sites.series.numbers[1:]
        factors, last = self._factors(sum(sector.totals), depth), sector.rows[-1]
        top = last.products(factors[:, : last.total] * inverse[: last.total])
        if len(sector.totals) == 1:
            return top[None]
        chosen = last.orbits[0] if self._symmetric else slice(None)
        tensor = np.multiply.outer(lower, top[chosen])
        columns, sites = Columns(last.array[chosen]), np.arange(sector.sites)[:, None, None]
        for i, rows in reversed([*enumerate(sector.rows[:-1])]):

            def g(p: Array, heights: Array = np.arange(rows.total)[:, None]) -> Array:  # noqa: B008
                """g_sigma gains factor[m] / [h + 1] from a particle that joins m, h of its kind."""
                return np.asarray(factors[sites, p.T[:, None] + heights] * inverse[heights])

            view = tensor.reshape(math.prod(sector.shape[:i]), rows.count, -1)
            kernels.sum_out(self.sites.series, view, rows, columns, g, self._cutoff, self._states)
            columns = columns.after(rows) if i else columns
        return tensor

    def _all_columns(self, block: Array) -> Array:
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

        step = max(2 * _BLOCK // (last.sites * block.shape[1]), 4 * last.sites)
        each(fill, list(slices(len(block), step)), "rotations")
        return vector.ravel()
