"""The quantum R matrix (6.19), its stochastic gauge (2.5), and their factorised values."""

from __future__ import annotations

import functools
import math
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

from ..core import inputs
from ..core.arrays import Number
from ..core.errors import InputError, warn
from ..core.hints import Integers, Scalar
from ..core.inputs import Counts
from ..core.limits import require
from ..core.matrix import Matrix
from ..core.runtime.progress import track
from .generic import GenericMatrix, binomial, q_and_z
from .phi import varphi
from .spaces import checked_epsilon, conserving, dimension, tensor_basis
from .three_d import layer

Element = Callable[[Counts, Counts, Counts, Counts], Any]


def _varphi(alpha: Any, beta: Any) -> int:
    return int(varphi(np.asarray(alpha), np.asarray(beta)))


def eta(alpha: Counts, beta: Counts, gamma: Counts, delta: Counts) -> int:
    """The exponent of the stochastic gauge, (2.5)."""
    return _varphi(delta, gamma) - _varphi(alpha, beta)


def psi(alpha: Counts, beta: Counts, gamma: Counts) -> int:
    """The exponent in Theorem 6.6."""
    rest = np.subtract(beta, gamma)
    return _varphi(alpha, rest) + _varphi(rest, gamma)


def _generic(l: int, m: int, epsilon: Counts, stochastic: bool, element: Element) -> GenericMatrix:
    sizes = sorted([dimension(l, epsilon), dimension(m, epsilon)])
    work = sizes[0] ** 2 * sizes[1] * (l + m + 2) ** 3 * (min(l, m) + 1)
    require("work", 100 * work, f"R with l = {l}, m = {m} takes about {{}} operations")
    basis, q, entries = tensor_basis((l, m), epsilon), q_and_z()[0], {}
    places = list(conserving(basis))
    for out, into in track(places, len(places), "R matrix"):
        if value := element(*into, *out):
            entries[out, into] = value * q ** eta(*into, *out) if stochastic else value
    return GenericMatrix(basis, entries)


def _layers(epsilon: Counts, alpha: Counts, beta: Counts, delta: Counts) -> dict[int, Any]:
    """The product of the layers in (6.19) as {p: a_p}, a polynomial in X = q^(c_0)."""
    product: dict[int, Any] = {0: 1}
    height = 0
    for e, i, j, b in zip(epsilon, alpha, beta, delta, strict=True):
        height += b - j
        previous, product = product, defaultdict(int)
        for p, coefficient in layer(e, b, i, j, height).items():
            for r, earlier in previous.items():
                product[p + r] += coefficient * earlier
    return product


@functools.lru_cache(maxsize=256)
def generic_r(l: int, m: int, epsilon: Counts, stochastic: bool) -> GenericMatrix:
    """R^{l,m}(z) = rho(z) Tr(z^h M .. M) of (6.19), where the trace is sum_p a_p / (1 - z q^p)."""
    q, z = q_and_z()

    @functools.cache
    def rho_over(p: int) -> Any:
        """rho(z) / (1 - z q^p), with rho as given below (6.20)."""
        if all(epsilon):
            rho = (-q) ** -max(m - l, 0) * (1 - q ** abs(l - m) * z)
        else:
            above = math.prod(1 - q ** (l - m + 2 * i) * z for i in range(m + 1))
            rho = above / math.prod(z - q ** (l - m + 2 * i + 2) for i in range(m))
        return rho / (1 - z * q**p)

    def element(alpha: Counts, beta: Counts, gamma: Counts, delta: Counts) -> Any:
        return sum(a * rho_over(p) for p, a in _layers(epsilon, alpha, beta, delta).items() if a)

    return _generic(l, m, epsilon, stochastic, element)


@functools.lru_cache(maxsize=256)
def generic_factorized(l: int, m: int, epsilon: Counts, stochastic: bool) -> GenericMatrix:
    """R(q^(l-m)) = q^psi prod binom(beta_i, gamma_i) / binom(m, l) in the base q^2: (6.21).

    If every epsilon_i is 1, q^(l(l-m)) stands in place of 1 / binom(m, l).
    """
    q = q_and_z()[0]

    def element(alpha: Counts, beta: Counts, gamma: Counts, delta: Counts) -> Any:
        scale = q ** (l * (l - m)) if all(epsilon) else 1 / binomial(m, l)
        return scale * q ** psi(alpha, beta, gamma) * math.prod(map(binomial, beta, gamma))

    return _generic(l, m, epsilon, stochastic, element)


def _arguments(l: Any, m: Any, epsilon: Any, stochastic: Any) -> tuple[int, int, Counts, bool]:
    signs, stochastic = checked_epsilon(epsilon), inputs.flag(stochastic, "stochastic")
    return inputs.integer(l, "l"), inputs.integer(m, "m"), signs, stochastic


def _evaluated(
    generic: GenericMatrix, q: Number, z: Number, epsilon: Counts, stochastic: bool
) -> Matrix:
    """Return the matrix at q and z. If it is an S that is not stochastic, say so."""
    matrix = generic.at(q, z)
    if stochastic and any(epsilon) and not generic.has_unit_sums:
        warn("for this epsilon the columns of S do not sum to 1: see Section 6.2")
    return matrix


def r_matrix(
    l: int, m: int, z: Scalar, q: Scalar, epsilon: Integers, stochastic: bool = False
) -> Matrix:
    """R^{l,m}(z) of U_A(epsilon), or S(z) = q^eta R(z). Labels are pairs (alpha, beta).

    epsilon = (0,) * (n + 1) gives the matrices of Section 2.1.

    Parameters:
        l: The degree of the first space.
        m: The degree of the second space.
        z: The spectral parameter.
        q: The deformation parameter.
        epsilon: n + 1 zeros and ones; a 1 marks a fermionic component.
        stochastic: Whether to give S in place of R. Its columns sum to 1 if every epsilon is 0.
            Otherwise they need not, and there is a warning where they do not.

    Returns:
        A `Matrix`.

    >>> r_matrix(1, 1, "3/7", "2/5", (0, 0))[((0, 1), (1, 0)), ((1, 0), (0, 1))]
    Fraction(147, 47)
    """
    q, z = inputs.number(q, "q"), inputs.number(z, "z")
    l, m, signs, stochastic = _arguments(l, m, epsilon, stochastic)
    return _evaluated(generic_r(l, m, signs, stochastic), q, z, signs, stochastic)


def factorized_r_matrix(
    l: int, m: int, q: Scalar, epsilon: Integers, stochastic: bool = False
) -> Matrix:
    """The product form of R^{l,m}(q^(l-m)) for l <= m, Theorem 6.6; or of S, which is (2.8).

    Parameters:
        l: The degree of the first space.
        m: The degree of the second space.
        q: The deformation parameter.
        epsilon: n + 1 zeros and ones; a 1 marks a fermionic component.
        stochastic: Whether to give S in place of R. Its columns sum to 1 if every epsilon is 0.
            Otherwise they need not, and there is a warning where they do not.

    Returns:
        A `Matrix`.

    >>> factorized_r_matrix(1, 2, "1/3", (0, 0)) == r_matrix(1, 2, 3, "1/3", (0, 0))
    True
    """
    q = inputs.number(q, "q")
    l, m, signs, stochastic = _arguments(l, m, epsilon, stochastic)
    if l > m:
        raise InputError(f"the factorised form needs l <= m, not l = {l}, m = {m}")
    return _evaluated(generic_factorized(l, m, signs, stochastic), q, 1, signs, stochastic)
