"""The transfer matrices (2.20) and generators (3.7) on a sector, assembled by array operations.

A configuration is one row for each species, so the moves of all species are an outer product of
the moves of each. A move at one site is numbered by its pairs (alpha_i, gamma_i).
"""

import functools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..core import inputs
from ..core.arrays import Array, Number, expand
from ..core.errors import InputError
from ..core.fields import RATIONAL, Field, guarded
from ..core.matrix import Matrix, assemble
from ..core.notation import Config
from ..core.parameters import Parameters
from ..core.progress import track
from ..core.rows import Rows, row_count, rows_of
from ..core.sectors import Sector
from ..core.text import format_number
from ..rmatrix.phi import box, phi_values
from .rates import hop_rates

_INSTEAD = "use simulate"


def _pair_count(total: int) -> int:
    return (total + 1) * (total + 2) // 2


def _pair_number(alpha: Array, gamma: Array) -> Array:
    wide = alpha.astype(np.intp)
    result: Array = wide * (wide + 1) // 2 + gamma
    return result


def _site_moves(totals: inputs.Counts) -> tuple[Array, Array]:
    """gamma and alpha for every move at a site, in the order of their numbers."""
    pairs = [expand(np.arange(total + 1) + 1) for total in totals]
    numbers = np.indices([len(alpha) for alpha, _ in pairs]).reshape(len(totals), -1)
    alpha, gamma = (
        np.column_stack([pair[part][at] for pair, at in zip(pairs, numbers, strict=True)])
        for part in (0, 1)
    )
    return gamma, alpha


def _combined(parts: Any, radices: Any) -> Array:
    """Mixed-radix numbers for every choice of one digit from each part."""
    total = parts[0]
    for digits, radix in zip(parts[1:], radices[1:], strict=True):
        total = np.add.outer(total * radix, digits).ravel()
    return np.asarray(total)


def transfer_entries(sector: Sector) -> int:
    """The number of ways in which one time step can go, over all configurations."""
    return math.prod(row_count(total, sector.sites + sector.parts) for total in sector.totals)


def transfer_matrix(parameters: Parameters, sector: Sector, lam: Number) -> Matrix:
    """One step of (3.3) or (3.4): each site j sends gamma_j on with probability Phi."""
    field, sites = parameters.field_with(lam), sector.sites
    what = f"the transfer matrix on {sector.name} has {{}} terms"
    field.require_size(transfer_entries(sector), what, _INSTEAD, min(sum(sector.totals), 50))
    field.require_work(5 * transfer_entries(sector) * sites, "the transfer matrix", _INSTEAD)
    parameters.require_regular(sum(sector.totals))
    sources, targets, numbers = [], [], []
    for rows in sector.rows:
        both = rows_of(rows.total, sites + sector.parts).array
        staying, leaving = both[:, sites:], np.pad(both[:, :sites], ((0, 0), (0, sector.leaky * 1)))
        sources.append(rows.index(staying + leaving))
        targets.append(rows.index(staying + np.roll(leaving, 1, axis=1)))
        numbers.append((staying + leaving, leaving))
    gamma, beta = _site_moves(sector.totals)
    tables = [phi_values(field, gamma, beta, lam, mu, parameters.q) for mu in parameters.distinct]
    radices, values = [*map(_pair_count, sector.totals)], field.ones(transfer_entries(sector))
    for j in range(sites):
        moves = [_pair_number(held[:, j], sent[:, j]) for held, sent in numbers]
        values *= tables[parameters.classes[j]][_combined(moves, radices)]
    target, source = _combined(targets, sector.shape), _combined(sources, sector.shape)
    return assemble(sector, field, target, source, values)


def generator_entries(sector: Sector) -> int:
    """The number of hops in one direction, over all configurations."""
    moves = math.prod(row_count(total, sector.parts + 1) for total in sector.totals)
    return sector.sites * (moves - sector.size)


def _row_moves(rows: Rows, site: int, neighbour: int) -> tuple[list[Array], list[Array]]:
    """(source, target, pair number) for the moves with gamma = 0, and for those with gamma > 0."""
    alpha, everything = rows.array[:, site], np.arange(rows.count)
    source, fewer = expand(alpha)
    moved = rows.array[source]
    moved[:, site] -= fewer + 1
    moved[:, neighbour] += fewer + 1
    resting = [everything, everything, _pair_number(alpha, np.zeros_like(alpha))]
    return resting, [source, rows.index(moved), _pair_number(alpha[source], fewer + 1)]


def _shares(parameters: Parameters, field: Field) -> Array:
    """The factor of h_r for each distinct mu: epsilon mu_j / mean mu.

    With it, H_r for distinct mu_j is the derivative (3.5) with their mean in place of mu.
    """
    mu = field.array(parameters.distinct)
    if parameters.homogeneous:
        return field.array([parameters.sign])
    return np.asarray(mu / mu[parameters.classes].sum() * (parameters.sites * parameters.sign))


