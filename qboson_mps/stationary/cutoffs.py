"""The error that truncating the Fock spaces causes, and the cutoff for a tolerance."""

import bisect
import functools
import math

import numpy as np

from ..core.arrays import Number
from ..core.errors import InputError, PoleError
from ..core.inputs import Counts
from ..core.limits import require
from ..core.numbers.numerals import is_symbolic
from ..core.numbers.scaled import log_abs
from ..parameters.zero_range import ZeroRangeParameters
from .layers.species import bosons_of

_TOLERANCE = 1e-12  # of method fock, if none is given and the numbers are not mpf values
_MOST_TERMS = 10**6  # of a positive sum that bounds the trace from below; fewer only weaken it


@functools.lru_cache(maxsize=256)
def _log_tail(q: float, k: int, s: int) -> float:
    """For a boson with k b's and s k's: the logarithm of the relative error at cutoff k.

    A word of k b's spans at most k + 1 heights, so a cutoff drops only terms m >= cutoff - k of
    sum_m q^(sm) prod (1 - q^(m + height)). That tail is at most q^(s (cutoff - k)) / (1 - q^s),
    and the sum is at least its value with every height 1.
    """
    m = np.arange(min(_MOST_TERMS, math.ceil((2 + k) / (1 - q))))
    terms = s * m * math.log(q) + k * np.log1p(-(q ** (m + 1.0)))
    return -math.log1p(-(q**s)) - float(np.logaddexp.reduce(terms))


def cutoff_for_boson(q: float, k: int, s: int, log_tolerance: float) -> int:
    """A cutoff at which one boson meets the tolerance in every configuration."""
    above = (log_tolerance - _log_tail(q, k, s)) / (s * math.log(q)) if q else 0
    return k + max(1, math.ceil(above))


def log_error_bound(q: float, totals: Counts, cutoff: int) -> float:
    """The logarithm of a bound on the relative error of every probability, for 0 <= q < 1.

    The bounds of the bosons add up.
    """
    logs = [-math.inf]
    for k, s in bosons_of(totals):
        if cutoff <= k:
            return math.inf
        if q > 0 and s > 0:
            logs.append(s * (cutoff - k) * math.log(q) + _log_tail(q, k, s))
    total = float(np.logaddexp.reduce(logs))
    return total - math.log1p(-math.exp(total)) if total < 0 else math.inf


def cutoff_for(q: float, totals: Counts, log_tolerance: float) -> int:
    """The smallest cutoff whose error bound meets the tolerance."""
    if q >= 1:
        raise InputError('q is too close to 1 for method "fock": use method="trace"')

    def is_enough(cutoff: int) -> bool:
        return log_error_bound(q, totals, cutoff) <= log_tolerance

    high, what = 1, "this tolerance needs a cutoff above {}"
    while not is_enough(high):
        require("fock_dimension", high, what, 'use method="trace"')
        high *= 2
    return bisect.bisect_left(range(high), True, lo=1, key=is_enough)


def choose_cutoff(
    parameters: ZeroRangeParameters, totals: Counts, cutoff: int | None, tolerance: Number
) -> tuple[int, float | None]:
    """The cutoff for method fock, and the bound on the relative error where q is a number."""
    field = parameters.field
    if is_symbolic(parameters.q):
        if cutoff is None:
            raise InputError('q is symbolic, so method "fock" needs a cutoff')
        return cutoff, None
    if abs(parameters.q) >= 1:
        raise PoleError('the truncated trace diverges for |q| >= 1: use method="trace"')
    require("states", cutoff or 0, "cutoff = {}", 'use method="trace"')
    q = float(abs(parameters.q))
    if cutoff is None:
        wanted = -(field.bits or 0) * math.log(2) if field.kind == "mpf" else math.log(_TOLERANCE)
        if tolerance is not None:
            wanted = log_abs(tolerance)
        cutoff = cutoff_for(q, totals, wanted)
    return cutoff, math.exp(log_error_bound(q, totals, cutoff) if q < 1 else math.inf)
