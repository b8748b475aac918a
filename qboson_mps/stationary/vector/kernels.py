"""One step of the recursion: the sum over the row l of one species against t(l, a, p).

Unless q is so small that they overflow, the dependence on p splits off as two scalings,

    t = tau_s(l, a) * prod over particles x of l of q^-(p from x on)
                    * prod over particles y of a of q^(p right of y).
"""

import math
from collections.abc import Callable

import numpy as np

from ...core.arrays import Array, later_sums, slices
from ...core.numbers.fields import FLOAT
from ...core.numbers.qseries import QSeries
from ...core.rows import Rows
from ...core.runtime.threads import each
from .columns import Columns, Table
from .dense import dense_product
from .truncated import TruncatedKernel
from .wick import SparseWick, WickKernel

_BLOCK = 2**16  # numbers handled at once
_IMPORT = 15 * 10**7  # the operations that SciPy takes to load


def operations(total: int, sites: int, count: int, cutoff: int | None) -> dict[str, float]:
    """For each kernel that exists for `count` rows: its operations on one number."""
    dense = {"dense": 6 + count / 14} if 0 < total <= 7 else {}
    if cutoff:
        return dense | {"plain": 10.0 * count}
    sweeps = 3 * total + min(sites, 50 * total)
    return dense | {"plain": 10 + 7.0 * sweeps, "sparse": 8 + 1.0 * sweeps}


def splits(series: QSeries, total: int, spare: int) -> bool:
    """Whether these are floats, and the scalings stay well inside their range."""
    return series.field == FLOAT and bool(
        series.q > 0 and total * spare * abs(math.log10(series.q)) <= 100
    )


def _choose(
    series: QSeries, rows: Rows, spare: int, cutoff: int | None, size: int, room: int
) -> str:
    each_number = operations(rows.total, rows.sites, rows.count, cutoff)
    work = {
        name: value * size + _IMPORT * (name == "sparse") for name, value in each_number.items()
    }
    if not splits(series, rows.total, spare):
        return "plain"
    if rows.count**2 > max(800_000, room) and not cutoff:
        work.pop("dense", None)
    return min(work, key=work.__getitem__)


def sum_out(
    series: QSeries,
    tensor: Array,
    rows: Rows,
    columns: Columns,
    g: Table,
    cutoff: int | None,
    room: int,
) -> None:
    """Replace tensor[batch, l, column] by its sum against (1 - q^s) t, times the products of g.

    `room` is the size of the whole sector, by which the memory that a kernel may take is judged.
    """
    spare = int(columns.sums[0].sum())
    kernel = _choose(series, rows, spare, cutoff, tensor.size, room)
    powers = series.power(np.arange(spare + 1))
    most = max(_BLOCK, room // 8) // max(rows.count, rows.sites * rows.total)
    width = max(1, min(most, max(_BLOCK // rows.count, 16 if kernel == "sparse" else 256)))
    if kernel == "plain":
        plain = (
            TruncatedKernel(cutoff, series, rows, spare)
            if cutoff
            else WickKernel(series, rows, spare)
        )
        second = columns.products(rows, g)
    else:
        tau: Callable[[Array], Array] = (
            dense_product(series, rows, spare, cutoff, tensor.size <= width * rows.count)
            if kernel == "dense"
            else SparseWick(series, rows, spare, room).product
        )
        rising = 1 / powers
        first = columns.products(
            rows, lambda p: np.repeat(rising[later_sums(p) + p].T[:, None], rows.total, axis=1)
        )
        second = columns.products(rows, lambda p: g(p) * powers[later_sums(p)].T[:, None])

    def work(block: tuple[slice, slice]) -> None:
        batches, part = block
        after = second(part)
        before = columns.p(part) if kernel == "plain" else first(part)
        for some in slices(
            batches.stop - batches.start, max(_BLOCK, width * rows.count) // after.size
        ):
            view = tensor[batches][some, :, part]
            image = plain(view, before) if kernel == "plain" else tau(view * before)
            np.multiply(image, after, out=view)

    # A sweep of Wick's holds several copies of its block, and so does each thread.
    threads = 4 if kernel == "dense" else 2 if 24 * rows.count <= room else 1
    parts = list(slices(columns.count, width))
    batches = slices(
        len(tensor),
        max(len(tensor) * len(parts) // 8, 2 * _BLOCK // (rows.count * min(width, columns.count))),
    )
    each(work, [(some, part) for some in batches for part in parts], "columns", threads)
