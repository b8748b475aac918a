"""The dynamics in the forms that a stationary state is compared with."""

from collections.abc import Iterator

import numpy as np

from ..core import inputs
from ..core.arrays import Array, Number
from ..core.configurations import Config
from ..core.matrix import Matrix
from ..core.numbers.fields import RATIONAL, Field
from ..core.numbers.numerals import format_number
from ..core.sectors import Sector
from ..parameters.zero_range import ZeroRangeParameters
from ..rmatrix.phi import box
from .generators import generator, hops
from .rates import hop_rates
from .transfer import transfer_entries, transfer_matrix


def markov_matrix(parameters: ZeroRangeParameters, sector: Sector) -> tuple[Matrix, str]:
    """A matrix whose one stationary vector is that of the process, and its name.

    It is the transfer matrix, at a lambda between 1 and the mu_j, where that is exact and small.
    H_r is sparser, needs no lambda that rounding could move, and still mixes at mu = 0.
    """
    if (
        parameters.field == RATIONAL
        and parameters.markov
        and not parameters.mu_is_zero
        and transfer_entries(sector) <= 10**6
    ):
        lam = (1 + min(parameters.mu.distinct, key=lambda mu: abs(mu - 1))) / 2
        name = f"the transfer matrix (2.20) at lambda = {format_number(lam)}"
        return transfer_matrix(parameters, sector, lam), name
    return generator(parameters, sector, 1, 0), "the generator H_r"


def flows(
    parameters: ZeroRangeParameters, sector: Sector, field: Field, vector: Array
) -> tuple[Array, Array]:
    """The flow of probability into and out of each configuration under H_r, with no matrix."""
    inflow, outflow = field.zeros(sector.size), field.zeros(sector.size)
    for target, source, rates, _ in hops(parameters, sector, field, 1):
        flow = rates * vector[source]
        np.add.at(inflow, target, flow)
        np.add.at(outflow, source, flow)
    return inflow, outflow


def moves_at(
    parameters: ZeroRangeParameters, config: Config, field: Field
) -> Iterator[tuple[Config, Number, Number]]:
    """For each group gamma at each site of `config`: the configuration in which it is still one
    site to the left, its rate of hopping from there under H_r, and its rate of hopping on."""
    shares = parameters.hop_shares(field)

    def rate(gamma: inputs.Counts, alpha: Array, site: int) -> Number:
        kind = parameters.mu.classes[site]
        mu, q = parameters.mu.distinct[kind], parameters.q
        return hop_rates(field, np.array([gamma]), alpha[None], mu, q)[0] * shares[kind]

    for site, alpha in enumerate(config):
        for gamma in box(alpha)[1:]:
            source = np.array(config)
            source[site] -= gamma
            source[site - 1] += gamma
            rates = rate(gamma, source[site - 1], site - 1), rate(gamma, np.array(alpha), site)
            yield tuple(map(tuple, source.tolist())), *rates
