"""A symbolic value as a product of FLINT polynomials.

Building a long sum in SymPy takes some fifty times as long as factoring it in FLINT. So a result
is written to text and to files from this form, and becomes an expression only when a user asks.
"""

import functools
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, ClassVar

import sympy
from flint import fmpq_mpoly
from flint.utils.flint_exceptions import DomainError

from ..runtime.progress import track

Exponents = tuple[int, ...]
"""The power of each generator in one term."""


class Polynomial:
    """A sum of two or more terms, with integer coefficients, in some SymPy `generators`."""

    in_flint = True
    """The mark by which tables know this class, without an import of SymPy."""

    def __init__(self, flint: Any, generators: tuple[Any, ...]) -> None:
        self.flint, self.generators = flint, generators
        self._hash = hash(str(flint))

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Polynomial):
            return NotImplemented
        return self.generators == other.generators and bool(self.flint == other.flint)

    def __len__(self) -> int:
        return len(self.flint)

    def __neg__(self) -> "Polynomial":
        return Polynomial(-self.flint, self.generators)

    def terms(self) -> Iterator[tuple[Exponents, int]]:
        """Yield the exponents and the coefficient of each term, in falling lexicographic order."""
        for exponents, coefficient in zip(self.flint.monoms(), self.flint.coeffs(), strict=True):
            yield tuple(map(int, exponents)), int(coefficient)

    @cached_property
    def free_symbols(self) -> set[Any]:
        """The generators that occur in it."""
        return {x for x, d in zip(self.generators, self.flint.degrees(), strict=True) if d > 0}


@functools.lru_cache(maxsize=8)
def _monomials(generators: tuple[Any, ...]) -> Callable[[Exponents], Any]:
    """Return the function from exponents to a SymPy monomial, which remembers its results."""

    @functools.lru_cache(maxsize=2**15)
    def monomial(exponents: Exponents) -> Any:
        return sympy.Mul(*(x**p for x, p in zip(generators, exponents, strict=True) if p))

    return monomial


@functools.lru_cache(maxsize=1024)
def expanded(factor: Any) -> Any:
    """Return a factor of a `Factored` in SymPy. The entries of one result share many of them."""
    if not isinstance(factor, Polynomial):
        return factor
    monomial = _monomials(factor.generators)
    terms = track(factor.terms(), len(factor), "terms")
    return sympy.Add(*(coefficient * monomial(exponents) for exponents, coefficient in terms))


@dataclass(frozen=True)
class Factored:
    """A rational number, times integer powers of some generators and of some polynomials.

    Each polynomial is primitive, and its leading coefficient is positive.
    """

    number: Fraction
    powers: dict[Any, int]
    """The exponent of each factor. None of them is 0."""
    in_flint: ClassVar[bool] = True

    @classmethod
    def of(
        cls,
        flint: Any,
        generators: tuple[Any, ...],
        *,
        fully: bool = True,
        likely: Iterable[Polynomial] = (),
    ) -> "Factored":
        """Split an integer polynomial into irreducible factors, or only into squarefree ones.

        FLINT soon sees that a polynomial is irreducible, but may take minutes to split a product in
        many variables. So the irreducible factors that are `likely` are first tried by division.
        """
        # Over Q the factors are the same; over Z, python-flint 0.9 overflows on long ones.
        rest, powers = fmpq_mpoly(flint), Counter[Any]()
        for factor in likely if fully and rest else ():
            with suppress(DomainError):  # which says that it does not divide
                while True:
                    rest /= factor.flint
                    powers[factor] += 1
        content, factors = rest.factor() if fully else rest.factor_squarefree()
        for factor, power in factors:
            if len(factor) > 1:
                powers[Polynomial(factor, generators)] += int(power)
            else:
                pairs = zip(generators, factor.degrees(), strict=True)
                powers.update({x: int(degree * power) for x, degree in pairs if degree})
        return cls(Fraction(int(content)), dict(powers))

    def __mul__(self, other: "Factored") -> "Factored":
        powers, number = Counter(self.powers), self.number * other.number
        powers.update(other.powers)
        return Factored(number, {x: power for x, power in powers.items() if power and number})

    def __truediv__(self, other: "Factored") -> "Factored":
        return self * Factored(1 / other.number, {x: -power for x, power in other.powers.items()})

    def renamed(self, generators: tuple[Any, ...], images: Sequence[int]) -> "Factored":
        """Return the value with generators[images[i]] in place of each generators[i]."""
        number, powers = self.number, {}
        for factor, power in self.powers.items():
            if not isinstance(factor, Polynomial):
                powers[generators[images[generators.index(factor)]]] = power
                continue
            moved = renamed(factor.flint, images)
            if moved.leading_coefficient() < 0:
                moved, number = -moved, -number if power % 2 else number
            powers[Polynomial(moved, generators)] = power
        return Factored(number, powers)

    def expression(self) -> Any:
        """Return the value in SymPy."""
        number = sympy.Rational(self.number.numerator, self.number.denominator)
        return sympy.Mul(number, *(expanded(x) ** power for x, power in self.powers.items()))


def renamed(flint: Any, images: Sequence[int]) -> Any:
    """Return a FLINT polynomial with variable images[i] in place of each variable i."""
    variables = flint.context().gens()
    return flint.compose(*(variables[image] for image in images))
