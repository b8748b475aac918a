"""Densities, currents, site laws and covariances, without listing configurations.

Species 1..a together are a one-species system of K_a = k_1 + .. + k_a particles, and two such
unions form a two-species system. An observable of one species is a difference of those.
"""

import functools
import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...core.arrays import Array, Number, group
from ...core.errors import LimitError
from ...core.inputs import Counts
from ...core.numbers.fields import FLOAT, Field, MultiprecisionField
from ...core.parameters import Parameters
from ...core.runtime.progress import track
from ...core.sectors import Sector
from ..layers.sites import Sites
from ..layers.species import degree, occupied, with_empty_species
from ..layers.zero_range import on_sites
from ..vector.probabilities import require_sector
from ..vector.recursion import SectorWeights
from . import two_species
from .fourier import INSTEAD, FourierTwoSpecies

_CHEAP = 200_000  # operations that are worth repeating in more digits
_MOST_BITS = 1100  # of cancellation, beyond which a difference is taken to be 0

_QUICK = 10**9  # operations for which the exact sweep is always taken

Queue = two_species.TwoSpecies | FourierTwoSpecies
Terms = Callable[[Sites], tuple[Array, Array]]


def difference(
    on: Callable[..., Any], field: Field, terms: Callable[[Any], tuple[Array, Array]], work: int
) -> Array:
    """Public values of plus - minus, where on(compute, field) supplies the site weights.

    If rounded terms cancel, a cheap job is done again in more bits.
    """

    def compute(sites: Sites) -> tuple[Array, bool]:
        plus, minus = terms(sites)
        value, own = plus - minus, sites.field
        spare = getattr(own, "guard", 0) + (own.bits or 0) - (field.bits or 0)
        lost = (
            field.bits is not None
            and (abs(value) < abs(minus) * own.convert(2) ** (-8 - spare)).any()
        )
        return field.public(value, own), bool(lost)

    value, lost = on(compute, field)
    for guard in (256, _MOST_BITS + 100):
        if lost and work <= _CHEAP:
            value, lost = on(
                compute, MultiprecisionField(field.bits or 0, guard + getattr(field, "guard", 0))
            )
    return np.asarray(value)


def _evaluate(
    parameters: Parameters, totals: Counts, field: Field, terms: Terms, work: int
) -> Array:
    field.require_size(1, "{} value", degree=degree(totals))
    return difference(functools.partial(on_sites, parameters, sum(totals)), field, terms, work)


def by_species(field: Field, cumulative: list[Array]) -> tuple[Array, Array]:
    """The values for species 1..a and for species 1..a-1, with a on the last axis."""
    table = np.stack([field.zeros(cumulative[0].shape), *cumulative], axis=-1)
    return table[..., 1:], table[..., :-1]


def _layer_work(parameters: Parameters, totals: Counts) -> int:
    return sum(K * (K + 4 * len(parameters.distinct)) for K in itertools.accumulate(totals))


def density(parameters: Parameters, totals: Counts) -> Array:
    """[site, species]: the mean occupation, from <m_j> = sum_r p_r(j) Z_(K-r) / Z_K."""
    field = parameters.field
    field.require_size(parameters.sites * len(totals), "the density has {} entries")
    if parameters.homogeneous:
        parameters.require_regular(sum(totals))
        return field.export_array(field.array(totals)[None] / parameters.sites)[parameters.classes]

    def terms(sites: Sites) -> tuple[Array, Array]:
        layers = sites.layers(occupied(totals))
        return by_species(sites.field, [x.means() for x in layers])

    values = _evaluate(parameters, totals, field, terms, _layer_work(parameters, totals))
    return with_empty_species(totals, values, field.export(field.zero))


def discrete_current(parameters: Parameters, totals: Counts, lam: Number) -> Array:
    """[species]: the mean number that cross a bond in one step of (3.3).

    Under the product measure, those that leave a site are distributed as at a site of mu = lambda.
    """
    field = parameters.field_with(lam)

    def terms(sites: Any) -> tuple[Array, Array]:
        return by_species(
            sites.field, [x.step_current(lam) for x in sites.layers(occupied(totals))]
        )

    values = _evaluate(parameters, totals, field, terms, _layer_work(parameters, totals))
    return with_empty_species(totals, values[0], field.export(field.zero))


def continuous_current(
    parameters: Parameters, totals: Counts, right: Number, left: Number
) -> Array:
    """[species]: the net rate across a bond under right H_r + left H_l.

    These are the derivatives (3.5) of `discrete_current` at lambda = 1 and lambda = mu.
    """
    field = parameters.field_with(right, left)

    def terms(sites: Any) -> tuple[Array, Array]:
        own = sites.field
        up_to, before = by_species(own, [x.hop_currents() for x in sites.layers(occupied(totals))])
        a, b = own.convert(right), own.convert(left)
        return up_to[0] * a + before[1] * b, before[0] * a + up_to[1] * b

    values = _evaluate(parameters, totals, field, terms, _layer_work(parameters, totals))
    return with_empty_species(totals, values, field.export(field.zero))


