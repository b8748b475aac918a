"""Floats first, and wider exponents where they prove too narrow.

An overflow raises by itself. An underflow is silent, and mostly harmless. So each route scales its
numbers until what an underflow takes cannot count, and raises where that fails.
"""

import logging
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar, cast

import numpy as np

from ...core.arrays import Array
from ...core.numbers.fields import WIDE, Field, MultiprecisionField
from ...core.numbers.qseries import QSeries
from ...core.numbers.scaled import Scaled
from ...core.runtime.blas import one_blas_thread

_Sites = TypeVar("_Sites")
_Result = TypeVar("_Result")
_log = logging.getLogger(__name__)

SMALLEST = 1e-250
"""Beside a largest value of 1, results down to this keep all their digits."""

HEADROOM = 1e40
"""So a number that has lost digits, below 1e-308, may later grow by this factor and no more."""


def unless_tiny(field: Field, values: Array) -> Array:
    """`values`, which are sums of terms that are at most 1, if they lost nothing to underflow."""
    if field.native and not np.all(abs(field.finite(values)) > SMALLEST):
        raise FloatingPointError("underflow")
    return values


def scaled_powers(series: QSeries, scales: Array, count: int) -> Array:
    """[scale, m]: scale * q^m for m < count."""
    powers = series.power(np.arange(count))
    if series.field.native and abs(scales).max() > HEADROOM:
        unless_tiny(series.field, powers)
    return np.asarray(powers * scales[:, None])


def on_weights(
    make: Callable[[Field], _Sites], compute: Callable[[_Sites], _Result], field: Field
) -> _Result:
    """compute(make(field)), in the quickest numbers that are wide enough: floats, then gmpy2's,
    whose exponents end near 2^30, then mpmath's, whose exponents do not end.

    It gives a Scaled, or values that are no longer elements of the field that it was given.
    """
    if field.bits is None:
        return compute(make(field))
    if field.native:
        try:
            with one_blas_thread():
                return compute(make(field))
        except (FloatingPointError, OverflowError) as error:
            _log.debug("repeating with wider exponents: %s", error)
    from ...core.numbers.mpfr import MpfrField

    wide = field if isinstance(field, MultiprecisionField) else WIDE
    quick = MpfrField(wide.precision, wide.guard)
    with suppress(OverflowError), quick.active():
        result = compute(make(quick))
        if isinstance(result, Scaled):
            value = wide.convert(quick.export(result.mantissa, quick.guard))
            return cast(_Result, Scaled(wide, value))
        return result
    return compute(make(wide))
