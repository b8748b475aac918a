"""Ratios of FLINT integer polynomials, kept in lowest terms."""

from collections.abc import Sequence
from typing import Any

from ..arrays import Number


def _coprime(top: Any, bottom: Any) -> tuple[Any, Any]:
    """Return two polynomials without their common factor. Most have none, and are not copied."""
    if bottom.is_one() or (common := top.gcd(bottom)).is_one():
        return top, bottom
    return top / common, bottom / common


class RationalFunction:
    """numerator / denominator: coprime, with a positive leading coefficient below."""

    __slots__ = ("denominator", "numerator")

    def __init__(self, numerator: Any, denominator: Any) -> None:
        self.numerator = numerator
        self.denominator = denominator

    def _parts(self, other: object) -> tuple[Any, Any] | None:
        """The numerator and the denominator of an operand, or None if it is of a foreign type."""
        if isinstance(other, RationalFunction):
            return other.numerator, other.denominator
        if isinstance(other, int):
            constant = self.numerator.context().constant
            return constant(other), constant(1)
        return None

    def __add__(self, other: object) -> Any:
        if (parts := self._parts(other)) is None:
            return NotImplemented
        top, bottom = parts
        if top.is_zero():
            return self
        if bottom == self.denominator:
            return RationalFunction(*_coprime(self.numerator + top, bottom))
        common = self.denominator.gcd(bottom)
        mine, theirs = self.denominator / common, bottom / common
        total, common = _coprime(self.numerator * theirs + top * mine, common)
        return RationalFunction(total, mine * theirs * common)

    def __mul__(self, other: object) -> Any:
        if (parts := self._parts(other)) is None:
            return NotImplemented
        top, bottom = parts
        mine, their_bottom = _coprime(self.numerator, bottom)
        theirs, my_bottom = _coprime(top, self.denominator)
        return RationalFunction(mine * theirs, my_bottom * their_bottom)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "RationalFunction":
        return RationalFunction(-self.numerator, self.denominator)

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: object) -> Any:
        return -self + other

    def _inverse(self) -> "RationalFunction":
        if self.numerator.is_zero():
            raise ZeroDivisionError
        if self.numerator.leading_coefficient() < 0:
            return RationalFunction(-self.denominator, -self.numerator)
        return RationalFunction(self.denominator, self.numerator)

    def __truediv__(self, other: object) -> Any:
        if (parts := self._parts(other)) is None:
            return NotImplemented
        return self * RationalFunction(*parts)._inverse()

    def __rtruediv__(self, other: object) -> Any:
        return self._inverse() * other

    def __pow__(self, exponent: int) -> "RationalFunction":
        base, power = self if exponent >= 0 else self._inverse(), abs(int(exponent))
        return RationalFunction(base.numerator**power, base.denominator**power)

    def __eq__(self, other: object) -> Any:
        if (parts := self._parts(other)) is None:
            return NotImplemented
        return bool(self.numerator == parts[0] and self.denominator == parts[1])

    def __bool__(self) -> bool:
        return not self.numerator.is_zero()

    def derivative(self, variable: int) -> "RationalFunction":
        """The partial derivative in the variable with this index."""
        one = self.denominator**0
        top, bottom = self.numerator, self.denominator
        change = top.derivative(variable) * bottom - top * bottom.derivative(variable)
        result: RationalFunction = RationalFunction(change, one) / RationalFunction(bottom**2, one)
        return result

    def __call__(self, point: Sequence[Number]) -> Number:
        """The value at a point, whose coordinates are elements of any one field."""
        return evaluate(self.numerator, point) / evaluate(self.denominator, point)


def evaluate(polynomial: Any, point: Sequence[Number]) -> Number:
    """The value of a FLINT polynomial at elements of any one field."""
    total = point[0] * 0
    for exponents, coefficient in polynomial.terms():
        term: Number = int(coefficient)
        for value, exponent in zip(point, exponents, strict=True):
            if exponent:
                term = value ** int(exponent) * term
        total = total + term
    return total


def variables(count: int) -> list[RationalFunction]:
    """The generators of the field of rational functions in `count` variables."""
    from flint import fmpz_mpoly_ctx

    context = fmpz_mpoly_ctx.get(("x", count), "lex")
    return [RationalFunction(generator, context.constant(1)) for generator in context.gens()]
