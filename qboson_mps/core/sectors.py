"""The configurations of a sector (4.2), in the order of every vector and matrix."""

from __future__ import annotations

import bisect
import functools
import itertools
import math
import operator
from collections.abc import Callable, Hashable, Iterator
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from . import inputs
from .arrays import Array, slices
from .basis import Configurations, LabelError
from .configurations import Config, configuration, format_counts, format_site
from .hints import Integers
from .limits import require
from .numbers.numerals import quoted
from .rows import Rows, row_count, rows_of

_T = TypeVar("_T", str, Config)


def sector_size(sector: Integers, sites: int) -> int:
    """The number of configurations in a sector.

    Parameters:
        sector: The number of particles of each species.
        sites: The number L of sites.

    Returns:
        A whole number.

    >>> sector_size((20, 20), 20)
    4750416376930772648100
    """
    totals, sites = inputs.counts(sector, "sector"), inputs.integer(sites, "sites", 1)
    digits = sum(min(k, sites) * len(str(k + sites)) for k in totals)
    require("digits", digits, "the size of this sector has up to {} digits")
    return math.prod(math.comb(k + sites - 1, k) for k in totals)


class Sector(Configurations):
    """A configuration is one row for each species; species 1 varies slowest.

    With `leaky`, the basis holds every configuration with at most these totals. The rows then
    have one more part, which counts the particles that have left and is not shown in a label.
    """

    totals: tuple[int, ...]
    leaky: bool
    parts: int
    """Of a row."""
    shape: tuple[int, ...]
    """The number of rows of each species."""

    _FROZEN = ("totals", "sites", "leaky")

    def __init__(self, totals: tuple[int, ...], sites: int, *, leaky: bool = False) -> None:
        parts = sites + 1 if leaky else sites
        shape = tuple(row_count(total, parts) for total in totals)
        self._fix(totals=totals, sites=sites, leaky=leaky, parts=parts, shape=shape)
        name = f"sector {'up to ' if leaky else ''}{format_counts(totals)} on {sites} sites"
        self._fix(size=math.prod(shape), name=name)

    def __reduce__(self) -> tuple[Any, ...]:
        return _sector, (self.totals, self.sites, self.leaky)

    @cached_property
    def rows(self) -> list[Rows]:
        return [rows_of(total, self.parts) for total in self.totals]

    def _rows_at(self, positions: Array) -> list[Array]:
        """For each species, [position]: the index of its row."""
        strides = (math.prod(self.shape[a + 1 :]) for a in range(len(self.shape)))
        return [positions // x % count for x, count in zip(strides, self.shape, strict=True)]

    def _key(self) -> Hashable:
        return self.totals, self.sites, self.leaky

    def occupations(self, positions: Array) -> Array:
        result = np.empty((len(positions), self.sites, len(self.totals)), np.int64)
        for a, index in enumerate(self._rows_at(positions)):
            result[:, :, a] = self.rows[a].array[index, : self.sites]
        return result

    def _spelled(self, site: Callable[[tuple[int, ...]], _T]) -> Iterator[list[_T]]:
        """For each configuration, site(sigma_1) + .. + site(sigma_L); in chunks, in order.

        The ring is cut into a few stretches, and each content of a stretch is spelled only once.
        """

        def contents(length: int) -> int:
            return math.prod(row_count(k, length + 1) for k in self.totals)

        most = min(self.size // 2, 2**17)
        length: int = max(1, bisect.bisect(range(1, self.sites), most, key=contents))
        length = -(-self.sites // -(-self.sites // length))  # stretches of about equal length
        stretches = [*slices(self.sites, length)]
        if contents(length) > most or len(stretches) == 1 or len(self.totals) > 30:
            spell = functools.lru_cache(maxsize=2**14)(site)
            for part in slices(self.size, 2**16 // self.sites):
                configs = self.occupations(np.arange(part.start, part.stop)).tolist()
                yield [functools.reduce(operator.add, map(spell, map(tuple, c))) for c in configs]
            return
        tables = {}
        for length in {x.stop - x.start for x in stretches}:
            small = Sector(self.totals, length, leaky=True)
            spelled = np.fromiter(itertools.chain.from_iterable(small._spelled(site)), object)
            order = (rows.index(np.roll(rows.array, -1, axis=1)) for rows in small.rows)
            tables[length] = spelled.reshape(small.shape)[np.ix_(*order)]
        indices = [[rows.stretch(x) for rows in self.rows] for x in stretches]
        for part in slices(self.size, min(2**15, 2**22 // self.sites)):
            digits = self._rows_at(np.arange(part.start, part.stop))
            pieces = (
                tables[x.stop - x.start][tuple(map(np.take, index, digits))]
                for x, index in zip(stretches, indices, strict=True)
            )
            yield functools.reduce(operator.add, pieces).tolist()

    def __iter__(self) -> Iterator[Config]:
        return itertools.chain.from_iterable(self._spelled(lambda site: (site,)))

    def position(self, label: Any) -> int:
        try:
            config = configuration(label, self.sites, len(self.totals))
        except ValueError as error:
            raise LabelError(str(error)) from None
        position = 0
        for rows, row in zip(self.rows, zip(*config, strict=True), strict=True):
            gone = rows.total - sum(row)
            if gone < 0 or (gone and not self.leaky):
                raise LabelError(f"config {quoted(label)} is not in {self.name}")
            position = position * rows.count + rows.position((*row, gone) if self.leaky else row)
        return position

    def texts(self, empty: str = "∅") -> Iterator[list[str]]:
        return self._spelled(lambda site: "," + (format_site(site) if any(site) else empty))


def _sector(totals: tuple[int, ...], sites: int, leaky: bool) -> Sector:
    return Sector(totals, sites, leaky=leaky)
