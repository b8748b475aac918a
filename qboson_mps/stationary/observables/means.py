"""Densities and currents, without listing configurations.

Species 1..a together are a one-species system of K_a = k_1 + .. + k_a particles. So the mean for
one species is a difference of the means of two layers, and `differences.py` guards its digits.
"""

from dataclasses import replace
from functools import partial
from itertools import accumulate
from typing import Any

import numpy as np

from ...core.arrays import Array, Number
from ...core.inputs import Counts
from ...core.numbers.fields import Field
from ...parameters.exclusion import ExclusionParameters
from ..layers.sites import Sites
from ..layers.species import with_absent
from ..system import System
from .differences import Difference, evaluated


def _by_species(field: Field, cumulative: list[Array]) -> Difference:
    """From the values for the species 1..a together: those for species a, on the last axis."""
    table = np.stack([field.zeros(cumulative[0].shape), *cumulative], axis=-1)
    return Difference(table[..., 1:], table[..., :-1])


def in_components(system: System, values: Array, field: Field, axes: int = 1) -> Array:
    """Public values for the components that are present, with zeros put in for the others."""
    return with_absent(values, system.present, len(system.sector), field.export(field.zero), axes)


def mean_occupations(system: System, sites: Sites) -> Difference:
    """[site, component that is present]: the mean occupation, for a sector that has particles."""
    if not system.parameters.homogeneous:
        return Difference(*system.mean_terms(sites))
    totals = sites.field.array([system.sector[a] for a in system.present])
    means = np.tile(totals / sites.count, (sites.count, 1))
    return Difference(means, sites.field.zeros(means.shape))


def density(system: System) -> Array:
    """[site, component]: the mean occupation."""
    parameters, field = system.parameters, system.parameters.field
    field.require_size(parameters.sites * len(system.sector), "the density has {} entries")
    if parameters.homogeneous or not any(system.sector):
        parameters.require_regular(sum(system.sector))
        flat = field.export_array(field.array(system.sector)[None] / parameters.sites)
        return flat.repeat(parameters.sites, axis=0)
    if not system.species:  # one component fills every site
        capacities = field.array([*map(system.capacity, range(parameters.sites))])
        return in_components(system, field.export_array(capacities[:, None]), field)
    values = evaluated(system, field, partial(mean_occupations, system)).with_warning()
    return in_components(system, values, field)


def discrete_current(system: System, lam: Number) -> Array:
    """[species]: the mean number that cross a bond in one step of (3.3)."""
    field = system.parameters.field_with(lam)

    def terms(sites: Any) -> Difference:
        layers = sites.sparsest(*accumulate(system.species))
        return _by_species(sites.field, [layer.step_current(lam) for layer in layers])[0]

    return in_components(system, evaluated(system, field, terms).with_warning(), field)


def continuous_current(system: System, right: Number, left: Number) -> Array:
    """[species]: the net rate across a bond under right H_r + left H_l."""
    field = system.parameters.field_with(right, left)

    def terms(sites: Any) -> Difference:
        own, layers = sites.field, sites.sparsest(*accumulate(system.species))
        hops = _by_species(own, [layer.hop_currents() for layer in layers])
        forwards, back = hops[0].times(own.convert(right)), hops[1].times(own.convert(left))
        if own.bits is None:
            return forwards - back
        return replace(forwards - back, scale=np.minimum(abs(forwards.value), abs(back.value)))

    return in_components(system, evaluated(system, field, terms).with_warning(), field)


def asep_current(parameters: ExclusionParameters, sector: Counts) -> Array:
    """[component]: the net rate to the right across a bond of the ASEP.

    K particles of one species are uniform, so their current is (1 - q^2) K (L - K) / (L (L - 1)).
    """
    field, L, up_to = parameters.field, parameters.sites, np.cumsum(sector).tolist()
    pairs = [k * (L - 2 * K + k) for k, K in zip(sector, up_to, strict=True)]
    return field.export_array(field.array(pairs) * parameters.drift(field) / max(1, L * (L - 1)))
