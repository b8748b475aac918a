"""Symbolic results, and matrices of formulas: python benchmarks/symbols.py [PART ...]

Each time is that of a first call in a new process, after the imports.
"""

import math
import sys
import zlib

import numpy as np
import scipy.sparse.csgraph  # noqa: F401  (so that no solver is charged for it)
import sympy
from timing import (
    LAST,
    duration,
    earlier_release,
    heading,
    in_child,
    main,
    name,
    row,
    target,
    timed,
)

from qboson_mps import (
    ZeroRangeProcess,
    ZFAlgebra,
    check_zf_all,
    sector_size,
)

PATIENCE = 60  # seconds, for a solver
MU = {False: "a symbol each", True: "one symbol"}
SOLVED = [((1, 1), 2, False), ((1, 1), 3, False), ((2, 2), 2, False), ((1, 1, 1), 3, True)]


def ring(sites, equal=False):
    return ZeroRangeProcess("q", "mu" if equal else sympy.symbols(f"mu1:{sites + 1}"), sites)


def one_entry_and_csv(sector, sites, equal):
    """The seconds until one entry has been read, and until all are written too."""

    def read():
        weights = ring(sites, equal).weights(sector)
        return weights, weights[weights.labels[len(weights) // 2]]

    reading, (weights, entry) = timed(read)
    writing, text = timed(weights.to_text, "csv")
    assert isinstance(entry, sympy.Expr)
    return (reading, reading + writing), zlib.crc32(text.encode())


def beside_the_release(function, *arguments):
    """Our seconds, and those of the release. The two must give the same result."""
    ours, result = in_child(600, function, *arguments)
    with earlier_release(LAST):
        theirs, expected = in_child(600, function, *arguments)
    assert result == expected
    return ours, theirs


def weights_table(title, cases):
    """Return [case, one entry or CSV]: how many times faster we are."""
    columns = "sector", "mu", "one entry", LAST, "gain", "and CSV", LAST, "gain"
    heading(title, *columns)
    gains = []
    for sector, sites, equal in cases:
        ours, theirs = beside_the_release(one_entry_and_csv, sector, sites, equal)
        gains.append(np.divide(theirs, ours))
        cells = []
        for now, before in zip(ours, theirs, strict=True):
            cells += [duration(now), duration(before), f"{before / now:.0f}"]
        row(name(sector, sites), MU[equal], *cells)
    return np.array(gains)


def weights():
    cases = [((2, 1, 1), 4, False), ((1, 1, 1, 1), 4, False), ((1, 1, 1, 1, 1), 5, True)]
    gains = weights_table("Polynomial weights", cases)
    target("one entry 15, 15 and 8 times faster", (gains[:, 0] >= [15, 15, 8]).all())
    target("with CSV, 5 times faster", gains[:, 1].min() >= 5)


def random_weights():
    """Sectors that nobody tuned for, which the release finishes within about a minute."""
    rng, cases = np.random.default_rng(1), []
    while len(cases) < 10:
        sector = tuple(rng.integers(1, 5, rng.integers(2, 5)).tolist())
        sites, equal = int(rng.integers(2, 9)), bool(rng.integers(2))
        degree, symbols = int(np.cumsum(sector).sum()), 2 if equal else sites + 1
        terms = sector_size(sector, sites) * math.comb(degree + symbols, symbols) * (degree + 1)
        if 5e5 < terms < 6e6 and (sector, sites, equal) not in cases:
            cases.append((sector, sites, equal))
    gains = weights_table("Polynomial weights of random sectors", cases)
    mean = np.exp(np.log(gains).mean(axis=0))
    row("geometric mean", "", "", "", f"{mean[0]:.0f}", "", "", f"{mean[1]:.0f}")
    target("in the mean 8 times faster, and 5 times with CSV", (mean >= [8, 5]).all())


JOBS = {
    "`check_zf_all(3, 2)` in symbols": (4, lambda: str(check_zf_all(3, 2, "mu", "lam", "q"))),
    "`check_zf_all(2, 4)` in symbols": (4, lambda: str(check_zf_all(2, 4, "mu", "lam", "q"))),
    "`X((1, 1), 0.2).to_matrix(80)` at q = 0.3": (
        30,
        lambda: ZFAlgebra(2, 0.3).X((1, 1), 0.2).to_matrix(80).to_numpy().tolist(),
    ),
    "`marginal` of 1,2 in (50,50) L=100": (
        3,
        lambda: f"{ZeroRangeProcess(0.5, 0.3, 100).marginal((50, 50), '1,2'):.9e}",
    ),
}


def job(description):
    return timed(JOBS[description][1])


def others():
    heading("Other jobs", "job", "time", LAST, "gain")
    missed = []
    for description, (wanted, _) in JOBS.items():
        ours, theirs = beside_the_release(job, description)
        row(description, duration(ours), duration(theirs), f"{theirs / ours:.3g}")
        missed += [f"{description}, {wanted} times"] * (theirs / ours < wanted)
    target("; ".join(missed) or "each gain", not missed)


def by_traces(sector, sites, equal):
    """Every probability is built as an expression."""
    zrp = ring(sites, equal)
    return timed(lambda: zrp.stationary(sector).probabilities)[0]


def by_sympy(sector, sites, equal):
    """Fraction-free elimination. The null vector is neither normalised nor factored."""
    zrp = ring(sites, equal)
    matrix = zrp.generator(sector).to_sympy().to_DM().clear_denoms_rowwise(convert=True)[1]
    seconds, kernel = timed(matrix.nullspace)
    found, state = kernel.to_Matrix(), zrp.stationary(sector).probabilities
    point = dict(zip([zrp.q, *zrp.mu], sympy.primerange(2, 100), strict=False))
    assert (found[0] / found[1] - state[0] / state[1]).subs(point) == 0
    return seconds


def by_our_elimination(sector, sites, equal):
    """Method "nullspace" eliminates on ratios of FLINT's polynomials."""
    zrp = ring(sites, equal)
    seconds, state = timed(zrp.stationary, sector, "nullspace")
    assert state == zrp.stationary(sector)
    return seconds


def solvers():
    peers = {"SymPy": by_sympy, "elimination in FLINT": by_our_elimination}
    heading(
        "A symbolic state, against solving the chain", "sector", "mu", "states", "traces", *peers
    )
    for case in SOLVED:
        times = (in_child(PATIENCE, solver, *case) for solver in (by_traces, *peers.values()))
        cells = (f"over {PATIENCE} s" if x is None else duration(x) for x in times)
        row(name(*case[:2]), MU[case[2]], sector_size(*case[:2]), *cells)


if __name__ == "__main__":
    main([weights, random_weights, others, solvers], sys.argv[1:])
