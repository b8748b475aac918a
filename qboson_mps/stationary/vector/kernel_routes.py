"""Which of the kernels of `kernels.py` apply to a step, and an estimate of what each costs."""

from collections.abc import Iterator

from ...core.numbers.fields import FLOAT
from ...core.numbers.qseries import QSeries
from ...core.rows import row_count
from ...core.runtime.compiled import CALL, loading
from ...core.runtime.costs import READY, Cost, Route, Setup
from ...core.runtime.machine import BLAS_SPEEDUP, BLOCK, GATHER, LANES, NUMPY_CALL, SORT
from . import kernels
from .kernels import Kernel

_DENSE_PARTICLES = 7  # beyond this, the boards of `dense.py` are too many
_DENSE_ENTRIES = 800_000  # a tau of this size may be stored, however small the sector
_INT16 = 2**15  # the compiled loop holds its rows in 16 bits
_SITES_A_PARTICLE = 50  # on a longer ring V does not count: the rows are few, and tau is dense


def passes(k: int, sites: int) -> int:
    """Estimate the array passes of Wick's expansion: three for each particle, and one a site."""
    return 3 * k + min(sites, _SITES_A_PARTICLE * k)


def routes(
    series: QSeries, k: int, s: int, sites: int, size: int, states: int, cutoff: int | None
) -> Iterator[Route[Kernel]]:
    """The kernels for a step on `size` numbers, in a sector of that many `states`.

    Each is priced by its work on a number and by its tables. The factors of that are fitted.
    """
    count, wick = row_count(k, sites), passes(k, sites)
    columns, tables_of_p = size // count, 3 * GATHER * sites * (k + 1)
    shared = min(columns, row_count(s, sites)) * tables_of_p  # among the columns with one p
    scalings, indices = 2 * GATHER, GATHER * count * wick
    numpy_calls = 10 * NUMPY_CALL * k * sites * (1 + size // (8 * BLOCK))

    def route(name: str, kernel: Kernel, work: int, setup: Setup = READY) -> Route[Kernel]:
        cost = Cost(f"summing out {k} particles beside {s}", work)
        return Route(name, cost, lambda: kernel, setup)

    fits = cutoff or count**2 <= max(_DENSE_ENTRIES, states)
    if kernels.splits(series, k, s) and 0 < k <= _DENSE_PARTICLES and fits:
        each_number = scalings + count // BLAS_SPEEDUP
        yield route("dense", kernels.dense, size * each_number + GATHER * count**2 + shared)
    if cutoff:
        each_number, sorting = 10 * GATHER * count, count**2 * (sites + k) * SORT // 2
        yield route("plain", kernels.plain, size * each_number + sorting + shared)
        return
    each_number = scalings + 2 * GATHER * wick
    yield route("plain", kernels.plain, size * each_number + 6 * indices + numpy_calls + shared)
    if series.field == FLOAT and 0 < k < _INT16:
        lanes, threads = kernels.lanes_and_threads(k, sites, columns, states)
        steps = wick + 2 * sites  # V takes two steps more at each site
        each_number = 6 * GATHER + (2 * steps // LANES if lanes == LANES else 3 * steps)
        work = (size * each_number + columns * tables_of_p) // threads + indices + CALL
        if lanes:
            setup = loading(f"{__package__}.wick_loop", "sum_out", loops=3)
            yield route("compiled", kernels.compiled_loop, work, setup)
