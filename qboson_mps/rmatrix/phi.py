"""The weight Phi (2.9) and the stochastic R matrix script-S (2.10)-(2.11), (6.23)."""

from __future__ import annotations

import itertools
import math

import numpy as np

from ..core import inputs
from ..core.arrays import Array, Number, later_sums
from ..core.basis import ListedBasis
from ..core.guard import guarded
from ..core.hints import Integers, Scalar, Value
from ..core.inputs import Counts
from ..core.matrix import Matrix, assemble
from ..core.numbers.fields import Field, Lookup, product_of
from ..core.numbers.kinds import field_of
from ..core.numbers.qseries import QSeries, powers
from ..parameters.zero_range import require_regular


def varphi(alpha: Array, beta: Array) -> Array:
    """The sum over i < j of alpha_i beta_j, along the last axis: (2.9)."""
    result: Array = (alpha * later_sums(beta)).sum(axis=-1)
    return result


def splitting(series: QSeries, first: Array, second: Array) -> list[Lookup]:
    """The factors of q^varphi(first, second) prod_i binom(first_i + second_i, first_i)."""
    exponents, which = np.unique(varphi(first, second), return_inverse=True)
    ways = [(series.binomials, (a + b, a)) for a, b in zip(first.T, second.T, strict=True)]
    return [(series.power(exponents), which), *ways]


def phi_values(
    field: Field, gamma: Array, beta: Array, lam: Number, mu: Number, q: Number
) -> Array:
    """Phi_q(gamma | beta; lambda, mu) of (2.9) for arrays with 0 <= gamma <= beta:

    q^varphi(beta - gamma, gamma) (mu / lambda)^|gamma| (lambda)_|gamma|
        (mu / lambda)_(|beta| - |gamma|) / (mu)_|beta|  prod_i binom(beta_i, gamma_i).
    """
    moved, size = gamma.sum(axis=-1), beta.sum(axis=-1)

    def factors(field: Field) -> list[Lookup]:
        series = QSeries(field, field.convert(q), int(size.max()))
        a, b = field.convert(lam), field.convert(mu)
        return [
            (powers(field, b / a, series.size) * series.pochhammer(a), moved),
            (series.pochhammer(b / a, one_minus_a=(a - b) / a), size - moved),
            (1 / series.pochhammer(b), size),
            *splitting(series, beta - gamma, gamma),
        ]

    return product_of(field, factors)


def phi(gamma: Integers, beta: Integers, lam: Scalar, mu: Scalar, q: Scalar) -> Value:
    """Phi_q(gamma | beta; lambda, mu) of (2.9): the chance that gamma leaves a site holding beta.

    Parameters:
        gamma: The particles of each species that leave.
        beta: Those that the site holds.
        lam: The spectral parameter lambda.
        mu: The site parameter mu.
        q: The deformation parameter.

    Returns:
        A value in the number kind of the parameters.

    >>> sum(phi((g,), (3,), "1/2", "1/5", "1/3") for g in range(4))
    Fraction(1, 1)
    """
    beta = inputs.counts(beta, "beta")
    gamma = inputs.counts(gamma, "gamma", len(beta))
    lam, mu, q = inputs.number(lam, "lam"), inputs.number(mu, "mu"), inputs.number(q, "q")
    field = field_of(lam, mu, q)
    if any(g > b for g, b in zip(gamma, beta, strict=True)):
        return field.export(field.zero)
    field.require_size(sum(beta) ** 2, "beta needs {} q-binomials", degree=sum(beta))
    require_regular(field, q, [mu], sum(beta))
    with guarded("lam or mu"):
        return field.export(phi_values(field, np.array([gamma]), np.array([beta]), lam, mu, q)[0])


def box(corner: Counts) -> list[Counts]:
    """Every array 0 <= alpha <= corner."""
    return list(itertools.product(*(range(part + 1) for part in corner)))


def script_s(
    lam: Scalar, mu: Scalar, q: Scalar, total: int | Integers, epsilon: Integers | None = None
) -> Matrix:
    """The matrix (2.10) on the pairs (alpha, beta) with alpha + beta <= total.

    S[(gamma, delta), (alpha, beta)] is Phi(gamma | beta) if gamma + delta = alpha + beta. With
    `epsilon`, it is the restriction (6.23) to alpha_i, beta_i <= 1 wherever epsilon_i = 1. That
    leaves entries out, so its columns no longer sum to 1.

    Parameters:
        lam: The spectral parameter lambda.
        mu: The site parameter mu.
        q: The deformation parameter.
        total: The most particles of each species in a pair.
        epsilon: A zero or a one for each of the n species; a 1 marks a fermionic one.

    Returns:
        A `Matrix`.

    >>> script_s("1/2", "1/5", "1/3", (1,))[((1,), (0,)), ((0,), (1,))]
    Fraction(1, 4)
    """
    total = inputs.counts(total, "total")
    epsilon = (0,) * len(total) if epsilon is None else inputs.bits(epsilon, "epsilon", len(total))
    lam, mu, q = inputs.number(lam, "lam"), inputs.number(mu, "mu"), inputs.number(q, "q")
    field = field_of(lam, mu, q)
    entries = math.prod(math.comb(part + 3, 3) for part in total)
    field.require_size(40 * entries, "script-S needs {} numbers", degree=sum(total))
    highest = [min(part, 1) if e else part for part, e in zip(total, epsilon, strict=True)]
    require_regular(field, q, [mu], sum(highest))

    def pairs(a: int) -> list[Counts]:
        return [p for p in box((highest[a], highest[a])) if sum(p) <= total[a]]

    labels = [
        tuple(zip(*p, strict=True)) for p in itertools.product(*map(pairs, range(len(total))))
    ]
    basis = ListedBasis(labels, f"pairs with alpha + beta <= {total}")
    found = []
    for column, (alpha, beta) in enumerate(labels):
        for gamma in box(beta):
            delta = tuple(a + b - g for a, b, g in zip(alpha, beta, gamma, strict=True))
            if all(d <= most for d, most in zip(delta, highest, strict=True)):
                found.append((basis.position((gamma, delta)), column, gamma, beta))
    rows, columns, gammas, betas = map(np.array, zip(*found, strict=True))
    with guarded("lam or mu"):
        return assemble(basis, field, rows, columns, phi_values(field, gammas, betas, lam, mu, q))
