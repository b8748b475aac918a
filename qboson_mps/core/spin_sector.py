"""The basis (4.1) of V_(m_1) (x) .. (x) V_(m_L), whole or at one weight."""

import math
from collections.abc import Hashable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from .arrays import Array, slices
from .basis import Configurations, Label, LabelError
from .configurations import filled_sites, format_counts, format_site, sector_of
from .errors import InputError
from .inputs import Counts
from .limits import capped_exp, require
from .numbers.numerals import quoted
from .rows import compositions, row_count


def _name(degrees: Counts, weight: Counts | None) -> str:
    sites = f"{len(degrees)} sites"
    if set(degrees) != {1}:
        sites += f" of capacities {format_counts(degrees)}"
    return f"sector {format_counts(weight)} on {sites}" if weight else f"every sector on {sites}"


def estimated_size(degrees: Counts, weight: Counts) -> int:
    """About how many configurations have this weight, with no table built. They are the tables of
    counts with given sums of rows and of columns, and this takes those two as independent."""

    def log_rows(total: int, parts: int) -> float:
        return math.lgamma(total + parts) - math.lgamma(total + 1) - math.lgamma(parts)

    sites, components = len(degrees), len(weight)
    by_site = sum(log_rows(m, components) for m in degrees)
    by_component = sum(log_rows(k, sites) for k in weight)
    logarithm = by_site + by_component - log_rows(sum(weight), sites * components)
    return max(1, capped_exp(logarithm))


class SpinSector(Configurations):
    """Configurations (sigma_1, .., sigma_L) with sigma_j in B_(m_j), in decreasing order.

    A configuration is read site by site through an automaton whose state is the weight still to
    come, but for its last component, which the others imply.
    `following[j][state, s]` is the next state after local state s, or -1, and the sum of
    `offsets[j][state, s]` along the way is the position.
    """

    degrees: Counts
    components: int
    weight: Counts | None
    local: list[list[Counts]]
    """For each site, its states."""
    start: int
    following: list[Array]
    offsets: list[Array]

    _FROZEN = ("degrees", "components", "weight")

    def __init__(self, degrees: Counts, components: int, weight: Counts | None) -> None:
        name = _name(degrees, weight)
        self._fix(degrees=degrees, components=components, weight=weight)
        self._fix(sites=len(degrees), name=name)
        if weight is not None and sum(weight) != sum(degrees):
            raise InputError(f"sector must add up to {sum(degrees)}, the sum of the degrees")
        shape = [1] * components if weight is None else [*(k + 1 for k in weight[:-1]), 1]
        cells = math.prod(shape) * sum(row_count(m, components) for m in degrees) * components
        require("states", cells, name + " needs tables of {} numbers")
        self._fix(local=[compositions(m, components) for m in degrees], start=math.prod(shape) - 1)
        self._build_automaton(shape)
        require("states", self.size, name + " has {} states")

    def _build_automaton(self, shape: list[int]) -> None:
        """From the last site back, count the ways to complete each state."""
        remaining = np.indices(shape).reshape(self.components, -1).T
        counted = 0 if self.weight is None else self.components - 1
        completions = np.zeros(len(remaining), object)
        completions[0] = 1
        following: list[Array] = []
        offsets: list[Array] = []
        for local in reversed(self.local):
            used = np.array(local)
            used[:, counted:] = 0
            left = remaining[:, None] - used  # [state, local state, component]
            state = np.ravel_multi_index(tuple(np.moveaxis(left, -1, 0)), shape, mode="clip")
            counts = np.where((left >= 0).all(axis=-1), completions[state], 0)
            following.append(np.where(counts == 0, -1, state))
            offsets.append(np.minimum(np.cumsum(counts, axis=1) - counts, 2**62).astype(np.intp))
            completions = counts.sum(axis=1)
        size = int(completions[self.start])
        self._fix(following=following[::-1], offsets=offsets[::-1], size=size)

    def __reduce__(self) -> tuple[Any, ...]:
        return SpinSector, (self.degrees, self.components, self.weight)

    def _key(self) -> Hashable:
        return self.degrees, self.components, self.weight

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
            place = np.add(state * self.offsets[j].shape[1], local, dtype=np.intp)
            total, state = total + self.offsets[j].take(place), self.following[j].take(place)
        return total

    def occupations(self, positions: Array) -> Array:
        sites = zip(self.local, self.array[:, positions], strict=True)
        return np.stack([np.array(local, np.int64)[states] for local, states in sites], axis=1)

    def position(self, label: Label) -> int:
        try:
            config = filled_sites(label, self.sites, self.components)
            found = [local.index(site) for local, site in zip(self.local, config, strict=True)]
        except ValueError:
            found = []
        if not found or self.weight not in (None, sector_of(config)):
            raise LabelError(f"{quoted(label)} is not a label of {self.name}")
        return int(self.offset(0, self.start, found))

    def texts(self, empty: str = "∅") -> Iterator[list[str]]:
        names = [
            np.array(["," + (format_site(s) if any(s) else empty) for s in local], object)
            for local in self.local
        ]
        for part in slices(self.size, min(2**15, 2**22 // self.sites)):
            yield [*map("".join, zip(*map(np.take, names, self.array[:, part]), strict=True))]

    def __iter__(self) -> Iterator[Label]:
        sites = [np.fromiter(local, object) for local in self.local]
        for part in slices(self.size, 2**14):
            yield from zip(*map(np.take, sites, self.array[:, part]), strict=True)
