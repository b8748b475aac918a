"""The monomials and the scalar that Section 5 builds its operators from."""

import math

from ..core.arrays import Number
from ..core.inputs import Counts
from ..core.numbers.fields import Field
from ..core.numbers.qseries import QSeries
from .letters import Words, copy_index


def g(field: Field, q: Number, alpha: Counts, mu: Number) -> Number:
    """g_alpha(mu) = mu^-|alpha| (mu)_|alpha| / prod (q)_(alpha_i), equation (4.3)."""
    size = sum(alpha)
    field.require_size(size, "alpha has {} particles", degree=size)
    series = QSeries(field, q, size)
    denominator = math.prod(series.factorials[part] for part in alpha)
    return mu**-size * series.pochhammer(mu)[size] / denominator


def K(alpha: Counts) -> Words:
    """K_alpha = prod k^(alpha_i^+) c^(alpha_i) of (5.9), on the bosons (i, n-1)."""
    n = len(alpha)
    return {copy_index(i, n - 1): (0, sum(alpha[i:]), alpha[i - 1]) for i in range(1, n)}


def A(i: int, j: int) -> Words:
    """A_{i,j} = k_{1,j-1} .. k_{i-1,j-1} c_{i,j-1} b_{i,j}, where c_{j,j-1} = 1."""
    words = {copy_index(a, j - 1): (0, 1, 0) for a in range(1, i)}
    if i < j:
        words[copy_index(i, j - 1)] = (0, 0, 1)
    return words | {copy_index(i, j): (1, 0, 0)}
