"""Symbolic values as the paper writes them, and with names for their long denominators.

A value is a SymPy expression or a `Factored`, and a sum in it is SymPy's or a `Polynomial`.
"""

import functools
from fractions import Fraction
from typing import Any, NamedTuple

import sympy

from ..numbers.factored import Exponents, Factored, Polynomial
from ..numbers.integers import format_integer
from ..numbers.numerals import format_number
from .plain import PlainPrinter, joined, simplest

_LONG = 40  # terms from which a factor of a denominator gets a name
_FRACTION = 150  # characters of LaTeX that are sure to fit on one line


class _Sum(NamedTuple):
    """A sum, with its terms in the order of Example 4.1."""

    flipped: bool
    """Whether it was negated, so that it starts with a plus."""
    text: str
    in_q: int
    """The exponents of q in all its terms, added up."""


def _length(value: Any) -> int:
    """Return the number of terms of a sum, and 0 for anything else."""
    if isinstance(value, Polynomial):
        return len(value)
    return len(value.args) if getattr(value, "is_Add", False) else 0


def _number_and_factors(value: Any) -> tuple[Fraction, list[tuple[Any, int]]]:
    """Return a product as a rational number, and a list of bases with integer exponents."""
    if isinstance(value, Factored):
        return value.number, [*value.powers.items()]
    number, rest = value.as_coeff_Mul(rational=True)
    factors = (x.as_base_exp() for x in sympy.Mul.make_args(rest) if x != 1)
    powers = [(base, int(p)) if p.is_Integer else (base**p, 1) for base, p in factors]
    return Fraction(int(number.p), int(number.q)), powers


class Printer:
    """Prints the values of one table. Called itself, it writes one as SymPy does."""

    def __init__(self, latex: bool = False) -> None:
        self._plain = PlainPrinter(latex)
        self.latex, self.names = latex, dict[Any, Any]()
        self._sum = functools.cache(self._ordered_sum)
        self._place = functools.cache(self._place_in_a_product)

    def __call__(self, value: Any) -> str:
        return self._plain(value)

    def shortened(self, value: Any, *, factored: bool = False) -> Any:
        """The value with each long factor of its denominator replaced by a name in `names`."""
        if isinstance(value, Polynomial):
            return value
        number, factors = _number_and_factors(value)
        longest = _LONG // 4 if factored else _LONG
        long = [(base, p) for base, p in factors if p < 0 and _length(base) > longest]
        if not long:
            return value
        powers = {base: p for base, p in factors if (base, p) not in long}
        taken = set().union(*(base.free_symbols for base, _ in factors))
        for base, exponent in sorted(long, key=lambda pair: _length(pair[0])):
            if factored and self._sum(base).flipped:
                base, number = -base, -number if exponent % 2 else number
            name = sympy.Symbol(f"Z_{len(self.names) + 1}")
            while name in taken:
                name = sympy.Symbol("Z" + name.name)
            powers[self.names.setdefault(base, name)] = exponent
        short = Factored(number, powers)
        return short if isinstance(value, Factored) else short.expression()

    def _ordered_sum(self, value: Any) -> _Sum:
        if isinstance(value, Polynomial):
            terms, in_q = self._terms_of_polynomial(value)
        else:
            ranks = {term: _rank(term) for term in value.args}
            terms = [self.signed(term) for term in sorted(ranks, key=ranks.__getitem__)]
            in_q = sum(rank[2] for rank in ranks.values())
        flipped = terms[0][0]
        return _Sum(flipped, joined((minus != flipped, text) for minus, text in terms), in_q)

    def _terms_of_polynomial(self, polynomial: Polynomial) -> tuple[list[tuple[bool, str]], int]:
        """Return its terms as `signed` would, in the order of `_rank`; and their exponents of q."""
        generators = polynomial.generators
        order = sorted(range(len(generators)), key=lambda at: self._place(generators[at]))
        of_q = [at for at in order if generators[at].name == "q"]
        others = order[len(of_q) :]

        def rank(exponents: Exponents) -> tuple[int, list[int], int]:
            falling = [-exponents[at] for at in others]
            return -sum(falling), falling, sum([exponents[at] for at in of_q])

        ranked = sorted(
            (rank(exponents), minus, self._joint(factors).join(factors))
            for exponents, minus, factors in self._plain.terms(polynomial, order)
        )
        return [(minus, text) for _, minus, text in ranked], sum(rank[2] for rank, _, _ in ranked)

    def _power(self, base: Any, exponent: int) -> tuple[bool, str]:
        if not _length(base):
            return False, self._plain.powers_of(base)(exponent)
        flipped, text, _ = self._sum(base)
        power = "" if exponent == 1 else f"^{{{exponent}}}" if self.latex else f"**{exponent}"
        return flipped and exponent % 2 == 1, f"({text}){power}"

    def _joint(self, factors: list[str]) -> str:
        """Return what stands between these factors. Long LaTeX may break there."""
        if not self.latex:
            return "*"
        return r" \allowbreak " if sum(map(len, factors)) > _FRACTION else " "

    def signed(self, value: Any) -> tuple[bool, str]:
        """The value as the paper writes products, with factors like (1 - mu): whether a minus
        goes in front, and the rest. Long LaTeX has no fraction, so that lines can break in it."""
        number, factors = _number_and_factors(value)
        minus = number < 0
        sides = [[format_integer(x)] * (x != 1) for x in abs(number).as_integer_ratio()]
        for base, exponent in sorted(factors, key=lambda pair: self._place(pair[0])):
            flipped, text = self._power(base, abs(exponent))
            minus ^= flipped
            sides[exponent < 0].append(text)
        joint = self._joint(sides[0] + sides[1])
        top, bottom = (joint.join(side) for side in sides)
        if not bottom:
            return minus, top or "1"
        if joint == " ":
            top, bottom = (
                x[1:-1] if len(s) == 1 and x[0] + x[-1] == "()" else x
                for x, s in zip((top, bottom), sides, strict=True)
            )
            return minus, rf"\frac{{{top or 1}}}{{{bottom}}}"
        slash = r" \big/ \allowbreak " if self.latex else "/"
        return minus, (top or "1") + slash + (bottom if len(sides[1]) == 1 else f"({bottom})")

    def _place_in_a_product(self, base: Any) -> tuple[Any, ...]:
        """Symbols go first, beginning with q. Sums follow, by the other symbols that they have."""
        names = sorted(_natural(x) for x in base.free_symbols if x.name != "q")
        if not _length(base):
            return 0, 0, 0, names, 0, format_number(base)
        _, text, in_q = self._sum(base)
        return 1, len(names), _length(base) > 2, names, in_q, text.replace("-", "!")

    def factored(self, value: Any) -> str:
        """`signed`, as one text."""
        if _length(value := simplest(value)):
            flipped, text, _ = self._sum(value)
            return f"-({text})" if flipped else text
        minus, text = self.signed(value)
        return "-" + text if minus else text


def _rank(term: Any) -> tuple[Any, ...]:
    """Terms go by their degree in all but q, as in Example 4.1."""
    powers = {
        base: p
        for base, p in term.as_powers_dict().items()
        if base.is_Symbol and p.is_number and p.is_real
    }
    in_q = sum(p for base, p in powers.items() if base.name == "q")
    rest = sorted((_natural(base), -p) for base, p in powers.items() if base.name != "q")
    return -sum(p for _, p in rest), rest, in_q, sympy.default_sort_key(term)


def _natural(variable: Any) -> tuple[str, int]:
    """mu2 comes before mu10."""
    stem = variable.name.rstrip("0123456789")
    return stem, int(variable.name[len(stem) :][:9] or 0)
