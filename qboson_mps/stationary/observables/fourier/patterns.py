"""The probability of a pattern of two species at finite density, on the points of `sums.py`."""

import collections
import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import cast

import numpy as np

from ....bosons.closing import Closing
from ....bosons.normal_order import contraction
from ....core.arrays import Array
from ....core.inputs import Counts
from ....core.numbers.fields import FLOAT
from ....core.numbers.scaled import Scaled
from ....core.runtime.costs import Cost, Route
from ....core.runtime.machine import BLAS_SPEEDUP, NUMPY_CALL
from ....core.runtime.progress import track
from ....core.runtime.threads import each
from ....core.truncation import Run, confirmed, relative
from ...cutoffs import cutoff_for_boson
from ...layers.exponents import SMALLEST, unless_tiny
from ...layers.sites import Sites
from ...system import Marks
from ..advice import INSTEAD
from .plan import FIRST_DIGITS, SMALL_STEPS, FourierPlan
from .sums import FourierQueue, Points

_TOLERANCE = 1e-10
_ROUNDING = 1e-13  # of one term, after a lap through a long ring
_SECOND_ROUND = "a second round"  # the one error of the vectors that no size can lessen
_MARGIN = 3  # by which a result may be smaller than its value with no totals imposed, as a rule
_UNLIKELY = 1e-16  # a first guess takes what has this chance for impossible
_SHARES = np.linspace(0.02, 1, 30)  # of the largest rate, among which Chernoff's bound chooses
_CALLS_A_PRODUCT = 20


def _lap_order(sites: Sites, marks: Marks) -> list[int]:
    """The sites in the order of a lap that starts with the longest run of free sites."""
    order = sites.visits(next(iter(marks)))[0]
    marked = np.flatnonzero(np.isin(order, [*marks]))
    gaps = np.diff(marked, prepend=-1)
    first = marked[gaps.argmax()] - gaps.max() + 1
    return [*order[first:], *order[:first]]


