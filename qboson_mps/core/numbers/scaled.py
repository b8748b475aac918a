"""Products that would leave the range of a float."""

import functools
import math
import operator
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import cast

import numpy as np

from ..arrays import Array, Number
from ..errors import InputError
from ..hints import Value
from ..inputs import is_real
from .fields import FLOAT, RATIONAL, WIDE, Field
from .kinds import field_of

_MANTISSAS = 512  # so many factors between 1/2 and 1 cannot underflow
_LOG_RANGE = 708  # a normal float lies between e to minus and plus this power


@dataclass(frozen=True)
class Scaled:
    """mantissa * 2^exponent. Only floats use the exponent."""

    field: Field
    mantissa: Number
    exponent: int = 0

    @classmethod
    def product(cls, field: Field, factors: Array, exponent: int = 0) -> "Scaled":
        """The product of a vector of elements, times 2^exponent."""
        if field != FLOAT:
            with np.errstate(under="raise"):
                return cls(field, np.prod(factors, initial=field.one))
        field.finite(factors)
        while True:
            factors, exponents = np.frexp(np.append(factors, 1.0))
            exponent += int(exponents.sum(dtype=np.int64))
            if len(factors) <= _MANTISSAS:
                return cls(field, factors.prod(), exponent)
            factors = np.multiply.reduceat(factors, np.arange(0, len(factors), _MANTISSAS))

    @classmethod
    def power(cls, field: Field, base: Number, count: int) -> "Scaled":
        """base^count."""
        if not field.native:
            return cls(field, base**count)
        return cls.product(field, np.full(count, base))

    @staticmethod
    def all_of(factors: "Iterable[Scaled]") -> "Scaled":
        """The product of one or more factors."""
        return functools.reduce(operator.mul, factors)

    def __mul__(self, other: "Scaled") -> "Scaled":
        factors = self.field.pack([self.mantissa, other.mantissa])
        return Scaled.product(self.field, factors, self.exponent + other.exponent)

    def __truediv__(self, other: "Scaled") -> "Scaled":
        return self * Scaled(self.field, 1 / other.mantissa, -other.exponent)

    def element(self) -> Number:
        """The value as an element; a float may underflow to 0."""
        if not self.exponent:
            return self.mantissa
        return np.float64(math.ldexp(self.mantissa, self.exponent))

    def public(self, field: Field, *, widen: bool = False) -> Value:
        """The public value in `field`. With `widen`, an mpf where a float cannot hold it."""
        if widen and field.native and self.mantissa != 0 and abs(self.log_abs()) > _LOG_RANGE:
            wide = WIDE.convert(self.mantissa) * WIDE.convert(2) ** self.exponent
            return cast(Value, WIDE.export(wide))
        return field.export(field.adopt(self.field.pack([self.element()]), self.field)[0])

    def log_abs(self) -> float:
        """log |value| as a float, with all its digits even for a rational close to 1."""
        size = abs(self.mantissa)
        if self.field.native:
            return math.log(size) + self.exponent * math.log(2)
        if self.field != RATIONAL:
            return float(size.context.log(size))
        exact: Fraction = RATIONAL.export(size)
        if abs(exact - 1) < 0.5:
            return math.log1p(exact - 1)
        shift = exact.numerator.bit_length() - exact.denominator.bit_length()
        return math.log(exact / Fraction(2) ** shift) + shift * math.log(2)

    def log(self, field: Field) -> Value:
        """The logarithm: symbolic or an mpf if `field` is, and otherwise a float."""
        value = self.field.export(self.mantissa)
        if field.kind == "symbolic":
            import sympy

            return cast(Value, sympy.log(value))
        if not is_real(value) or value <= 0:
            raise InputError("at this q and mu the value is not positive, so it has no logarithm")
        if field.kind == "mpf":
            return field.export(self.mantissa.context.log(self.mantissa))
        return self.log_abs()


def log_abs(value: Number) -> float:
    """log |value| of a plain value, which may lie outside the range of floats or close to 1."""
    field = field_of(value)
    return Scaled(field, field.convert(value)).log_abs() if value else -math.inf
