"""The symbolic number kind: SymPy at the boundary, FLINT polynomials inside."""

import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
import sympy
from flint import fmpq_mpoly
from sympy.core.exprtools import decompose_power

from ..arrays import Array, Number
from ..errors import PoleError
from ..inputs import as_decimal, is_real, number
from ..rows import row_count
from .fields import Field
from .numerals import is_symbolic
from .rational_function import RationalFunction, variables
from .zero_tests import is_zero

_FACTORED = 120  # the highest degree at which several variables are factored, which gets slow
_MEMORY = 20_000  # translations kept by one field


def _expression(value: Number) -> Any:
    """A plain value in SymPy. A float stands for the decimal that it prints as."""
    if is_symbolic(value):
        return value
    if isinstance(value, int) or is_real(value):
        exact = as_decimal(value)
        return sympy.Rational(exact.numerator, exact.denominator)
    return _expression(value.real) + sympy.I * _expression(value.imag)


@functools.lru_cache(maxsize=4096)
def _generators(expression: Any) -> frozenset[Any]:
    """The symbols, and other parts such as exp(x), in which an expression is rational."""
    if expression.is_Add or expression.is_Mul:
        return frozenset().union(*map(_generators, expression.args))
    if expression.is_Number:
        return frozenset()
    base, power = decompose_power(expression)
    return frozenset([expression]) if power == 1 else _generators(base)


_is_zero = functools.lru_cache(maxsize=4096)(is_zero)


