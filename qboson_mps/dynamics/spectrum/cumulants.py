"""The cumulants of the current of one species, from the Bethe equations, for any mu_j.

With mu the mean of the mu_j, the largest eigenvalue E of the twisted dynamics is given by

    W = log(1 + B u^-K Z(u) exp(-X W)),    gamma = [u^0] W,    E = sum_k e_k [u^-k] W,

where X multiplies u^k by q^|k| / (1 - q^|k|), and u^0 by 0. This is solved order by order in B,
and B is then eliminated.
"""

import math
from collections.abc import Callable

import numpy as np

from ...core.arrays import Array, Number
from ...core.errors import PoleError
from ...core.inputs import is_real
from ...core.numbers.balls import ball_precision, midpoint, to_ball
from ...core.numbers.fields import FLOAT, RATIONAL, Field, MultiprecisionField
from ...core.parameters import Parameters
from ...core.runtime.costs import Cost
from ...core.runtime.progress import track


def _array(values: object) -> Array:
    return np.fromiter(values, object)  # type: ignore[call-overload,no-any-return]


def _times(first: Array, second: Array) -> Array:
    """The product of two power series, to the length of the second. FLINT does it if it can."""
    import flint

    polynomial, zero = getattr(flint, f"{type(second[0]).__name__}_poly", None), second[0] * 0
    if polynomial is None:
        return _array(first[: i + 1] @ second[i::-1][: len(first)] for i in range(len(second)))
    product = (polynomial([*first]) * polynomial([*second])).coeffs()
    return _array((product + [zero] * len(second))[: len(second)])


def _partition(p: Array) -> Array:
    """Z(u) = exp(sum p_k u^k / k), from p_0 = 0, p_1, ..., by i Z_i = sum_k p_k Z_(i-k).

    Each half of a stretch hands its terms to the next half in one product.
    """
    Z = p * 0

    def solve(start: int, stop: int) -> None:
        if stop - start == 1:
            Z[start] = Z[start] / start if start else Z[0] + 1
            return
        solve(start, middle := (start + stop) // 2)
        Z[middle:stop] += _times(Z[start:middle], p[: stop - start])[middle - start :]
        solve(middle, stop)

    solve(0, len(p))
    return Z


def _solve(Z: Array, X: Array, e: Array, K: int, order: int) -> list[Number]:
    """W = sum_r (B u^-K)^r W_r, and 1 + sum_r (B u^-K)^r f_r is its exponential."""
    f, W, V, g, h = {1: Z}, dict[int, Array](), dict[int, Array](), [], []
    for r in track(range(1, order + 1), order, "orders"):
        if r > 1:
            f[r] = sum(_times(V[i], f[r - i]) * i for i in range(1, r)) / (r - 1)  # type: ignore[assignment]
        W[r] = f[r] - sum((_times(W[i], f[r - i]) * i for i in range(1, r)), Z * 0) / r
        V[r] = -W[r] * X[abs(np.arange(len(Z)) - r * K)]
        g.append(W[r][r * K])
        h.append(e[: r * K] @ W[r][r * K - 1 :: -1])
    gamma, rest, cumulants = _array([Z[0] * 0, *g]), _array([Z[0] * 0, *h]), []
    power = gamma
    for r in range(1, order + 1):  # E = sum c_r gamma^r / r!, and gamma = B + ...
        cumulants.append(rest[r] * math.factorial(r))
        rest, power = rest - power * rest[r], _times(power, gamma)
    return cumulants


def _cumulants(
    parameters: Parameters,
    K: int,
    order: int,
    rates: tuple[Number, ...],
    convert: Callable[[Number], Number],
) -> list[Number]:
    if parameters.q == 1:  # the particles are independent, and one alone does not see q
        K, copies, q = 1, K, convert(0)
    else:
        copies, q = 1, convert(parameters.q)
    k, counts = np.arange(1, order * K + 1), np.bincount(parameters.classes).tolist()

    def powers(base: Number) -> Array:
        return np.cumprod(_array([base] * len(k)))

    each, (lam, right, left) = [*map(convert, parameters.distinct)], rates
    mu = sum(x * count for x, count in zip(each, counts, strict=True)) / parameters.sites
    slow = (
        powers(convert(1) if parameters.homogeneous else mu / x) * count
        for x, count in zip(each, counts, strict=True)
    )
    gaps, damping = 1 - powers(q), powers(mu)
    Z = _partition(
        np.append(
            convert(0), (sum(track(slow, len(each), "sites")) - damping * parameters.sites) / gaps
        )
    )
    if lam is None:
        e = (np.append(convert(1), damping[:-1]) * convert(right) - convert(left)) * (
            k * parameters.sign
        )
    else:
        e = powers(mu / convert(lam)) - damping
    X = np.append(convert(0), powers(q) / gaps)
    return [c * copies for c in _solve(Z / Z[K], X, e / gaps, K, order)]


def current_cumulants(
    parameters: Parameters, K: int, order: int, rates: tuple[Number, ...]
) -> Array:
    """c_1 .. c_order. Rounded kinds are computed in balls, with more bits until each is right."""
    field: Field = parameters.field_with(*(x for x in rates if x is not None))
    parameters.require_regular(K)
    length, what = order * (1 if parameters.q == 1 else K), f"order {order} with {K} particles"
    if K == 0:
        return field.export_array(field.zeros(order))
    if field.bits is None:
        each = length * order**2 * (length if field != RATIONAL else 10)
        Cost(what, each + length * len(parameters.distinct), length, length).require(
            field, "use floats"
        )
        return field.export_array(
            field.pack(_cumulants(parameters, K, order, rates, field.convert))
        )
    bits, kind = 2 * field.bits + 64, _ball_kind(parameters, rates)
    while True:
        work = length * (len(parameters.distinct) + 30 * order**2 + 300) * bits * (1 + bits // 2000)
        Cost(what, work, length * order * bits // 8).require(FLOAT, "lower order")
        with ball_precision(bits):
            balls = _cumulants(parameters, K, order, rates, lambda x: kind(to_ball(x)))
            zero = [bool(abs(c) < to_ball(2) ** (-1100 - field.bits)) for c in balls]
            if all(
                z or c.rel_accuracy_bits() > field.bits + 2
                for z, c in zip(zero, balls, strict=True)
            ):
                wide = MultiprecisionField(field.bits)
                values = wide.pack(
                    wide.zero if z else midpoint(c, wide) for z, c in zip(zero, balls, strict=True)
                )
                return field.public(values, wide)
        if bits > 16 * field.bits + 20_000 and not all(c.is_finite() for c in balls):
            raise PoleError("the cumulants have a pole at this value of q, mu or lam")
        bits *= 3


def _ball_kind(parameters: Parameters, rates: tuple[Number, ...]) -> Number:
    from flint import acb, arb

    values = [parameters.q, *parameters.distinct, *(x for x in rates if x is not None)]
    return arb if all(map(is_real, values)) else acb
