"""A table as text, CSV, JSON or LaTeX."""

import csv
import itertools
import json
import math
from collections.abc import Iterator
from typing import IO, Any, get_args

from ..hints import Format
from ..numbers.numerals import is_numeral
from .cells import Cells, has_symbols
from .latex import latex_lines
from .table import Table

FORMATS = get_args(Format)


_MEASURED = 2000  # rows that are read ahead to find the widths of the columns


def _aligned(table: Table, rows: Iterator[list[str]]) -> Iterator[str]:
    head = [] if table.equation else [list(table.columns)]
    head += itertools.islice(rows, _MEASURED)
    widths = [min(max(map(len, column)), 80) for column in zip(*head, strict=True)]
    for row in itertools.chain(head, rows):
        if table.equation:
            name = table.equation.format(row[0])
            yield " " * (widths[0] - len(row[0])) + f"{name} = {row[1]}"
        else:
            yield "  ".join(map(str.ljust, row, widths)).rstrip()


def _write_boxed(table: Table, rows: list[list[str]], stream: IO[str]) -> None:
    from rich import box, console, text
    from rich import table as rich_table

    boxed = rich_table.Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for name in table.columns:
        boxed.add_column(text.Text(name), overflow="fold")
    for row in rows:
        boxed.add_row(*(text.Text(cell, "bold red" if cell == "FAIL" else "") for cell in row))
    console.Console(file=stream).print(boxed)


def _write_text(table: Table, stream: IO[str]) -> None:
    cells = Cells(table.digits, shorten=True, factored=table.factored)
    rows = ([*map(cells, row)] for row in table.rows)
    stream.write(table.title + "\n")
    head = list(itertools.islice(rows, _MEASURED))
    if stream.isatty() and not table.equation and len(head) < _MEASURED:
        _write_boxed(table, head, stream)
    else:
        stream.writelines(line + "\n" for line in _aligned(table, itertools.chain(head, rows)))
    stream.writelines(f"{name} = {value}\n" for name, value in cells.definitions())
    stream.writelines(note + "\n" for note in table.notes)


def _write_csv(table: Table, stream: IO[str]) -> None:
    cells = Cells(table.digits, factored=table.factored)

    def inert(value: Any) -> str:
        """A cell that a spreadsheet will not run as a formula."""
        text = cells(value)
        if text.lstrip()[:1] not in ("=", "+", "-", "@") or is_numeral(text):
            return text
        return f"({text})" if has_symbols(value) or hasattr(value, "_text") else "'" + text

    lines = itertools.chain([table.columns], table.rows)
    csv.writer(stream, lineterminator="\n").writerows(map(inert, line) for line in lines)


def _write_json(table: Table, stream: IO[str]) -> None:
    cells = Cells(table.digits, factored=table.factored)

    def plain(value: Any) -> Any:
        finite = isinstance(value, float) and math.isfinite(value)
        short = isinstance(value, int) and value.bit_length() < 10_000  # else JSON is not read
        return value if value is None or finite or short else cells(value)

    stream.write(f'{{\n"title": {json.dumps(table.title)},\n"rows": [')
    for number, row in enumerate(table.rows):
        record = dict(zip(table.columns, map(plain, row), strict=True))
        stream.write(("," if number else "") + "\n" + json.dumps(record))
    stream.write(f'\n],\n"notes": {json.dumps(table.notes)}\n}}\n')


def write_table(table: Table, format: str, stream: IO[str]) -> None:
    """Write a table in one of FORMATS. CSV has no place for the title and the notes."""
    if format in ("latex", "latex-pages"):
        lines = latex_lines(table, paragraphs=format == "latex-pages")
        stream.writelines(line + "\n" for line in lines)
    else:
        {"table": _write_text, "csv": _write_csv, "json": _write_json}[format](table, stream)
