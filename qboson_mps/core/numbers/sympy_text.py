"""SymPy's own text form, for integers of any length."""

from sympy import Rational
from sympy.printing.str import StrPrinter

from .integers import format_integer


class TextPrinter(StrPrinter):  # type: ignore[misc]
    def _print_Integer(self, expr: Rational) -> str:
        return format_integer(expr.p)

    def _print_Rational(self, expr: Rational) -> str:
        return f"{format_integer(expr.p)}/{format_integer(expr.q)}"
