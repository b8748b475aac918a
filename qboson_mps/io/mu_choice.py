"""The second step of reading a mu file: the choice of a row or a column of its grid.

The rows are titles, of which one may be the heading, and then the body. Every number is a value, an
index, or under a name that is not mu's. Otherwise there is an error; or a warning, if it stands in
a title that only might be a value.
"""

import itertools
import re
from typing import NamedTuple

from ..core.errors import FileError, warn
from ..core.numbers.numerals import quoted
from .mu_cells import (
    ASSIGNMENT,
    MU,
    MU_NAME,
    OTHER_NAME,
    PARAMETER_NAME,
    SITE_NAME,
    VALUE,
    is_number,
    is_words,
    names_mu,
    site_number,
)
from .mu_grid import Column, Row

_NO_ROW = Row(0, "", [""], " ")
CHOOSE = "choose a column with column= or --mu-column"
_SEVERAL = f"there are several columns, and more lines than one: head one mu, or {CHOOSE}"
_PAIRS = re.compile(r"[0-9]+,[0-9]+(,[0-9]+,[0-9]+)*,*|[^,;]* [1-9][0-9]*,[0-9]+")
_SUMMARY = re.compile(r"((grand )?total|sum|mean|average):?", re.I)
_ENDS_IN_VALUE = re.compile(rf"[^=:]*\s{VALUE}")  # as "about 0.2" does
_GIVES_MU = re.compile(  # as "mu_1 = 0.2" does, but not "mu: 3 sites"
    rf"\W*(?<!\w)(?:{MU}\w*[(\[]?\d*[)\]]?|site ?\d+)\s*(?:[=:]|<-)[\s=(\[{{]*"
    rf"(?:{VALUE}|[0-9]+\s*($|[,;])|\S*[(/*])",
    re.I,
)


class Cell(NamedTuple):
    line: int
    text: str
    site: str = ""
    """What labels it, which may be the number of its site."""


def _value_columns(row: Row) -> list[int]:
    return [at for at, cell in enumerate(row.cells) if not is_words(cell)]


def _is_parameter(name: str) -> bool:
    return name == "L" or bool(PARAMETER_NAME.fullmatch(name))


def _numbers_sites(row: Row) -> bool:
    """Return whether a row is like "site, 2, 1, 3"."""
    label, *others = row.filled
    return bool(SITE_NAME.fullmatch(label)) and len(others) > 1


def _our_columns(row: Row, column: Column) -> list[int]:
    """Return the columns to which a row gives the user's heading, or else a name of mu."""
    if not isinstance(column, str):
        return [at for at, name in enumerate(row.cells) if names_mu(name)]
    alike = [at for at, name in enumerate(row.cells) if name.lower() == column.lower()]
    return [at for at in alike if row.cells[at] == column] or alike


def _named_heading(rows: list[Row], last: Row, column: Column) -> Row | None:
    """Return the last row of words that names our column. Words with spaces between them are a
    sentence if they outnumber the cells of the `last` row of values."""
    named = [row for row in rows if _our_columns(row, column) and not _value_columns(row)]
    named = [x for x in named if x.separator != " " or len(x.cells) <= max(2, len(last.cells))]
    if named:
        return named[-1]
    first = next((row for row in rows if _value_columns(row)), _NO_ROW)  # as "name, 2020, 2021"
    are_years = all(first.cells[at].isdigit() for at in _value_columns(first))
    return first if isinstance(column, str) and column in first.cells and are_years else None


def _is_like(row: Row, last: Row) -> bool:
    """Return whether a row has labels and a value where the last row has, and is no parameter."""
    label = row.filled[0].split()[-1] if row.separator == "=" else row.filled[0]
    is_other = (OTHER_NAME if row.separator == "=" else PARAMETER_NAME).fullmatch(label)
    if is_other or _numbers_sites(row) or MU_NAME.fullmatch(last.filled[0]):
        return row is last
    if names_mu(last.filled[0]) and not names_mu(label):  # among mu1, mu2, .., no other label
        return False
    return row.separator == last.separator and _shape(row) == _shape(last)


def _shape(row: Row) -> tuple[int, int]:
    """Return the number of cells, and how many of them are labels in front."""
    return len(row.filled), len([*itertools.takewhile(is_words, row.filled)])