@dataclass(frozen=True)
class SymbolicField(Field):
    """Rational functions of the caller's own symbols."""

    kind = "symbolic"
    generators: tuple[Any, ...]

    @classmethod
    def containing(cls, values: Iterable[Number]) -> "SymbolicField":
        """The least field that holds these plain values."""
        found = {part for value in values for part in _generators(_expression(value))}
        return cls(tuple(sorted(found or {sympy.I}, key=sympy.default_sort_key)))

    def __reduce__(self) -> tuple[Any, ...]:
        return SymbolicField, (self.generators,)

    @cached_property
    def _variables(self) -> dict[Any, RationalFunction]:
        """FLINT's variable for each generator."""
        return dict(zip(self.generators, variables(len(self.generators)), strict=True))

    @cached_property
    def _memory(self) -> dict[Any, Any]:
        return {}

    def _remember(self, key: Any, value: Any) -> Any:
        """Store a translation between SymPy and FLINT, and give it back."""
        if len(self._memory) >= _MEMORY:
            self._memory.clear()
        self._memory[key] = value
        return value

    def convert(self, value: Number) -> Number:
        expression = _expression(value)
        if expression in self._variables:
            return self._variables[expression]
        if expression in self._memory:
            return self._memory[expression]
        if expression.is_Add:
            element = sum(map(self.convert, expression.args))
        elif expression.is_Mul:
            element = math.prod(map(self.convert, expression.args))
        elif expression.is_Number:
            ratio = expression if expression.is_Rational else sympy.Rational(str(expression))
            element = self._variables[self.generators[0]] ** 0 * int(ratio.p) / int(ratio.q)
        else:
            base, power = decompose_power(expression)
            element = (self._variables[base] if power == 1 else self.convert(base)) ** power
        return self._remember(expression, element)

    def holding(self, values: Array) -> Field:
        """SymPy may have made new generators of ours, as sqrt(6) of sqrt(2) sqrt(3)."""
        return self.containing([*self.generators, *values])

    def adopt(self, elements: Array, source: Field) -> Array:
        if source == self or not isinstance(source, SymbolicField):
            return super().adopt(elements, source)
        images = [self._variables[generator].numerator for generator in source.generators]
        context = images[0].context()

        def moved(element: RationalFunction) -> Any:
            top, bottom = (
                p.compose(*images, ctx=context) for p in (element.numerator, element.denominator)
            )
            return RationalFunction(top, bottom**0) / RationalFunction(bottom, bottom**0)

        return np.reshape(self.pack(map(moved, elements.flat)), elements.shape)

    def export(self, element: Number) -> Number:
        """The element, cancelled and factored."""
        top, above = self._factors(element.numerator)
        bottom, below = self._factors(element.denominator)
        result = sympy.Mul(sympy.Rational(top, bottom), *above, *(part**-1 for part in below))
        # Generators such as I or sqrt(2) obey relations that FLINT does not know.
        if any(generator.is_number for generator in self.generators) and result.is_number:
            result = sympy.expand(sympy.radsimp(sympy.expand(result)))
        if not self._independent and (
            result.has(sympy.zoo, sympy.nan) or self._is_zero(element.denominator)
        ):
            raise PoleError("the formula has a pole at these values of q and the other parameters")
        return result

    @cached_property
    def _independent(self) -> bool:
        """Whether no relation can hold between the generators."""
        return all(generator.is_Symbol for generator in self.generators)

    def vanishes(self, element: Number) -> bool:
        """Generators like exp(u), exp(v) and exp(u + v) can make a non-zero polynomial vanish."""
        return not element or (not self._independent and self._is_zero(element.numerator))

    def _is_zero(self, polynomial: Any) -> bool:
        """Whether a relation between the generators makes some factor of a polynomial 0."""
        factors = (factor for factor, _ in fmpq_mpoly(polynomial).factor_squarefree()[1])
        return any(map(_is_zero, map(self._expanded, factors)))

    def _factors(self, polynomial: Any) -> tuple[int, list[Any]]:
        """The content of a FLINT polynomial, and its factors as SymPy expressions."""
        key = ("factors", str(polynomial))
        if key not in self._memory:
            # Over Q the factors are the same; over Z, python-flint 0.9 overflows on long ones.
            rational = fmpq_mpoly(polynomial)
            slow = sum(map(bool, degrees := polynomial.degrees())) > 1 and max(degrees) > _FACTORED
            content, factors = rational.factor_squarefree() if slow else rational.factor()
            parts = [self._expanded(factor) ** int(power) for factor, power in factors]
            self._remember(key, (int(content), parts))
        result: tuple[int, list[Any]] = self._memory[key]
        return result

    def _expanded(self, polynomial: Any) -> Any:
        """A FLINT polynomial as a SymPy sum."""
        key = ("expanded", str(polynomial))
        if key not in self._memory:
            terms = [int(c) * self._monomial(powers) for powers, c in polynomial.terms()]
            self._remember(key, sympy.Add(*terms))
        return self._memory[key]

    def _monomial(self, powers: tuple[int, ...]) -> Any:
        if powers not in self._memory:
            parts = (g ** int(p) for g, p in zip(self.generators, powers, strict=True) if p)
            self._remember(powers, sympy.Mul(*parts))
        return self._memory[powers]

    def terms(self, degree: int) -> int:
        """The monomials of that degree in the generators, times the further powers of q."""
        return row_count(degree, len(self.generators) + 1) * (degree + 1)


def substituted(expression: Any, values: dict[Any, Number]) -> Number:
    """The expression at plain values of some symbols. If none is left, it has their number kind."""
    numbers = [x for x in values.values() if not is_symbolic(x)]
    rounded = [x for x in numbers if not isinstance(x, Fraction)]
    result = expression.xreplace({symbol: _expression(x) for symbol, x in values.items()})
    if not rounded or not result.is_number or not result.is_finite:
        return result
    if all(isinstance(x, float | complex) for x in rounded):
        return float(result) if result.is_real else complex(result)
    from mpmath import mp

    return result._to_mpmath(mp.prec, allow_ints=False)


def with_values(value: Number, values: dict[str, Number]) -> Number:
    """A plain value, with the symbols of these names replaced."""
    if not is_symbolic(value):
        return value
    result = substituted(value, {x: values[x.name] for x in value.free_symbols if x.name in values})
    if is_symbolic(result) and result.has(sympy.zoo, sympy.nan):
        raise PoleError("these values are a pole of a coefficient")
    return number(result, "a coefficient")
