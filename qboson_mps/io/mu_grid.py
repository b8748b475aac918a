"""The first step of reading a mu file: its text as a grid of cells. No cell is dropped here."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from operator import itemgetter

from .mu_cells import DECIMAL_COMMA, MISSING, MU_NAME, VALUE, is_number, is_words, names_mu

Column = str | int | None
"""The user's choice: a heading, a position from 0, or none."""

_MARKDOWN = r"(```|~~~)\w*|[|\s]*(:?--++:?[|\s]*+)+"  # a fence, or the rule under a heading
_BLANK = re.compile(r"""(?!""$)[\s,;|"\[\]{}()]*|"?sep=."?|\[-\]|""" + _MARKDOWN)
_QUOTED = re.compile(r"""(?<![^\s,;|])"(?:[^"]|"")*+"(?![^\s,;|])""")
_OPENING = r"(?:(?:np\.|numpy\.)?array\(|c(?=\())?[\[({]"  # as Python, R and Mathematica write it
_LIST = _OPENING + r"(?P<list>[^\[\](){}]*)[\])}]\)?;?[ \t]*$"
_ASSIGNING = rf"""[^\W\d][^=:,;<\t\n]*+(?::?=|:|<-)[ \t]*+(?="?[-+−.0-9]|{_OPENING}|$)"""
_LABEL = rf"[ \t]*(?:(?:{MU_NAME.pattern}) +(?=\[|{VALUE}[,;])|{_ASSIGNING})"
_RECORD = re.compile(
    rf"^(?P<comment>[ \t]*#.*)|^ *(?P<label>{_LABEL})?(?P<rest>{_LIST}|(?:{_QUOTED.pattern}|.)*)",
    re.I | re.M,
)
"""A comment or a line. A list in brackets or a cell in quotes may go on over several lines, and may
follow a label like "x = "."""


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

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def _parted_by_spaces(line: str) -> bool:
    """For a line with no semicolon, tab or bar: return whether any commas in it are decimal commas,
    or only follow the numbers."""
    first, *others = words = [word.rstrip(",") for word in line.split()]
    if "," not in line:
        return not MU_NAME.fullmatch(line) and "'" not in line
    if is_number(first) or not others:
        return all(map(is_number, words))
    if len(others) > 1:
        return is_words(first) and all(map(DECIMAL_COMMA.fullmatch, others))
    return "," not in line.split()[0] and others[0].startswith("0,") and is_number(others[0])


def _split(text: str, separator: str) -> list[str]:
    """Return the cells of a record, as `csv` reads them."""
    line = re.sub(r"^\|(.*)\|$", r"\1", text.strip(" []"))  # less the frame of a Markdown table
    if separator == " ":
        line = " ".join(word.rstrip(",") for word in line.split())
    try:
        split = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:  # a cell that is longer than the module allows
        split = [line]
    cells = [cell.strip().strip("'") for cell in split] or [""]
    while len(cells) > 1 and not cells[-1] and not line.endswith(('""', "''")):
        cells.pop()
    return cells


def _row(number: int, text: str, *, commas_part: bool = False) -> Row:
    """Choose a separator by what stands outside quotes. With `commas_part`, 1,2 is two cells."""
    bare = _QUOTED.sub("x", text.strip(" []")).rstrip()
    separator = next((mark for mark in ";\t|" if mark in bare), ",")
    as_headed = commas_part and "," in bare and not re.search(r",\s", bare)
    if separator == "," and bare and not as_headed and _parted_by_spaces(bare.lstrip()):
        separator = " "
    return Row(number, text, _split(text, separator), separator)


def _like_most(rows: list[Row]) -> list[Row]:
    """Split a row with the separator of most rows, if that gives it as many cells as they have. Its
    own may have been only a semicolon or a tab within a label."""
    shapes = Counter((x.separator, len(x.cells)) for x in rows if x.separator not in " =")
    (separator, width), count = max(shapes.items(), key=itemgetter(1), default=((" ", 0), 0))

    def again(row: Row) -> Row:
        cells = _split(row.text, separator) if row.separator not in f" ={separator}" else []
        return Row(row.line, row.text, cells, separator) if len(cells) == width else row

    return [*map(again, rows)] if count > 1 and width > 1 else rows


def _rows_in(number: int, found: re.Match[str], commas_part: bool) -> list[Row]:
    """Return the rows of one `_RECORD`. "mu = " becomes a heading of its own."""
    name, text = (found["label"] or "").strip(" \t:=<-"), found[0].strip(" ")
    listed = [part.strip() for part in (found["list"] or "").splitlines() if part.strip()]
    if listed and not is_words(_row(number, listed[0]).cells[0]):
        cells = [cell for part in listed for cell in _row(number, part).cells]
        values = Row(number, " ".join(listed), cells, " ")
    else:
        values = _row(number, found["rest"] if name else text, commas_part=commas_part)
    if not name:
        return [values]
    heading = Row(number, name, [name], " ")
    if not values.text.strip():
        return [heading]
    if not MU_NAME.fullmatch(name):
        return [Row(number, text, [name, *values.cells], "=")]
    return [heading, values] if not any(map(is_words, values.cells)) else [_row(number, text)]


def grid_of(text: str, column: Column) -> tuple[list[Row], list[Row]]:
    """Return the rows that hold something, and those of the comments, without their #.

    1,2 is two cells beneath a heading that has commas, if that names mu or a column was chosen. So
    it is if the chosen column is not the first.
    """
    rows, comments, number, commas_part = list[Row](), list[Row](), 1, False
    for found in _RECORD.finditer("\n".join(text.replace("\x1a", "").splitlines())):
        if found["comment"] and not MISSING.fullmatch(_row(0, found[0]).filled[0]):
            comments.append(_row(number, found[0].lstrip("# \t")))
        elif not _BLANK.fullmatch(line := found[0].strip()):
            needs_two = isinstance(column, int) and column > 0 and " " not in line
            rows += _rows_in(number, found, commas_part or needs_two)
            cells = rows[-1].cells
            is_heading = any(map(names_mu, cells)) if column is None else all(map(is_words, cells))
            if is_heading and len(cells) > 1:
                commas_part = rows[-1].separator == ","
        number += 1 + found[0].count("\n")
    return _like_most(rows), comments
