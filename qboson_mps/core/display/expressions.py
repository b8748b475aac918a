"""SymPy expressions as text and as LaTeX."""

from typing import Any

import sympy
from sympy.printing.latex import LatexPrinter

from ..numbers.integers import format_integer
from ..numbers.numerals import format_number
from ..numbers.sympy_text import TextPrinter
from .escaping import symbol

_LONG = 40  # terms from which a factor of a denominator gets a name
_FRACTION = 150  # characters of LaTeX that are sure to fit on one line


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


class Printer:
    """Prints the expressions of one table."""

    def __init__(self, latex: bool = False) -> None:
        self._printer = _Latex() if latex else _Text()
        self.latex, self.names = latex, dict[Any, Any]()
        self._sums: dict[Any, tuple[bool, str]] = {}

    def __call__(self, expression: Any) -> str:
        return str(self._printer.doprint(expression))

    def shortened(self, expression: Any, *, factored: bool = False) -> Any:
        """The expression with each long factor of its denominator replaced by a name in `names`."""
        factors = []
        for factor in sympy.Mul.make_args(expression):
            base, exponent = factor.as_base_exp()
            if exponent.is_negative and len(base.args) > (_LONG // 4 if factored else _LONG):
                sign = -1 if factored and self._sum(base)[0] else 1
                base *= sign
                name = sympy.Symbol(f"Z_{len(self.names) + 1}")
                while base not in self.names and name in expression.free_symbols:
                    name = sympy.Symbol("Z" + name.name)
                factor = (sign * self.names.setdefault(base, name)) ** exponent
            factors.append(factor)
        return sympy.Mul(*factors)

    def _ranked(self, term: Any) -> tuple[Any, ...]:
        """Terms go by their degree in all but q, as in Example 4.1."""
        powers = {
            base: p
            for base, p in term.as_powers_dict().items()
            if base.is_Symbol and p.is_number and p.is_real
        }
        in_q = sum(p for base, p in powers.items() if base.name == "q")
        rest = sorted((_natural(base), -p) for base, p in powers.items() if base.name != "q")
        return -sum(p for _, p in rest), rest, in_q, sympy.default_sort_key(term)

    def _sum(self, expression: Any) -> tuple[bool, str]:
        """Whether a sum was negated so that it starts with a plus, and its text."""
        if expression not in self._sums:
            terms = [self.signed(x) for x in sorted(expression.args, key=self._ranked)]
            flipped = terms[0][0]
            text = "".join((" - " if minus != flipped else " + ") + x for minus, x in terms)
            self._sums[expression] = flipped, text[3:]
        return self._sums[expression]

    def _power(self, base: Any, exponent: int) -> tuple[bool, str]:
        if not base.is_Add:
            return False, self(base**exponent)
        flipped, text = self._sum(base)
        power = "" if exponent == 1 else f"^{{{exponent}}}" if self.latex else f"**{exponent}"
        return flipped and exponent % 2 == 1, f"({text}){power}"

    def signed(self, expression: Any) -> tuple[bool, str]:
        """The expression as the paper writes products, with factors like (1 - mu): whether a minus
        goes in front, and the rest. Long LaTeX has no fraction, so that lines can break in it."""
        number, rest = expression.as_coeff_Mul(rational=True)
        minus = bool(number < 0)
        sides = [[self(abs(x))] * (abs(x) != 1) for x in number.as_numer_denom()]
        factors = [x.as_base_exp() for x in sympy.Mul.make_args(rest) if x != 1]
        factors = [(b, int(p)) if p.is_Integer else (b**p, 1) for b, p in factors]
        for base, exponent in sorted(factors, key=lambda pair: self._place(pair[0])):
            flipped, text = self._power(base, abs(exponent))
            minus ^= flipped
            sides[exponent < 0].append(text)
        is_long = sum(map(len, sides[0] + sides[1])) > _FRACTION
        joint = "*" if not self.latex else r" \allowbreak " if is_long else " "
        top, bottom = (joint.join(side) for side in sides)
        if not bottom:
            return minus, top or "1"
        if self.latex and not is_long:
            top, bottom = (
                x[1:-1] if len(s) == 1 and x[0] + x[-1] == "()" else x
                for x, s in zip((top, bottom), sides, strict=True)
            )
            return minus, rf"\frac{{{top or 1}}}{{{bottom}}}"
        slash = r" \big/ \allowbreak " if self.latex else "/"
        return minus, (top or "1") + slash + (bottom if len(sides[1]) == 1 else f"({bottom})")

    def _place(self, base: Any) -> tuple[Any, ...]:
        names = sorted(_natural(x) for x in base.free_symbols if x.name != "q")
        if not base.is_Add:
            return 0, 0, 0, names, 0, format_number(base)
        in_q = sum(self._ranked(term)[2] for term in base.args)
        return 1, len(names), len(base.args) > 2, names, in_q, self._sum(base)[1].replace("-", "!")

    def factored(self, expression: Any) -> str:
        """`signed`, as one text."""
        minus, text = self._sum(expression) if expression.is_Add else self.signed(expression)
        return text if not minus else f"-({text})" if expression.is_Add else "-" + text


def _natural(variable: Any) -> tuple[str, int]:
    """mu2 comes before mu10."""
    stem = variable.name.rstrip("0123456789")
    return stem, int(variable.name[len(stem) :][:9] or 0)
