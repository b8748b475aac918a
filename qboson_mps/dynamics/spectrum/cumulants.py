"""The cumulants of the current of one species, from the Bethe equations, for any mu_j.

With mu the mean of the mu_j, the largest eigenvalue E of the twisted dynamics is given by

    W = log(1 + B u^-K Z(u) exp(-X W)),    gamma = [u^0] W,    E = sum_k e_k [u^-k] W,

where X multiplies u^k by q^|k| / (1 - q^|k|), and u^0 by 0. This is solved order by order in B,
and B is then eliminated.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ...core.arrays import Array, Number
from ...core.errors import PoleError
from ...core.inputs import is_real
from ...core.numbers.balls import midpoint, to_ball
from ...core.numbers.fields import FLOAT, RATIONAL, Field, MultiprecisionField
from ...core.runtime.costs import Cost
from ...core.runtime.helper import in_helper, interruptible
from ...core.runtime.progress import track
from ...parameters.zero_range import ZeroRangeParameters
from ..generators import Rates

_ZERO_BITS = 1100  # a ball this far below the last digit of 1 is beneath every float, and is 0
_POLE_BITS = 20_000  # a ball that is still infinite at this precision is taken for a pole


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
    parameters: ZeroRangeParameters,
    K: int,
    order: int,
    rates: Rates,
    convert: Callable[[Number], Number],
) -> list[Number]:
    if parameters.q == 1:  # the particles are independent, and one alone does not see q
        K, copies, q = 1, K, convert(0)
    else:
        copies, q = 1, convert(parameters.q)
    k, counts = np.arange(1, order * K + 1), np.bincount(parameters.mu.classes).tolist()

    def powers(base: Number) -> Array:
        return np.cumprod(_array([base] * len(k)))

    each, (lam, right, left) = [*map(convert, parameters.mu.distinct)], rates
    mu = sum(x * count for x, count in zip(each, counts, strict=True)) / parameters.sites
    slow = (
        powers(convert(1) if parameters.homogeneous else mu / x) * count
        for x, count in zip(each, counts, strict=True)
    )
    gaps, damping = 1 - powers(q), powers(mu)
    power_sums = (sum(track(slow, len(each), "sites")) - damping * parameters.sites) / gaps
    Z = _partition(np.append(convert(0), power_sums))
    if lam is None:
        net_rates = np.append(convert(1), damping[:-1]) * convert(right) - convert(left)
        e = net_rates * (k * parameters.sign)
    else:
        e = powers(mu / convert(lam)) - damping
    X = np.append(convert(0), powers(q) / gaps)
    return [c * copies for c in _solve(Z / Z[K], X, e / gaps, K, order)]


def _exactly(
    parameters: ZeroRangeParameters, K: int, order: int, rates: Rates, field: Field
) -> Array:
    return field.export_array(field.pack(_cumulants(parameters, K, order, rates, field.convert)))


def _in_balls(
    parameters: ZeroRangeParameters, K: int, order: int, rates: Rates, wanted: int, bits: int
) -> list[Number] | None:
    """The cumulants to `wanted` bits, or None if a precision of `bits` does not give that many."""
    from flint import acb, arb, ctx

    values = [*parameters.numbers, *(x for x in rates if x is not None)]
    kind, wide = arb if all(map(is_real, values)) else acb, MultiprecisionField(wanted)
    with ctx.workprec(bits):
        balls = _cumulants(parameters, K, order, rates, lambda x: kind(to_ball(x)))
        if bits > 16 * wanted + _POLE_BITS and not all(c.is_finite() for c in balls):
            raise PoleError("the cumulants have a pole at this value of q, mu or lam")
        balls = [arb(0) if abs(c) < arb(2) ** (-_ZERO_BITS - wanted) else c for c in balls]
        if all(c.rel_accuracy_bits() > wanted + 2 for c in balls):
            return [midpoint(c, wide) for c in balls]
    return None


def current_cumulants(parameters: ZeroRangeParameters, K: int, order: int, rates: Rates) -> Array:
    """c_1 .. c_order. Rounded kinds are computed in balls, with more bits until each is right."""
    field: Field = parameters.field_with(*(x for x in rates if x is not None))
    parameters.require_regular(K)
    if K == 0:
        return field.export_array(field.zeros(order))
    length, what = order * (1 if parameters.q == 1 else K), f"order {order} with {K} particles"
    power_sums, products = length * len(parameters.mu.distinct), order**2
    if field.bits is None:
        product = 10 * length if field == RATIONAL else length**2  # by FLINT, or term by term
        cost = Cost(what, power_sums + products * product, length, length)
        cost.require(field, "use floats")
        job = partial(_exactly, parameters, K, order, rates, field)
        return interruptible(job, field.work(cost.operations, length), "cumulants")
    bits = 2 * field.bits + 64
    while True:
        multiplications = power_sums + length * (30 * products + 300)
        work = multiplications * bits * (1 + bits // 2000)
        Cost(what, work, length * order * bits // 8).require(FLOAT, "lower order")
        attempt = partial(_in_balls, parameters, K, order, rates, field.bits, bits)
        if (values := in_helper(attempt, "cumulants")) is not None:
            wide = MultiprecisionField(field.bits)
            return field.public(wide.array(values), wide)
        bits *= 3
