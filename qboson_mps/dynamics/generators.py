"""The generators (3.7) on a sector, and their limits."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ..core import inputs
from ..core.arrays import Array, Number, expand
from ..core.errors import InputError, RangeWarning, warn
from ..core.guard import guarded
from ..core.hints import Integers, Scalar
from ..core.matrix import Matrix, assemble
from ..core.numbers.fields import Field
from ..core.rows import Rows, row_count
from ..core.runtime.progress import track
from ..core.sectors import Sector
from ..parameters.zero_range import ZeroRangeParameters
from .moves import Twist, combined, pair_count, pair_number, site_moves, twisting
from .rates import hop_rates


class Rates(NamedTuple):
    """The plain values that choose a dynamics: `lam` for steps, or the weights of H_r and H_l."""

    lam: Number
    right: Number
    left: Number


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
    resting = [everything, everything, pair_number(alpha, np.zeros_like(alpha))]
    return resting, [source, rows.index(moved), pair_number(alpha[source], fewer + 1)]


def hops(
    parameters: ZeroRangeParameters,
    sector: Sector,
    field: Field,
    weight: Number,
    *,
    leftward: bool = False,
    twist: Twist = (),
) -> Iterator[tuple[Array, Array, Array, Array | None]]:
    """The off-diagonal part of weight * H_r or weight * H_l, in blocks: target, source, rate,
    and the factor of the twist if the block has one."""
    if weight == 0 or not any(sector.totals):
        return
    gamma, alpha = site_moves(sector.totals)
    moving = gamma.sum(axis=1) > 0
    moves_off, shares = (gamma[moving], alpha[moving]), parameters.hop_shares(field)

    @functools.lru_cache(maxsize=1)
    def table(kind: int) -> Array:
        rates, value = field.zeros(len(moving)), parameters.mu.distinct[kind]
        found = hop_rates(field, *moves_off, value, parameters.q, leftward=leftward)
        rates[moving] = found * (shares[kind] * field.convert(weight))
        return rates

    radices = [*map(pair_count, sector.totals)]
    for site in track(range(sector.sites), sector.sites, "hops"):
        neighbour = (site + (-1 if leftward else 1)) % sector.parts
        moves = [_row_moves(rows, site, neighbour) for rows in sector.rows]
        either = [[*map(np.concatenate, zip(*both, strict=True))] for both in moves]
        for first in range(len(moves)):  # the first species that moves
            chosen = [rest for rest, _ in moves[:first]] + [moves[first][1], *either[first + 1 :]]
            sources, targets, numbers = zip(*chosen, strict=True)
            move = combined(numbers, radices)
            rates = table(int(parameters.mu.classes[site]))[move]
            crossing = site == (0 if leftward else sector.sites - 1)
            factors = None
            if twist and crossing:
                factors = twisting(field, twist, gamma, -1 if leftward else 1)[move]
            yield combined(targets, sector.shape), combined(sources, sector.shape), rates, factors


def require_mixture(parameters: ZeroRangeParameters, left: Number, *, leaky: bool = False) -> None:
    """H_l exists only on a ring with equal mu."""
    if left != 0 and leaky:
        raise InputError("left must be 0 with the mixed boundary: its particles only move right")
    if left != 0 and not parameters.homogeneous:
        raise InputError("left must be 0 unless every mu is the same: H_l needs equal mu")


def rates_of(
    parameters: ZeroRangeParameters, lam: Any, right: Any, left: Any, *, leaky: bool = False
) -> Rates:
    """From a user's arguments."""
    right, left = inputs.number(right, "right"), inputs.number(left, "left")
    if lam is not None and (right != 1 or left != 0):
        raise InputError("lam selects discrete time, where right and left do not apply")
    require_mixture(parameters, left, leaky=leaky)
    return Rates(None if lam is None else inputs.number(lam, "lam"), right, left)


def _objection(parameters: ZeroRangeParameters, rates: Rates) -> str | None:
    """Why these rates give no Markov process, for parameters in the Markov range."""
    for name, weight in (("right", rates.right), ("left", rates.left)):
        if not (inputs.is_symbolic(weight) or (inputs.is_real(weight) and weight >= 0)):
            return f"{name} must be a number >= 0"
    if parameters.fast_bosons and (rates.left != 0 or rates.lam is not None):
        return "at mu = 0 and q > 1 only H_r is a Markov process"
    if rates.lam is None or inputs.is_symbolic(rates.lam):
        return None
    lam = inputs.as_fraction(rates.lam) if inputs.is_real(rates.lam) else Fraction(0)
    ends = [inputs.as_fraction(mu) for mu in parameters.mu.distinct if inputs.is_real(mu)]
    if lam <= 0 or not all(mu <= lam <= 1 or 1 <= lam <= mu for mu in ends):
        return "lam must lie between 1 and every mu, or the step is not a probability"
    return None


