"""The stationary vector of a sector."""

import itertools
from dataclasses import replace

from ...core.arrays import Number
from ...core.errors import InputError
from ...core.inputs import Counts
from ...core.numbers.entries import Entries
from ...core.numbers.fields import Field
from ...core.numbers.qseries import QSeries
from ...core.numbers.scaled import Scaled
from ...core.sectors import Sector
from ...parameters.zero_range import ZeroRangeParameters
from ..layers.exponents import HEADROOM, SMALLEST, unless_tiny
from ..layers.sites import Sites
from ..layers.species import degree, occupied
from ..layers.zero_range import on_sites
from .recursion import cost, sector_weights, truncated_cost

UNLISTED = "use probability, sample or density, which list no configurations"


def require_sector(
    field: Field, sector: Sector, instead: str = UNLISTED, *, cyclic: bool = False
) -> None:
    """Refuse a sector that is too large to list. If its parameters are `cyclic` symbols, only
    about one entry in L is computed and held, unless there is just one species."""
    what, size = f"{sector.name} has {{}} states", sector.size
    job = cost(sector, field)
    if cyclic and field.kind == "symbolic" and len(occupied(sector.totals)) > 1:
        field.require_size(size, what, instead)
        what, size = f"{sector.name} has about {{}} orbits of states", size // sector.sites
        job = replace(job, operations=job.operations // sector.sites)
    field.require_size(size, what, instead, degree=degree(sector.totals))
    job.require(field, instead)


def _require_traces(total: Number, cutoff: int | None) -> None:
    if cutoff and total == 0:
        raise InputError(f"cutoff = {cutoff} is so small that every trace is 0")


def sector_probabilities(
    parameters: ZeroRangeParameters, totals: Counts, cutoff: int | None = None
) -> Entries:
    """The stationary vector: exact, or from Fock spaces of `cutoff` states.

    The sector must have passed `require_sector`.
    """
    field, sector = parameters.field, Sector(totals, parameters.sites)
    if sector.size == 1:
        parameters.require_regular(sum(totals))
        return Entries(field.export_array(field.ones(1)))

    def compute(sites: Sites) -> Entries:
        present = Sector(occupied(totals), sector.sites)
        if sites.field != field:  # wide exponents cost more than floats
            require_sector(sites.field, sector)
        if cutoff:
            truncated_cost(present, sites.series, cutoff).require(field, 'use method="trace"')
        if field.kind == "symbolic":
            from .in_symbols import symbolic_probabilities, symbolic_traces

            if not cutoff:
                return symbolic_probabilities(parameters, sites, present.totals).checked()
            entries = symbolic_traces(parameters, sites, present.totals, cutoff)
            _require_traces(total := entries.sum(), cutoff)
            return entries.times(1 / total).checked()
        weights = sector_weights(sites, present.totals, cutoff)
        if sites.field.native:
            return Entries(weights.vector())
        _require_traces(total := weights.sum(), cutoff)
        return Entries(weights.vector(field.public(weights.block / total, sites.field)))

    return on_sites(parameters, sum(totals), compute, field)


def _clearing_factor(
    parameters: ZeroRangeParameters, sites: Sites, totals: Counts, scale: Scaled
) -> Number:
    """Return prod_j (mu_1 .. mu_L)^(K_j) [K_j]! / scale, which makes polynomials of the traces with
    the weights of the `Sites`. For q > 1 it has the sign that makes them the same polynomials."""
    field = sites.field
    # At mu = 0 the site weights are in units of 1 / mu already, and those of base q.
    mu, sign = ([1], 1) if parameters.mu_is_zero else (parameters.mu.distinct, parameters.sign)
    all_mu = Scaled.product(field, field.array(mu)[sites.classes])
    numbers = QSeries(field, field.convert(parameters.q), sum(totals)).numbers
    factor = Scaled(field, field.one) / scale
    for K in itertools.accumulate(totals):
        factor *= Scaled.all_of([all_mu] * K) * Scaled.product(field, numbers[1 : K + 1] * sign)
    return unless_tiny(field, factor.element())


def polynomial_weights(parameters: ZeroRangeParameters, totals: Counts) -> Entries:
    """The polynomials W: the probabilities times prod_j (mu_1 .. mu_L)^(K_j) (q)_(K_j) Z_(K_j).

    At mu = 0 they are the limit of those over their common factor, a power of mu.
    """
    field, sector, present = parameters.field, Sector(totals, parameters.sites), occupied(totals)
    require_sector(field, sector, cyclic=parameters.is_cyclic)
    if sector.size == 1:
        return Entries(field.export_array(field.ones(1)))

    def compute(sites: Sites) -> Entries:
        if field.kind == "symbolic":
            from .in_symbols import symbolic_traces

            factor = _clearing_factor(parameters, sites, present, Scaled(field, field.one))
            return symbolic_traces(parameters, sites, present).times(factor).checked()
        weights = sector_weights(sites, present)
        factor = _clearing_factor(parameters, sites, present, weights.scale)
        exported = field.public(weights.block * factor, sites.field)
        if field.native and not abs(exported).max() > SMALLEST * HEADROOM:
            raise OverflowError("the weights are too small")
        return Entries(weights.vector(exported))

    return on_sites(parameters, sum(totals), compute, field)
