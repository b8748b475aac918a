"""Computing the points of a sweep: in any executor, with a journal that checks itself."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, cast

import numpy as np

from ..core import inputs
from ..core.errors import FileError, InputError, RangeWarning, Warned, keeping_warnings, warn
from ..core.numbers.numerals import quoted
from ..core.pickling import copied
from ..io.journal import Journal, Point
from ..parallel.executors import Executor
from .results import SweepPoint

Compute = Callable[[Point], Any]
_ROUNDING = 2**23  # of the last digit: 1e-9 in floats, the loosest accuracy that we promise
_ROUNDED_ZERO = 2**13  # last digits of the terms that cancelled: 1e-12 in floats


@dataclass(frozen=True)
class _Outcome:
    value: Any
    error: InputError | None
    warned: list[Warned]


def _attempt(compute: Compute, point: Point) -> _Outcome:
    """The value is a copy, as from a worker: the function may go on to change what it gave."""
    with keeping_warnings() as warned:
        try:
            value = compute(point)
            value = list(value) if isinstance(value, Iterator) else value
            return _Outcome(copied(value), None, warned)
        except InputError as refusal:
            return _Outcome(None, refusal, warned)


def _last_digit(value: Any) -> Any:
    """The relative size of one rounding of a number or an array; 0 if it is exact."""
    if inputs.is_multiprecision(value):
        from mpmath import ldexp, mp

        return ldexp(1, -max(mp.prec, value.real._mpf_[3]))
    dtype = np.asarray(value).dtype
    return float(np.finfo(dtype).eps) / 2 if dtype.kind in "fc" else 0


def _largest(value: Any) -> Any:
    """The largest size of a finite, rounded number anywhere in a value."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "fc":
        return abs(value[np.isfinite(value)]).max(initial=0)
    if isinstance(value, dict) or inputs.is_sequence(value):
        return max(map(_largest, value.values() if isinstance(value, dict) else value), default=0)
    return abs(value) if _last_digit(value) and abs(value) < math.inf else 0


def _agree(first: Any, second: Any, scale: Any) -> bool:
    """Whether two values are the same but for rounding, and for the types that JSON lacks. A few
    roundings of a number of the size `scale` count as 0."""
    if isinstance(first, dict) and isinstance(second, dict):
        left, right = ({str(key): part for key, part in x.items()} for x in (first, second))
        return left.keys() == right.keys() and all(_agree(left[k], right[k], scale) for k in left)
    if all(isinstance(x, np.ndarray) and x.dtype.kind in "fc" for x in (first, second)):
        tolerances = _tolerances(_last_digit(first), float(scale))
        return first.shape == second.shape and np.allclose(first, second, *tolerances, True)
    first, second = (x.tolist() if isinstance(x, np.ndarray) else x for x in (first, second))
    if inputs.is_sequence(first) and inputs.is_sequence(second):
        pairs = itertools.zip_longest(first, second, fillvalue=object())
        return all(_agree(x, y, scale) for x, y in pairs)
    try:
        if first == second or (first != first and second != second):
            return True
        relative, absolute = _tolerances(max(_last_digit(first), _last_digit(second)), scale)
        return bool(abs(first - second) < relative * abs(first) + absolute)
    except (TypeError, ValueError):
        return False


def _tolerances(digit: Any, scale: Any) -> tuple[Any, Any]:
    """The relative and the absolute one, for numbers with this last digit."""
    return min(digit * _ROUNDING, 1e-4), _ROUNDED_ZERO * digit * scale


def require_same_function(
    journal: Journal, compute: Compute, points: list[Point], executor: Executor
) -> None:
    """Compute a stored point again. Nothing else can see all that a function depends on."""
    stored = [point for point in points if point in journal]
    point = stored[-1] if stored else journal.last_point()
    if point is None or point not in journal or (points and point.keys() != points[0].keys()):
        return

    def fresh() -> _Outcome:
        ((_, outcome),) = executor.run(partial(_attempt, compute), [point], "checking the journal")
        return cast(_Outcome, outcome)

    first, held = fresh(), journal[point]
    if first.error is None:
        if _agree(held, first.value, scale := _largest(held)):
            return
        if not _agree(first.value, fresh().value, scale):
            warn(
                f"your function gives another value each time, so {journal.path} cannot be checked"
            )
            return
        if _agree(held, first.value, max(scale, 1)):
            warn(
                f"your function's values may be rounded zeros, so {journal.path} cannot be checked"
            )
            return
    raise FileError(
        f"{journal.path} belongs to another function, or to one that has changed: at "
        f"{quoted(point)} it holds {quoted(held)}, and the value now is "
        f"{quoted(first.value if first.error is None else first.error)}. Use a new file"
    )


def run_points(
    compute: Compute, points: list[Point], executor: Executor, journal: Journal | None
) -> list[SweepPoint]:
    """Compute the points that the journal lacks, and write each one down as it finishes."""
    results: dict[int, SweepPoint] = {}
    for at, point in enumerate(points):
        if journal and point in journal:
            results[at] = SweepPoint(point, copied(journal[point]))
    missing = [at for at in range(len(points)) if at not in results]
    errors: dict[int, InputError] = {}
    outside, shown = 0, set[Warned]()
    tasks = [points[at] for at in missing]
    for position, outcome in executor.run(partial(_attempt, compute), tasks, "points"):
        at, error = missing[position], outcome.error
        results[at] = SweepPoint(points[at], outcome.value, None if error is None else str(error))
        if error is not None:
            errors[at] = error
        elif journal:
            journal.add(points[at], outcome.value)
        if any(category is RangeWarning for _, category in outcome.warned):
            outside += 1
        for warning in outcome.warned:
            if warning not in shown and warning[1] is not RangeWarning:
                shown.add(warning)
                warn(*warning)
    if errors and len(errors) == len(points):
        raise errors[0]
    if errors:
        warn(f"{len(errors)} of {len(points)} points have no value: {errors[min(errors)]}")
    if outside:
        warn(f"{outside} points are outside the Markov range", RangeWarning)
    return [results[at] for at in range(len(points))]
