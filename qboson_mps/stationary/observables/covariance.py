"""Covariances of either process, and with them the patterns on two sites of capacity 1.

M_a counts the components 1..a at a site. Neighbouring species may be merged, and the last erased
(Theorem P6). So each Cov(M_a, M_b) is that of two layers, which `arcs/two_layers.py` gives.
"""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ...core.arrays import Array
from ...core.errors import AccuracyError
from ...core.numbers.fields import Field
from ...core.numbers.scaled import Scaled
from ...core.runtime.costs import Cost, Route, by_cheapest, total_cost
from ...core.runtime.progress import track
from ..layers.sites import Sites
from ..layers.species import degree
from ..system import Marks, System
from .advice import INSTEAD
from .arcs import two_layers
from .differences import (
    EXTRA_BITS,
    TOLERANCE,
    Difference,
    Evaluated,
    cost_of_layers,
    evaluated,
    with_extra_bits,
)
from .listing import over_the_sector
from .means import in_components, mean_occupations

_BUDGETS = {TOLERANCE: 1_000_000, 1e-6: 8_000_000}
"""For all sites at once. A job in floats is far quicker, so a small loss is worth little time."""

_BUDGET_OF_VARIANCES = 24_000_000


def _of_cumulative_counts(system: System, sites: Sites, site: int, alone: bool) -> Difference:
    """[j, a, b]: Cov(M_a at `site`, M_b at j), for a and b from 0. With `alone`, j is only `site`.

    M_0 does not vary, and neither does the M that counts the holes too.
    """
    field, totals = sites.field, dict(enumerate(itertools.accumulate(system.species), 1))
    wanted = [site] if alone else np.arange(sites.count)
    added, taken = field.zeros((2, len(wanted), *[len(system.present) + 1] * 2))
    dropped = 0.0
    for b, K in totals.items():
        (layer,) = sites.sparsest(K)
        means = layer.means()
        added[:, b, b], taken[:, b, b] = (
            layer.pair_moments(site)[wanted],
            means[wanted] * means[site],
        )
    pairs = [*itertools.combinations(totals, 2)]
    for a, b in track(pairs, len(pairs), "pairs of species"):
        lower, upper = sites.sparsest(totals[a], totals[b])
        if system.uniform_labels(sites):
            share = field.convert(totals[a]) / totals[b]
            here = there = Difference(added[:, b, b], taken[:, b, b]).times(share)
        elif alone:
            here = there = two_layers.at_one_site(lower, upper, site)
        else:
            here, there = two_layers.covariances(lower, upper, site)
        added[:, a, b], taken[:, a, b] = here.added, here.taken
        added[:, b, a], taken[:, b, a] = there.added, there.taken
        dropped = max(dropped, here.dropped)
    return Difference(added, taken, dropped)


def _products_of_means(system: System, sites: Sites, site: int) -> Difference:
    """[j, a, b]: E[sigma_a at `site`] E[sigma_b at j]."""
    means = mean_occupations(system, sites)
    return means[None, site, :, None] * means[:, None]


def _at_a_root_of_unity(system: System, sites: Sites, site: int) -> Difference:
    """Sum over the whole sector, which may be regular where the table of the arcs is not."""

    def add(configs: Array, weights: Array) -> Array:
        counts = configs[:, :, system.present]
        return np.tensordot(weights[:, None] * counts[:, site], counts, (0, 0)).swapaxes(0, 1)

    moments = by_cheapest(over_the_sector(system, sites, add), sites.field, INSTEAD)
    return Difference(moments, moments * 0) - _products_of_means(system, sites, site)


def _of_components(system: System, sites: Sites, site: int, *, alone: bool = False) -> Difference:
    """[j, a, b]: Cov(sigma_a at `site`, sigma_b at j), where sigma_a = M_a - M_(a-1)."""
    _cost(system, sites, sites.field, alone=alone).require(sites.field, INSTEAD)
    most = sum(system.species) + sum(system.species[:-1])  # that an arc holds in the sums
    if not sites.markov and 0 in sites.series.resized(most).numbers[1:]:
        return _at_a_root_of_unity(system, sites, site)[[site] if alone else slice(None)]
    cumulative = _of_cumulative_counts(system, sites, site, alone)
    here = cumulative[:, 1:] - cumulative[:, :-1]
    return here[:, :, 1:] - here[:, :, :-1]


