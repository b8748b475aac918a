"""The sizes of a Fourier sum: what it should cost, a first guess, and their confirmation."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.numbers.fields import FLOAT
from ...core.runtime.costs import Cost, Route
from ...core.runtime.machine import SECOND
from ..layers.sites import Sites
from ..truncation import Run, confirmed, relative
from .fourier import INSTEAD, FourierQueue, sweep_cost
from .fourier_totals import Total

FIRST_DIGITS = {"contents": 18, "grid": 18, "points": 15}
"""Each of these truncations first drops what is below 10 to the minus this power."""

QUICK = SECOND
"""An exact route of fewer operations is taken in any case, since it keeps more digits."""

_TOLERANCE = 1e-12  # of the largest entry of a law
_ROUNDING = 1e-15  # of one term
_FIRST_HEIGHTS = 24
_TAIL = 25  # a price takes the heights down to a chance of e^-25


def is_worth_planning(sites: Sites, exact: Iterable[Route[Any]]) -> bool:
    """Whether to offer Fourier sums beside these exact routes. They need positive floats."""
    quick = any(route.cost.operations < QUICK and route.cost.fits(FLOAT) for route in exact)
    return sites.field == FLOAT and sites.markov and not quick


class FourierPlan:
    """For `first` particles among `total`. The upper layer may have `fixed` loads at some sites.
    Making a plan, and its price, runs no sweep."""

    def __init__(
        self,
        sites: Sites,
        first: int,
        total: int,
        fixed: Mapping[int, int] | None = None,
    ) -> None:
        self.sites, self.first, self._fixed = sites, first, fixed or {}
        self.layers = [sites.layer(first), sites.layer(total)]
        self.first_totals = self._totals(FIRST_DIGITS["contents"], FIRST_DIGITS["grid"])
        self.points = 4 * math.prod(total.window for total in self.first_totals) + 1
        """About how many count: twice those in the windows of the layers, for a ridge."""

    def _totals(self, contents: int, grid: int) -> list[Total]:
        sites = self.sites
        free = np.bincount(
            np.delete(sites.classes, [*self._fixed]), minlength=len(sites.multiplicity)
        )
        remaining = self.layers[1].particles - sum(self._fixed.values())
        return [
            Total(self.layers[0], sites.multiplicity, self.first, contents, grid),
            Total(self.layers[1], free, remaining, contents, grid),
        ]

    @cached_property
    def expected_heights(self) -> int:
        """With the ratio r of the two fugacities, a queue of h has about the weight r^h / (q; q)_h.
        On a short ring it cannot outgrow the fluctuations of the totals."""
        ratio = min(float(self.layers[0].fugacity / self.layers[1].fugacity), 1 - 1e-9)
        peak = -math.log1p(-ratio) / max(float(self.sites.series.one_minus_q), 1e-9)
        spread = math.sqrt(2 * _TAIL * sum(total.variance for total in self.first_totals))
        return min(self.first, int(peak + min(_TAIL / -math.log(ratio), spread))) + 1

    def cost(self, heights: int | None = None) -> Cost:
        """Of the sweeps; and unless loads are fixed, of the tables that close them at a site."""
        heights = heights or self.expected_heights
        sweeps = sweep_cost(self.sites, self.first_totals, heights, self.points)
        closing = 0 if self._fixed else 5 * (heights * len(self.first_totals[1].loads)) ** 2
        return replace(sweeps, operations=sweeps.operations + closing)

    def queue(self, heights: int, contents: int, grid: int, points: int) -> FourierQueue:
        """With these sizes, unless the limits refuse its heights."""
        self.cost(heights).require(FLOAT, INSTEAD)
        same = (contents, grid) == (FIRST_DIGITS["contents"], FIRST_DIGITS["grid"])
        totals = self.first_totals if same else self._totals(contents, grid)
        return FourierQueue(self.sites, self.layers, totals, heights, contents, points)

    def typical_heights(self, tolerance: float) -> int:
        """Those that the queue passes with at most this chance, were the totals Gaussian."""
        chance = math.prod((1 + 2 * math.pi * x.variance) ** -0.5 for x in self.first_totals)

        def run(heights: int) -> Run[int]:
            queue = self.queue(min(heights, self.first + 1), **FIRST_DIGITS)
            return Run(queue.heights, {"heights": queue.overflow() / chance})

        return confirmed(run, {"heights": _FIRST_HEIGHTS}, tolerance, growth=1.15)

    @staticmethod
    def bounds(queue: FourierQueue, grid: int) -> dict[str, float]:
        """On what the dropped loads, and the totals that the grid confuses, change in a chance."""
        return {
            "contents": sum(total.dropped for total in queue.totals) / queue.chance,
            "grid": len(queue.totals) * 10.0**-grid / queue.chance,
        }

    def site_law(self, site: int) -> Array:
        """That of the queue, confirmed beside its largest entry."""
        lower, upper = (x.laws[self.sites.classes[site]].max() for x in self.first_totals)
        expected_largest = lower * upper

        def run(heights: int, **digits: int) -> Run[Array]:
            queue = self.queue(min(heights, self.first + 1), **digits)
            bounds = self.bounds(queue, digits["grid"])
            bounds["heights"] = queue.overflow() / queue.chance
            expected = {cause: bound / expected_largest for cause, bound in bounds.items()}
            if max(expected.values()) > _TOLERANCE:  # so the sweeps are spared
                return Run(np.zeros(0), expected | {"points": 0.0})
            law = queue.site_law(site)
            # The sum over the points enters an entry with the weight of that entry's load.
            bounds |= {"points": queue.edge * upper, "rounding": _ROUNDING * queue.size * upper}
            return Run(law, {cause: relative(x, law.max()) for cause, x in bounds.items()})

        heights = self.typical_heights(_TOLERANCE * expected_largest)
        return confirmed(run, FIRST_DIGITS | {"heights": heights}, _TOLERANCE, growth=1.15)
