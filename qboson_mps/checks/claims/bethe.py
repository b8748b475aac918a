"""The Bethe equations of the zero range process. They are not in the paper.

Level a = 1..n has K_a = k_1 + .. + k_a roots x, which are mu times the usual u. With x' the other
roots of the level, v those of the level below, s those of the one above, and z_a the twists,

    z_a prod (q x - x') / (x - q x') prod (x - q v) / (x - v)
        = z_(a+1) prod (q x - s) / (x - s)   for a < n,
        = prod_j (1 - x / mu_j) / (1 - x)    for a = n.

The eigenvalue of script-T is then prod (1 - x / lambda) / (1 - x) over level n.
"""

import itertools
import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from ...core.matrix import Matrix
from ...core.numbers.fields import RATIONAL
from ...process import ZeroRangeProcess
from ..report import Report, compare_values
from .base import Cases, Claim, registry

CLAIMS: list[Claim] = []
claim = registry(CLAIMS, "bethe")


def _dense(matrix: Matrix) -> Any:
    from flint import fmpq_mat

    return fmpq_mat(*matrix.shape, [*map(RATIONAL.convert, matrix.to_numpy().flat)])


@claim("Bethe", "every eigenvalue of one species has Bethe roots: the T-Q relation")
def t_q_relation(cases: Cases) -> Iterator[Report]:
    """The roots are the zeros of Q(x) = x^K script-T(x). The equations say that Q(x) divides
    q^K Q(x/q) prod (1 - x/mu_j) + z (1 - x)^L Q(q x). The quotient has degree L, so its finite
    differences of order L + 1 vanish."""
    for (q, z, step, *mu), K in itertools.product(cases.points(6), range(1, 3 + cases.size)):
        zrp, difference = ZeroRangeProcess(q, mu), 0
        for i in range(len(mu) + 2):
            x = step / 1009 + i * 1013
            below, here, above = (
                _dense(zrp.transfer_matrix((K,), y, twist=z) * y**K) for y in (x / q, x, q * x)
            )
            total = below * RATIONAL.convert(q**K * math.prod(1 - x / m for m in mu))
            total += above * RATIONAL.convert(z * (1 - x) ** len(mu))
            term = here.solve(total) * ((-1) ** i * math.comb(len(mu) + 1, i))
            difference = term + difference if i else term
        entries: Any = difference
        yield compare_values(entries.entries(), [0] * len(entries.entries()))


@claim("Bethe", "roots of the nested Bethe equations give eigenvalues of script-T and of H_r")
def nested_roots(cases: Cases) -> Iterator[Report]:
    """The roots are chosen first. The equations then give the twists and mu_1 as rationals."""
    for (q, lam, x1, x2, v1, v2, *rest), sector in itertools.product(
        cases.points(7 + cases.size), [(2,), (1, 1), (1, 0, 1)]
    ):
        levels = [[], *[[v1], [v2]][: len(sector) - 1], [x1, x2]]

        def left(a: int, x: Fraction, q: Fraction = q, levels: Any = levels) -> Any:
            own = math.prod((q * x - y) / (x - q * y) for y in levels[a] if y != x)
            return own * math.prod((x - q * v) / (x - v) for v in levels[a - 1])

        # z_n left(x) = (1 - x / mu_1) others(x) at both roots, which is linear in z_n and 1 / mu_1
        a1, a2 = (
            left(len(sector), x) * (1 - x) ** (len(rest) + 1) / math.prod(1 - x / m for m in rest)
            for x in (x1, x2)
        )
        twists, mu = [(x2 - x1) / (a1 * x2 - a2 * x1)], [(a1 * x2 - a2 * x1) / (a1 - a2), *rest]
        for a in range(len(sector) - 1, 0, -1):
            (v,) = levels[a]
            right = math.prod((q * v - s) / (v - s) for s in levels[a + 1])
            twists.insert(0, twists[0] * right / left(a, v))
        zrp, sign = ZeroRangeProcess(q, mu), 1 if q < 1 else -1
        matrices = (
            zrp.transfer_matrix(sector, lam, twist=twists),
            zrp.generator(sector, twist=twists),
        )
        values = (
            math.prod((1 - x / lam) / (1 - x) for x in (x1, x2)),
            -sign * sum(x / (1 - x) for x in (x1, x2)) * len(mu) / sum(mu),
        )
        found = [_dense(M - M**0 * value).det() for M, value in zip(matrices, values, strict=True)]
        yield compare_values(found, [0, 0])
