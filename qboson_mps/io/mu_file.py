"""Files of mu values. No line or cell that might be a value is dropped in silence."""

from __future__ import annotations

import csv
import io
import itertools
import operator
import re

from ..core import inputs
from ..core.arrays import Number
from ..core.errors import FileError, InputError, warn
from ..core.hints import Value
from ..core.numbers.numerals import is_numeral, parse_number, quoted
from . import mu_titles as titles
from .files import PathLike, decode, file_errors, read_npy
from .mu_titles import MISSING, MU_NAME, MU_OF_SITE, OTHER_NAME, SITE_NAME

Line = tuple[int, str]
"""A line or a cell, with its line number."""

_DECIMAL_COMMA = re.compile(r"[-+−]?[0-9]+,[0-9]+(?:[eEdD][-+−]?[0-9]+)?")
_PAIRS = re.compile(r"[0-9]+,[0-9]+(,[0-9]+,[0-9]+)*,*")
_BLANK = re.compile(r'[\s,;|"\[\]{}()]*|"?sep=."?|\[-\]')
_EMPTY_CELL = re.compile(r"""(^|[0-9"'][,;\t]\s*)(""|'')$""")
_EXPONENT = re.compile(r"(?<=[0-9.])(?:[dD]|\*\^)(?=[-+]?[0-9]+\b)")  # Fortran's, Mathematica's
_LIST = re.compile(r"\s*(?:(?:np\.|numpy\.)?array\(|c(?=\())?[\[({]([^\[\](){}]*)[\])}]\)?;?\s*")
_NOT_TEXT = {
    (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"): "a spreadsheet or an archive: save it as CSV or .npy",
    (b"\x89HDF", b"MATLAB 5", b"%PDF", b"\x1f\x8b", b"PAR1", b"\x80\x04", b"\x80\x05"): (
        "not a text file: save it as CSV or .npy"
    ),
}


def _cells(line: str, comma_is_decimal: bool = False) -> list[str]:
    """The cells of a line, without the empty ones at its end."""
    delimiter = next((mark for mark in ";\t|" if mark in line), ",")
    words = [word.rstrip(",") for word in line.split()]
    if delimiter == "," and all(map(_DECIMAL_COMMA.fullmatch, words)):
        if comma_is_decimal or len(words) > 1:
            return words
    elif delimiter == "," and all(map(_is_number, words)):
        after_index = "," not in words[0] and not re.search(r",\s", line)
        if after_index or not any("," in word for word in words):
            return words
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]
    return _filled([cell.strip().strip("'") for cell in cells][::-1])[::-1]


def _filled(cells: list[str]) -> list[str]:
    return list(itertools.dropwhile(operator.not_, cells)) or [""]


def _plain(cell: str) -> str:
    """A numeral with a decimal point, and with e before its exponent."""
    return _EXPONENT.sub("e", cell.replace(",", ".") if _DECIMAL_COMMA.fullmatch(cell) else cell)


def _is_number(cell: str) -> bool:
    return is_numeral(_plain(cell))


def _names(line: str) -> list[str]:
    """The names in a heading: its cells, or else its words."""
    cells = _cells(line)
    return cells if len(cells) > 1 or MU_NAME.fullmatch(cells[0]) else line.split()


