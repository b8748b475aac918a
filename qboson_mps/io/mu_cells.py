"""What a cell of a mu file holds: a numeral, a name, words, or something that stands for a value.

There is one grammar of numerals, for the values, the numbers of sites and the text of titles.
"""

import re
from contextlib import suppress

from ..core.arrays import Number
from ..core.errors import InputError
from ..core.numbers.numerals import parse_number

_SIGN = "[-+−–‐‑－]?"
_EXPONENT = rf"(?:(?:[eEdD]|\*\^){_SIGN}[0-9]+)"  # also as Fortran and Mathematica write it
DECIMAL_COMMA = re.compile(rf"{_SIGN}[0-9]+,[0-9]+{_EXPONENT}?")
_RATIO, _DECIMAL = r"[0-9]+\s*[/⁄]\s*[0-9]+", rf"(?:[0-9]+\.?[0-9]*|\.[0-9]+){_EXPONENT}?"
_NUMERAL = re.compile(rf"{DECIMAL_COMMA.pattern}|{_SIGN}(?:{_RATIO}|{_DECIMAL})")
_WHOLE = rf"{_SIGN}[0-9]++(?![.,/⁄][0-9]|\.?{_EXPONENT})"
VALUE = rf"(?<![\w./])(?!{_WHOLE})(?>{_NUMERAL.pattern})(?![./][0-9])"
"""A numeral within a text, unless it is written as a whole number or is part of a date."""

MU = r"(?:mu|μ|µ|\\mu)"
MU_NAME = re.compile(rf"{MU}(s|_?[ij]|[ _](values?|list))?", re.I)
MU_OF_SITE = re.compile(rf"{MU}[ _.]?[(\[{{]?([0-9]+)[)\]}}]?", re.I)
SITE_NAME = re.compile(r"site|j", re.I)
PARAMETER_NAME = re.compile(
    r"q|(?i:lam(bda)?|λ|sites?|index|id|no\.?|sector|species|time|seed|run|version|date)"
)
"""Names of things that are known not to be mu."""
OTHER_NAME = re.compile(rf"|[lnkijt]|{PARAMETER_NAME.pattern}", re.I)
"""The same with single letters, which could also label a site, as the base T does. An index column
has the empty name."""
MISSING = re.compile(
    r"#?(nan?|n/[ad]|nv|null|none|missing|inf|infinity)|\w[.,]\d+|[-–?]"
    r"|#?¡?(div/0|val\w*|wert|ref|bezug|num\w*|zahl|name|nom\w*|nul\w*|spill|calc)[!?]",
    re.I,
)
ASSIGNMENT = re.compile(r"([^\s=:,;(]+)\s*[=:]\s*[^\s;]*")
_FUNCTIONS = re.compile(
    r"\b(sqrt|cbrt|exp|log|ln|pow|a?(sin|cos|tan)h?|[dt]?frac|fraction|rational|decimal|mpf"
    r"|float\d*|np|numpy|math|sympy|mpmath|mp)\b",
    re.I,
)
_CONSTANT = re.compile(r"(?<![^\W\d])(pi|π)(?![^\W\d])", re.I)
_NAME_WITH_UNITS = re.compile(r"[^\W\d]\w*(\s*[(\[][^)\]]*[^\W\d][^)\]]*[)\]])?")
_ARITHMETIC = re.compile(r"\S*([*/^(]\s*[0-9.]|(?<!\w)[0-9]+\s*[*/^])\S*")


def is_number(cell: str) -> bool:
    return bool(_NUMERAL.fullmatch(cell))


def number_in(cell: str, *, exact: bool) -> Number:
    """Return the value of a numeral."""
    return parse_number(re.sub(r"[dD]|\*\^", "e", cell).replace(",", "."), "mu", exact=exact)


def site_number(cell: str) -> int | None:
    """Return the whole number that a cell holds in any form, as in 2, 2.0e+00 or mu2; or None."""
    numeral = named[1] if (named := MU_OF_SITE.fullmatch(cell)) else cell
    with suppress(InputError):
        if is_number(numeral) and (value := number_in(numeral, exact=False)) == int(value):
            return int(value)
    return None


def names_mu(cell: str) -> bool:
    return bool(MU_NAME.fullmatch(cell) or MU_OF_SITE.fullmatch(cell))


def is_words(cell: str) -> bool:
    """Return whether a cell is empty, a title or a label. Otherwise it stands for a value: it is a
    number, a formula or the mark of a missing value."""
    if is_number(cell):
        return False
    if names_mu(cell):
        return True
    text = cell.lstrip("=-*_([ ")
    if text[:1].isnumeric() or text[:1] in (".", "+", "−"):
        return False
    if MISSING.fullmatch(text) or MISSING.fullmatch(cell):
        return False
    bare = _CONSTANT.sub("1", _FUNCTIONS.sub("", text))
    if ASSIGNMENT.match(text) or not bare or (bare == text and _NAME_WITH_UNITS.fullmatch(text)):
        return True
    if not re.search(r"[^\W\d_]{2}", bare):  # no two letters in a row
        return bare == text and not any(c.isnumeric() for c in bare)
    return not _ARITHMETIC.fullmatch(re.sub(r" *([*/^]) *", r"\1", bare))
