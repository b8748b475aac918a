"""A table as LaTeX that needs no package, and stays on its pages."""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from .cells import Cells
from .table import Table

_LINE = 62  # characters that fit across the page of an article
_GUTTER = 2  # between two columns
_PAGE = 25  # rows of a tabular that fit on it
_MEASURED = 2000  # rows that are read ahead to find the widths of the columns

Rows = Iterable[Sequence[Any]]


def _width(latex: str) -> int:
    """About how many characters it takes on the page."""
    one_each = re.sub(r"\\[a-zA-Z]+ ?", "x", latex.replace(r"\frac", ""))
    return len(re.sub(r"[{}^_$]", "", one_each))


def _fits(table: Table, rows: Rows) -> bool:
    """Return whether the rows fit across a page. It reads no further than the first that do not."""
    cells, widths = Cells(table.digits, latex=True, shorten=True), list[int]()
    for row in itertools.chain([table.columns], rows):
        own = (_width(cells(value)) + _GUTTER for value in row)
        widths = [*map(max, itertools.zip_longest(widths, own, fillvalue=0))]
        if sum(widths) > _LINE or cells.named():
            return False
    return True


def _tabulars(table: Table, rows: Rows) -> Iterator[str]:
    """One for each page. The rows are spread so that fractions keep clear of each other."""
    cells, remaining = Cells(table.digits, latex=True), iter(rows)
    page = [*itertools.islice(remaining, _PAGE)]
    yield r"\begingroup\renewcommand{\arraystretch}{1.6}"
    while True:
        yield rf"\begin{{tabular}}{{{'l' * len(table.columns or page[0])}}}"
        if table.columns:
            yield " & ".join(map(cells, table.columns)) + " \\\\\n\\hline"
        yield from (" & ".join(map(cells, row)) + r" \\" for row in page)
        yield r"\end{tabular}"
        if not (page := [*itertools.islice(remaining, _PAGE)]):
            break
        yield r"\par\bigskip"
    yield r"\endgroup"
    yield from (f"% {cells(note)}" for note in table.notes)


def _paragraphs(table: Table, rows: Rows) -> Iterator[str]:
    """One for each row. Unlike a row of a tabular, it can break across lines and pages."""
    cells = Cells(table.digits, latex=True, shorten=True, factored=True)

    def label(text: Any) -> str:
        return cells(text).replace(",", r",\allowbreak{}") if isinstance(text, str) else cells(text)

    def texts() -> Iterator[str]:
        if table.columns and not table.equation:
            yield r"\quad ".join(rf"\textbf{{{cells(name)}}}" for name in table.columns)
        for row in rows:
            if table.equation:
                yield f"{label(table.equation.format(row[0]))} = {cells(row[1])}"
            else:
                yield r"\quad ".join(map(label, row))
        yield from (f"{name} = {value}" for name, value in cells.definitions())
        yield from map(cells, table.notes)

    yield r"\begingroup\raggedright\setlength{\parskip}{1ex}\setlength{\lineskip}{3pt}"
    yield from (rf"\noindent\hangindent=3em {text}\par" for text in texts())
    yield r"\endgroup"


def latex_lines(table: Table, *, paragraphs: bool = False) -> Iterator[str]:
    """Tabulars where the rows fit across a page, and otherwise `paragraphs`."""
    rows, ahead = itertools.tee(table.rows)
    fits = not (paragraphs or table.factored) and _fits(table, itertools.islice(ahead, _MEASURED))
    del ahead  # which would keep every row
    yield f"% {Cells(latex=True)(table.title)}"
    yield from (_tabulars if fits else _paragraphs)(table, rows)
