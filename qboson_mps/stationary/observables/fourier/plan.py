"""The sizes of a Fourier sum: what it should cost, a first guess, and their confirmation."""

import functools
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ....core.arrays import Array
from ....core.numbers.fields import FLOAT
from ....core.runtime.costs import Cost, Route
from ....core.runtime.machine import SECOND
from ....core.truncation import Run, confirmed, relative
from ...layers.sites import Sites
from ..advice import INSTEAD
from ..queue.lap import site_law, visits_before
from .sums import FourierQueue, lap_cost
from .totals import Total

FIRST_DIGITS = {"load_digits": 18, "grid_digits": 18, "point_digits": 15}
"""Each of these truncations first drops what is below 10 to the minus this power."""

SMALL_STEPS = 1.15
"""The growth of sizes where a run that is too small is found out before its lap."""

QUICK = SECOND
"""An exact route of fewer operations is taken in any case, since it keeps more digits."""

_TOLERANCE = 1e-12  # of the largest entry of a law
_ROUNDING = 1e-15  # of one term
_FIRST_HEIGHTS = 24  # enough at low density; more are found in small steps
_APART = 1e-9  # a price takes q, and the ratio of the fugacities, to be this far from 1
_CLOSING = 5  # operations of `lap.site_law`, over the square of the heights times the loads
_TAIL = 25  # a price takes the heights down to a chance of e^-25


def is_worth_planning(sites: Sites, exact: Iterable[Route[Any]]) -> bool:
    """Whether to offer Fourier sums beside these exact routes. They need positive floats."""
    quick = any(route.cost.operations < QUICK and route.cost.fits(FLOAT) for route in exact)
    return sites.field == FLOAT and sites.markov and not quick


class FourierPlan:
    """For K1 particles among K2. The upper layer may have `fixed` loads at some sites. Making a
    plan, and its price, runs no lap."""

    def __init__(
        self, sites: Sites, K1: int, K2: int, fixed: Mapping[int, int] | None = None
    ) -> None:
        self.sites, self.K1, self._fixed = sites, K1, fixed or {}
        self.layers = [sites.layer(K1), sites.layer(K2)]
        self._totals = functools.lru_cache(1)(self._totals_to)
        self.first_totals = self._totals(FIRST_DIGITS["load_digits"], FIRST_DIGITS["grid_digits"])
        self.points = 4 * math.prod(total.window for total in self.first_totals) + 1
        """About how many count: twice those in the windows of the layers, for a ridge."""

    def _totals_to(self, load_digits: int, grid_digits: int) -> list[Total]:
        """The lower layer on all sites, and the rest of the upper on those that are not fixed."""
        (lower, upper), every = self.layers, self.sites.multiplicity
        free = every - np.bincount(self.sites.classes[[*self._fixed]], minlength=len(every))
        remaining = upper.particles - sum(self._fixed.values())
        return [
            Total(lower, every, self.K1, load_digits, grid_digits),
            Total(upper, free, remaining, load_digits, grid_digits),
        ]

    @functools.cached_property
    def expected_heights(self) -> int:
        """With the ratio r of the two fugacities, a queue of h has about the weight r^h / (q; q)_h.
        On a short ring it cannot outgrow the fluctuations of the totals."""
        ratio = min(float(self.layers[0].fugacity / self.layers[1].fugacity), 1 - _APART)
        peak = -math.log1p(-ratio) / max(float(self.sites.series.one_minus_q), _APART)
        spread = math.sqrt(2 * _TAIL * sum(total.variance for total in self.first_totals))
        return min(self.K1, int(peak + min(_TAIL / -math.log(ratio), spread))) + 1

    def cost(self, heights: int | None = None) -> Cost:
        """Of the laps; and unless loads are fixed, of the tables that close them at a site."""
        heights, loads = heights or self.expected_heights, len(self.first_totals[1].loads)
        closing = 0 if self._fixed else _CLOSING * (heights * loads) ** 2
        return lap_cost(self.sites, self.first_totals, heights, self.points).plus(closing)

    def queue(
        self, heights: int, load_digits: int, grid_digits: int, point_digits: int
    ) -> FourierQueue:
        """The queue with these sizes, unless the limits refuse its heights."""
        self.cost(heights).require(FLOAT, INSTEAD)
        totals = self._totals(load_digits, grid_digits)
        return FourierQueue(totals, heights, load_digits, point_digits)

    def typical_heights(self, tolerance: float) -> int:
        """Those that the queue passes with at most this chance, were the totals Gaussian."""
        chance = math.prod((1 + 2 * math.pi * x.variance) ** -0.5 for x in self.first_totals)

        def run(heights: int) -> Run[int]:
            queue = self.queue(min(heights, self.K1 + 1), **FIRST_DIGITS)
            return Run(queue.heights, {"heights": queue.overflow() / chance})

        return confirmed(run, {"heights": _FIRST_HEIGHTS}, tolerance, growth=SMALL_STEPS)

    def site_law(self, site: int) -> Array:
        """[a, p], as `lap.site_law` gives it, confirmed beside its largest entry."""
        lower, upper = (x.laws[self.sites.classes[site]].max() for x in self.first_totals)
        expected_largest = lower * upper

        def run(heights: int, **digits: int) -> Run[Array]:
            queue = self.queue(min(heights, self.K1 + 1), **digits)
            bounds = queue.bounds() | {"heights": queue.overflow() / queue.chance}
            expected = {cause: bound / expected_largest for cause, bound in bounds.items()}
            if max(expected.values()) > _TOLERANCE:  # so the lap is spared
                return Run(np.zeros(0), expected | {"point_digits": 0.0})
            shortfalls, size, edge = queue.shortfalls(visits_before(self.sites, site))
            law = site_law(self.layers, [queue.lower, queue.upper], site, np.maximum(shortfalls, 0))
            # The sum over the points enters an entry with the weight of that entry's load.
            bounds |= {"point_digits": edge * upper, "rounding": _ROUNDING * size * upper}
            return Run(law, {cause: relative(x, law.max()) for cause, x in bounds.items()})

        heights = self.typical_heights(_TOLERANCE * expected_largest)
        return confirmed(run, FIRST_DIGITS | {"heights": heights}, _TOLERANCE, growth=SMALL_STEPS)
