"""Rounded numbers, held as the exact numbers that they are.

A float stands for its binary value, except beside a symbol, where it stands for the decimal that it
prints as. A symbol may turn up at any later step, so both readings are carried along.
"""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from flint import fmpq

from ..arrays import Number
from ..inputs import as_decimal, as_fraction
from .fields import RATIONAL, Field, RationalField


class Gaussian:
    """A complex number with rational parts. It mixes with FLINT's rationals and with integers."""

    __slots__ = ("imag", "real")

    def __init__(self, real: fmpq, imag: fmpq) -> None:
        self.real, self.imag = real, imag

    def __add__(self, other: Any) -> "Gaussian":
        real, imag = _parts(other)
        return Gaussian(self.real + real, self.imag + imag)

    def __mul__(self, other: Any) -> "Gaussian":
        real, imag = _parts(other)
        return Gaussian(self.real * real - self.imag * imag, self.real * imag + self.imag * real)

    __radd__, __rmul__ = __add__, __mul__

    def __rtruediv__(self, other: Any) -> Any:
        norm = self.real**2 + self.imag**2
        return Gaussian(self.real / norm, -self.imag / norm) * other

    def __pow__(self, exponent: int) -> "Gaussian":
        base, result = self if exponent >= 0 else 1 / self, Gaussian(fmpq(1), fmpq(0))
        for digit in f"{abs(exponent):b}":
            result = result * result * base if digit == "1" else result * result
        return result

    def __bool__(self) -> bool:
        return bool(self.real or self.imag)


def _parts(value: Any) -> tuple[fmpq, fmpq]:
    """The real and the imaginary part."""
    return (value.real, value.imag) if isinstance(value, Gaussian) else (value, fmpq(0))


class Unrounded:
    """The two readings of one number. Each is an fmpq or a Gaussian."""

    __slots__ = ("binary", "decimal")

    def __init__(self, binary: Number, decimal: Number) -> None:
        self.binary, self.decimal = binary, decimal

    def __add__(self, other: Any) -> Any:
        if isinstance(other, Unrounded):
            return Unrounded(self.binary + other.binary, self.decimal + other.decimal)
        return self + UNROUNDED.convert(other) if isinstance(other, int) else NotImplemented

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, Unrounded):
            return Unrounded(self.binary * other.binary, self.decimal * other.decimal)
        return self * UNROUNDED.convert(other) if isinstance(other, int) else NotImplemented

    __radd__, __rmul__ = __add__, __mul__

    def __pow__(self, exponent: int) -> "Unrounded":
        return Unrounded(self.binary ** int(exponent), self.decimal ** int(exponent))

    def __neg__(self) -> Any:
        return self * -1

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __truediv__(self, other: "Unrounded") -> Any:
        return self * UNROUNDED.convert(other) ** -1

    def __rtruediv__(self, other: Any) -> Any:
        return self**-1 * other

    def __bool__(self) -> bool:
        return bool(self.binary)

    def __reduce__(self) -> tuple[Any, ...]:
        readings = (self.binary, self.decimal)
        return _restore, tuple([*map(RATIONAL.export, _parts(x))] for x in readings)


def _exact(real: Fraction, imag: Fraction) -> Number:
    """real + i imag, as a Gaussian only if it is not real."""
    if imag:
        return Gaussian(RATIONAL.convert(real), RATIONAL.convert(imag))
    return RATIONAL.convert(real)


def _restore(binary: list[Fraction], decimal: list[Fraction]) -> Unrounded:
    return Unrounded(_exact(*binary), _exact(*decimal))


@dataclass(frozen=True)
class UnroundedField(RationalField):
    """Exact arithmetic on floats, complex floats and mpf values."""

    def convert(self, value: Number) -> Number:
        if isinstance(value, Unrounded):
            return value
        parts = value.real, value.imag
        return Unrounded(_exact(*map(as_fraction, parts)), _exact(*map(as_decimal, parts)))

    def to(self, field: Field, element: Unrounded) -> Number:
        """The element of a rounded or of a symbolic field."""
        reading = element.decimal if field.kind == "symbolic" else element.binary
        real, imag = (field.convert(RATIONAL.export(part)) for part in _parts(reading))
        return real + imag * field.convert(1j) if isinstance(reading, Gaussian) else real


UNROUNDED = UnroundedField()
