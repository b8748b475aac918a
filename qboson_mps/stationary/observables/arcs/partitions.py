"""The one-species partition functions Z_m of the arcs of a ring, for `two_layers.py`."""

import functools
import itertools
from typing import NamedTuple

import numpy as np

from ....core.arrays import Array
from ....core.numbers.qseries import running_products
from ....core.runtime.progress import track
from ...layers.sites import Layer

Classes = tuple[int, ...]
"""The classes of all sites of the ring, in some order."""

EMPTY, OCCUPIED = -2, -1
"""Two further classes, for one chosen site: with only its load 0, and with only its other loads."""


class _Window(NamedTuple):
    """Z_first, Z_(first+1), .. of one arc. The others are 0, or negligible."""

    first: int
    values: Array


class Cuts:
    """[cut, m]: Z_m of the two arcs into which each of some cuts divides the ring."""

    def __init__(self, one: Array, other: Array) -> None:
        self.one, self.other = one, other

    @functools.cached_property
    def _largest(self) -> tuple[Array, Array]:
        """[m]: the largest Z_m of each of the two arcs, over the cuts."""
        return self.one.max(axis=0), self.other.max(axis=0)

    def shares(self, total: int, negligible: float) -> tuple[slice, Array]:
        """The m that count, and [cut, m]: Z_m of one arc times Z_(total-m) of the other.

        The terms that are left out at each end add up to at most `negligible`.
        """
        kept = slice(0, total + 1)
        if negligible:
            one, other = self._largest
            kept = without_ends(one[: total + 1] * other[total::-1], negligible)
        return kept, self.one[:, kept] * self.other[:, total::-1][:, kept]


def without_ends(weights: Array, negligible: float) -> slice:
    """All of the weights but those at each end that add up to at most `negligible`."""
    first = np.searchsorted(weights.cumsum(), negligible, "right")
    stop = len(weights) - np.searchsorted(weights[::-1].cumsum(), negligible, "right")
    return slice(first, max(first, stop))


class Partitions:
    """The Z_m of arcs with the site weights of a layer, for m <= most.

    If the layer is tilted they are probabilities. A site's law and an arc's then lose the entries
    at their ends that are below `negligible`. `site` is the one that `EMPTY` and `OCCUPIED` mean.
    """

    def __init__(self, layer: Layer, most: int, site: int, negligible: float) -> None:
        self.field, self.most = layer.field, most
        self._negligible = negligible if layer.tilted else None
        loads = int(min(most, layer.sites.capacity))
        if layer.tilted:
            laws = layer.likely_laws(loads, negligible)
            self._laws = [law[: without_ends(law, negligible).stop] for law in laws]
        else:
            self._laws = [*running_products(self.field, layer.first_ratios(loads))]
        law = self._laws[layer.sites.classes[site]]
        self._laws += [law[:1], np.append(self.field.zero, law[1:])]
        self._lists: dict[Classes, list[_Window]] = {}

    @property
    def lost_by_a_site(self) -> float:
        """A bound on the weight that is dropped each time an arc grows."""
        return (self.most + 3) * (self._negligible or 0.0)

    def _longer(self, arc: _Window, site_class: int) -> _Window:
        """The arc with one more site, of that class."""
        values = self.field.convolve(arc.values, self._laws[site_class], self.most + 1 - arc.first)
        if self._negligible is None:
            return _Window(arc.first, values)
        (kept,) = (values >= self._negligible * values.max()).nonzero()
        return _Window(arc.first + kept[0], values[kept[0] : kept[-1] + 1].copy())

    def _of_first_sites(self, classes: Classes) -> list[_Window]:
        """[i]: the arc of the first i of these sites, for i = 0..L."""
        if classes not in self._lists:
            sites, empty = track(classes, len(classes), "sites"), _Window(0, self.field.ones(1))
            self._lists[classes] = [*itertools.accumulate(sites, self._longer, initial=empty)]
        return self._lists[classes]

    def _table(self, arcs: list[_Window]) -> Array:
        """[arc, m]: Z_m."""
        table = self.field.zeros((len(arcs), self.most + 1))
        for row, (first, values) in zip(table, arcs, strict=True):
            row[first : first + len(values)] = values
        return self.field.finite(table)

    def whole(self, classes: Classes) -> Array:
        """[m]: Z_m of the ring."""
        return np.asarray(self._table(self._of_first_sites(classes)[-1:])[0])

    def cuts(self, classes: Classes, places: slice) -> tuple[Array, Array]:
        """[i, m] for each i of `places`: Z_m of the first i of these sites, and of the others."""
        firsts, lasts = self._of_first_sites(classes), self._of_first_sites(classes[::-1])
        return self._table(firsts[places]), self._table(lasts[::-1][places])
