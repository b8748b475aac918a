"""The one mechanism that confirms a truncation: it widens until the error is small, or refuses.

Sizes that suit a typical configuration are only a first guess, since a rare pattern makes the
atypical typical. So a route states what it cuts off, and the error is judged against its result.
docs/methods.md lists every truncation.
"""

import logging
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Generic, TypeVar

import numpy as np

from .arrays import Array
from .errors import AccuracyError

_Value = TypeVar("_Value")
_log = logging.getLogger(__name__)

GROWTH = 4 / 3
"""The usual factor by which a size is widened: enough to show its error, at little more cost."""

_MOST_RUNS = 40  # by then the limits have refused the sizes, as a rule


@dataclass(frozen=True)
class Run(Generic[_Value]):
    """What a route found with one choice of sizes."""

    value: _Value
    errors: Mapping[str, float] = field(default_factory=dict)
    """The relative errors that the run itself can tell, such as the weight at an edge, by their
    cause. A cause that is not the name of a size, such as rounding, cannot be widened."""


def relative(error: float, size: float) -> float:
    """error / size. Beside a size that is not positive, only no error at all is small."""
    return float(error) / float(size) if size > 0 else math.inf if error else 0.0


def confirmed(
    run: Callable[..., Run[_Value]],
    sizes: Mapping[str, int | Array],
    tolerance: float,
    *,
    distance: Callable[[_Value, _Value], float] | None = None,
    growth: float = GROWTH,
    runs: int = _MOST_RUNS,
) -> _Value:
    """The value of the first run(**sizes) in which every error is within the tolerance.

    A size whose error the run gives is widened while that error is too large. All other sizes are
    widened after every run, and their error is the `distance` from the value of the run before.
    A run should refuse sizes that pass the limits.
    """
    before: Run[_Value] | None = None
    for _ in range(runs):
        found = run(**sizes)
        compared = sizes.keys() - found.errors.keys()
        change = distance(before.value, found.value) if distance and before else math.inf
        errors = {**dict.fromkeys(compared, change), **found.errors}
        too_large = {cause for cause, error in errors.items() if not error <= tolerance}
        if not too_large:
            return found.value
        if incurable := too_large - sizes.keys():
            too_large = incurable
            break
        _log.debug(
            "widening %s: not yet confirmed to %.0e", ", ".join(sorted(too_large)), tolerance
        )
        before = found
        sizes = {
            name: _widened(size, growth) if name in too_large | compared else size
            for name, size in sizes.items()
        }
    raise AccuracyError(
        f"floats cannot confirm this result to {tolerance:.0e} ({', '.join(sorted(too_large))}): "
        "it is too unlikely, or q is too close to 1; use rationals or digits"
    )


def _widened(size: int | Array, growth: float) -> int | Array:
    """Larger by the factor `growth`, and by at least 1."""
    larger = np.maximum(size + 1, np.ceil(size * growth)).astype(np.int64)
    return larger if larger.ndim else int(larger)
