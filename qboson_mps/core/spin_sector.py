"""The basis (4.1) of V_(m_1) (x) .. (x) V_(m_L), whole or at one weight."""

import math
from collections.abc import Hashable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from .arrays import Array, slices
from .basis import Basis, Label, LabelError
from .configurations import configuration, format_site, format_sites
from .errors import InputError
from .inputs import Counts
from .limits import require
from .numbers.numerals import quoted
from .rows import compositions, row_count


class SpinSector(Basis):
    """Configurations (sigma_1, .., sigma_L) with sigma_j in B_(m_j), in decreasing order.

    A configuration is read site by site through an automaton whose state is the weight still to
    come, but for its last component, which the others imply.
    `following[j][state, s]` is the next state after local state s, or -1, and the sum of
    `offsets[j][state, s]` along the way is the position.
    """

    def __init__(self, degrees: Counts, components: int, weight: Counts | None) -> None:
        self.degrees, self.components, self.weight = degrees, components, weight
        self.sites = len(degrees)
        self.name = f"the chain of degrees {quoted(degrees)}" + (
            f" at weight {weight}" if weight else ""
        )
        if weight is not None and sum(weight) != sum(degrees):
            raise InputError(f"sector must add up to {sum(degrees)}, the sum of the degrees")
        counted = (np.arange(components) < components - 1) & (weight is not None)
        shape = [1] * components if weight is None else [*(k + 1 for k in weight[:-1]), 1]
        cells = math.prod(shape) * sum(row_count(m, components) for m in degrees) * components
        require("states", cells, self.name + " needs tables of {} numbers")
        self.local = [compositions(m, components) for m in degrees]
        self.start = math.prod(shape) - 1
        remaining = np.indices(shape).reshape(components, -1).T
        self.following: list[Array] = []
        self.offsets: list[Array] = []
        completions = (np.arange(len(remaining)) == 0).astype(int).astype(object)
        for local in reversed(self.local):
            left = remaining[:, None] - np.array(local) * counted
            state = np.ravel_multi_index(tuple(np.moveaxis(left, -1, 0)), shape, mode="clip")
            self.following.insert(0, np.where((left >= 0).all(axis=-1), state, -1))
            counts = np.append(completions, 0)[self.following[0]]
            self.following[0][counts == 0] = -1
            offsets = np.cumsum(counts, axis=1) - counts
            self.offsets.insert(0, np.minimum(offsets, 2**62).astype(np.intp))
            completions = counts.sum(axis=1)
        self.size = int(completions[self.start])
        require("states", self.size, self.name + " has {} states")

    def __reduce__(self) -> tuple[Any, ...]:
        return SpinSector, (self.degrees, self.components, self.weight)

    def _key(self) -> Hashable:
        return self.degrees, self.components, self.weight

    def __len__(self) -> int:
        return self.size

    @cached_property
    def array(self) -> Array:
        """[site, position]: the index of the local state."""
        state, steps = np.array([self.start]), []
        for following in self.following:
            parent, local = np.nonzero(following[state] >= 0)
            state = following[state[parent], local]
            steps.append((parent, local))
        kind = np.min_scalar_type(max(map(len, self.local)))
        table, at = np.empty((len(steps), self.size), kind), np.arange(self.size)
        for j, (parent, local) in reversed(list(enumerate(steps))):
            table[j], at = local[at], parent[at]
        return table

    def offset(self, first: int, state: Any, locals_: Any) -> Any:
        """The sum of the offsets of the sites from `first` on, for as many as `locals_` has."""
        total = 0
        for j, local in enumerate(locals_, first):
            total, state = total + self.offsets[j][state, local], self.following[j][state, local]
        return total

    def _label(self, position: int) -> Label:
        return tuple(local[s] for local, s in zip(self.local, self.array[:, position], strict=True))

    def position(self, label: Label) -> int:
        try:
            config = configuration(label, len(self.degrees), self.components)
            found = [local.index(site) for local, site in zip(self.local, config, strict=True)]
        except ValueError:
            found = []
        if not found or self.weight not in (None, tuple(map(sum, zip(*config, strict=True)))):
            raise LabelError(f"{quoted(label)} is not a label of {self.name}")
        return int(self.offset(0, self.start, found))

    def format(self, label: Label) -> str:
        return format_sites(label)

    def texts(self, empty: str = "∅") -> Iterator[list[str]]:
        """Every label as text with a comma in front; in chunks, in order."""
        names = [
            np.array(["," + (format_site(s) if any(s) else empty) for s in local], object)
            for local in self.local
        ]
        for part in slices(self.size, min(2**15, 2**22 // self.sites)):
            yield [*map("".join, zip(*map(np.take, names, self.array[:, part]), strict=True))]

    def formatted(self) -> Iterator[str]:
        """Every label as text, in order."""
        return (text[1:] for chunk in self.texts() for text in chunk)

    def __iter__(self) -> Iterator[Label]:
        sites = [np.fromiter(local, object) for local in self.local]
        for part in slices(self.size, 2**14):
            yield from zip(*map(np.take, sites, self.array[:, part]), strict=True)
