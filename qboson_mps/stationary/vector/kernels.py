"""One step of the recursion: the sum over the row l of one species against t(l, a, p).

The species has k particles, and the later ones have s, which make up the row p. A *kernel* takes
the step, in place, on a tensor [batch, row, column]. A column fixes p, and the batch holds the rows
of the earlier species.

Unless q is so small that they overflow, the dependence on p splits off as two scalings,

    t = tau(l, a) * prod over particles x of l of q^-(p from x on)
                  * prod over particles y of a of q^(p right of y).
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...core.arrays import Array, later_sums, slices
from ...core.numbers.fields import FLOAT
from ...core.numbers.qseries import QSeries
from ...core.rows import Rows, row_count
from ...core.runtime.compiled import compiled
from ...core.runtime.machine import (
    BLOCK,
    LANES,
)
from ...core.runtime.threads import MOST_THREADS, available_threads, each, threads_for
from .columns import Columns
from .dense import WordTraces, dense_tau
from .wick import WickKernel

_SCALING_DECADES = 100  # that the two scalings may take from the range of floats
_LANE_VECTORS = 3  # of the size of the sector, that the lanes of all threads may take
_LANE_NUMBERS = 3_000_000  # that they may take, however small the sector
_WICK_COPIES = 12  # of its block, that each thread of `wick.py` holds
_WIDTH = 256  # columns of a block, with which NumPy and BLAS have their full speed
_BLOCKS = 8  # but the tables of a block take at most this fraction of a large sector
_BETWEEN_REPORTS = 2**22  # numbers that the compiled loop sums between two reports of progress
_REPORTS = 16  # of progress, in a step on symbols
_ROWS_A_PASS = 60  # a product with a tau of so many rows takes as long as the two scalings


Map = Callable[[Array], Array]
OnColumns = Callable[[slice], tuple[Map, Array]]
"""For some columns: the map on a block of them, and [row, column], the factors that follow it."""


@dataclass(frozen=True)
class Step:
    """The species that is summed out, and what its sum depends on."""

    series: QSeries
    rows: Rows
    columns: Columns
    factors: Array
    """[site, m]: the site factors of the layer."""
    cutoff: int | None
    states: int
    """Of the whole sector. The memory that a kernel may take is judged by them."""

    def g(self, p: Array) -> Array:
        """[site, h, p]: the result gains factor[m] / [h + 1] from a particle that joins m others,
        h of them of its own species."""
        sites, h = np.arange(self.rows.sites)[:, None, None], np.arange(self.rows.total)[:, None]
        return np.asarray(self.factors[sites, p.T[:, None] + h] / self.series.numbers[h + 1])


Kernel = Callable[[Step, Array], None]
"""It replaces tensor[batch, l, column] by its sum against (1 - q^s) t, times the products of g."""


def splits(series: QSeries, k: int, s: int) -> bool:
    """Whether these are floats, and the scalings stay well inside their range."""
    if series.field != FLOAT or not series.q > 0:
        return False
    return k * s * abs(math.log10(series.q)) <= _SCALING_DECADES


def _in_blocks(step: Step, tensor: Array, on_columns: OnColumns, threads: int) -> None:
    """Take the step on blocks of some columns, and of as many batches as stay in the cache."""
    count, of_a_column = step.rows.count, max(step.rows.count, step.rows.sites * step.rows.total)
    widest = max(BLOCK, step.states // _BLOCKS) // of_a_column
    if step.series.field.kind == "symbolic":  # a few numbers can take minutes
        widest = min(widest, step.columns.count // _REPORTS)
    width = max(1, min(widest, max(BLOCK // count, _WIDTH)))

    def work(block: tuple[slice, slice]) -> None:
        batches, columns = block
        apply, after = on_columns(columns)
        for some in slices(batches.stop - batches.start, max(BLOCK, width * count) // after.size):
            view = tensor[batches][some, :, columns]
            np.multiply(apply(view), after, out=view)

    columns = [*slices(step.columns.count, width)]
    # Each block builds the factors of its columns, so the batch is cut only to give threads work.
    worthwhile = 2 * BLOCK // (count * min(width, step.columns.count))
    batches = slices(len(tensor), max(len(tensor) * len(columns) // (2 * MOST_THREADS), worthwhile))
    each(step.series.field, work, [*itertools.product(batches, columns)], "columns", threads)


def plain(step: Step, tensor: Array) -> None:
    """By t itself, for each p. This serves every number kind and every q."""
    series, rows, columns = step.series, step.rows, step.columns
    t: WordTraces | WickKernel
    if step.cutoff:
        t = WordTraces(series, rows.array, rows.array, columns.s, step.cutoff)
    else:
        t = WickKernel(series, rows, columns.s)
    after = columns.products(rows, step.g)
    threads = 2 if 2 * _WICK_COPIES * rows.count <= step.states else 1
    _in_blocks(step, tensor, lambda part: (partial(t, p=columns.p(part)), after(part)), threads)


def dense(step: Step, tensor: Array) -> None:
    """By the scaling of l, the one matrix tau, and the scaling of a, which goes with the g."""
    series, rows, columns = step.series, step.rows, step.columns
    tau = dense_tau(series, rows, columns.s, step.cutoff)
    powers = series.power(np.arange(columns.s + 1))
    before = columns.products(
        rows, lambda p: np.repeat(1 / powers[later_sums(p) + p].T[:, None], rows.total, axis=1)
    )
    after = columns.products(rows, lambda p: step.g(p) * powers[later_sums(p)].T[:, None])

    def on_columns(part: slice) -> tuple[Map, Array]:
        scaling = before(part)
        return lambda block: tau @ (block * scaling), after(part)

    work = tensor.size * (1 + rows.count // _ROWS_A_PASS)
    _in_blocks(step, tensor, on_columns, threads_for(work))


def lanes_and_threads(k: int, sites: int, columns: int, states: int) -> tuple[int, int]:
    """For `wick_loop.py`, as many as fit. A lane holds every level, and two more vectors."""
    count = row_count(k, sites)
    most = max(_LANE_VECTORS * states, _LANE_NUMBERS) // (row_count(k, sites + 1) + 2 * count)
    if most < LANES or 2 * columns < LANES:
        return min(most, columns), 1
    threads = available_threads() if count * columns > BLOCK else 1
    return LANES, min(most // LANES, math.ceil(columns / LANES), threads)


def compiled_loop(step: Step, tensor: Array) -> None:
    """By the loop of `wick_loop.py`, on pairs (batch, column)."""
    from . import wick_loop

    rows, count = step.rows, len(tensor) * step.columns.count
    tables = wick_loop.tables_of(step.series, rows, step.columns.s, step.factors)
    p, which = step.columns.sums.astype(np.int32, order="C"), step.columns.which
    which = np.arange(len(p), dtype=np.int32) if which is None else which
    lanes, threads = lanes_and_threads(rows.total, rows.sites, count, step.states)
    loop = compiled(wick_loop.sum_out, wick_loop.HELPERS)

    def work(part: slice) -> None:
        loop(tensor, part.start, part.stop, lanes, p, which, tables)

    pieces = max(2 * threads if threads > 1 else 1, tensor.size // _BETWEEN_REPORTS)
    parts = slices(count, lanes * math.ceil(count / lanes / pieces))
    each(FLOAT, work, [*parts], "columns", threads)