class _MuFile:
    """The numbered lines of a file that hold something: first any headings, then the values."""

    def __init__(self, text: str, name: str) -> None:
        self.name, self.heading, self.comment = name, "", ""
        self.doubts: list[Line] = []
        self._empty: list[int] = []  # lines with a cell "", which is how pandas writes NaN
        self.lines: list[Line] = []
        for number, raw in enumerate(text.replace("\x1a", "").splitlines(), 1):
            line = raw.strip()
            if _EMPTY_CELL.search(line) and not (len(line) > 2 and _BLANK.fullmatch(line)):
                self._empty.append(number)
            if line.startswith("#") and not MISSING.fullmatch(_cells(line)[0]):
                started = self.lines and not titles.is_words(_filled(_cells(self.lines[-1][1]))[0])
                self.comment = self.comment if started else line.lstrip("# ")
            elif not _BLANK.fullmatch(line):
                self.lines.append((number, raw.strip(" ")))

    def problem(self, number: int, cause: str) -> FileError:
        return FileError(f"{self.name}, line {number}: {cause}")

    def cells(self) -> list[Line]:
        """The cells that hold mu."""
        headings = 0
        for at, (number, line) in enumerate(self.lines):
            if (found := self._values_from(at)) is not None:
                for empty in (n for n in self._empty if n > headings):
                    raise self.problem(empty, "a cell is empty: is a value missing?")
                return found
            headings = number
            self._take_as_heading(number, line.strip(" []"))
        raise FileError(f"{self.name} has no numbers")

    def _values_from(self, at: int) -> list[Line] | None:
        """The values, if they start on this line: as a list in brackets, or as rows or columns."""
        (number, line), rest = self.lines[at], self.lines[at + 1 :]
        label = titles.label_length(line, last=not rest)
        lines = [(number, line[label:]), *rest]
        if (listed := self._in_brackets(lines)) is not None:
            return listed
        body = [(n, text.strip(" []")) for n, text in lines]
        if label and not self._labels_values(line, body):
            return None
        cells = _cells(body[0][1])
        if self.heading and rest and set(cells) <= {"-", "–"}:  # no units, or no value
            self.doubts.append((number, line))
            return None
        column = self._column(_names(self.heading))
        under_mu = column is not None and _is_number("".join(cells[column : column + 1]))
        if under_mu or not titles.is_words(_filled(cells)[0]):
            return self._body(body)
        return self._row_after_word(body)

    def _in_brackets(self, lines: list[Line]) -> list[Line] | None:
        """The values of a list like [0.1, 0.2], which may go on over several lines."""
        if not re.match(r"\s*[a-z.]*[\[({]", lines[0][1]):
            return None
        listed = _LIST.fullmatch("\n".join(text for _, text in lines))
        if not listed or not listed[1].strip() or titles.is_words(_cells(listed[1].split()[0])[0]):
            return None
        numbered = zip((n for n, _ in lines), listed[1].split("\n"), strict=False)
        parts = [(n, text.strip()) for n, text in numbered if text.strip()]
        if len(parts) == 1:
            return self._body(parts)
        return [(n, cell) for n, text in parts for cell in _cells(text, True)]

    def _labels_values(self, line: str, body: list[Line]) -> bool:
        """Whether a line that starts like "mu = " gives the values, and is not a title."""
        text, cells = body[0][1], _cells(body[0][1])
        if text and all(map(_is_number, cells)) and len(body) + len(cells) > 2:
            self.heading, self.doubts = "", []
            return True
        last_line = len(body) == 1
        return last_line and _is_number(_filled(cells)[0]) and titles.gives_mu(line)

    def _row_after_word(self, body: list[Line]) -> list[Line] | None:
        """The values of a last line like "mu, 0.1, 0.2"."""
        (number, text), last_line = body[0], len(body) == 1
        word, *others = _filled(_cells(text))
        if not others or not all(map(_is_number, others)) or titles.ends_in_value(word):
            return None
        if not last_line and (MU_NAME.fullmatch(word) or MU_OF_SITE.fullmatch(word)):
            raise self.problem(number, "this row of values is followed by more lines")
        if not last_line or OTHER_NAME.fullmatch(word) or titles.gives_mu(word):
            return None
        self.heading = ""
        if MU_NAME.fullmatch(word):
            self.doubts = []
        return self._body([(number, text.partition(word)[2].lstrip("\"' ")[1:])])

    def _take_as_heading(self, number: int, line: str) -> None:
        first, *others = _filled(cells := _cells(line))
        headed = any(map(MU_NAME.fullmatch, _cells(self.heading or "-")))
        if (
            (headed and re.search("[0-9]", line))
            or titles.ends_in_value(first)
            or titles.gives_mu(line)
        ):
            raise self.problem(number, f"{quoted(line)} is no number: if a title, put # first")
        if any(map(MU_NAME.fullmatch, cells)):
            self.doubts = []
        elif headed:  # a line of units may follow the heading
            if re.match(r"[^\W_]", first):
                self.doubts.append((number, line))
        elif titles.might_hold_value(line) and not (others and OTHER_NAME.fullmatch(first)):
            self.doubts.append((number, line))
        self.heading = self.heading if headed else line

    @staticmethod
    def _column(names: list[str]) -> int | None:
        named = [at for at, name in enumerate(names) if MU_NAME.fullmatch(name)]
        return named[0] if len(names) > 1 and len(named) == 1 else None

    def _body(self, lines: list[Line]) -> list[Line]:
        heading = self.heading or self.comment
        names, cells = _names(heading or "-"), _cells(lines[0][1], len(lines) > 1)
        titled = len(_cells(self.heading or "-")) > 1  # and not by words that may be a sentence
        fits = titled or len(names) == len(cells)
        known = all(any(x.fullmatch(n) for x in (OTHER_NAME, MU_NAME, MU_OF_SITE)) for n in names)
        by_site = len(lines) == 1 and any(map(MU_OF_SITE.fullmatch, names))
        column = self._column(names)
        if column is not None and fits and not by_site and (titled or known or len(lines) > 1):
            return self._column_by_site(names, column, lines)
        if len(names) == 1 and self.heading and re.fullmatch("site|index|j|q", names[0], re.I):
            raise self.problem(lines[0][0], f"the only column is headed {names[0]}, not mu")
        rows = [(number, _filled(_cells(line, len(lines) > 1))) for number, line in lines]
        for number, row in rows if len(rows) > 1 else ():
            if len(row) > 1:
                raise self.problem(number, "several columns: keep one, or head one of them mu")
        if len(rows) == 1 and len(names) > 1 and (titled or known) and (fits or by_site):
            return self._row_under(names, *lines[0])
        self._require_plain_row(*lines[0], rows[0][1])
        return [(number, cell) for number, row in rows for cell in row]

    def _require_plain_row(self, number: int, line: str, row: list[str]) -> None:
        if len(row) > 1 and not _cells(line)[0]:
            raise self.problem(number, "the first cell is empty: is a value missing?")
        if len(row) > 1 and re.search(r"[,;]$", line) and self.lines[-1][1].strip() == line:
            warn(f"{self.name}, line {number}: the last cell is empty")
        if len(row) > 1 and _PAIRS.fullmatch(line):
            cause = f"in {quoted(line)} a comma may be a decimal comma or a separator"
            raise self.problem(number, cause + ": use decimal points, or semicolons between values")

    def _row_under(self, names: list[str], number: int, line: str) -> list[Line]:
        """One row under a heading, less the columns that are known to be something else."""
        row = _cells(line)
        ours = [bool(MU_OF_SITE.fullmatch(name) or MU_NAME.fullmatch(name)) for name in names]
        if len(row) != len(names):
            if sum(ours) > 1 and (not all(ours) or len(row) < len(names)):
                raise self.problem(number, f"{len(row)} cells, but the heading has {len(names)}")
            self._require_plain_row(number, line, _filled(row))
            return [(number, cell) for cell in _filled(row)]
        if not any(ours) and any(
            n and c
            for n, c in zip(names, row, strict=True)
            if n in ("q", "L", "lam", "lambda", "site", "sites")
        ):
            raise self.problem(
                number, "some of these columns are not mu: head the others mu1, mu2, .."
            )
        kept = [
            (name, cell)
            for name, cell, mu in zip(names, row, ours, strict=True)
            if mu
            or (name and not (any(ours) and (OTHER_NAME.fullmatch(name) or titles.is_words(cell))))
        ]
        if all(MU_OF_SITE.fullmatch(name) for name, _ in kept):
            sites = [int(re.sub(r"\D", "", name)) for name, _ in kept]
            return self._by_site(sites, [(number, cell) for _, cell in kept])
        return [(number, cell) for _, cell in kept]

    def _column_by_site(self, names: list[str], column: int, lines: list[Line]) -> list[Line]:
        """The column of mu, in the order of a column of site numbers if there is one."""

        def cells_in(at: int) -> list[Line]:
            return [(number, self._cell_in(at, len(names), number, x)) for number, x in lines]

        for at in (at for at, name in enumerate(names) if SITE_NAME.fullmatch(name)):
            sites = [re.fullmatch(r"([0-9]{1,9})(\.0*)?", cell) for _, cell in cells_in(at)]
            if all(sites):
                return self._by_site([int(x[1]) for x in sites if x], cells_in(column))
        return cells_in(column)

    def _by_site(self, sites: list[int], cells: list[Line]) -> list[Line]:
        """The cells in the order of their sites, of which none may be missing or come twice."""
        ordered = sorted(zip(sites, cells, strict=True))
        for (site, _), (following, (number, _)) in itertools.pairwise(ordered):
            if following == site:
                raise self.problem(number, f"site {site} has two values")
            if following > site + 1:
                raise self.problem(number, f"site {site + 1} has no value, but {following} has")
        return [cell for _, cell in ordered]

    def _cell_in(self, column: int, columns: int, number: int, line: str) -> str:
        row = _cells(line)
        if not column < len(row) <= columns:
            raise self.problem(number, f"{len(row)} cells, but the heading has {columns}")
        return row[column]


