"""Values of any number kind as text or as LaTeX."""

import numbers
import re
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ..arrays import Number
from ..inputs import is_multiprecision, is_real
from ..numbers.numerals import format_number, is_numeral, is_symbolic
from .escaping import escape

if TYPE_CHECKING:
    from .expressions import Printer


def has_symbols(value: object) -> bool:
    """Return whether a value is a SymPy expression, a `Factored` or a `Polynomial`."""
    return is_symbolic(value) or hasattr(value, "in_flint")


def _is_mathematics(value: object) -> bool:
    is_number = isinstance(value, numbers.Number) or is_multiprecision(value)
    return is_number or has_symbols(value) or hasattr(value, "_text")


class Cells:
    """Turns the values of one table or formula into text.

    With `shorten`, long denominators get names. With `factored`, products are written as in the
    paper, and lines of LaTeX can break inside any long value.
    """

    def __init__(
        self,
        digits: int | None = None,
        *,
        latex: bool = False,
        shorten: bool = False,
        factored: bool = False,
    ) -> None:
        self._digits, self.latex, self._shorten, self._factored = digits, latex, shorten, factored

    @cached_property
    def _printer(self) -> "Printer":
        from .expressions import Printer

        return Printer(self.latex)

    def __call__(self, value: Any) -> str:
        """Only a number or an operator is set as mathematics. Anything else is text."""
        if value is None or isinstance(value, bool):
            return "" if value is None else "yes" if value else "no"
        if self.latex and not _is_mathematics(value):
            return escape(str(value))
        return f"${self.formula(value)}$" if self.latex else self.formula(value)

    def formula(self, value: Number) -> str:
        """A number, without the dollar signs of LaTeX."""
        if hasattr(value, "_text"):  # an operator
            text = str(value._text(self))
        elif not has_symbols(value):
            text = self._number(value)
        else:
            if self._shorten:
                value = self._printer.shortened(value, factored=self._factored)
            text = self._printer.factored(value) if self._factored else self._printer(value)
        if self.latex and self._factored:
            return re.sub(r"([0-9]{30})(?=[0-9])", r"\1\\allowbreak ", text)
        return text

    def _number(self, value: Number) -> str:
        text = format_number(value, self._digits)
        fraction = isinstance(value, Fraction) and "/" in text
        if self.latex and fraction and not (self._factored and len(text) > 60):
            return re.sub(r"([0-9]+)/([0-9]+)", r"\\frac{\1}{\2}", text)
        if self.latex and is_numeral(text) and "e" in text:
            mantissa, exponent = text.split("e")
            return rf"{mantissa} \times 10^{{{int(exponent)}}}"
        return text

    def product(self, scalar: Number, factors: list[str]) -> tuple[bool, str]:
        """A scalar times some factors: whether a minus goes in front, and the rest."""
        if is_symbolic(scalar):
            minus, text = self._printer.signed(scalar)
        else:
            minus = is_real(scalar) and scalar < 0
            text = "1" if scalar in (1, -1) else self._number(scalar)
            text = text.removeprefix("-") if minus else text
        parts = factors if text == "1" and factors else [text, *factors]
        return minus, (" " if self.latex else "*").join(parts)

    def named(self) -> list[tuple[Number, Number]]:
        """The symbols that were given so far to long factors, and those factors."""
        names = self._printer.names if "_printer" in vars(self) else {}
        return [(name, value) for value, name in names.items()]

    def definitions(self) -> list[tuple[str, str]]:
        return [(self(name), self(value)) for name, value in self.named()]