def _with_all_sites(system: System, site: int, sites: Sites) -> Difference:
    """Return `_of_components`, and for rounded numbers use what the means tell about it.

    Where the site holds at most one particle of a component, the square of that count is the count.
    The scale of a covariance is the product of the two means, each taken from the nearer end of its
    range. A variance has only its own size.
    """
    found = _of_components(system, sites, site)
    if sites.field.bits is None:
        return found
    means, totals = mean_occupations(system, sites), np.array(system.sector)[system.present]
    most = np.minimum.outer([*map(system.capacity, range(sites.count))], totals).astype(int)
    (single,) = np.nonzero(most[site] == 1)
    variances = means[site, single] - means[site, single] * means[site, single]
    found.added[site, single, single] = variances.added
    found.taken[site, single, single] = variances.taken
    sizes = np.minimum(abs(means.value), abs(most - means.value))
    scale = sizes[site][:, None] * sizes[:, None]
    np.fill_diagonal(scale[site], 0)
    return replace(found, scale=scale)


def _at_the_site(system: System, site: int, found: Evaluated) -> Evaluated:
    """[0, a, b]: the entries of `found` at j = `site`, with the losses of the variances. If there
    are any, these entries are computed again by themselves, which is far quicker than all sites."""
    field, cost = system.parameters.field, partial(_cost, system, alone=True)
    block = Evaluated(found.values[[site]], found.losses[[site]])
    is_lost = field.native and block.losses[0].diagonal().any()
    if is_lost and system.on(lambda sites: cost(sites, field).operations) <= _BUDGET_OF_VARIANCES:
        terms = partial(_of_components, system, site=site, alone=True)
        block = evaluated(system, field, terms, cost, {TOLERANCE: _BUDGET_OF_VARIANCES})
    return block._replace(losses=block.losses[0].diagonal())


def covariance(system: System, site: int) -> Array:
    """[j, a, b]: Cov(sigma_(site, a), sigma_(j, b))."""
    field, count = system.parameters.field, system.parameters.sites
    size = count * len(system.sector) ** 2
    field.require_size(size, "the covariance has {} entries", degree=degree(system.species))
    if not any(system.species) or count == 1:
        return field.export_array(field.zeros((count, *[len(system.sector)] * 2)))
    terms = partial(_with_all_sites, system, site)
    found = evaluated(system, field, terms, partial(_cost, system), _BUDGETS)
    found.values[[site]] = _at_the_site(system, site, found).with_warning()
    return in_components(system, found.values, field, axes=2)


def two_site_routes(system: System, sites: Sites, marks: Marks) -> Iterator[Route[Scaled]]:
    """To a pattern on two sites of capacity 1. Its probability is a second moment."""
    (here, first), (there, second) = marks.items()
    a, b = ((*alpha, 1).index(1) for alpha in (first, second))

    def probability(sites: Sites) -> Scaled:
        moments = _of_components(system, sites, here) + _products_of_means(system, sites, here)
        moment = moments[[there], a, b]
        if not moment.within(TOLERANCE, sites.field):
            raise AccuracyError("this pattern is too unlikely for this many digits")
        return Scaled(sites.field, moment.value[0])

    yield Route("arcs", _cost(system, sites, sites.field), partial(probability, sites))
    if sites.field.bits is not None:
        for extra in EXTRA_BITS:
            wider = with_extra_bits(system.parameters.field, extra)
            cost = _cost(system, sites, wider).times(wider.work(1) // sites.field.work(1))
            yield Route("arcs in more bits", cost, partial(system.on, probability, wider))


_AN_ENTRY = 20  # operations to put one entry together, and to judge it


def _cost(system: System, sites: Sites, field: Field, *, alone: bool = False) -> Cost:
    """Estimate the cost of `_of_components` in `field`."""
    entries = (1 if alone else sites.count) * (len(system.present) + 1) ** 2
    costs = [cost_of_layers(system, sites).plus(_AN_ENTRY * entries)]
    if not system.uniform_labels(sites):
        for pair in itertools.combinations(itertools.accumulate(system.species), 2):
            lower, upper = sites.sparsest(*pair)
            if alone:
                costs.append(two_layers.cost_at_one_site(lower, upper))
            else:
                costs.append(two_layers.cost(lower, upper, field))
    return total_cost(costs)