def hops(
    parameters: Parameters, sector: Sector, field: Field, weight: Number, *, leftward: bool = False
) -> Iterator[tuple[Array, Array, Array]]:
    """The off-diagonal part of weight * H_r or weight * H_l, in blocks (target, source, rate)."""
    if not any(sector.totals):
        return
    gamma, alpha = _site_moves(sector.totals)
    moving = gamma.sum(axis=1) > 0
    shares = _shares(parameters, field)

    @functools.lru_cache(maxsize=1)
    def table(kind: int) -> Array:
        rates, value = field.zeros(len(moving)), parameters.distinct[kind]
        found = hop_rates(
            field, gamma[moving], alpha[moving], value, parameters.q, leftward=leftward
        )
        rates[moving] = found * (shares[kind] * field.convert(weight))
        return rates

    radices = [*map(_pair_count, sector.totals)]
    for site in track(range(sector.sites), sector.sites, "hops"):
        neighbour = (site + (-1 if leftward else 1)) % sector.parts
        moves = [_row_moves(rows, site, neighbour) for rows in sector.rows]
        either = [[*map(np.concatenate, zip(*both, strict=True))] for both in moves]
        for first in range(len(moves)):  # the first species that moves
            chosen = [rest for rest, _ in moves[:first]] + [moves[first][1], *either[first + 1 :]]
            sources, targets, numbers = zip(*chosen, strict=True)
            rates = table(int(parameters.classes[site]))[_combined(numbers, radices)]
            yield _combined(targets, sector.shape), _combined(sources, sector.shape), rates


def require_mixture(parameters: Parameters, left: Number, *, leaky: bool = False) -> None:
    """H_l exists only on a ring with equal mu."""
    if left != 0 and leaky:
        raise InputError("left must be 0 with the mixed boundary: its particles only move right")
    if left != 0 and not parameters.homogeneous:
        raise InputError("left must be 0 unless every mu is the same: H_l needs equal mu")


def generator(parameters: Parameters, sector: Sector, right: Number, left: Number) -> Matrix:
    """right H_r + left H_l on a ring, or right H~ on the open chain."""
    require_mixture(parameters, left, leaky=sector.leaky)
    field = parameters.field_with(right, left)
    entries = sector.size + generator_entries(sector) * ((right != 0) + (left != 0))
    what = f"the generator on {sector.name} has {{}} terms"
    field.require_size(entries, what, _INSTEAD)
    parameters.require_regular(sum(sector.totals))
    kind = np.int32 if sector.size < 2**31 else np.int64
    places, values, filled = np.empty((2, entries), kind), field.zeros(entries), sector.size
    places[:, :filled] = np.arange(filled)
    for weight, leftward in ((right, False), (left, True)):
        blocks = hops(parameters, sector, field, weight, leftward=leftward) if weight != 0 else ()
        for target, source, rates in blocks:
            part, filled = slice(filled, filled + len(rates)), filled + len(rates)
            places[0, part], places[1, part], values[part] = target, source, rates
            np.subtract.at(values[: sector.size], source, rates)
    if sector.parts == 1:  # a particle hops to where it was; rounding must not leave a remainder
        values[:] = field.zero
    return assemble(sector, field, places[0], places[1], values)


def judging_matrix(parameters: Parameters, sector: Sector) -> tuple[Matrix, str]:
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
        lam = (1 + min(parameters.distinct, key=lambda mu: abs(mu - 1))) / 2
        name = f"the transfer matrix (2.20) at lambda = {format_number(lam)}"
        return transfer_matrix(parameters, sector, lam), name
    return generator(parameters, sector, 1, 0), "the generator H_r"


def flows(
    parameters: Parameters, sector: Sector, field: Field, vector: Array
) -> tuple[Array, Array]:
    """The flow of probability into and out of each configuration under H_r, with no matrix."""
    inflow, outflow = field.zeros(sector.size), field.zeros(sector.size)
    for target, source, rates in hops(parameters, sector, field, 1):
        flow = rates * vector[source]
        np.add.at(inflow, target, flow)
        np.add.at(outflow, source, flow)
    return inflow, outflow


def moves_at(
    parameters: Parameters, config: Config, field: Field
) -> Iterator[tuple[Config, Number, Number]]:
    """For each group gamma at each site of `config`: the configuration in which it is still one
    site to the left, its rate of hopping from there under H_r, and its rate of hopping on."""
    shares = _shares(parameters, field)

    def rate(gamma: inputs.Counts, alpha: Array, site: int) -> Number:
        kind = parameters.classes[site]
        mu, q = parameters.distinct[kind], parameters.q
        return hop_rates(field, np.array([gamma]), alpha[None], mu, q)[0] * shares[kind]

    for site, alpha in enumerate(config):
        for gamma in box(alpha)[1:]:
            source = np.array(config)
            source[site] -= gamma
            source[site - 1] += gamma
            rates = rate(gamma, source[site - 1], site - 1), rate(gamma, np.array(alpha), site)
            yield tuple(map(tuple, source.tolist())), *rates


def q_boson_generator(sector: Any, sites: int, q: Number) -> Matrix:
    """The n-species q-boson process: H_r at epsilon = 1, mu = 0 (Section 3.2).

    One particle of species a hops right at the rate q^(alpha_1 + .. + alpha_(a-1)) [alpha_a].
    """
    parameters = Parameters(q, 0, sites)
    with guarded("q"):
        basis = Sector(inputs.counts(sector, "sector"), parameters.sites)
        return generator(parameters, basis, parameters.sign, 0)


def tazrp_generator(sector: Any, sites: int) -> Matrix:
    """The totally asymmetric zero range process: H_l at epsilon = 1, q = mu = 0 (Section 3.2).

    Any number of the particles of the largest species at a site hop left, at rate 1.
    """
    parameters = Parameters(0, 0, sites)
    return generator(parameters, Sector(inputs.counts(sector, "sector"), parameters.sites), 0, 1)