def _queue(
    sites: Sites, first: int, total: int, site: int, *, moments: bool
) -> Callable[[], Queue]:
    """The exact sweep if it is quick, and otherwise in floats the cheaper of the two. It is refused
    now if it cannot finish, and built when it is called for."""
    exact = two_species.cost(sites, first, total, moments=moments)
    if sites.field == FLOAT and sites.markov and exact.operations > _QUICK:
        try:
            queue = FourierTwoSpecies(sites, first, total, site, moments=moments)
            if not exact.fits(FLOAT) or queue.cost(moments=moments).operations < exact.operations:
                return lambda: queue
        except LimitError:
            if not exact.fits(FLOAT):
                raise
    exact.require(sites.field, INSTEAD)
    return lambda: two_species.TwoSpecies(sites, first, total, site)


def _pair_law(sites: Sites, first: int, second: int, site: int) -> Array:
    """[a, b]: the law of two species at a site, as far as it is not negligible."""
    law = _queue(sites, first, first + second, site, moments=False)().site_law()
    a, b = np.indices((law.shape[1], min(second + 1, len(law))))
    values: Array = np.where(
        a + b < len(law), law[np.minimum(a + b, len(law) - 1), a], sites.field.zero
    )
    return values


def _padded(field: Field, law: Array, shape: tuple[int, ...]) -> Array:
    whole = field.zeros(shape)
    whole[tuple(map(slice, law.shape))] = law
    return whole


def joint_law(parameters: Parameters, totals: Counts, site: int) -> Array:
    """[alpha]: the probability that a site holds alpha."""
    field, present, shape = parameters.field, occupied(totals), tuple(k + 1 for k in totals)
    field.require_size(math.prod(shape), "the law has {} entries", degree=degree(totals))
    if len(present) == 1:
        return occupation_law(parameters, totals, None, site).reshape(shape)

    def compute(sites: Sites) -> Array:
        if len(present) == 2:
            law = _padded(
                sites.field,
                _pair_law(sites, present[0], present[1], site),
                tuple(k + 1 for k in present),
            )
        else:
            require_sector(sites.field, sector := Sector(present, sites.count), INSTEAD)
            weights = SectorWeights(sites, present)
            law = weights.spread(weights.block).reshape(sector.shape)
            for axis, rows in enumerate(sector.rows):
                order, starts, counts = group(rows.array[:, site])
                sums = np.add.reduceat(law.take(order, axis), starts, axis)
                law = sites.field.zeros((*law.shape[:axis], rows.total + 1, *law.shape[axis + 1 :]))
                law[(slice(None),) * axis + (counts,)] = sums
            law = law / law.sum()
        return field.public(law, sites.field).reshape(shape)

    return on_sites(parameters, sum(totals), compute, field)


def occupation_law(parameters: Parameters, totals: Counts, species: int | None, site: int) -> Array:
    """[m]: the probability of m particles of one species, or of any, at a site."""
    field = parameters.field
    earlier = 0 if species is None else sum(totals[:species])
    count = sum(totals) if species is None else totals[species]

    def compute(sites: Sites) -> Array:
        own = sites.field
        if earlier and count:
            law = _padded(own, _pair_law(sites, earlier, count, site).sum(axis=0), (count + 1,))
        else:
            law = sites.layer(count).law_at(site)
        return field.public(law, own)

    field.require_size(count + 1, "the law has {} entries", degree=earlier + count)
    return on_sites(parameters, sum(totals), compute, field)


def covariance(parameters: Parameters, totals: Counts, site: int) -> Array:
    """[j, a, b]: Cov(sigma_(site, a), sigma_(j, b))."""
    field, present = parameters.field, occupied(totals)
    n, cumulative = len(present), list(itertools.accumulate(present))
    field.require_size(
        parameters.sites * len(totals) ** 2, "the covariance has {} entries", degree=degree(totals)
    )

    def terms(sites: Sites) -> tuple[Array, Array]:
        layers, pairs = sites.layers(present), [*itertools.combinations(range(1, n + 1), 2)]
        queues = [
            _queue(sites, cumulative[a - 1], cumulative[b - 1], site, moments=True)
            for a, b in pairs
        ]
        moments = sites.field.zeros((sites.count, n + 1, n + 1))  # of species 1..a and 1..b
        for a, layer in enumerate(layers, 1):
            moments[:, a, a] = layer.pair_moments(site)
        for a, b in track(pairs, len(pairs), "pairs of species"):
            moments[:, a, b], moments[:, b, a] = queues.pop(0)().moments()
        up_to, before = by_species(sites.field, [x.means() for x in layers])
        means = up_to - before
        products = means[site][None, :, None] * means[:, None, :]
        plus = moments[:, 1:, 1:] + moments[:, :-1, :-1]
        return plus, moments[:, 1:, :-1] + moments[:, :-1, 1:] + products

    pairs = itertools.combinations(cumulative, 2)
    work = sum(two_species.terms(a, b) * (a + 3) for a, b in pairs) * parameters.sites
    values = _evaluate(parameters, totals, field, terms, work + _layer_work(parameters, totals))
    return with_empty_species(totals, values, field.export(field.zero), axes=2)
