"""The one form in which results are shown: rows of text and numbers."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any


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
    shortened: bool = False
    """Whether a notebook, too, gives names to long denominators."""
    labelled: bool = False
    """Whether the first column is one of headings."""
