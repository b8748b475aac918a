"""Densities and currents, without listing configurations.

Species 1..a together are a one-species system of K_a = k_1 + .. + k_a particles. So the mean for
one species is a difference of the means of two layers.
"""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from ...core.arrays import Array, Number
from ...core.inputs import Counts
from ...core.numbers.fields import Field, MultiprecisionField
from ...core.parameters import Parameters
from ..layers.sites import Sites
from ..layers.species import degree
from ..system import System, ZeroRangeSystem

_CHEAP = 200_000  # operations that are worth repeating in more digits

_LOST_BITS = 8  # of cancellation, which leave a float difference right to 1e-13
_MOST_BITS = 1100  # of cancellation, beyond which a difference is taken to be 0


def by_species(field: Field, cumulative: list[Array]) -> tuple[Array, Array]:
    """The values for species 1..a and for species 1..a-1, with a on the last axis."""
    table = np.stack([field.zeros(cumulative[0].shape), *cumulative], axis=-1)
    return table[..., 1:], table[..., :-1]


def difference(
    system: System, field: Field, terms: Callable[[Any], tuple[Array, Array]], work: int = 0
) -> Array:
    """Public values of plus - minus, which `terms` gives for the site weights.

    If rounded terms cancel, a cheap job is done again in more bits. `work` is what it takes beyond
    the layers.
    """
    field.require_size(1, "{} value", degree=degree(system.species))
    classes = len(system.parameters.distinct)
    work += sum(K * (K + 4 * classes) for K in itertools.accumulate(system.species))

    def compute(sites: Sites) -> tuple[Array, bool]:
        plus, minus = terms(sites)
        value, own = plus - minus, sites.field
        if field.bits is None:
            return field.public(value, own), False
        spare = getattr(own, "guard", 0) + (own.bits or 0) - field.bits
        lost = abs(value) < abs(minus) * own.convert(2) ** (-_LOST_BITS - spare)
        return field.public(value, own), bool(lost.any())

    value, lost = system.on(compute, field)
    for guard in (256, _MOST_BITS + 100):
        if lost and work <= _CHEAP:
            wider = MultiprecisionField(field.bits or 0, guard + getattr(field, "guard", 0))
            value, lost = system.on(compute, wider)
    return np.asarray(value)


def in_components(system: System, values: Array, field: Field, axes: int = 1) -> Array:
    """Public values for the components that are present, with zeros put in for the others."""
    shape = *values.shape[:-axes], *[len(system.sector)] * axes
    full = np.full(shape, field.export(field.zero), values.dtype)
    where: Any = (..., *np.ix_(*[system.present] * axes))
    full[where] = values
    return full


def cumulative_means(system: System, sites: Sites) -> list[Array]:
    """For each component a that is present, [site]: the mean of the components up to a."""
    means = [layer.means() for layer in sites.layers(system.species)]
    return means if system.capacities is None else [*means, sites.field.array(system.capacities)]


def density(system: System) -> Array:
    """[site, component]: the mean occupation."""
    parameters, field = system.parameters, system.parameters.field
    field.require_size(parameters.sites * len(system.sector), "the density has {} entries")
    equal_capacities = system.capacities is None or len(set(system.capacities)) == 1
    if (parameters.homogeneous and equal_capacities) or not any(system.sector):
        parameters.require_regular(sum(system.sector))
        flat = field.export_array(field.array(system.sector)[None] / parameters.sites)
        return flat.repeat(parameters.sites, axis=0)

    def terms(sites: Sites) -> tuple[Array, Array]:
        return by_species(sites.field, cumulative_means(system, sites))

    return in_components(system, difference(system, field, terms), field)


def discrete_current(system: ZeroRangeSystem, lam: Number) -> Array:
    """[species]: the mean number that cross a bond in one step of (3.3)."""
    field = system.parameters.field_with(lam)

    def terms(sites: Any) -> tuple[Array, Array]:
        return by_species(sites.field, [x.step_current(lam) for x in sites.layers(system.species)])

    return in_components(system, difference(system, field, terms)[0], field)


def continuous_current(system: ZeroRangeSystem, right: Number, left: Number) -> Array:
    """[species]: the net rate across a bond under right H_r + left H_l."""
    field = system.parameters.field_with(right, left)

    def terms(sites: Any) -> tuple[Array, Array]:
        own = sites.field
        up_to, before = by_species(own, [x.hop_currents() for x in sites.layers(system.species)])
        a, b = own.convert(right), own.convert(left)
        return up_to[0] * a + before[1] * b, before[0] * a + up_to[1] * b

    return in_components(system, difference(system, field, terms), field)


def asep_current(parameters: Parameters, sector: Counts) -> Array:
    """[component]: the net rate to the right across a bond of the ASEP.

    K particles of one species are uniform, so their current is (1 - q^2) K (L - K) / (L (L - 1)).
    """
    field, L, up_to = parameters.field, parameters.sites, np.cumsum(sector).tolist()
    q = field.convert(parameters.q)
    pairs = [k * (L - 2 * K + k) for k, K in zip(sector, up_to, strict=True)]
    return field.export_array(field.array(pairs) * ((1 - q) * (1 + q)) / max(1, L * (L - 1)))
