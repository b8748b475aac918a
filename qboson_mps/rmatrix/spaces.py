"""The spaces V_l of (2.1) and (6.10), and their tensor products."""

import functools
import itertools
import math
from collections.abc import Iterator
from typing import Any

from ..core.basis import ListedBasis
from ..core.configurations import sector_of
from ..core.errors import InputError
from ..core.inputs import Counts, bits
from ..core.limits import require
from ..core.rows import compositions, row_count


def checked_epsilon(epsilon: Any) -> Counts:
    """A user's (epsilon_1, .., epsilon_(n+1))."""
    if len(signs := bits(epsilon, "epsilon")) < 2:
        raise InputError("epsilon must have n + 1 >= 2 entries")
    return signs


def dimension(degree: int, epsilon: Counts) -> int:
    """The dimension of V_degree."""
    odd, even = sum(epsilon), epsilon.count(0)
    if not even:
        return math.comb(odd, degree)
    return sum(math.comb(odd, t) * row_count(degree - t, even) for t in range(min(odd, degree) + 1))


def states(degree: int, epsilon: Counts) -> list[Counts]:
    """The alpha with |alpha| = degree, and alpha_i <= 1 wherever epsilon_i = 1."""
    if not dimension(degree, epsilon):
        raise InputError(f"the degree must be at most {len(epsilon)} when every epsilon is 1")
    require("exact_states", row_count(degree, len(epsilon)), f"V_{degree} needs {{}} labels")
    found = compositions(degree, len(epsilon))
    return [a for a in found if all(part <= 1 for part, e in zip(a, epsilon, strict=True) if e)]


@functools.lru_cache(maxsize=64)
def tensor_basis(degrees: Counts, epsilon: Counts) -> ListedBasis:
    """V_l (x) V_m (x) ..., with tuples (alpha, beta, ...) as labels."""
    name = " x ".join(f"V_{degree}" for degree in degrees) + f" for epsilon {epsilon}"
    size = math.prod(dimension(degree, epsilon) for degree in degrees)
    require("exact_states", size, name + " has {} states")
    return ListedBasis(itertools.product(*(states(degree, epsilon) for degree in degrees)), name)


def conserving(basis: ListedBasis) -> Iterator[tuple[tuple[Counts, ...], tuple[Counts, ...]]]:
    """The pairs (out, in) of labels that have one weight."""
    for _, block in itertools.groupby(sorted(basis, key=sector_of), sector_of):
        yield from itertools.product(block, repeat=2)
