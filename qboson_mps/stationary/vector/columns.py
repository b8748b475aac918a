"""The columns of one step of the recursion: every choice of the rows of the later species."""

from collections.abc import Callable

import numpy as np

from ...core.arrays import Array, slices
from ...core.rows import Rows, rows_of
from ...core.runtime.machine import BLOCK

_SHARED = 3  # columns for each sum, from which the products for each sum are worth keeping

Table = Callable[[Array], Array]
"""From some rows p to an array [site, particles before it there, p], as `Rows.products` takes."""


class Columns:
    """A step depends on a column only through the sum p of its rows, and many have one sum.

    `sums` is [sum, site]. which[column] is the index of its sum; with None, each has its own.
    """

    def __init__(self, sums: Array, which: Array | None = None) -> None:
        self.sums, self.which = sums, which
        self.count, self.s = len(sums if which is None else which), int(sums[0].sum())

    def after(self, rows: Rows) -> "Columns":
        """With one more species in front, which varies slowest."""
        space = rows_of(rows.total + self.s, rows.sites)
        index = np.empty((rows.count, len(self.sums)), np.int32)
        for part in slices(rows.count, 4 * BLOCK // self.sums.size):
            index[part] = space.index(rows.array[part, None] + self.sums.astype(space.array.dtype))
        which = (index if self.which is None else index.take(self.which, axis=1)).ravel()
        if space.count < len(which):
            return Columns(space.array, which)
        return Columns(space.array[which])

    def p(self, part: slice) -> Array:
        """[column, site]: the sums of these columns."""
        return self.sums[part if self.which is None else self.which[part]].astype(np.intp)

    def products(self, rows: Rows, table: Table) -> Callable[[slice], Array]:
        """For any slice of the columns, [row, column]: the product of the table over the row."""
        which = self.which
        if which is None or _SHARED * len(self.sums) > self.count:
            return lambda part: rows.products(table(self.p(part)))
        parts = slices(len(self.sums), BLOCK // (rows.sites * max(1, rows.total)))
        by_sum = np.hstack([rows.products(table(self.sums[x].astype(np.intp))) for x in parts])
        return lambda part: by_sum.take(which[part], axis=1)
