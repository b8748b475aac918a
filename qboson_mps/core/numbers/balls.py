"""FLINT's real and complex balls.

Their precision is one setting for the whole process, so they are used only `in_helper`.
"""

from fractions import Fraction

from ..arrays import Number
from .fields import MultiprecisionField


def to_ball(value: Number) -> Number:
    """The ball that holds a plain value, at FLINT's present precision."""
    from flint import acb, arb, fmpq

    if isinstance(value, int | float | Fraction):
        return arb(fmpq(*value.as_integer_ratio()))
    if not hasattr(value, "_mpf_"):
        return acb(to_ball(value.real), to_ball(value.imag))
    sign, mantissa, exponent, _ = value._mpf_
    return arb((int(-mantissa if sign else mantissa), int(exponent)))


def midpoint(ball: Number, field: MultiprecisionField) -> Number:
    """The middle of a ball, as an element."""
    context = field.one.context
    if type(ball).__name__ == "acb":
        return context.mpc(midpoint(ball.real, field), midpoint(ball.imag, field))
    return context.mpf(tuple(map(int, ball.mid().man_exp())))
