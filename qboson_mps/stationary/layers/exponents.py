"""Repeating a computation with wider exponents, where floats prove too narrow."""

from collections.abc import Callable
from contextlib import nullcontext
from typing import TypeVar, cast

from ...core.numbers.fields import WIDE, Field, MultiprecisionField
from ...core.numbers.scaled import Scaled
from ...core.runtime.threads import steady

_T = TypeVar("_T")
_S = TypeVar("_S")


def on_weights(
    make: Callable[[Field], _S], compute: Callable[[_S], _T], field: Field, *, tiny: bool = False
) -> _T:
    """`compute(make(field))`, repeated with unbounded exponents if floats prove too narrow.

    It gives a Scaled, or values that are no longer elements of the field that it was given.
    """
    if not isinstance(field, MultiprecisionField):
        try:
            with nullcontext() if tiny or not field.native else steady():
                return compute(make(field))
        except (FloatingPointError, OverflowError):
            if not field.native:
                raise
        field = WIDE
    from ...core.numbers.mpfr import MpfrField

    fast = MpfrField(field.precision, field.guard)
    with fast.active():
        result = compute(make(fast))
        if isinstance(result, Scaled):
            return cast(_T, Scaled(field, field.convert(fast.export(result.mantissa, fast.guard))))
    return result
