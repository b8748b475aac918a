"""Densities and currents, without listing configurations.

Species 1..a together are a one-species system of K_a = k_1 + .. + k_a particles. So the mean for
one species is a difference of the means of two layers.
"""

from typing import Any

import numpy as np

from ...core.arrays import Array, Number
from ...core.inputs import Counts
from ...core.numbers.fields import Field
from ...core.parameters import Parameters
from ..layers.sites import Sites
from ..layers.species import with_absent
from ..system import System
from .differences import Difference, evaluated


def by_species(field: Field, cumulative: list[Array]) -> Difference:
    """From the values for the species 1..a together: those for species a, on the last axis."""
    table = np.stack([field.zeros(cumulative[0].shape), *cumulative], axis=-1)
    return Difference(table[..., 1:], table[..., :-1])


def in_components(system: System, values: Array, field: Field, axes: int = 1) -> Array:
    """Public values for the components that are present, with zeros put in for the others."""
    return with_absent(values, system.present, len(system.sector), field.export(field.zero), axes)


def density(system: System) -> Array:
    """[site, component]: the mean occupation."""
    parameters, field = system.parameters, system.parameters.field
    field.require_size(parameters.sites * len(system.sector), "the density has {} entries")
    if system.equal_sites or not any(system.sector):
        parameters.require_regular(sum(system.sector))
        flat = field.export_array(field.array(system.sector)[None] / parameters.sites)
        return flat.repeat(parameters.sites, axis=0)

    def terms(sites: Sites) -> Difference:
        return by_species(sites.field, system.cumulative_means(sites))

    return in_components(system, evaluated(system, field, terms), field)


def discrete_current(system: System, lam: Number) -> Array:
    """[species]: the mean number that cross a bond in one step of (3.3)."""
    field = system.parameters.field_with(lam)

    def terms(sites: Any) -> Difference:
        return by_species(sites.field, [x.step_current(lam) for x in sites.layers(system.species)])

    return in_components(system, evaluated(system, field, terms)[0], field)


def continuous_current(system: System, right: Number, left: Number) -> Array:
    """[species]: the net rate across a bond under right H_r + left H_l."""
    field = system.parameters.field_with(right, left)

    def terms(sites: Any) -> Difference:
        own = sites.field
        hops = by_species(own, [x.hop_currents() for x in sites.layers(system.species)])
        return hops[0].times(own.convert(right)) - hops[1].times(own.convert(left))

    return in_components(system, evaluated(system, field, terms), field)


def asep_current(parameters: Parameters, sector: Counts) -> Array:
    """[component]: the net rate to the right across a bond of the ASEP.

    K particles of one species are uniform, so their current is (1 - q^2) K (L - K) / (L (L - 1)).
    """
    field, L, up_to = parameters.field, parameters.sites, np.cumsum(sector).tolist()
    q = field.convert(parameters.q)
    pairs = [k * (L - 2 * K + k) for k, K in zip(sector, up_to, strict=True)]
    return field.export_array(field.array(pairs) * ((1 - q) * (1 + q)) / max(1, L * (L - 1)))
