"""The symbolic number kind: SymPy at the boundary, FLINT polynomials inside."""

import functools
import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
import sympy
from sympy.core.exprtools import decompose_power

from ..arrays import Array, Number
from ..errors import PoleError
from ..inputs import as_decimal, is_real, number
from ..rows import row_count
from ..runtime.progress import track
from .factored import Factored, Polynomial, expanded
from .fields import Field
from .numerals import is_symbolic
from .rational_function import RationalFunction, variables
from .zero_tests import is_zero

_HIGHEST_FACTORED = 120
_EXPECTED = 16  # likely factors that one field keeps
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


def _has_zero(factors: Iterable[Any]) -> bool:
    """Return whether a relation between the generators makes one of these factors 0."""
    return any(_is_zero(expanded(factor)) for factor in factors)


def is_factored_fully(degrees: Sequence[int] | Array) -> bool:
    """Return whether a polynomial with these degrees is split into irreducible factors. In several
    variables that gets slow, so one of high degree is split only into squarefree factors."""
    return sum(degree > 0 for degree in degrees) <= 1 or max(degrees) <= _HIGHEST_FACTORED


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

    def cleared(self, elements: Array) -> tuple[Array, Number]:
        """The factor is the gcd of the numerators, over the lcm of the denominators."""
        one = below = self.one.numerator
        above = one * 0
        for element in track(elements, len(elements), "denominators"):
            below *= element.denominator / below.gcd(element.denominator)
            above = above if above.is_one() else above.gcd(element.numerator)
        above = above or one
        each = track(elements, len(elements), "numerators")
        polynomials = (x.numerator / above * (below / x.denominator) for x in each)
        cleared = self.pack(RationalFunction(polynomial, one) for polynomial in polynomials)
        return cleared, RationalFunction(above, below)

    def export(self, element: Number) -> Number:
        """The element, cancelled and factored."""
        return self.expression(self.factored(element))

    def expect_factor(self, element: Number) -> None:
        if element not in [*self._expected]:
            self._expected.append(element)

    @cached_property
    def _expected(self) -> deque[RationalFunction]:
        """The latest of the elements that were given to `expect_factor`."""
        return deque(maxlen=_EXPECTED)

    def factored(self, element: RationalFunction) -> Factored:
        """Return the factors of an element, which are still FLINT's."""
        above, below = (self._factors(x) for x in (element.numerator, element.denominator))
        return above / below

    def _likely(self, polynomial: Any) -> Iterator[Polynomial]:
        """Yield the factors of those expected elements that are shorter than a polynomial."""
        for element in [*self._expected]:
            if len(element.numerator) < len(polynomial):
                factors = self._factors(element.numerator).powers
                yield from (factor for factor in factors if isinstance(factor, Polynomial))

    def _factors(self, polynomial: Any) -> Factored:
        factors: Factored | None = self._memory.get(key := str(polynomial))
        if factors is None:
            fully, likely = is_factored_fully(polynomial.degrees()), self._likely(polynomial)
            factors = Factored.of(polynomial, self.generators, fully=fully, likely=likely)
            self._remember(key, factors)
        return factors

    def expression(self, value: Factored) -> Number:
        """Return the public value of a factored element."""
        result = value.expression()
        if self.is_independent:
            return result
        # Generators such as I or sqrt(2) obey relations that FLINT does not know.
        if any(generator.is_number for generator in self.generators) and result.is_number:
            result = sympy.expand(sympy.radsimp(sympy.expand(result)))
        below = (factor for factor, power in value.powers.items() if power < 0)
        if result.has(sympy.zoo, sympy.nan) or _has_zero(below):
            raise PoleError("the formula has a pole at these values of q and the other parameters")
        return result

    @cached_property
    def is_independent(self) -> bool:
        """Whether no relation can hold between the generators."""
        return all(generator.is_Symbol for generator in self.generators)

    def vanishes(self, element: Number) -> bool:
        """Generators like exp(u), exp(v) and exp(u + v) can make a non-zero polynomial vanish."""
        if not element or self.is_independent:
            return not element
        return _has_zero(Factored.of(element.numerator, self.generators, fully=False).powers)

    def terms(self, degree: int) -> int:
        """The monomials of that degree in the generators, times the further powers of q."""
        return row_count(degree, len(self.generators) + 1) * (degree + 1)


def derivatives(field: Field, elements: Array, name: str) -> tuple[Field, Array]:
    """Return the derivatives of some elements in the symbol of this name, and a field that holds
    them. A generator such as sin(x) is differentiated by the chain rule."""
    if not isinstance(field, SymbolicField):
        return field, field.zeros(len(elements))
    slopes = {
        generator: sum(generator.diff(x) for x in generator.free_symbols if x.name == name)
        for generator in field.generators
    }
    larger = field.containing([*slopes, *slopes.values()])
    chain = [(larger.generators.index(x), larger.convert(y)) for x, y in slopes.items() if y != 0]
    each = track(larger.adopt(elements, field), len(elements), "derivatives")
    return larger, larger.pack(
        sum((x.derivative(at) * slope for at, slope in chain), larger.zero) for x in each
    )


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
