"""The second step of reading a mu file: the choice of a row or a column of its grid.

Every number in the grid is then a value, an index, or under a name that is not mu's. Otherwise
there is an error; or a warning, if it stands in a title that only might be a value.
"""

import itertools
import re
from typing import NamedTuple

from ..core.errors import FileError, warn
from ..core.numbers.numerals import quoted
from . import mu_titles as titles
from .mu_grid import Row, is_number, names_mu
from .mu_titles import MU_NAME, MU_OF_SITE, OTHER_NAME, PARAMETER_NAME, SITE_NAME, is_words

_PAIRS = re.compile(r"[0-9]+,[0-9]+(,[0-9]+,[0-9]+)*,*|[^,;]* [1-9][0-9]*,[0-9]+")
_MORE_LINES = "this row of values is followed by more lines"
_INDEX = re.compile(r"([0-9]{1,9})(\.0*)?")


class Cell(NamedTuple):
    line: int
    text: str


def _is_parameter(name: str) -> bool:
    return name == "L" or bool(PARAMETER_NAME.fullmatch(name))


def _is_labelled(row: Row) -> bool:
    """Whether a row is a word and then what may be values."""
    label, *others = row.filled
    return is_words(label) and bool(others) and not any(x and is_words(x) for x in others)


class Choice:
    """The rows of a file are titles, of which one may be the heading, and then the body."""

    def __init__(self, rows: list[Row], comments: list[Row], name: str) -> None:
        self.name, start = name, self._start_of_body(rows)
        self.titles, self.body = rows[:start], rows[start:]
        if not self.body:
            raise FileError(f"{name} has no numbers")
        above = [row for row in comments if row.line < self.body[0].line][-1:]
        naming = [row for row in self.titles if self._is_heading(row)]
        self.heading = next(iter(naming[-1:] or self.titles[-1:] or above), None)

    def problem(self, line: int, cause: str) -> FileError:
        return FileError(f"{self.name}, line {line}: {cause}")

    @staticmethod
    def _is_heading(row: Row) -> bool:
        return any(map(names_mu, row.cells)) and all(map(is_words, row.cells))

    @classmethod
    def _start_of_body(cls, rows: list[Row]) -> int:
        """The first row that starts with no word, has no word under mu, or is like a labelled last
        row. An empty cell just above it is a missing value."""

        def like_the_last(row: Row) -> bool:
            last = rows[-1]
            if row is last or not _is_labelled(last):
                return row is last and _is_labelled(row)
            alike = (len(row.filled), row.separator) == (len(last.filled), last.separator)
            other = (OTHER_NAME if row.separator == "=" else PARAMETER_NAME).fullmatch(
                row.filled[0]
            )
            in_a_column = len(row.filled) == 2 and not MU_NAME.fullmatch(last.filled[0])
            return alike and in_a_column and _is_labelled(row) and not other

        headings = [at for at, row in enumerate(rows) if cls._is_heading(row)]
        names = rows[headings[-1]].cells if headings else []
        columns = [at for at, name in enumerate(names) if names_mu(name)]
        for start, row in enumerate(rows):
            past_heading = not headings or start > headings[-1]
            under_mu = [row.cells[at] for at in columns if past_heading and at < len(row.cells)]
            no_units = bool(headings) and past_heading and set(row.cells) <= {"-", "–"}
            holds_value = not is_words(row.filled[0]) or not all(map(is_words, under_mu))
            if (holds_value and not no_units) or (past_heading and like_the_last(row)):
                while start and rows[start - 1].cells == [""]:
                    start -= 1
                return start
        return len(rows)

    def cells(self) -> list[Cell]:
        """Those that hold mu, in the order of the sites."""
        names, first, last = self._names(), self.body[0], self.body[-1]
        if titles.SUMMARY.fullmatch(last.filled[0]):
            raise self.problem(last.line, f"{last.filled[0]} is no site: put # first")
        ours = [at for at, name in enumerate(names) if names_mu(name)]
        if len(ours) == 1 and MU_NAME.fullmatch(names[ours[0]]):
            found = self._column_under(names, ours[0])
        elif len(self.body) > 1 or (_is_labelled(first) and len(first.filled) == 2):
            found = self._only_column()
        elif len(names) == len(first.cells):
            found = self._row_under(names)
        elif len(ours) > 1 and (len(ours) < len(names) or len(first.cells) < len(names)):
            raise self._ragged(first, names)
        else:
            found = self._only_row()
        self._require_titles()
        return found

    def _names(self) -> list[str]:
        """Of the columns, if there are several. Words with spaces between may be a sentence."""
        if (
            self.heading is None
            or len(names := self.heading.cells) < 2
            or any(map(is_number, names))
        ):
            return []
        if self.heading.separator != " " and self.heading in self.titles:
            return names
        known = all(names_mu(name) or OTHER_NAME.fullmatch(name) for name in names)
        fits = len(names) == len(self.body[0].cells) and len(self.body) > 1
        return names if fits or (known and len(self.body) == 1) else []

    def _ragged(self, row: Row, names: list[str]) -> FileError:
        return self.problem(row.line, f"{len(row.cells)} cells, but the heading has {len(names)}")

    def _require_index(self, row: Row, names: list[str]) -> None:
        """A number in a column with no name can only count the rows."""
        for name, cell in zip(names, row.cells, strict=False):
            if not name and is_number(cell) and not _INDEX.fullmatch(cell):
                raise self.problem(row.line, f"{cell} is in a column with no heading")

    def _column_under(self, names: list[str], column: int) -> list[Cell]:
        for row in self.body:
            if not column < len(row.cells) <= len(names):
                raise self._ragged(row, names)
            self._require_index(row, names)
        cells = [Cell(row.line, row.cells[column]) for row in self.body]
        for at in (at for at, name in enumerate(names) if SITE_NAME.fullmatch(name)):
            return self._by_site(["".join(row.cells[at : at + 1]) for row in self.body], cells)
        return cells

    def _only_column(self) -> list[Cell]:
        """Of values alone, or of values that each follow a label."""
        width = 2 if _is_labelled(self.body[0]) else 1
        for row in self.body:
            if len(row.filled) != width or (width == 2 and not is_words(row.filled[0])):
                raise self.problem(row.line, "several columns: keep one, or head one of them mu")
        cells = [Cell(row.line, row.filled[-1]) for row in self.body]
        self._require_heading_of_mu(width)
        if width == 1:
            return cells
        for row in self.body:
            self._require_clear_commas(row)
            self._require_label(row, PARAMETER_NAME if len(self.body) > 1 else OTHER_NAME)
        for row in self.titles[-1:]:
            if len(row.cells) == 1 and row.text.endswith(self.body[0].separator):
                warn(f"{self.name}, line {row.line}: a title, or a label whose value is missing?")
        labels = [row.filled[0] for row in self.body]
        return self._by_site(labels, cells) if all(map(MU_OF_SITE.fullmatch, labels)) else cells

    def _require_heading_of_mu(self, width: int) -> None:
        """For a single column of values, with `width` cells in a row."""
        names = self.titles[-1].filled if self.titles else [""]
        if len(names) == width and re.fullmatch("site|index|j|q", names[-1], re.I):
            raise self.problem(self.body[0].line, f"the only column is headed {names[-1]}, not mu")

    def _require_label(self, row: Row, other_names: re.Pattern[str]) -> None:
        label = row.filled[0]
        if (
            other_names.fullmatch(label)
            or titles.ends_in_value(label)
            or re.search(r"=|\[$", label)
        ):
            raise self.problem(row.line, f"{quoted(label)} labels no mu: if a title, put # first")

    def _require_clear_commas(self, row: Row) -> None:
        """As in 0,2,0,3 or in "A 1,5"."""
        text = re.sub(r"^[^\W\d][^,=:]*[,=:]\s*(?=[0-9]+,)", "", row.text.strip())  # less a label
        if _PAIRS.fullmatch(text):
            cause = f"in {quoted(text)} a comma may be a decimal comma or a separator"
            raise self.problem(
                row.line, cause + ": use decimal points, or semicolons between values"
            )

    def _only_row(self) -> list[Cell]:
        """Of values, perhaps after a label, and perhaps beneath a row of site numbers."""
        (row,) = self.body
        self._require_clear_commas(row)
        if labelled := _is_labelled(row):
            self._require_label(row, OTHER_NAME)
        elif len(row.filled) == 1:
            self._require_heading_of_mu(1)
        if not labelled and len(row.filled) > 1 and not row.cells[0]:
            raise self.problem(row.line, "the first cell is empty: is a value missing?")
        if len(row.filled) > 1 and row.text.rstrip().endswith((",", ";")):
            warn(f"{self.name}, line {row.line}: the last cell is empty")
        cells = [Cell(row.line, cell) for cell in (row.filled[1:] if labelled else row.filled)]
        for title in self.titles:
            if SITE_NAME.fullmatch(title.filled[0]) and len(title.filled) == 1 + len(cells) > 2:
                return self._by_site(title.filled[1:], cells)
        return cells

    def _row_under(self, names: list[str]) -> list[Cell]:
        """One row under a heading: the columns of mu, or all if the heading has none."""
        (row,), has_mu, kept = self.body, any(map(names_mu, names)), []
        self._require_index(row, names)
        for name, cell in zip(names, row.cells, strict=True):
            named_otherwise = OTHER_NAME.fullmatch(name) or is_words(cell)
            if names_mu(name) or (name and not has_mu and not _is_parameter(name)):
                kept.append((name, Cell(row.line, cell)))
            elif name and not (has_mu and named_otherwise):
                raise self.problem(row.line, f"{name} is not mu: head only the values mu1, mu2, ..")
        labels, cells = [name for name, _ in kept], [cell for _, cell in kept]
        return self._by_site(labels, cells) if all(map(MU_OF_SITE.fullmatch, labels)) else cells

    def _by_site(self, sites: list[str], cells: list[Cell]) -> list[Cell]:
        """The cells in the order of their sites, if those are numbers, or names like mu3. None may
        be missing or come twice."""
        digits = (re.sub(r"\D", "", x) if MU_OF_SITE.fullmatch(x) else x for x in sites)
        indices = [int(found[1]) for x in digits if (found := _INDEX.fullmatch(x))]
        if len(indices) < len(cells):
            return cells
        ordered = sorted(zip(indices, cells, strict=True))
        for (site, _), (following, cell) in itertools.pairwise(ordered):
            if following == site:
                raise self.problem(cell.line, f"site {site} has two values")
            if following > site + 1:
                raise self.problem(cell.line, f"site {site + 1} has no value, but {following} has")
        return [cell for _, cell in ordered]

    def _require_titles(self) -> None:
        """Above the name of mu, a number belongs to something else. Beneath it stand only units."""
        headings = [at for at, row in enumerate(self.titles) if self._is_heading(row)]
        mu_is_named = bool(headings or MU_NAME.fullmatch(self.body[0].filled[0]))
        for at, row in enumerate(self.titles):
            text, has_number = row.text.strip(" []"), any(map(is_number, row.cells))
            units = bool(headings) and at > headings[-1]
            label = text if row.separator == " " else row.filled[0]
            if titles.gives_mu(text) or titles.ends_in_value(label) or (units and has_number):
                raise self.problem(
                    row.line, f"{quoted(text)} is no number: if a title, put # first"
                )
            if has_number and names_mu(label):
                raise self.problem(row.line, _MORE_LINES)
            if (
                re.match(r"[^\W_]|[-–]$", label)
                if units
                else not mu_is_named and self._doubtful(row)
            ):
                taken = f"{quoted(text)} is taken as a title; put # first if it is"
                warn(f"{self.name}, line {row.line}: {taken}")

    def _doubtful(self, title: Row) -> bool:
        """Whether a title might hold a value. One that reads like a row of the body is an error."""
        numbers, first = sum(map(is_number, title.cells)), self.body[0]
        in_cells = numbers if title.separator not in " =" else 0
        if len(title.filled) > 1 and OTHER_NAME.fullmatch(name := title.filled[0]):
            return bool(in_cells) and not (_is_parameter(name) or SITE_NAME.fullmatch(name))
        like_body = (
            _is_labelled(first) and len(first.filled) == 2 and title.separator == first.separator
        )
        if in_cells > 1 or (like_body and re.search(r"(?<!\S)[0-9][0-9./]*$", title.cells[-1])):
            raise self.problem(title.line, _MORE_LINES)
        return bool(in_cells) or titles.might_hold_value(title.text)
