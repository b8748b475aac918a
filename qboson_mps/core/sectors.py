"""The configurations of a sector (4.2), in the order of every vector and matrix."""

import functools
import math
from collections.abc import Hashable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from . import inputs
from .arrays import Array, slices
from .basis import Basis, LabelError
from .limits import require
from .notation import Config, configuration, format_site, format_sites, sector_of
from .rows import Rows, row_count, rows_of
from .text import quoted


def sector_size(sector: Any, sites: int) -> int:
    """The number of configurations in a sector.

    >>> sector_size((20, 20), 20)
    4750416376930772648100
    """
    totals, sites = inputs.counts(sector, "sector"), inputs.integer(sites, "sites", 1)
    digits = sum(min(k, sites) * len(str(k + sites)) for k in totals)
    require("digits", digits, "the size of this sector has up to {} digits")
    return math.prod(math.comb(k + sites - 1, k) for k in totals)


class Sector(Basis):
    """A configuration is one row for each species; species 1 varies slowest.

    With `leaky`, the basis holds every configuration with at most these totals. The rows then
    have one more part, which counts the particles that have left and is not shown in a label.
    """

    def __init__(self, totals: tuple[int, ...], sites: int, *, leaky: bool = False) -> None:
        self.totals, self.sites, self.leaky = totals, sites, leaky
        self.parts = sites + leaky
        self.shape = tuple(row_count(total, self.parts) for total in totals)
        self.size = math.prod(self.shape)
        self.name = f"sector {'up to ' * leaky}{self.format_totals()} on {sites} sites"

    def __reduce__(self) -> tuple[Any, ...]:
        return _sector, (self.totals, self.sites, self.leaky)

    def format_totals(self) -> str:
        return "(" + ",".join(map(str, self.totals)) + ")"

    @cached_property
    def rows(self) -> list[Rows]:
        return [rows_of(total, self.parts) for total in self.totals]

    @cached_property
    def strides(self) -> list[int]:
        return [math.prod(self.shape[a + 1 :]) for a in range(len(self.shape))]

    def _key(self) -> Hashable:
        return self.totals, self.sites, self.leaky

    def __len__(self) -> int:
        return self.size

    def occupations(self, positions: Array) -> Array:
        """The configurations at these positions, with shape (len(positions), sites, species)."""
        result = np.empty((len(positions), self.sites, len(self.totals)), np.int64)
        for a, (rows, stride) in enumerate(zip(self.rows, self.strides, strict=True)):
            result[:, :, a] = rows.array[positions // stride % rows.count, : self.sites]
        return result

    def _label(self, position: int) -> Config:
        return tuple(map(tuple, self.occupations(np.array([position]))[0].tolist()))

    def __iter__(self) -> Iterator[Config]:
        for part in slices(self.size, 2**16 // self.sites):
            for config in self.occupations(np.arange(part.start, part.stop)).tolist():
                yield tuple(map(tuple, config))

    def position(self, label: Any) -> int:
        try:
            config = configuration(label, self.sites, len(self.totals))
        except ValueError as error:
            raise LabelError(str(error)) from None
        gone = [k - present for k, present in zip(self.totals, sector_of(config), strict=True)]
        if min(gone) < 0 or (any(gone) and not self.leaky):
            raise LabelError(f"config {quoted(label)} is not in {self.name}")
        columns = np.array([*config, gone][: self.parts]).T
        found = zip(self.rows, columns, self.strides, strict=True)
        return sum(int(rows.index(row)) * stride for rows, row, stride in found)

    def format(self, label: Any) -> str:
        return format_sites(label)

    def formatted(self) -> Iterator[str]:
        """Every label as text, in order."""
        site = functools.cache(format_site)
        return (",".join(map(site, config)) for config in self)


def _sector(totals: tuple[int, ...], sites: int, leaky: bool) -> Sector:
    return Sector(totals, sites, leaky=leaky)
