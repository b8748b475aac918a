"""Which lines above the values of a mu file are only words, and which might hide a value."""

import re

MU = r"(?:mu|μ|µ|\\mu)"
MU_NAME = re.compile(rf"{MU}(s|_?[ij]|[ _](values?|list))?", re.I)
MU_OF_SITE = re.compile(rf"{MU}[ _.]?[(\[{{]?[0-9]+[)\]}}]?", re.I)
SITE_NAME = re.compile(r"site|j", re.I)
SUMMARY = re.compile(r"((grand )?total|sum|mean|average):?", re.I)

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
_FUNCTIONS = re.compile(
    r"\b(sqrt|cbrt|exp|log|ln|pow|a?(sin|cos|tan)h?|[dt]?frac|fraction|rational|decimal|mpf"
    r"|float\d*|np|numpy|math|sympy|mpmath|mp)\b",
    re.I,
)
_CONSTANT = re.compile(r"(?<![^\W\d])(pi|π)(?![^\W\d])", re.I)
_VALUE = r"(?<![\w./])(?:[0-9]*[.,][0-9]+|[0-9]+/[0-9]+|[0-9]+[eE]-[0-9]+)(?![0-9]*[./][0-9])"
_ASSIGNMENT = re.compile(r"([^\s=:,;(]+)\s*[=:]\s*[^\s;]*")
_ENDS_IN_VALUE = re.compile(rf"[^=:]*\s{_VALUE}")
_UNITS = re.compile(r"[^\W\d]\w*\s*[(\[][^)\]]*[^\W\d][^)\]]*[)\]]")


def is_words(cell: str) -> bool:
    """Whether a cell is a title or a heading, and not a number, a formula or a missing value."""
    text = cell.lstrip("=-*_([ ")
    if text[:1].isnumeric() or text[:1] in (".", "+", "−"):
        return False
    if MISSING.fullmatch(text) or MISSING.fullmatch(cell):
        return False
    if _ASSIGNMENT.match(text) or not text:
        return True
    bare = _CONSTANT.sub("1", _FUNCTIONS.sub("", text))
    if bare == text and (re.fullmatch(r"[^\W\d]\w*", text) or _UNITS.fullmatch(text)):
        return True
    has_word = re.search(r"[^\W\d_]{2}", bare)
    if not has_word:
        return (bare == text and not any(c.isnumeric() for c in bare)) or not bare
    return not re.fullmatch(
        r"\S*([*/^(]\s*[0-9.]|(?<!\w)[0-9]+\s*[*/^])\S*", re.sub(r" *([*/^]) *", r"\1", bare)
    )


def ends_in_value(cell: str) -> bool:
    """As in "about 0.2"."""
    return bool(_ENDS_IN_VALUE.fullmatch(cell))


def gives_mu(line: str) -> bool:
    """As in "mu_1 = 0.2", but not in "mu: 3 sites"."""
    name = rf"(?<!\w)(?:{MU}\w*[(\[]?\d*[)\]]?|site ?\d+)\s*(?:[=:]|<-)[\s=(\[{{]*"
    return bool(re.match(rf"\W*{name}(?:{_VALUE}|[0-9]+\s*($|[,;])|\S*[(/*])", line, re.I))


def might_hold_value(line: str) -> bool:
    """Whether a title has a decimal or a ratio that is not given to some other quantity."""
    rest = _ASSIGNMENT.sub(lambda m: "" if OTHER_NAME.fullmatch(m[1]) else m[0], line)
    return bool(re.search(_VALUE, rest))
