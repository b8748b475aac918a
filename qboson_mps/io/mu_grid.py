"""The first step of reading a mu file: its text as a grid of cells. No cell is dropped here."""

import csv
import re
from dataclasses import dataclass

from ..core.numbers.numerals import is_numeral
from .mu_titles import MISSING, MU_NAME, MU_OF_SITE, is_words

_DECIMAL_COMMA = re.compile(r"[-+−]?[0-9]+,[0-9]+(?:[eEdD][-+−]?[0-9]+)?")
_EXPONENT = re.compile(r"(?<=[0-9.])(?:[dD]|\*\^)(?=[-+]?[0-9]+\b)")  # Fortran's, Mathematica's
_BLANK = re.compile(r"""(?!""$)[\s,;|"\[\]{}()]*|"?sep=."?|\[-\]""")
_OPENING = r"(?:(?:np\.|numpy\.)?array\(|c(?=\())?[\[({]"  # as Python, R and Mathematica write it
_LIST = _OPENING + r"(?P<list>[^\[\](){}]*)[\])}]\)?;?[ \t]*$"
_ASSIGNING = rf"[^\W\d][^=:,;<\t\n]*+(?::?=|:|<-)[ \t]*+(?=[-+−.0-9]|{_OPENING}|$)"
_LINE = re.compile(
    rf"^ *(?P<label>(?:{MU_NAME.pattern}) +(?=\[)|{_ASSIGNING})?(?:{_LIST}|.*)", re.I | re.M
)
"""A line, or a list in brackets on several; either may follow a label like "x = "."""


@dataclass(frozen=True)
class Row:
    line: int
    text: str
    cells: list[str]
    """Without those at the end that hold nothing, unless they are written as ""."""
    separator: str
    """One of ; , | and tab; a space; or = in a row that starts with a label like "x = "."""

    @property
    def filled(self) -> list[str]:
        """The cells from the first that holds something."""
        first = next((at for at, cell in enumerate(self.cells) if cell), len(self.cells) - 1)
        return self.cells[first:]


def plain(cell: str) -> str:
    """A numeral with a decimal point, and with e before its exponent."""
    return _EXPONENT.sub("e", cell.replace(",", ".") if _DECIMAL_COMMA.fullmatch(cell) else cell)


def is_number(cell: str) -> bool:
    return is_numeral(plain(cell))


def names_mu(cell: str) -> bool:
    return bool(MU_NAME.fullmatch(cell) or MU_OF_SITE.fullmatch(cell))


def _parted_by_spaces(line: str) -> bool:
    """For a line with no semicolon, tab or bar: whether any commas in it are decimal commas, or
    only follow the numbers."""
    first, *others = words = [word.rstrip(",") for word in line.split()]
    if not re.search("[,\"']", line):
        return not MU_NAME.fullmatch(line)
    if all(map(_DECIMAL_COMMA.fullmatch, others if len(others) > 1 and is_words(first) else words)):
        return True
    if all(map(is_number, words)) and not any("," in word for word in words):
        return True
    after_label = is_number(first) or all(word.startswith("0,") for word in others)
    plain_start = "," not in first and not re.search(r",\s", line)
    return bool(others) and plain_start and after_label and all(map(is_number, others))


def _row(number: int, text: str, *, commas_part: bool = False) -> Row:
    """With `commas_part`, a heading has shown that 1,2 is two cells."""
    line = text.strip(" []")
    separator = next((mark for mark in ";\t|" if mark in line.rstrip()), ",")
    as_headed = commas_part and not re.search(r",\s", line)
    if separator == "," and line.strip() and not as_headed and _parted_by_spaces(line.strip()):
        return Row(number, text, [word.rstrip(",") for word in line.split()], " ")
    try:
        quoted = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        quoted = [line]
    cells = [cell.strip().strip("'") for cell in quoted] or [""]
    while len(cells) > 1 and not cells[-1] and not line.endswith(('""', "''")):
        cells.pop()
    return Row(number, text, cells, separator)


def _rows_in(number: int, found: re.Match[str], commas_part: bool) -> list[Row]:
    """Those of one line, or of a list in brackets. "mu = " becomes a heading of its own."""
    name, text = (found["label"] or "").strip(" \t:=<-"), found[0].strip(" ")
    listed = [part.strip() for part in (found["list"] or "").splitlines() if part.strip()]
    if listed and not is_words(_row(number, listed[0]).cells[0]):
        cells = [cell for part in listed for cell in _row(number, part).cells]
        values = Row(number, " ".join(listed), cells, " ")
    else:
        after_label = found[0][found.end("label") - found.start() :] if name else text
        values = _row(number, after_label, commas_part=commas_part)
    if not name:
        return [values]
    heading = Row(number, name, [name], " ")
    if not values.text.strip():
        return [heading]
    if not MU_NAME.fullmatch(name):
        return [Row(number, text, [name, *values.cells], "=")]
    return [heading, values] if not any(map(is_words, values.cells)) else [_row(number, text)]


def grid_of(text: str) -> tuple[list[Row], list[Row]]:
    """The rows that hold something, and those of the comments, without their #."""
    lines, comments = text.replace("\x1a", "").splitlines(), []
    for at, line in enumerate(lines):
        if line.lstrip().startswith("#") and not MISSING.fullmatch(_row(0, line).filled[0]):
            comments.append(_row(at + 1, line.lstrip("# \t")))
            lines[at] = ""
    rows: list[Row] = []
    number, commas_part = 1, False
    for found in _LINE.finditer("\n".join(lines)):
        if not _BLANK.fullmatch(found[0].strip()):
            rows += _rows_in(number, found, commas_part)
            last = rows[-1]
            if len(last.cells) > 1 and any(map(names_mu, last.cells)):
                commas_part = last.separator == ","
        number += 1 + found[0].count("\n")
    return rows, comments
