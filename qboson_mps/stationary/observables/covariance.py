"""Covariances of either process, and with them the patterns on two sites of capacity 1.

M_a counts the components 1..a at a site. Neighbouring species may be merged, and the last erased
(Theorem P6). So each Cov(M_a, M_b) is that of two layers, which `arcs.py` gives.
"""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ...core.arrays import Array
from ...core.errors import AccuracyError
from ...core.numbers.fields import FLOAT, Field
from ...core.numbers.scaled import Scaled
from ...core.runtime.costs import Cost, Route, by_cheapest
from ...core.runtime.progress import track
from ..layers.sites import Sites
from ..layers.species import degree
from ..system import Marks, System
from . import arcs
from .differences import EXTRA_BITS, Difference, evaluated, with_extra_bits
from .fourier import INSTEAD
from .listing import over_the_sector
from .means import in_components


def _cost(system: System, sites: Sites, field: Field) -> Cost:
    """Of `_of_cumulative_counts` in `field`."""
    layers = sites.layers(system.species)
    costs = [layer.cost() for layer in layers]
    if not system.uniform_labels(sites):
        costs += [arcs.cost(*pair, field) for pair in itertools.combinations(layers, 2)]
    largest = max(costs, key=lambda cost: cost.operations)
    return replace(largest, operations=sum(cost.operations for cost in costs))


def _of_cumulative_counts(system: System, sites: Sites, site: int) -> Difference:
    """[j, a, b]: Cov(M_a at `site`, M_b at j), for a and b from 0.

    M_0 does not vary, and neither does the M that counts the holes too.
    """
    if not sites.markov and 0 in sites.series.numbers[1 : sum(system.species) + 1]:
        return _at_a_root_of_unity(system, sites, site)
    field, layers = sites.field, dict(enumerate(sites.layers(system.species), 1))
    added, taken = field.zeros((2, sites.count, *[len(system.present) + 1] * 2))
    dropped = 0.0
    means = {b: layer.means() for b, layer in layers.items()}
    for b, layer in layers.items():
        added[:, b, b], taken[:, b, b] = layer.pair_moments(site), means[b] * means[b][site]
    pairs = [*itertools.combinations(layers, 2)]
    for a, b in track(pairs, len(pairs), "pairs of species"):
        if system.uniform_labels(sites):
            share = field.convert(layers[a].particles) / layers[b].particles
            here = there = Difference(added[:, b, b], taken[:, b, b]).times(share)
        else:
            here, there = arcs.covariances(layers[a], layers[b], site, means[a], means[b])
        added[:, a, b], taken[:, a, b] = here.added, here.taken
        added[:, b, a], taken[:, b, a] = there.added, there.taken
        dropped = max(dropped, here.dropped)
    return Difference(added, taken, dropped)


def _at_a_root_of_unity(system: System, sites: Sites, site: int) -> Difference:
    """The same from the whole sector, which may be regular where the table of the arcs is not."""

    def add(configs: Array, weights: Array) -> Array:
        M = np.pad(configs[:, :, system.present].cumsum(axis=2), ((0, 0), (0, 0), (1, 0)))
        return np.tensordot(weights[:, None] * M[:, site], M, (0, 0)).swapaxes(0, 1)

    moments = by_cheapest(over_the_sector(system, sites, add), sites.field, INSTEAD)
    return Difference(moments, _products_of_means(system, sites, site))


def _products_of_means(system: System, sites: Sites, site: int) -> Array:
    """[j, a, b]: E[M_a at `site`] E[M_b at j]."""
    means = np.column_stack([sites.field.zeros(sites.count), *system.cumulative_means(sites)])
    return np.asarray(means[site][:, None] * means[:, None])


def _by_components(cumulative: Difference) -> Difference:
    """[j, a, b] for the counts M_a - M_(a-1) and M_b - M_(b-1) of single components."""
    here = cumulative[:, 1:] - cumulative[:, :-1]
    return here[:, :, 1:] - here[:, :, :-1]


def covariance(system: System, site: int) -> Array:
    """[j, a, b]: Cov(sigma_(site, a), sigma_(j, b))."""
    field, count = system.parameters.field, system.parameters.sites
    size = count * len(system.sector) ** 2
    field.require_size(size, "the covariance has {} entries", degree=degree(system.species))
    if not any(system.species):
        return field.export_array(field.zeros((count, *[len(system.sector)] * 2)))

    def terms(sites: Sites) -> Difference:
        _cost(system, sites, sites.field).require(sites.field, INSTEAD)
        return _by_components(_of_cumulative_counts(system, sites, site))

    values = evaluated(system, field, terms, partial(_cost, system))
    return in_components(system, values, field, axes=2)


def two_site_routes(system: System, sites: Sites, marks: Marks) -> Iterator[Route[Scaled]]:
    """To a pattern on two sites of capacity 1. Its probability is a second moment."""
    (here, first), (there, second) = marks.items()
    a, b = ((*alpha, 1).index(1) for alpha in (first, second))

    def probability(sites: Sites) -> Scaled:
        covariances = _of_cumulative_counts(system, sites, here)
        added = covariances.added + _products_of_means(system, sites, here)
        moment = _by_components(replace(covariances, added=added))[[there], a, b]
        if not moment.within(arcs.TOLERANCE, sites.field):
            raise AccuracyError("this pattern is too unlikely for this many digits")
        return Scaled(sites.field, moment.value[0])

    yield Route("arcs", _cost(system, sites, sites.field), partial(probability, sites))
    if sites.field == FLOAT:
        wider = with_extra_bits(FLOAT, EXTRA_BITS[0])
        cost = _cost(system, sites, wider)
        cost = cost.times(wider.work(1))
        yield Route("arcs in more bits", cost, partial(system.on, probability, wider))
