"""Text that stays text in LaTeX, and the names of symbols. All of it compiles with no package."""

import re
import unicodedata

_SPECIAL = {mark: "\\" + mark for mark in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "∅": r"$\emptyset$",
}
_SMALL = """alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma
tau upsilon phi chi psi omega varepsilon vartheta varpi varrho varsigma varphi"""
_CAPITAL = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
_GREEK = dict(zip("αβγδϵζηθικλμνξπρστυϕχψωεϑϖϱςφ", _SMALL.split(), strict=True))
_GREEK |= dict(zip("ΓΔΘΛΞΠΣΥΦΨΩ", _CAPITAL.split(), strict=True)) | {"µ": "mu"}
_SUBSCRIPTS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")
_ACCENTS = "\u0300\u0301\u0302\u0303\u0308\u0327"  # those that the default fonts have
_NAME = re.compile(
    r"(?P<stem>\\?[A-Za-z]+|\w)"
    r"(?:(?P<digits>[0-9]+)|_(?P<plain>[A-Za-z0-9]+)|_\{(?P<braced>[A-Za-z0-9,]+)\})?"
)


def _character(character: str) -> str:
    parts = unicodedata.normalize("NFD", character)
    base, marks = parts[0], parts[1:]
    if character in _SPECIAL:
        return _SPECIAL[character]
    if character in _GREEK:
        return rf"$\{_GREEK[character]}$"
    if (digit := character.translate(_SUBSCRIPTS)) != character:
        return f"$_{digit}$"
    if character.isspace():
        return " "
    if base.isascii() and base.isprintable() and not marks:
        return base
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return character if ord(character) < 0x100 else base
    return f"{{[}}U+{ord(character):04X}{{]}}"


def escape(text: str) -> str:
    """A character that LaTeX cannot set is shown by its code."""
    return "".join(map(_character, text))


def symbol(name: str) -> str:
    r"""For math mode. A letter or a word, with or without an index, is typeset; the rest is text.

    >>> print(*map(symbol, ["mu1", "μ₁", "mu_{1}", "Λ", "a$"]))
    \mu_{1} \mu_{1} \mu_{1} \Lambda \textrm{a\$}
    """
    if match := _NAME.fullmatch(name.translate(_SUBSCRIPTS)):
        stem = _GREEK.get(match["stem"], match["stem"])
        index = match["digits"] or match["plain"] or match["braced"]
        subscript = f"_{{{index}}}" if index else ""
        if stem.removeprefix("\\") in _GREEK.values():
            return "\\" + stem.removeprefix("\\") + subscript
        if stem.isascii() and stem.isalpha():
            return (stem if len(stem) == 1 else rf"\mathit{{{stem}}}") + subscript
    return rf"\textrm{{{escape(name)}}}"