def warn_unless_markov(parameters: ZeroRangeParameters, rates: Rates) -> None:
    """Where the parameters are in the Markov range but the rates are not."""
    if parameters.positive and (objection := _objection(parameters, rates)):
        warn(f"the rates are outside the Markov range: {objection}", RangeWarning)


def markov_rates(
    parameters: ZeroRangeParameters, lam: Any, right: Any, left: Any, *, leaky: bool = False
) -> Rates:
    """`rates_of`, where they must be numbers that give a Markov process."""
    rates = rates_of(parameters, lam, right, left, leaky=leaky)
    if objection := _objection(parameters, rates):
        raise InputError(objection)
    if inputs.is_symbolic(rates.lam):
        raise InputError("lam must be a number here, between 1 and every mu")
    return Rates(rates.lam, inputs.rate(rates.right, "right"), inputs.rate(rates.left, "left"))


def generator(
    parameters: ZeroRangeParameters, sector: Sector, right: Number, left: Number, twist: Twist = ()
) -> Matrix:
    """right H_r + left H_l on a ring, or right H~ on the open chain."""
    require_mixture(parameters, left, leaky=sector.leaky)
    field = parameters.field_with(right, left, *twist)
    directions = len([weight for weight in (right, left) if weight != 0])
    entries = sector.size + generator_entries(sector) * directions
    what = f"the generator on {sector.name} has {{}} terms"
    field.require_size(entries, what, "use simulate")
    parameters.require_regular(sum(sector.totals))
    kind = np.int32 if sector.size < 2**31 else np.int64
    places, values, filled = np.empty((2, entries), kind), field.zeros(entries), sector.size
    places[:, :filled] = np.arange(filled)
    for weight, leftward in ((right, False), (left, True)):
        blocks = hops(parameters, sector, field, weight, leftward=leftward, twist=twist)
        for target, source, rates, factors in blocks:
            part, filled = slice(filled, filled + len(rates)), filled + len(rates)
            places[0, part], places[1, part], values[part] = target, source, rates
            if sector.parts == 1:  # a particle hops to where it was, so only a twist counts
                values[part] *= 0 if factors is None else factors - 1
                continue
            np.subtract.at(values[: sector.size], source, rates)
            if factors is not None:
                values[part] *= factors
    return assemble(sector, field, places[0], places[1], values)


def q_boson_generator(sector: Integers, sites: int, q: Scalar) -> Matrix:
    """The n-species q-boson process: H_r at epsilon = 1, mu = 0 (Section 3.2).

    One particle of species a hops right at the rate q^(alpha_1 + .. + alpha_(a-1)) [alpha_a].

    Parameters:
        sector: The number of particles of each species.
        sites: The number L of sites.
        q: The deformation parameter.

    Returns:
        A `Matrix`.

    >>> q_boson_generator((1, 1), 3, "q")["1,2,-", "12,-,-"]
    q
    """
    parameters = ZeroRangeParameters(q, 0, sites)
    with guarded("q"):
        basis = Sector(inputs.counts(sector, "sector"), parameters.sites)
        return generator(parameters, basis, parameters.sign, 0)


def tazrp_generator(sector: Integers, sites: int) -> Matrix:
    """The totally asymmetric zero range process: H_l at epsilon = 1, q = mu = 0 (Section 3.2).

    For each m, the m largest particles at a site hop left together, at rate 1. So a group may hold
    several species, and none leaves while one of a larger species stays.

    Parameters:
        sector: The number of particles of each species.
        sites: The number L of sites.

    Returns:
        A `Matrix`.

    >>> tazrp_generator((1, 1), 3)["2,1,-", "-,12,-"]
    Fraction(1, 1)
    """
    parameters = ZeroRangeParameters(0, 0, sites)
    return generator(parameters, Sector(inputs.counts(sector, "sector"), parameters.sites), 0, 1)
