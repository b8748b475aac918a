"""The one form in which results are shown: rows of text and numbers."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from .frames import frame_of_rows
from .markup import html_table

if TYPE_CHECKING:
    from pandas import DataFrame

_SHOWN = 120  # rows in a notebook


@dataclass
class Table:
    """Rows of text and numbers. `rows` is read once, so it may be a generator."""

    title: str
    columns: Sequence[str]
    rows: Iterable[Sequence[Any]]
    notes: list[str] = field(default_factory=list)
    digits: int | None = None
    """Significant digits of mpf values."""
    equation: str | None = None
    """For two columns: a pattern like "P({})" that shows a row as the line P(label) = value."""
    factored: bool = False
    """Whether products are written as in the paper."""


class Tabulated:
    """A result that is a table, in a notebook and in pandas."""

    def _table(self) -> Table:
        raise NotImplementedError

    def _repr_html_(self) -> str:
        table = self._table()
        rows = list(itertools.islice(table.rows, _SHOWN + 1))
        notes = [f"... the first {_SHOWN} rows; to_pandas() has all"] * (len(rows) > _SHOWN)
        return html_table(table.title, table.columns, rows[:_SHOWN], notes + table.notes)

    def to_pandas(self) -> "DataFrame":
        """The table, with one number a cell. Sites and species are counted from 0.

        >>> from qboson_mps import parameter_sweep
        >>> fixed = {"mu": 0.5, "sites": 2, "sector": (1,), "lam": 0.75}
        >>> parameter_sweep("current", {"q": [0.0, 0.5]}, fixed).to_pandas().round(3)
             q  species  current
        0  0.0        0    0.167
        1  0.5        0    0.167
        """
        table = self._table()
        return frame_of_rows(table.columns, table.rows)
