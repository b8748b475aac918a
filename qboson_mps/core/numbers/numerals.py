"""Single numbers to and from text. Text is matched against patterns and never evaluated."""

import functools
import math
import re
from collections.abc import Hashable
from contextlib import suppress
from fractions import Fraction
from typing import Any, cast

import numpy as np

from ..arrays import Number
from ..errors import InputError
from ..limits import require
from .integers import format_integer, parse_integer

_MINUS_SIGNS = str.maketrans(dict.fromkeys("−–‐‑－", "-") | {"⁄": "/"})
_RATIO = re.compile(r"([+-]?[0-9]+)(?:\s*/\s*([0-9]+))?")
_DECIMAL = re.compile(r"([+-]?)(?=\.?[0-9])([0-9]*)(?:\.([0-9]*))?(?:[eE]([+-]?[0-9]+))?")
_NAME = re.compile(r"[^\W\d_]\w*")
_NOT_FINITE = {"nan", "inf", "infinity", "oo", "∞"}
_QUOTED = 60  # characters of a value that a message shows


def full_repr(value: object) -> str:
    """`repr`, also where a value holds an integer of more digits than the interpreter prints."""
    with suppress(ValueError):
        return repr(value)
    if isinstance(value, Fraction):
        return f"Fraction({format_integer(value.numerator)}, {format_integer(value.denominator)})"
    if isinstance(value, np.ndarray):
        return f"array({full_repr(value.tolist())}, dtype=object)"
    if isinstance(value, dict):
        pairs = (f"{full_repr(key)}: {full_repr(part)}" for key, part in value.items())
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list | tuple):
        brackets = "[{}]" if isinstance(value, list) else "({},)" if len(value) == 1 else "({})"
        return brackets.format(", ".join(map(full_repr, value)))
    return format_number(value)


def is_symbolic(value: object) -> bool:
    """Whether `value` is a SymPy expression. SymPy is not imported to find out."""
    return _is_expression(cast(Hashable, type(value)))


@functools.cache
def _is_expression(kind: Any) -> bool:
    return any((x.__module__, x.__name__) == ("sympy.core.expr", "Expr") for x in kind.__mro__)


def quoted(value: object) -> str:
    """A short one-line form of a value, for a message."""
    text = " ".join(full_repr(value).split())
    return text if len(text) <= _QUOTED else text[: _QUOTED - len("...")] + "..."


def is_numeral(text: str) -> bool:
    """Whether `text` is an integer, a ratio or a decimal."""
    text = text.translate(_MINUS_SIGNS).strip()
    return bool(_RATIO.fullmatch(text) or _DECIMAL.fullmatch(text))


def parse_number(text: str, name: str, *, exact: bool = False) -> Number:
    """Read `1/3` as a Fraction, `0.3` as a float (a Fraction if `exact`), a name as a symbol.

    >>> parse_number("−2e-1", "q"), parse_number(".2", "q", exact=True)
    (-0.2, Fraction(1, 5))
    """
    clean = text.translate(_MINUS_SIGNS).strip()
    if ratio := _RATIO.fullmatch(clean):
        numerator, denominator = (parse_integer(part, name) for part in ratio.groups("1"))
        if denominator == 0:
            raise InputError(f"{name} = {quoted(text)} divides by zero")
        return Fraction(numerator, denominator)
    if decimal := _DECIMAL.fullmatch(clean):
        sign, whole, part, exponent = decimal.groups("")
        if exact:
            shift = parse_integer(exponent or "0", name) - len(part)
            require("digits", abs(shift), f"{name} = {quoted(text)} has {{}} digits when exact")
            return parse_integer(sign + whole + part, name) * Fraction(10) ** shift
        value = float(clean)
        if math.isinf(value) or (value == 0 and (whole + part).strip("0")):
            raise InputError(f"{name} = {quoted(text)} is outside the range of a float")
        return value
    if clean.lower().lstrip("+-") in _NOT_FINITE:
        raise InputError(f"{name} must be finite, not {clean}")
    if _NAME.fullmatch(clean):
        from sympy import Symbol

        return Symbol(clean)
    if re.fullmatch(r"[+-]?[0-9]+,[0-9]+", clean):
        raise InputError(
            f"{name} = {quoted(text)} has a decimal comma: write {clean.replace(',', '.')}"
        )
    raise InputError(f"{name} = {quoted(text)} is not a number like 1/3 or 0.3, or a name like q")


def format_number(value: Number, digits: int | None = None) -> str:
    """Text for a number of any kind, in full, or with mpf values rounded to `digits`."""
    if isinstance(value, int | Fraction):
        top = format_integer(value.numerator)
        return top if value.denominator == 1 else f"{top}/{format_integer(value.denominator)}"
    if isinstance(value, float):
        return repr(float(value))
    if is_symbolic(value):
        from .sympy_text import TextPrinter

        return str(TextPrinter().doprint(value))
    if digits and type(value).__name__ in ("mpf", "mpc"):
        from mpmath import nstr

        return str(nstr(value, digits, strip_zeros=False))
    return str(value)
