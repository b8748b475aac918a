"""The constants of qboson_mps/core/runtime/machine.py, measured: python benchmarks/machine.py"""

import flint
import numpy as np
from timing import heading, in_child, median_time, row, target, timed

from qboson_mps.core.runtime import machine

SIZE = machine.BLOCK


def each(function, count):
    """The seconds that function() takes for each of its `count` items."""
    return median_time(lambda _: function(), 51) / count


def load_numba():
    from forcing import steered

    import qboson_mps as qb

    zrp = qb.ZeroRangeProcess(0.5, 0.3, 4)
    zrp.sample((1, 1), 1)
    with steered("compiled"):
        return timed(zrp.sample, (1, 1), 1)[0]


def measured():
    """{name: seconds}. BLAS_SPEEDUP is the time of one step of a matrix product."""
    rng = np.random.default_rng(0)
    x, places, square = rng.random(SIZE), rng.permutation(SIZE), rng.random((256, 256))
    rationals = np.array([flint.fmpq(int(n), 1001) for n in places[:1000]])
    in_child(60, load_numba)  # fill Numba's cache
    return {
        "GATHER": each(lambda: x[places], SIZE),
        "TRANSCENDENTAL": each(lambda: np.logaddexp(x, x[::-1]), SIZE),
        "SORT": each(lambda: np.argsort(places), SIZE),
        "OBJECT_OPERATION": each(lambda: rationals * rationals, 1000),
        "NUMPY_CALL": each(lambda: [x[:8] * x[:8] for _ in range(100)], 100),
        "BLAS_SPEEDUP": each(lambda: square @ square, 256**3),
        "LOAD_NUMBA": in_child(60, load_numba),
    }


if __name__ == "__main__":
    heading("Machine constants, in nanoseconds", "constant", "in the package", "measured")
    worst = 1
    for constant, seconds in measured().items():
        found = 1 / (1e9 * seconds) if constant == "BLAS_SPEEDUP" else 1e9 * seconds
        assumed = getattr(machine, constant)
        worst = max(worst, found / assumed, assumed / found)
        row(constant, f"{assumed:,}", f"{found:,.1f}")
    target("each within a factor of 4", worst <= 4)
