"""The species of a sector, and the layers that they make."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.arrays import Array, Number
from ...core.inputs import Counts


def present_species(totals: Sequence[float]) -> list[int]:
    """The species that occur; of an empty sector, the first."""
    return [a for a, k in enumerate(totals) if k] or [0]


def occupied(totals: Counts) -> Counts:
    """A sector without its empty species, which changes neither the state nor its order."""
    return tuple(totals[a] for a in present_species(totals))


def degree(totals: Counts) -> int:
    """The particles of all layers together: the degree of a trace in the 1 / mu_j."""
    return sum(itertools.accumulate(totals))


def bosons_of(totals: Counts) -> list[tuple[int, int]]:
    """For each boson in the order (5.17): how many b's and how many k's a trace gives it."""
    return [
        (totals[i], sum(totals[i + 1 : j + 2]))
        for j in range(len(totals) - 1)
        for i in range(j + 1)
    ]


def with_absent(
    values: Array, present: list[int], count: int, zero: Number, axes: int = 1
) -> Array:
    """Values with their last axes over those `present`, filled up with zeros to `count`."""
    full = np.full((*values.shape[:-axes], *[count] * axes), zero, values.dtype)
    where: Any = (..., *np.ix_(*[present] * axes))
    full[where] = values
    return full


def told_apart(present: list[int], shown: Sequence[bool]) -> list[list[int]]:
    """The species that a pattern shows, each alone, and each run of the others as one group."""
    groups: list[list[int]] = []
    for is_shown, run in itertools.groupby(present, shown.__getitem__):
        species = [*run]
        groups += [[a] for a in species] if is_shown else [species]
    return groups
