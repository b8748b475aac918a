"""The bases that give a result its forms in a notebook and in pandas."""

import itertools
from dataclasses import replace
from typing import TYPE_CHECKING

from .escaping import escape
from .frames import frame_of_rows
from .latex import latex_lines
from .markup import html_table
from .table import Table

if TYPE_CHECKING:
    from pandas import DataFrame

_SHOWN = 120  # rows in a notebook


class Shown:
    """A result that a notebook shows as a table: in HTML, or in LaTeX when it is exported."""

    def _preview(self) -> Table:
        raise NotImplementedError

    def _repr_html_(self) -> str:
        return html_table(self._preview())

    def _repr_latex_(self) -> str:
        table = self._preview()
        texts = [escape(table.title), "\n".join(latex_lines(replace(table, notes=[])))]
        return "\n\\par\\smallskip\n".join([*texts, *map(escape, table.notes)])


class Tabulated(Shown):
    """A result that is a table, in a notebook and in pandas."""

    def _table(self) -> Table:
        raise NotImplementedError

    def _preview(self) -> Table:
        table = self._table()
        rows = list(itertools.islice(table.rows, _SHOWN + 1))
        more = [f"... the first {_SHOWN} rows; to_pandas() has all"] if len(rows) > _SHOWN else []
        return replace(table, rows=rows[:_SHOWN], notes=more + table.notes)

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
