"""Lists of mu values, typed on one line or saved in a file."""

import csv
import re

from ..core.arrays import Number
from ..core.errors import FileError, InputError
from ..core.text import is_numeral, parse_number, quoted
from .files import PathLike, read_text

_DECIMAL_COMMA = re.compile(r"[-+−]?[0-9]+,[0-9]+(?:[eE][-+−]?[0-9]+)?")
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


def _cells(line: str, comma_is_decimal: bool) -> list[str]:
    """The cells of a line, without the empty ones at either end."""
    delimiter = next((mark for mark in ";\t|" if mark in line), ",")
    words = [word.rstrip(",") for word in line.split()]
    if delimiter == "," and all(map(_DECIMAL_COMMA.fullmatch, words)):
        if comma_is_decimal or len(words) > 1:
            return words
    elif (
        delimiter == "," and not any("," in word for word in words) and all(map(is_numeral, words))
    ):
        return words
    cells = [
        c.strip() for c in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    ]
    filled = [at for at, cell in enumerate(cells) if cell]
    return [cell.strip("'") for cell in cells[filled[0] : filled[-1] + 1]] if filled else []


def _is_words(cell: str) -> bool:
    """Whether a cell is a title or a heading, and not a mistyped or missing number."""
    text = cell.lstrip("=-*_([ ")
    return not (text[:1].isdigit() or text[:1] in (".", "+", "−") or _MISSING.fullmatch(text))


def parse_mu_file(text: str, *, exact: bool = False, name: str = "mu file") -> list[Number]:
    """The numbers in one column or one row, or in the column headed mu."""
    lines = [
        (number, line.strip().strip("[]"))
        for number, line in enumerate(text.replace("\x1a", "").splitlines(), 1)
        if (re.search(r"[^\s,;|\"\[\]]", line) and not re.match(r"\s*(sep=.$|#)", line))
        or _MISSING.fullmatch(line.strip())
    ]

    def problem(number: int, cause: str) -> FileError:
        return FileError(f"{name}, line {number}: {cause}")

    def cells(number: int, line: str, comma_is_decimal: bool = False) -> list[str]:
        try:
            return _cells(line, comma_is_decimal) or [""]
        except csv.Error as error:
            raise problem(number, str(error)) from None

    heading: list[str] = []
    while lines and _is_words((first := cells(*lines[0]))[0]):
        if len(first) > 1 and all(map(is_numeral, (c.replace(",", ".") for c in first[1:]))):
            if len(lines) == 1:  # a row with its label in front
                lines[0] = (
                    lines[0][0],
                    re.split("[,;\t|]", lines[0][1].lstrip(",;\t|"), maxsplit=1)[1],
                )
                break
            if _MU_COLUMN.fullmatch(first[0]):
                raise problem(lines[0][0], "this row of values is followed by more lines")
        heading = first
        del lines[0]
    if not lines:
        raise FileError(f"{name} has no numbers")

    named = [at for at, cell in enumerate(heading) if _MU_COLUMN.fullmatch(cell)]
    table = len(heading) > 1 and len(named) == 1
    rows = [(number, cells(number, line, len(lines) > 1 and not table)) for number, line in lines]
    if table:
        for number, row in rows:
            if len(row) != len(heading):
                raise problem(number, f"{len(row)} cells, but the heading has {len(heading)}")
        found = [(number, row[named[0]]) for number, row in rows]
    else:
        for number, row in rows:
            if len(row) > 1 and len(rows) > 1:
                raise problem(number, "several columns: keep one, or head one of them mu")
        found = [(number, cell) for number, row in rows for cell in row]
        pairs = re.fullmatch(r"[0-9]+,[0-9]+(,[0-9]+,[0-9]+)*,*", lines[0][1])
        if len(rows) == 1 and pairs and len(heading) != len(found):
            raise problem(
                lines[0][0],
                f"in {quoted(lines[0][1])} a comma may be a decimal comma or a separator: "
                "use decimal points, or semicolons between the values",
            )
    commas = [number for number, cell in found if _DECIMAL_COMMA.fullmatch(cell)]
    if commas and any("." in cell for _, cell in found):
        raise problem(commas[0], "a decimal comma, but other values have a decimal point")

    values = []
    for number, cell in found:
        plain = cell.replace(",", ".") if _DECIMAL_COMMA.fullmatch(cell) else cell
        if not is_numeral(plain):
            raise problem(number, f"{quoted(cell)} is not a number like 0.3 or 1/3")
        try:
            values.append(parse_number(plain, "mu", exact=exact))
        except InputError as error:
            raise problem(number, str(error)) from None
    return values


def read_mu(path: PathLike, *, exact: bool = False) -> list[Number]:
    """The mu values in a text or CSV file. Decimals are floats, or Fractions if `exact`."""
    return parse_mu_file(read_text(path), exact=exact, name=str(path))