def parse_mu_file(text: str, *, exact: bool = False, name: str = "mu file") -> list[Number]:
    """The numbers in one column or one row, or in the column headed mu."""
    file = _MuFile(text, name)
    cells, values = file.cells(), []
    has_points = any("." in cell for _, cell in cells)
    for number, cell in cells:
        if not _is_number(cell):
            raise file.problem(number, f"{quoted(cell)} is not a number like 0.3 or 1/3")
        if has_points and "," in cell:
            raise file.problem(number, "a decimal comma, but other values have a decimal point")
        try:
            values.append(parse_number(_plain(cell), "mu", exact=exact))
        except InputError as error:
            raise file.problem(number, str(error)) from None
    if not values:
        raise FileError(f"{name} has no numbers")
    for number, line in file.doubts:
        if sum(_is_number(cell) and not cell.isdigit() for cell in _cells(line)) > 1:
            raise file.problem(number, "this row of values is followed by more lines")
        message = f"{name}, line {number}: {quoted(line)} is taken as a title; put # first if it is"
        warn(message)
    return values


def _from_npy(data: bytes, name: str, exact: bool) -> list[Number]:
    try:
        array = read_npy(io.BytesIO(data))
        if array.dtype.kind not in "iufc" or not 0 < array.size == max(array.shape, default=1):
            raise ValueError(f"it holds {array.dtype} in the shape {array.shape}")
        as_text = exact and array.dtype.kind == "f"
        return [
            parse_number(str(value), "mu", exact=True) if as_text else inputs.number(value, "mu")
            for value in array.flat
        ]
    except ValueError as error:
        raise FileError(f"{name} is not one row or column of numbers: {error}") from None


def mu_from_bytes(data: bytes, name: str, *, exact: bool = False) -> list[Number]:
    """The values in the content of a text or .npy file."""
    if data.startswith(b"\x93NUMPY"):
        return _from_npy(data, name, exact)
    for marks, cause in _NOT_TEXT.items():
        if data.startswith(marks):
            raise FileError(f"{name} is {cause}")
    return parse_mu_file(decode(data), exact=exact, name=name)


def read_mu(path: PathLike, *, exact: bool = False) -> list[Value]:
    """The mu values in a text, CSV or .npy file. Decimals are floats, or Fractions if `exact`.

    Parameters:
        path: The name of the file.
        exact: Whether decimals are read as exact ratios.

    Returns:
        A list of values.

    >>> import pathlib, tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> _ = (path := pathlib.Path(folder.name, "mu.txt")).write_text("0.1, 1/4")
    >>> read_mu(path, exact=True)
    [Fraction(1, 10), Fraction(1, 4)]
    >>> folder.cleanup()
    """
    with file_errors(path, "read") as file:
        data = file.read_bytes()
    return mu_from_bytes(data, str(path), exact=inputs.truth(exact, "exact"))
