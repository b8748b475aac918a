"""Normal ordering in one q-boson. For 0 <= q <= 1 every coefficient is non-negative.

An element is a combination of the monomials b^h k^s c^t.
"""

from typing import Any

import numpy as np

from ..core.arrays import Array, expand
from ..core.numbers.qseries import QSeries


def contraction(series: QSeries, a: Any, h: Any, u: Any) -> Array:
    """The coefficient of b^(h-u) c^(a-u) in c^a b^h, from c b = q b c + (1 - q).

    It is binom(a, u) (1 - q^h) .. (1 - q^(h-u+1)) q^((a-u)(h-u)), and sums to 1 over u.
    """
    result: Array = series.binomials[a, u] * series.falling[h, u] * series.power((a - u) * (h - u))
    return result


def multiply_left(
    series: QSeries, p: Array, a: Array, h: Array, s: Array
) -> tuple[Array, Array, Array]:
    """k^p c^a . b^h k^s = sum over u of coefficient * b^(h-u) k^(p+s) c^(a-u), for arrays.

    Returns, for each term, the index of its input, u and the coefficient.
    """
    owner, u = expand(np.minimum(a, h) + 1)
    p, a, h, s = p[owner], a[owner], h[owner], s[owner]
    return owner, u, contraction(series, a, h, u) * series.power(p * (h - u) + s * (a - u))
