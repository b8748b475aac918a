"""Numbering the moves of the zero range process, so that arrays can list them all.

A configuration is one row for each species, so the moves of all species are an outer product of
the moves of each. A move at one site is numbered by its pairs (alpha_i, gamma_i).
"""

import math
from typing import Any

import numpy as np

from ..core import inputs
from ..core.arrays import Array, Number, expand
from ..core.numbers.fields import Field
from ..core.numbers.qseries import powers

Twist = tuple[Number, ...]
"""A factor for each species, or none at all."""


def pair_count(total: int) -> int:
    return (total + 1) * (total + 2) // 2


def pair_number(alpha: Array, gamma: Array) -> Array:
    wide = alpha.astype(np.intp)
    result: Array = wide * (wide + 1) // 2 + gamma
    return result


def site_moves(totals: inputs.Counts) -> tuple[Array, Array]:
    """gamma and alpha for every move at a site, in the order of their numbers."""
    pairs = [expand(np.arange(total + 1) + 1) for total in totals]
    numbers = np.indices([len(alpha) for alpha, _ in pairs]).reshape(len(totals), -1)
    alpha, gamma = (
        np.column_stack([pair[part][at] for pair, at in zip(pairs, numbers, strict=True)])
        for part in (0, 1)
    )
    return gamma, alpha


def combined(parts: Any, radices: Any) -> Array:
    """Mixed-radix numbers for every choice of one digit from each part."""
    total = parts[0]
    for digits, radix in zip(parts[1:], radices[1:], strict=True):
        total = np.add.outer(total * radix, digits).ravel()
    return np.asarray(total)


def twisting(field: Field, twist: Twist, gamma: Array, sign: int = 1) -> Array:
    """For each move gamma across the last bond: the product of twist_a^(sign gamma_a)."""
    tables = (powers(field, field.convert(z) ** sign, int(gamma.max(initial=0))) for z in twist)
    return np.asarray(math.prod(table[moved] for table, moved in zip(tables, gamma.T, strict=True)))
