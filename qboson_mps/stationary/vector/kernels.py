"""One step of the recursion: the sum over the row l of one species against t(l, a, p).

Unless q is so small that they overflow, the dependence on p splits off as two scalings,

    t = tau_s(l, a) * prod over particles x of l of q^-(p from x on)
                    * prod over particles y of a of q^(p right of y).

A kernel works on blocks [batch, row, column] of a tensor. A column fixes p, and the batch holds the
rows of the earlier species.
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
from ...core.runtime.compiled import CALL, compiled, loading
from ...core.runtime.costs import READY, Cost, Route, Setup, by_cheapest, importing
from ...core.runtime.machine import (
    BLAS_SPEEDUP,
    BLOCK,
    GATHER,
    IMPORT_SCIPY,
    LANES,
    NUMPY_CALL,
    SORT,
)
from ...core.runtime.threads import MOST_THREADS, available_threads, each
from .columns import Columns
from .dense import dense_product
from .truncated import TruncatedKernel
from .wick import SparseWick, WickKernel

_SCALING_DECADES = 100  # that the two scalings may take from the range of floats
_DENSE_PARTICLES = 7  # beyond this, the boards of `dense.py` are too many
_DENSE_ENTRIES = 800_000  # a tau of this size may be stored, however small the sector
_SWEEP_VECTORS = 3  # of the size of the sector, that the lanes of all threads may take
_SWEEP_NUMBERS = 3_000_000  # that they may take, however small the sector
_SWEPT_AT_ONCE = 2**22  # numbers between two reports of progress
_INT16 = 2**15

Map = Callable[[Array], Array]


@dataclass(frozen=True)
class Step:
    """The species that is summed out, and what its sum depends on."""

    series: QSeries
    rows: Rows
    columns: Columns
    factors: Array
    """[site, m]: the site factors of the layer."""
    cutoff: int | None
    room: int
    """The size of the whole sector, by which the memory that a kernel may take is judged."""

    @property
    def spare(self) -> int:
        """s = |p|."""
        return int(self.columns.sums[0].sum())

    def g(self, p: Array) -> Array:
        """[site, h, p]: the result gains factor[m] / [h + 1] from a particle that joins m others,
        h of them of its own species."""
        sites, h = np.arange(self.rows.sites)[:, None, None], np.arange(self.rows.total)[:, None]
        return np.asarray(self.factors[sites, p.T[:, None] + h] / self.series.numbers[h + 1])

    def width(self, columns: int) -> int:
        """The columns of a block: at least that many, while its tables take an eighth of the
        room."""
        most = max(BLOCK, self.room // 8) // max(self.rows.count, self.rows.sites * self.rows.total)
        return max(1, min(most, max(BLOCK // self.rows.count, columns)))

    @property
    def sweep_threads(self) -> int:
        """A sweep of Wick's holds about a dozen copies of its block, and so does each thread."""
        return 2 if 24 * self.rows.count <= self.room else 1


@dataclass(frozen=True)
class Kernel:
    for_columns: Callable[[slice], tuple[Map, Array]]
    """The map on a block of these columns, and [row, column], the factors that follow it."""
    width: int
    threads: int


def splits(series: QSeries, total: int, spare: int) -> bool:
    """Whether these are floats, and the scalings stay well inside their range."""
    if series.field != FLOAT or not series.q > 0:
        return False
    return total * spare * abs(math.log10(series.q)) <= _SCALING_DECADES


def _plain(step: Step) -> Kernel:
    """t itself, for each p."""
    arguments = step.series, step.rows, step.spare
    t = TruncatedKernel(step.cutoff, *arguments) if step.cutoff else WickKernel(*arguments)
    after = step.columns.products(step.rows, step.g)
    return Kernel(
        lambda part: (partial(t, p=step.columns.p(part)), after(part)),
        step.width(256),
        step.sweep_threads,
    )


def _between_scalings(step: Step, tau: Map) -> Callable[[slice], tuple[Map, Array]]:
    powers, rows = step.series.power(np.arange(step.spare + 1)), step.rows
    rising = 1 / powers
    before = step.columns.products(
        rows, lambda p: np.repeat(rising[later_sums(p) + p].T[:, None], rows.total, axis=1)
    )
    after = step.columns.products(rows, lambda p: step.g(p) * powers[later_sums(p)].T[:, None])

    def for_columns(part: slice) -> tuple[Map, Array]:
        scaling = before(part)
        return lambda block: tau(block * scaling), after(part)

    return for_columns


def _dense(step: Step, size: int) -> Kernel:
    width = step.width(256)
    tau = dense_product(
        step.series, step.rows, step.spare, step.cutoff, size <= width * step.rows.count
    )
    return Kernel(_between_scalings(step, tau), width, threads=1)  # BLAS has its own


def _sparse(step: Step) -> Kernel:
    tau = SparseWick(step.series, step.rows, step.spare, step.room).product
    return Kernel(_between_scalings(step, tau), step.width(16), step.sweep_threads)


