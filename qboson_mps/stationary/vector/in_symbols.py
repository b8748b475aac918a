"""The traces of a whole sector in symbols, with three things that are known beforehand.

Each trace has the factor prod_j x_j^m (nu_j; t)_m, where site j holds m particles. These site
factors are kept apart from the rest of the trace, which is then a far shorter polynomial.

The trace is cyclic, so a rotation of a configuration only renames the mu_j. Where each mu_j is a
symbol of its own, or all are equal, only one row of the last species is computed for each orbit.

The traces add up to the product of the partition functions Z_K of the layers. Many of the traces
have the Z_K of some lower layers as factors.
"""

import itertools

import numpy as np

from ...core.arrays import Number
from ...core.inputs import Counts
from ...core.numbers.qseries import running_products
from ...core.numbers.symbolic import SymbolicField
from ...core.numbers.symbolic_entries import Orbits, SymbolicEntries
from ...parameters.zero_range import ZeroRangeParameters
from ..layers.sites import Sites
from .recursion import SectorWeights, without_site_factors


def _rotations(field: SymbolicField, parameters: ZeroRangeParameters) -> list[list[int]]:
    """Return [turn, generator]: the generator that replaces it when mu_j becomes mu_(j - turn)."""
    of_sites = [field.generators.index(mu) for mu in parameters.mu.by_site()]
    images = np.tile(np.arange(len(field.generators)), (parameters.sites, 1))
    for turn, row in enumerate(images):
        row[of_sites] = np.roll(of_sites, turn)
    return list(images.tolist())


def _orbits(
    weights: SectorWeights, field: SymbolicField, parameters: ZeroRangeParameters
) -> Orbits:
    """Return how each configuration comes from an entry of `weights.block`."""
    source = weights.vector(np.arange(weights.block.size).reshape(weights.block.shape))
    if parameters.homogeneous or not weights.symmetric:
        return Orbits(source, np.zeros_like(source))
    last = weights.sector.rows[-1]
    turns = last.orbits[2]
    if weights.mirrored:  # a turn to the right on the mirrored ring is one to the left on ours
        turns = -turns[last.mirror] % parameters.sites
    return Orbits(source, np.tile(turns, len(source) // last.count), _rotations(field, parameters))


def _traces(
    parameters: ZeroRangeParameters, sites: Sites, totals: Counts, cutoff: int | None = None
) -> SymbolicEntries:
    field = sites.field
    assert isinstance(field, SymbolicField)
    weights = without_site_factors(sites, totals, cutoff, symmetric=parameters.is_cyclic)
    orbits = _orbits(weights, field, parameters)

    # Each representative is a configuration that needs no renaming.
    unturned = np.flatnonzero(orbits.turns == 0)
    representatives = np.empty(weights.block.size, np.intp)
    representatives[orbits.source[unturned]] = unturned
    loads = weights.sector.occupations(representatives).sum(axis=2)
    by_load = running_products(field, sites.factors(field.one, sum(totals)))
    of_sites = [(by_load[kind], load) for kind, load in zip(sites.classes, loads.T, strict=True)]
    rest = weights.block.ravel(), np.arange(weights.block.size)
    return SymbolicEntries(field, [*of_sites, rest], orbits)


def _partition_function(parameters: ZeroRangeParameters, sites: Sites, particles: int) -> Number:
    """Return Z_K, and tell the field to expect it as a factor."""
    sites.field.expect_factor(Z := _traces(parameters, sites, (particles,)).sum())
    return Z


def symbolic_traces(
    parameters: ZeroRangeParameters, sites: Sites, totals: Counts, cutoff: int | None = None
) -> SymbolicEntries:
    """Return the traces of a sector, with the weights of the `Sites`."""
    for particles in itertools.accumulate(totals[:-1]):
        _partition_function(parameters, sites, particles)
    return _traces(parameters, sites, totals, cutoff)


def symbolic_probabilities(
    parameters: ZeroRangeParameters, sites: Sites, totals: Counts
) -> SymbolicEntries:
    """Return the stationary vector of a sector."""
    layers = [_partition_function(parameters, sites, K) for K in itertools.accumulate(totals)]
    return _traces(parameters, sites, totals).times(*(1 / Z for Z in layers))