class FourierPattern:
    """Two ways to the trace. A vector may start from the empty queue if the particles that go
    round again are sure to be served before they come to a marked site. Otherwise whole matrices
    are multiplied, and a run of free sites, which commute, is a product of powers."""

    def __init__(self, sites: Sites, totals: Counts, marks: Marks) -> None:
        self.sites, self.marks, self.order = sites, marks, _lap_order(sites, marks)
        self.loads = {site: sum(alpha) for site, alpha in marks.items()}
        self.k, self.s = totals
        self.plan = FourierPlan(sites, self.k, sum(totals), fixed=self.loads)
        self.closing = Closing.of(sites.series, self.s)
        self.decay = -math.log(max(float(sites.series.q), _UNLIKELY))
        self.loops = math.ceil(-math.log(_UNLIKELY) / (self.s * self.decay))
        """The heights by which a trace starts above the empty queue. Each costs a factor q^s."""
        self.enough_heights = cutoff_for_boson(
            float(sites.series.q), self.k, self.s, math.log(_ROUNDING)
        )
        """With this many, the trace of every configuration is right to a rounding."""

    @cached_property
    def _second_round(self) -> float:
        """A bound on the chance that a particle goes round again as far as a marked site.

        It must pass all free places outside the marked stretch, each with a chance of at most q.
        They are at least s less the load of the stretch, for which this takes Chernoff's bound.
        """
        rates = self.decay * _SHARES
        stretch = itertools.dropwhile(lambda site: site not in self.marks, self.order)
        free = self.sites.classes[[site for site in stretch if site not in self.marks]]
        held = self.plan.first_totals[1].log_moments(rates)[free].sum(axis=0)
        exponent = (held - rates * (self.s - sum(self.loads.values()))).min()
        return math.exp(min(exponent, 0)) / float(self.sites.series.one_minus_q)

    def _K(self, alpha: Counts, heights: int) -> Array:
        """[h after, h before]: binom(a + p, a) k^p c^a, the chance that a of the site's a + p
        places take a particle from the queue."""
        a, tables = alpha[0], self.sites.series.resized(max(heights, sum(alpha)))
        matrix, h = np.zeros((heights, heights)), np.arange(a, heights)
        matrix[h - a, h] = contraction(tables, sum(alpha), h, a)
        return matrix

    def _marked(self, heights: int) -> dict[Counts, Array]:
        """`_K` for the contents of each marked site."""
        return {alpha: self._K(alpha, heights) for alpha in set(self.marks.values())}

    def _visits(self) -> Iterable[tuple[int, int, int]]:
        """Each site in turn, with its class in the lower and in the upper layer."""
        _, lowers, uppers = self.sites.visits(self.order[-1])
        return track(zip(self.order, lowers, uppers, strict=True), len(lowers), "sites")

    def _by_vectors(self, marked: dict[Counts, Array], points: Points) -> Array:
        """[phi, theta]: the weight that comes through the ring from an empty queue."""
        state = points.start()
        for site, lower, upper in self._visits():
            if site in self.marks:
                state = marked[self.marks[site]] @ state
            else:
                state = points.service(upper) @ state
            state = points.arrive(state, lower)
        return np.asarray(state.sum(axis=1))

    @cached_property
    def _factors(self) -> list[tuple[int, Counts | None, int]]:
        """The class, the contents if it is marked, and the power of each factor of the product."""
        factors: list[tuple[int, Counts | None, int]] = []
        for marked, run in itertools.groupby(self.order, self.marks.__contains__):
            if marked:
                factors += [(self.sites.classes[site], self.marks[site], 1) for site in run]
            else:
                powers = collections.Counter(self.sites.classes[[*run]].tolist())
                factors += [(site_class, None, power) for site_class, power in powers.items()]
        return factors

    def _product(
        self, arrivals: Callable[[int], Array], service: Callable[[int, Counts | None], Array]
    ) -> Array:
        """Return the product of all sites, from the matrices of each class and contents."""
        product = None
        for site_class, alpha, power in self._factors:
            arrive, serve = arrivals(site_class), service(site_class, alpha)
            site = serve @ arrive if self.sites.mirrored else arrive @ serve
            run = np.linalg.matrix_power(site, power)
            product = run if product is None else run @ product
        return cast(Array, product)

    def _by_matrices(self, marked: dict[Counts, Array], points: Points) -> Array:
        """[phi, theta]: (1 - q^s) Tr of the product of the sites."""
        turn = points.turn.T[:, :, None]

        def arrivals(site_class: int) -> Array:
            """[theta, h after, h before]."""
            return np.asarray(turn * points.queue.arrivals(site_class) * turn.mT.conj())

        def service(phi: int, site_class: int, alpha: Counts | None) -> Array:
            return points.service(site_class)[phi] if alpha is None else marked[alpha]

        def trace(phi: int) -> Array:
            product = self._product(arrivals, partial(service, phi))
            return np.asarray(np.trace(product, axis1=1, axis2=2))

        traces = np.array(each(FLOAT, trace, range(len(points.phis)), "Fourier points"))
        return np.asarray(traces * self.closing.one_minus_power)

    def _trace_kept_and_lost(self, heights: int, **digits: int) -> tuple[float, float]:
        """With no totals imposed: return the part of the trace that stays within the heights, and
        the part that passes them, as far as twice as many show it.

        Each matrix acts on two copies of the states. A path moves to the second copy when it first
        passes the heights, so neither part is found from the other.
        """
        queue, marked = self.plan.queue(size := 2 * heights, **digits), self._marked(2 * heights)
        is_low = np.maximum.outer(np.arange(size), np.arange(size)) < heights

        def doubled(matrix: Array) -> Array:
            return np.block([[matrix * is_low, matrix * 0], [matrix * ~is_low, matrix]])

        def service(site_class: int, alpha: Counts | None) -> Array:
            return doubled(queue.plain_service(site_class) if alpha is None else marked[alpha])

        product = self._product(lambda site_class: doubled(queue.arrivals(site_class)), service)
        product = product * self.closing.one_minus_power
        return np.trace(product[:size, :size]), np.trace(product[size:, :size])

    def _inverted(
        self, queue: FourierQueue, traces: Callable[[Points], Array], bounds: dict[str, float]
    ) -> Run[float]:
        """The chance of the labels and of both totals, given the loads of the marked sites, over
        the chance of the totals. `bounds` are on its absolute errors."""

        def share(points: Points) -> tuple[Array, Array]:
            terms = traces(points) * points.inversion
            return terms.real.sum(), abs(terms)

        found = queue.inverted(share)
        errors = bounds | {
            "point_digits": found.edge,
            "rounding": _ROUNDING * (found.size + SMALLEST),
        }
        value = float(found.value)
        return Run(value, {cause: relative(error, value) for cause, error in errors.items()})

    def _run(
        self,
        queue: FourierQueue,
        traces: Callable[[Points], Array],
        kept: float,
        bounds: dict[str, float],
    ) -> Run[float]:
        """Return `_inverted`, unless the sizes are too small for a result of about `kept`, which is
        the value at theta = phi = 0. The other points are then spared."""
        expected = {cause: _MARGIN * relative(bound, kept) for cause, bound in bounds.items()}
        if max(expected[cause] for cause in expected.keys() - {_SECOND_ROUND}) > _TOLERANCE:
            return Run(kept, expected | {"point_digits": 0.0, _SECOND_ROUND: 0.0})
        return self._inverted(queue, traces, bounds)

    def _run_vectors(self, heights: int, **digits: int) -> Run[float]:
        """Make one run by laps from the empty queue."""
        queue = self.plan.queue(min(heights, self.k + 1), **digits)
        marked, chance = self._marked(queue.heights), queue.chance
        kept, lost = queue.kept_and_lost(
            (marked[self.marks[site]] if site in self.marks else queue.plain_service(upper), lower)
            for site, lower, upper in self._visits()
        )
        bounds = queue.bounds() | {"heights": lost / chance}
        bounds[_SECOND_ROUND] = self._second_round / chance
        return self._run(queue, partial(self._by_vectors, marked), kept, bounds)

    def _run_matrices(self, heights: int, **digits: int) -> Run[float]:
        """Make one run by traces. A trace adds up one chance for each height, so each bound of the
        queue counts that many times."""
        heights = min(heights, self.enough_heights)
        self._cost_of_matrices(heights).require(FLOAT, INSTEAD)
        queue = self.plan.queue(heights, **digits)
        kept, lost = self._trace_kept_and_lost(heights, **digits)
        bounds = {cause: heights * bound for cause, bound in queue.bounds().items()}
        bounds["heights"] = 0 if heights == self.enough_heights else lost / queue.chance
        return self._run(queue, partial(self._by_matrices, self._marked(heights)), kept, bounds)

    def _probability(self, run: Callable[..., Run[float]], further_heights: int) -> Scaled:
        """Return the confirmed value of `run`, times the weights of the loads of the marked sites.
        Its first run has `further_heights` beyond those of a typical queue, or of one that holds
        all that the marked sites serve."""
        served = sum(alpha[0] for alpha in self.marks.values())
        heights = max(self.plan.typical_heights(_TOLERANCE), served + 1) + further_heights
        value = confirmed(run, FIRST_DIGITS | {"heights": heights}, _TOLERANCE, growth=SMALL_STEPS)
        laws = self.plan.layers[1].site_laws()[0]
        weights = laws[self.sites.classes[[*self.loads]], [*self.loads.values()]]
        return Scaled.product(FLOAT, np.append(unless_tiny(FLOAT, weights), value))

    def _cost_of_matrices(self, heights: int) -> Cost:
        """Of one run. A factor takes two products, and its power one or two for each bit."""
        products = sum(2 + 3 * power.bit_length() // 2 for _, _, power in self._factors)
        phis = self.plan.first_totals[1].points // 2 + 1
        work = self.plan.points * products * (heights**3 // BLAS_SPEEDUP + heights**2)
        work += phis * products * _CALLS_A_PRODUCT * NUMPY_CALL
        return replace(self.plan.cost(heights), operations=work)

    def routes(self) -> Iterator[Route[Scaled]]:
        """Those of the two ways that apply."""
        if self._second_round < _UNLIKELY:
            by_vectors = partial(self._probability, self._run_vectors, 0)
            yield Route("Fourier vectors", self.plan.cost(), by_vectors)
        heights = min(self.plan.expected_heights + self.loops, self.enough_heights)
        by_matrices = partial(self._probability, self._run_matrices, self.loops)
        yield Route("Fourier matrices", self._cost_of_matrices(heights), by_matrices)
