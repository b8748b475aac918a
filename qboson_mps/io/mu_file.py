"""Lists of mu values, typed on one line or saved in a file."""

import csv
import itertools
import operator
import re

from ..core.arrays import Number
from ..core.errors import FileError, InputError
from ..core.text import is_numeral, parse_number, quoted
from .files import PathLike, read_text

_DECIMAL_COMMA = re.compile(r"[-+−]?[0-9]+,[0-9]+(?:[eE][-+−]?[0-9]+)?")
_PAIRS = re.compile(r"[0-9]+,[0-9]+(,[0-9]+,[0-9]+)*,*")
_SKIPPED = re.compile(r'[\s,;|"\[\]]*|"?sep=."?|#.*')
_ENDS_IN_VALUE = re.compile(r"[^=:]*\s[0-9]*[.,][0-9]+")
_MU_COLUMN = re.compile(r"(mu|μ|µ)(_?[ij]|[ _]values?)?", re.IGNORECASE)
_MISSING = re.compile(
    r"#?(nan?|n/a|null|none|inf|infinity|value!|div/0!|ref!|num!)|\w[.,]\d+", re.I
)


def split_list(text: str) -> list[str]:
    """The items of a list separated by commas, or by spaces. Brackets around it are dropped."""
    body = text.strip()
    if body[:1] + body[-1:] in ("[]", "()"):
        body = body[1:-1]
    items = re.split("[,;]", body) if re.search("[,;]", body) else body.split()
    return [item.strip() for item in items] or [""]


def parse_mu(text: str, *, exact: bool = False) -> list[Number]:
    """The values of `--mu`. Between semicolons, a comma is a decimal comma."""
    items = split_list(text.replace(",", ".") if ";" in text else text)
    if re.search(r"(?<![^\s,(\[])0,[0-9]*[1-9][0-9]*(?![^\s,)\]])", text) and ";" not in text:
        raise InputError(f"mu = {quoted(text)} seems to have a decimal comma: write 0.3, not 0,3")
    return [parse_number(item, "mu", exact=exact) for item in items]


def _cells(line: str, comma_is_decimal: bool = False) -> list[str]:
    """The cells of a line, without the empty ones at its end."""
    delimiter = next((mark for mark in ";\t|" if mark in line), ",")
    words = [word.rstrip(",") for word in line.split()]
    if delimiter == "," and all(map(_DECIMAL_COMMA.fullmatch, words)):
        if comma_is_decimal or len(words) > 1:
            return words
    elif delimiter == "," and all(map(is_numeral, words)):
        return words
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]
    return _filled([cell.strip().strip("'") for cell in cells][::-1])[::-1]


def _filled(cells: list[str]) -> list[str]:
    return list(itertools.dropwhile(operator.not_, cells)) or [""]


def _with_point(cell: str) -> str:
    return cell.replace(",", ".") if _DECIMAL_COMMA.fullmatch(cell) else cell


def _is_words(cell: str) -> bool:
    """Whether a cell is a title or a heading, and not a mistyped or missing number."""
    text = cell.lstrip("=-*_([ ")
    return not (text[:1].isdigit() or text[:1] in (".", "+", "−") or _MISSING.fullmatch(text))


class _MuFile:
    """The numbered lines of a file that hold something: first any headings, then the values."""

    def __init__(self, text: str, name: str) -> None:
        self.name, self.heading = name, list[str]()
        self.lines = [
            (number, line.strip(" []"))
            for number, line in enumerate(text.replace("\x1a", "").splitlines(), 1)
            if not _SKIPPED.fullmatch(line.strip()) or _MISSING.fullmatch(_cells(line)[0])
        ]

    def problem(self, number: int, cause: str) -> FileError:
        return FileError(f"{self.name}, line {number}: {cause}")

    def cells(self) -> list[tuple[int, str]]:
        """The cells that hold mu, each with its line number."""
        for at, (number, line) in enumerate(self.lines):
            first, *rest = _filled(cells := _cells(line))
            if not _is_words(first):
                return self._body(self.lines[at:])
            labelled = rest and all(is_numeral(_with_point(cell)) for cell in rest)
            if labelled and not _ENDS_IN_VALUE.fullmatch(first):
                if at + 1 == len(self.lines):  # a row with its label in front
                    return self._body([(number, line.partition(first)[2].lstrip("\"' ")[1:])])
                if _MU_COLUMN.fullmatch(first):
                    raise self.problem(number, "this row of values is followed by more lines")
            headed = any(map(_MU_COLUMN.fullmatch, self.heading))
            if (headed and re.search("[0-9]", line)) or _ENDS_IN_VALUE.fullmatch(first):
                raise self.problem(number, f"{quoted(line)} is no number: if a title, put # first")
            self.heading = self.heading if headed else cells  # a line of units may follow it
        raise FileError(f"{self.name} has no numbers")

    def _body(self, lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
        named = [at for at, cell in enumerate(self.heading) if _MU_COLUMN.fullmatch(cell)]
        if len(self.heading) > 1 and len(named) == 1:
            return [(number, self._cell_in(named[0], number, line)) for number, line in lines]
        if [cell.lower() for cell in self.heading] in (["site"], ["index"], ["j"]):
            raise self.problem(lines[0][0], f"the only column is headed {self.heading[0]}, not mu")
        rows = [(number, _filled(_cells(line, len(lines) > 1))) for number, line in lines]
        for number, row in rows if len(rows) > 1 else ():
            if len(row) > 1:
                raise self.problem(number, "several columns: keep one, or head one of them mu")
        (number, line), row = lines[0], rows[0][1]
        if len(row) > 1 and not _cells(line)[0] and self.heading[:1] != [""]:
            raise self.problem(number, "the first cell is empty: is a value missing?")
        if len(row) > 1 and len(row) != len(self.heading) and _PAIRS.fullmatch(line):
            cause = f"in {quoted(line)} a comma may be a decimal comma or a separator"
            raise self.problem(number, cause + ": use decimal points, or semicolons between values")
        return [(number, cell) for number, row in rows for cell in row]

    def _cell_in(self, column: int, number: int, line: str) -> str:
        row = _cells(line)
        if not column < len(row) <= len(self.heading):
            raise self.problem(number, f"{len(row)} cells, but the heading has {len(self.heading)}")
        return row[column]


def parse_mu_file(text: str, *, exact: bool = False, name: str = "mu file") -> list[Number]:
    """The numbers in one column or one row, or in the column headed mu."""
    file = _MuFile(text, name)
    cells, values = file.cells(), []
    has_points = any("." in cell for _, cell in cells)
    for number, cell in cells:
        if not is_numeral(plain := _with_point(cell)):
            raise file.problem(number, f"{quoted(cell)} is not a number like 0.3 or 1/3")
        if has_points and plain != cell:
            raise file.problem(number, "a decimal comma, but other values have a decimal point")
        try:
            values.append(parse_number(plain, "mu", exact=exact))
        except InputError as error:
            raise file.problem(number, str(error)) from None
    return values


def read_mu(path: PathLike, *, exact: bool = False) -> list[Number]:
    """The mu values in a text or CSV file. Decimals are floats, or Fractions if `exact`."""
    return parse_mu_file(read_text(path), exact=exact, name=str(path))