def _lanes_and_threads(total: int, sites: int, columns: int, room: int) -> tuple[int, int]:
    """As many as there is room for. A lane of `sweep.py` holds every level, and two more
    vectors."""
    one_lane = row_count(total, sites + 1) + 2 * row_count(total, sites)
    most = max(_SWEEP_VECTORS * room, _SWEEP_NUMBERS) // one_lane
    if most < LANES or 2 * columns < LANES:
        return min(most, columns), 1
    if columns * row_count(total, sites) <= BLOCK:
        return LANES, 1
    return LANES, min(most // LANES, math.ceil(columns / LANES), available_threads())


def _compiled(step: Step, tensor: Array) -> None:
    from . import sweep

    rows, series, count = step.rows, step.series, len(tensor) * step.columns.count
    levels = [row_count(level, rows.sites) for level in range(rows.total + 1)]
    tables = sweep.Tables(
        np.cumsum([0, *levels]),
        np.ascontiguousarray(rows.array, np.int16),
        rows.added,
        rows.below,
        series.power(np.arange(rows.total + step.spare + 1)),
        np.array(series.numbers),
        np.array(series.falling[: rows.total + 1, : rows.total + 1]),
        np.array(step.factors, order="C"),
    )
    p, which = step.columns.sums.astype(np.int32, order="C"), step.columns.which
    which = np.arange(len(p), dtype=np.int32) if which is None else which
    lanes, threads = _lanes_and_threads(rows.total, rows.sites, count, step.room)
    run = compiled(sweep.sweep, sweep.STEPS)

    def work(part: slice) -> None:
        run(tensor, part.start, part.stop, lanes, p, which, tables)

    pieces = max(2 * threads if threads > 1 else 1, tensor.size // _SWEPT_AT_ONCE)
    each(
        FLOAT, work, [*slices(count, lanes * math.ceil(count / lanes / pieces))], "columns", threads
    )


def operations(
    total: int,
    spare: int,
    sites: int,
    size: int,
    room: int,
    cutoff: int | None,
    *,
    floats: bool,
    split: bool,
) -> dict[str, int]:
    """For each kernel that can sum out `total` particles, beside `spare` later ones: its
    operations on `size` numbers."""
    count = min(row_count(total, sites), 10**99)
    columns, of_a_column = size // count, 3 * GATHER * sites * (total + 1)  # its tables
    scalings = 2 * GATHER
    sweeps = 3 * total + min(sites, 50 * total)  # B and C for each particle, V for each site
    tables = count * sweeps  # the entries of B, C and V, on all levels
    numpy_calls = total * sites * 10 * NUMPY_CALL * (1 + size // (8 * BLOCK))
    found = {}
    if cutoff:
        found["plain"] = size * 10 * GATHER * count + count**2 * (sites + total) * SORT // 2
    else:
        found["plain"] = size * (scalings + 2 * GATHER * sweeps) + 6 * GATHER * tables + numpy_calls
    if split and not cutoff:
        found["sparse"] = size * (scalings + sweeps) + 10 * GATHER * tables + numpy_calls
    fits = cutoff or count**2 <= max(_DENSE_ENTRIES, room)
    if split and 0 < total <= _DENSE_PARTICLES and fits:
        found["dense"] = size * (scalings + count // BLAS_SPEEDUP) + GATHER * count**2
    for name in found:  # these share the tables among the columns with one p
        found[name] += min(columns, row_count(spare, sites)) * of_a_column
    if floats and not cutoff and 0 < total < _INT16:
        lanes, threads = _lanes_and_threads(total, sites, columns, room)
        if lanes:
            steps = sweeps + 2 * sites  # V takes two steps more at each site
            in_lanes = 2 * steps // LANES if lanes == LANES else 3 * steps
            moving = size * (6 * GATHER + in_lanes)
            found["compiled"] = (moving + columns * of_a_column) // threads + GATHER * tables + CALL
    return found


def sum_out(step: Step, tensor: Array) -> None:
    """Replace tensor[batch, l, column] by its sum against (1 - q^s) t, times the products of g."""
    rows, series = step.rows, step.series
    runs = {
        "plain": lambda: _in_blocks(step, tensor, _plain(step)),
        "sparse": lambda: _in_blocks(step, tensor, _sparse(step)),
        "dense": lambda: _in_blocks(step, tensor, _dense(step, tensor.size)),
        "compiled": lambda: _compiled(step, tensor),
    }
    kinds = {"floats": series.field == FLOAT, "split": splits(series, rows.total, step.spare)}
    costs = operations(
        rows.total, step.spare, rows.sites, tensor.size, step.room, step.cutoff, **kinds
    )
    setups = {"sparse": importing("scipy.sparse", IMPORT_SCIPY), "compiled": sweep_setup()}
    routes = (Route(x, Cost("a kernel", costs[x]), runs[x], setups.get(x, READY)) for x in costs)
    by_cheapest(routes, None)


def sweep_setup() -> Setup:
    return loading(f"{__package__}.sweep", "sweep", loops=3)


def _in_blocks(step: Step, tensor: Array, kernel: Kernel) -> None:
    count = step.rows.count

    def work(block: tuple[slice, slice]) -> None:
        batches, columns = block
        apply, after = kernel.for_columns(columns)
        at_once = max(BLOCK, kernel.width * count) // after.size
        for some in slices(batches.stop - batches.start, at_once):
            view = tensor[batches][some, :, columns]
            np.multiply(apply(view), after, out=view)

    columns = [*slices(step.columns.count, kernel.width)]
    # Each block builds the factors of its columns, so the batch is cut only to give threads work.
    worthwhile = 2 * BLOCK // (count * min(kernel.width, step.columns.count))
    batches = slices(len(tensor), max(len(tensor) * len(columns) // (2 * MOST_THREADS), worthwhile))
    each(step.series.field, work, [*itertools.product(batches, columns)], "columns", kernel.threads)
