"""The stationary vector of a sector."""

import itertools

from ...core.arrays import Array
from ...core.errors import InputError
from ...core.inputs import Counts
from ...core.numbers.fields import Field
from ...core.numbers.qseries import QSeries
from ...core.numbers.scaled import Scaled
from ...core.parameters import Parameters
from ...core.sectors import Sector
from ..layers.exponents import HEADROOM, SMALLEST, unless_tiny
from ..layers.sites import Sites
from ..layers.species import degree, occupied
from ..layers.zero_range import on_sites
from .recursion import cost, sector_weights, truncated_cost

UNLISTED = "use probability, sample or density, which list no configurations"


def require_sector(field: Field, sector: Sector, instead: str = UNLISTED) -> None:
    """Refuse a sector that is too large to list."""
    what = f"{sector.name} has {{}} states"
    field.require_size(sector.size, what, instead, degree=degree(sector.totals))
    cost(sector, field).require(field, instead)


def sector_probabilities(
    parameters: Parameters, totals: Counts, cutoff: int | None = None
) -> Array:
    """The stationary vector as public values: exact, or from Fock spaces of `cutoff` states.

    The sector must have passed `require_sector`.
    """
    field, sector = parameters.field, Sector(totals, parameters.sites)
    if sector.size == 1:
        parameters.require_regular(sum(totals))
        return field.export_array(field.ones(1))

    def compute(sites: Sites) -> Array:
        present = Sector(occupied(totals), sector.sites)
        require_sector(sites.field, sector)  # wide exponents cost more than floats
        if cutoff:
            truncated_cost(present, sites.series, cutoff).require(field, 'use method="trace"')
        weights = sector_weights(sites, present.totals, cutoff)
        if sites.field.native:
            return weights.vector()
        if (total := weights.sum()) == 0 and cutoff:
            raise InputError(f"cutoff = {cutoff} is so small that every trace is 0")
        return weights.vector(field.public(weights.block / total, sites.field))

    return on_sites(parameters, sum(totals), compute, field)


def polynomial_weights(parameters: Parameters, totals: Counts) -> Array:
    """The polynomials W: the probabilities times prod_j (mu_1 .. mu_L)^(K_j) (q)_(K_j) Z_(K_j).

    At mu = 0 they are the limit of those over their common factor, a power of mu.
    """
    field, sector, present = parameters.field, Sector(totals, parameters.sites), occupied(totals)
    require_sector(field, sector)
    if sector.size == 1:
        return field.export_array(field.ones(1))

    def compute(sites: Sites) -> Array:
        own, weights = sites.field, sector_weights(sites, present)
        # At mu = 0 the site weights are in units of 1 / mu already, and those of base q.
        mu, sign = ([1], 1) if parameters.mu_is_zero else (parameters.distinct, parameters.sign)
        all_mu = Scaled.product(own, own.array(mu)[sites.classes])
        numbers = QSeries(own, own.convert(parameters.q), sum(present)).numbers
        factor = Scaled(own, own.one) / weights.scale
        for K in itertools.accumulate(present):
            factor *= Scaled.all_of([all_mu] * K) * Scaled.product(own, numbers[1 : K + 1] * sign)
        unless_tiny(own, factor.element())
        exported = field.public(weights.block * factor.element(), own)
        if field.native and not abs(exported).max() > SMALLEST * HEADROOM:
            raise OverflowError("the weights are too small")
        return weights.vector(exported)

    return on_sites(parameters, sum(totals), compute, field)
