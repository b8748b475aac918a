"""Symbolic values as SymPy writes them, in text and in LaTeX.

A `Factored` is written here from its FLINT polynomials, in the order and the spelling that SymPy
would give its expression. That is some hundred times quicker than building the expression.
"""

import functools
import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from sympy.printing.latex import LatexPrinter

from ..numbers.factored import Exponents, Factored, Polynomial
from ..numbers.integers import format_integer
from ..numbers.sympy_text import TextPrinter
from .escaping import symbol

_COMPARED = 10  # leading terms by which two sums of one length are put in order


class _Remembering:
    """Entries share their long sums, so each is printed once."""

    _sums: dict[Any, str]

    def _print_Add(self, expr: Any, order: Any = None) -> str:
        sums = vars(self).setdefault("_sums", {})
        if expr not in sums:
            sums[expr] = super()._print_Add(expr, order)  # type: ignore[misc]
        return str(sums[expr])


class _Text(_Remembering, TextPrinter):
    pass


class _Latex(_Remembering, LatexPrinter):  # type: ignore[misc]
    def _print_Symbol(self, expr: Any, style: str = "plain") -> str:
        return symbol(expr.name)

    _print_Dummy = _print_Symbol

    def _print_Rational(self, expr: Any) -> str:
        if expr.q == 1:
            return format_integer(expr.p)
        sign = "- " if expr.p < 0 else ""
        return rf"{sign}\frac{{{format_integer(abs(expr.p))}}}{{{format_integer(expr.q)}}}"


def simplest(value: Any) -> Any:
    """Return a `Factored` that is no true product in the form that it has as an expression: SymPy
    multiplies out a number times one sum, and has rules of its own for a single power."""
    if not isinstance(value, Factored) or len(value.powers) > 1:
        return value
    for factor, power in value.powers.items():
        if isinstance(factor, Polynomial) and value.number == power == 1:
            return factor
    return value.expression()


def joined(terms: Iterable[tuple[bool, str]]) -> str:
    """Return a sum, from the text of each term and whether it has a minus. The first has none."""
    return "".join((" - " if minus else " + ") + text for minus, text in terms)[3:]


def _sort_key(factor: Any) -> tuple[Any, ...]:
    """SymPy puts symbols first, and then sums: by their length, and then term by term."""
    if not isinstance(factor, Polynomial):
        return 0, factor.sort_key()
    terms = (
        ([(at, power) for at, power in enumerate(exponents) if power], coefficient)
        for exponents, coefficient in itertools.islice(factor.terms(), _COMPARED)
    )
    return len(factor), [(len(powers), powers, coefficient) for powers, coefficient in terms]


class PlainPrinter:
    """Prints the values of one table. They share their factors, so each is printed once."""

    def __init__(self, latex: bool = False) -> None:
        self.latex, self._times = latex, " " if latex else "*"
        self._sympy = _Latex() if latex else _Text()
        self.powers_of = functools.cache(self._powers_of)
        self._sum = functools.cache(self._sum_of_terms)
        self._sort_key = functools.cache(_sort_key)

    def __call__(self, value: Any) -> str:
        value = simplest(value)
        if isinstance(value, Factored):
            return self._product(value)
        if isinstance(value, Polynomial):
            return self._sum(value)
        return str(self._sympy.doprint(value))

    def _powers_of(self, base: Any) -> Callable[[int], str]:
        """Return the function from an exponent to the text of that power of an expression."""
        return functools.cache(lambda exponent: self(base**exponent))

    def terms(
        self, polynomial: Polynomial, order: Iterable[int]
    ) -> Iterator[tuple[Exponents, bool, list[str]]]:
        """Yield the exponents of each term, whether it has a minus, and its factors as text. The
        generators are written in this order."""
        powers = [(at, self.powers_of(polynomial.generators[at])) for at in order]
        for exponents, coefficient in polynomial.terms():
            factors = [power(exponents[at]) for at, power in powers if exponents[at]]
            if abs(coefficient) != 1 or not factors:
                factors.insert(0, format_integer(abs(coefficient)))
            yield exponents, coefficient < 0, factors

    def _sum_of_terms(self, polynomial: Polynomial) -> str:
        terms = self.terms(polynomial, range(len(polynomial.generators)))
        return joined((minus, self._times.join(factors)) for _, minus, factors in terms)

    def _factor(self, base: Any, exponent: int, *, alone: bool) -> str:
        """Return one factor of a product. A sum that is `alone` in a fraction needs no brackets."""
        if not isinstance(base, Polynomial):
            return self.powers_of(base)(exponent)
        text = self._sum(base)
        if not self.latex:
            return f"({text})" + (f"**{exponent}" if exponent > 1 else "")
        if exponent > 1:
            return rf"\left({text}\right)^{{{exponent}}}"
        return text if alone else rf"\left({text}\right)"

    def _side(self, number: int, factors: list[tuple[Any, int]]) -> list[str]:
        """Return the factors of a numerator or of a denominator."""
        texts = [format_integer(number)] if number != 1 else []
        alone = len(texts) + len(factors) == 1
        return texts + [self._factor(base, exponent, alone=alone) for base, exponent in factors]

    def _product(self, value: Factored) -> str:
        factors = sorted(value.powers.items(), key=lambda pair: self._sort_key(pair[0]))
        above = self._side(abs(value.number.numerator), [(x, p) for x, p in factors if p > 0])
        below = self._side(value.number.denominator, [(x, -p) for x, p in factors if p < 0])
        top, bottom = self._times.join(above) or "1", self._times.join(below)
        sign = "" if value.number > 0 else "- " if self.latex else "-"
        if not below:
            return sign + top
        if self.latex:
            return rf"{sign}\frac{{{top}}}{{{bottom}}}"
        return f"{sign}{top}/{bottom}" if len(below) == 1 else f"{sign}{top}/({bottom})"