def _heading_and_start(rows: list[Row], column: Column) -> tuple[Row | None, int]:
    """Return `_named_heading`, and the position of the first row of the body.

    That row begins with a value, has one under that name, or is like the last row with a value. An
    empty cell just above it is a missing value.
    """
    last = next((row for row in reversed(rows) if _value_columns(row)), _NO_ROW)
    heading = _named_heading(rows, last, column)
    ours = _our_columns(heading, column) if heading else []
    for start, row in enumerate(rows):
        if heading is None:
            is_body = not is_words(row.filled[0]) or _is_like(row, last)
        elif start <= rows.index(heading):
            is_body = not is_words(row.filled[0]) and not isinstance(column, str)
        else:
            is_units = set(row.cells) <= {"-", "–"}
            has_value = not all(map(is_words, [row.filled[0], *map(row.cell, ours)]))
            is_like = _is_like(row, last) and (row is last or any(map(is_number, row.cells)))
            is_body = (has_value and not is_units) or is_like
        if is_body:
            while start and rows[start - 1].cells == [""]:
                start -= 1
            return heading if heading in rows[:start] else None, start
    return heading, len(rows)


class Choice:
    def __init__(self, rows: list[Row], comments: list[Row], name: str, column: Column) -> None:
        self.name, self.column = name, column
        self.named, start = _heading_and_start(rows, column)
        self.titles, self.body = rows[:start], rows[start:]
        if not self.body:
            raise FileError(f"{name} has no numbers")
        self._is_labelled_mu = bool(MU_NAME.fullmatch(self.body[0].filled[0]))
        above = [row for row in comments if row.line < self.body[0].line]
        in_a_comment = _named_heading(above[-1:], self.body[-1], column)
        self.heading = self.named or in_a_comment or (self.titles or above or [_NO_ROW])[-1]

    def problem(self, line: int, cause: str) -> FileError:
        return FileError(f"{self.name}, line {line}: {cause}")

    def cells(self) -> list[Cell]:
        """Return those that hold mu, in the order of the sites."""
        names, first, last = self._names(), self.body[0], self.body[-1]
        if _SUMMARY.fullmatch(last.filled[0]):
            raise self.problem(last.line, f"{last.filled[0]} is no site: put # first")
        if (column := self._named_column(names)) is not None:
            found = self._column(names, column)
        elif len(self.body) == 1 and self._is_labelled_mu:
            found = self._only_row()
        elif len(self.body) > 1 or (len(first.filled) == 2 and is_words(first.filled[0])):
            found = self._only_column()
        elif len(names) == len(first.cells) or sum(map(names_mu, names)) > 1:
            found = self._row_under(names)
        else:
            found = self._only_row()
        self._require_titles()
        return self._by_site(found)

    def _names(self) -> list[str]:
        """Return those of the columns, if there are several. Words with spaces between them may be
        a sentence, and so may a comment."""
        names, has_numbers = self.heading.cells, any(map(is_number, self.heading.cells))
        if isinstance(self.column, str):
            is_heading = True
        elif self.heading.separator != " " and self.heading in self.titles:
            is_heading = not has_numbers
        elif len(self.body) == 1 and self.column is None:
            is_heading = all(names_mu(name) or OTHER_NAME.fullmatch(name) for name in names)
        else:
            is_heading = len(names) == len(self.body[0].cells) and not has_numbers
        return names if is_heading and (len(names) > 1 or self.column is not None) else []

    def _named_column(self, names: list[str]) -> int | None:
        """Return the position that the user chose, or that of the one column headed mu."""
        if isinstance(self.column, int):
            return self.column
        ours = _our_columns(self.heading, self.column) if names else []
        if self.column is not None and len(ours) != 1:
            count = f"{len(ours)} columns are" if ours else "no column is"
            headings = ", ".join(filter(None, names)) or "missing"
            raise FileError(
                f"{self.name}: {count} headed {quoted(self.column)}. The headings are {headings}"
            )
        is_one = len(ours) == 1 and (self.column or MU_NAME.fullmatch(names[ours[0]]))
        return ours[0] if is_one else None

    def _require_under(self, row: Row, names: list[str]) -> None:
        """Refuse a row that is longer than its heading. A number in a column with no name can only
        count the rows."""
        if names and len(row.cells) > len(names):
            cause = f"{len(row.cells)} cells, but the heading has {len(names)}"
            raise self.problem(row.line, cause)
        for name, cell in zip(names, row.cells, strict=False):
            if not name and is_number(cell) and site_number(cell) is None and self.column is None:
                raise self.problem(row.line, f"{cell} is in a column with no heading: {CHOOSE}")

    def _column(self, names: list[str], column: int) -> list[Cell]:
        if column >= (width := max(len(names), *(len(row.cells) for row in self.body))):
            raise FileError(f"{self.name} has only {width} columns, so the chosen one is missing")
        sites = [at for at, name in enumerate(names) if SITE_NAME.fullmatch(name) and at != column]
        for row in self.body:
            self._require_under(row, names)
        return [
            Cell(row.line, row.cell(column), row.cell(sites[0]) if sites else "")
            for row in self.body
        ]

    def _only_column(self) -> list[Cell]:
        """Return the last cell of each row, before which there may be only labels."""
        width, cells = len(self.body[0].filled), []
        for row in self.body:
            *labels, value = row.filled
            if len(row.filled) != width and not _value_columns(row):
                raise self.problem(row.line, f"{quoted(row.text)} has no value")
            if len(row.filled) != width or not all(map(is_words, labels)):
                raise self.problem(row.line, _SEVERAL)
            if labels:
                self._require_clear_commas(row)
                self._require_label(row, PARAMETER_NAME if len(self.body) > 1 else OTHER_NAME)
            cells.append(Cell(row.line, value, "".join(labels[:1])))
        self._require_heading_of_mu()
        for row in self.titles[-1:]:
            if len(row.filled) == width - 1 and row.text.endswith(self.body[0].separator):
                if any(_shape(above) == (width, width) for above in self.titles[-2:-1]):
                    raise self.problem(row.line, "a cell is empty: is a value missing?")
                warn(f"{self.name}, line {row.line}: a title, or a label whose value is missing?")
        return cells

    def _require_heading_of_mu(self) -> None:
        """For values that are the last cells of their rows."""
        first, title = self.body[0], self.titles[-1] if self.titles else _NO_ROW
        name = title.cell(len(first.cells) - 1)
        is_heading = title.separator != " " or len(title.cells) == len(first.cells)
        if is_heading and re.fullmatch("site|index|j|q", name, re.I) and not _value_columns(title):
            cause = f"the only column is headed {name}, not mu. If it is mu, {CHOOSE}"
            raise self.problem(first.line, cause)

    def _require_label(self, row: Row, other_names: re.Pattern[str]) -> None:
        label = row.filled[0]
        if other_names.fullmatch(label) or _ENDS_IN_VALUE.fullmatch(label) or "=" in label:
            raise self.problem(row.line, f"{quoted(label)} labels no mu: if a title, put # first")

    def _require_clear_commas(self, row: Row) -> None:
        """As in 0,2,0,3 or in "A 1,5"."""
        text = re.sub(r"^[^\W\d][^,=:]*[,=:]\s*(?=[0-9]+,)", "", row.text.strip())  # less a label
        if _PAIRS.fullmatch(text):
            cause = f"in {quoted(text)} a comma may be a decimal comma or a separator"
            advice = f"use decimal points, or semicolons between values, or {CHOOSE}"
            raise self.problem(row.line, f"{cause}: {advice}")

    def _only_row(self) -> list[Cell]:
        """Return a row of values, perhaps after a label, and beneath a row of site numbers."""
        (row,) = self.body
        self._require_clear_commas(row)
        if labelled := is_words(row.filled[0]):
            self._require_label(row, OTHER_NAME)
        elif len(row.filled) == 1:
            self._require_heading_of_mu()
        elif not row.cells[0]:
            raise self.problem(row.line, "the first cell is empty: is a value missing?")
        if len(row.filled) > 1 and row.text.rstrip().endswith((",", ";")):
            warn(f"{self.name}, line {row.line}: the last cell is empty")
        values = row.filled[labelled:]
        numbering = [x.filled[1:] for x in self.titles if _numbers_sites(x)]
        sites = next((x for x in numbering if len(x) == len(values)), [""] * len(values))
        return [Cell(row.line, *pair) for pair in zip(values, sites, strict=True)]

    def _row_under(self, names: list[str]) -> list[Cell]:
        """Return one row under a heading: the columns of mu, or all if the heading has none."""
        (row,), has_mu, kept = self.body, any(map(names_mu, names)), []
        if len(row.cells) > len(names) and all(map(names_mu, names)):  # as for mu1, mu2, ..
            return self._only_row()
        self._require_under(row, names)
        for at, name in enumerate(names):
            cell = row.cell(at)
            is_label = name == self.heading.filled[0] and cell and is_words(cell)
            is_other = _is_parameter(name) or (name == "j" and site_number(cell) is not None)
            is_beside_mu = has_mu and (OTHER_NAME.fullmatch(name) or is_words(cell))
            if names_mu(name) or (name and not (has_mu or is_label or is_other)):
                if at >= len(row.cells):
                    cause = f"the cell under {name} is empty, but the heading has {len(names)}"
                    raise self.problem(row.line, cause)
                kept.append(Cell(row.line, cell, name))
            elif name and not (is_label or is_beside_mu):
                cause = f"{name} is not mu: head only the values mu1, mu2, .., or {CHOOSE}"
                raise self.problem(row.line, cause)
        return kept

    def _by_site(self, cells: list[Cell]) -> list[Cell]:
        """Put the cells in the order of their sites, if all have numbers. None may be missing or
        come twice. If only some have numbers, those must be in order already."""
        numbered = [(site, x) for x in cells if (site := site_number(x.site)) is not None]
        if len(numbered) < len(cells):
            if numbered != sorted(numbered):
                line = next(x.line for x in cells if site_number(x.site) is None)
                raise self.problem(line, "this site has no number, and the others are not in order")
            return cells
        numbered.sort()
        for (site, _), (following, cell) in itertools.pairwise(numbered):
            if following == site:
                raise self.problem(cell.line, f"site {site} has two values")
            if following > site + 1:
                raise self.problem(cell.line, f"site {site + 1} has no value, but {following} has")
        return [cell for _, cell in numbered]

    def _require_titles(self) -> None:
        """Above the name of mu, a number belongs to something else. Beneath it stand only units."""
        mu_is_named = self.named is not None or self._is_labelled_mu
        for row in self.titles:
            text, has_number = row.text.strip(" []"), any(map(is_number, row.cells))
            units = self.named is not None and row.line > self.heading.line
            is_other = self._is_labelled_mu or _is_parameter(row.filled[0]) or _numbers_sites(row)
            label = row.filled[0] if is_other or row.separator != " " else text
            if _GIVES_MU.match(text) or _ENDS_IN_VALUE.fullmatch(label) or (units and has_number):
                cause = f"{quoted(text)} is no number: if a title, put # first"
                raise self.problem(row.line, cause)
            if has_number and names_mu(label):
                raise self.problem(row.line, _SEVERAL)
            is_odd_unit = units and re.match(r"[^\W_]|[-–]$", label)
            if is_odd_unit or (not mu_is_named and self._doubtful(row)):
                taken = f"{quoted(text)} is taken as a title; put # first if it is"
                warn(f"{self.name}, line {row.line}: {taken}")

    def _doubtful(self, title: Row) -> bool:
        """Return whether a title might hold a value. One like a row of the body is an error."""
        numbers, first = sum(map(is_number, title.cells)), self.body[0]
        in_cells = numbers if title.separator not in " =" else 0
        if len(title.filled) > 1 and OTHER_NAME.fullmatch(name := title.filled[0]):
            return bool(in_cells) and not (_is_parameter(name) or _numbers_sites(title))
        like_body = is_words(first.filled[0]) and title.separator == first.separator
        ends_in_number = is_number("".join(title.cells[-1].split()[-1:]))
        if in_cells > 1 or (like_body and len(_value_columns(first)) == 1 and ends_in_number):
            raise self.problem(title.line, _SEVERAL)
        rest = ASSIGNMENT.sub(lambda m: "" if OTHER_NAME.fullmatch(m[1]) else m[0], title.text)
        return bool(in_cells or re.search(VALUE, rest))
