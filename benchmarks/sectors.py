"""Whole sectors against the solvers that they replace: python benchmarks/sectors.py [PART ...]"""

import compileall
import statistics
import subprocess
import sys
import tracemalloc
from fractions import Fraction

import flint
import numpy as np
import sympy
from scipy.sparse.linalg import ArpackError, LinearOperator, bicgstab, eigs
from timing import duration, heading, in_child, main, median_time, name, row, target, timed

import qboson_mps as qb

BALANCED = [
    ((4, 4), 8),
    ((5, 5), 8),
    ((3, 3, 2), 6),
    ((3, 3, 2), 8),
    ((2, 2, 2, 2), 6),
    ((2, 2), 30),
]
LOPSIDED = [((8, 1, 1), 6), ((1, 8, 1), 6), ((1, 1, 8), 6), ((10, 1, 1), 8), ((12, 1), 8)]
PRODUCTS = 5000  # the budget of the iterative solvers


def ring(sites, run=0, distinct=False):
    """q = 0.5 and mu = 0.3, moved slightly in each run so that no result can be reused."""
    mu = 0.3 + 1e-4 * run + (np.linspace(-0.1, 0.1, sites) if distinct else np.zeros(sites))
    return qb.ZeroRangeProcess(0.5 + 1e-4 * run, mu)


def first_call(sector, sites):
    return timed(ring(sites).stationary, sector)[0]


def against_product(sector, sites, distinct=False):
    """H_r, the vector, the time of one product, and the time of the vector."""
    H = ring(sites, 0, distinct).generator(sector).to_scipy()
    vector = ring(sites, 0, distinct).stationary(sector).probabilities
    assert abs(H @ vector / (H.diagonal() * vector)).max() < 1e-12
    product = median_time(lambda _: H @ vector, 21)
    return (
        H,
        vector,
        product,
        median_time(lambda run: ring(sites, run, distinct).stationary(sector), 11),
    )


def by_bicgstab(H):
    size = H.shape[0]
    uniform = np.full(size, 1 / size)
    system = LinearOperator(H.shape, lambda v: H @ v + uniform * v.sum())
    with np.errstate(all="ignore"):
        vector, status = bicgstab(system, uniform, x0=uniform, rtol=1e-12, maxiter=PRODUCTS // 2)
    return vector if status == 0 else None


def by_arpack(H):
    shift, size = abs(H.diagonal()).max(), H.shape[0]
    step = LinearOperator(H.shape, lambda v: v + H @ v / shift)
    try:
        vector = eigs(step, 1, which="LR", v0=np.ones(size), tol=1e-12, maxiter=PRODUCTS // 10)[1]
    except ArpackError:
        return None
    return vector[:, 0].real / vector.real.sum()


def peer(solver, H, vector, product):
    seconds, found = timed(solver, H)
    if found is None or not abs(found - vector).sum() < 1e-6:
        return f"no answer after {seconds / product:,.0f}"
    return f"{seconds / product:,.0f}"


def floats():
    columns = (
        "sector",
        "states",
        "H_r v",
        "first call",
        "trace",
        "distinct mu",
        "BiCGSTAB",
        "ARPACK",
    )
    heading("Floats: the last four columns are in products H_r v", *columns)
    ratios = []
    for sector, sites in BALANCED:
        H, vector, product, ours = against_product(sector, sites)
        *_, other_product, other = against_product(sector, sites, distinct=True)
        ratios.append((ours / product, other / other_product))
        first = duration(in_child(60, first_call, sector, sites))
        peers = [peer(solver, H, vector, product) for solver in (by_bicgstab, by_arpack)]
        ours = [f"{ratio:.2f}" for ratio in ratios[-1]]
        row(name(sector, sites), f"{len(vector):,}", duration(product), first, *ours, *peers)
    means = [statistics.geometric_mean(column) for column in zip(*ratios, strict=True)]
    row("geometric mean", "", "", "", *(f"{mean:.2f}" for mean in means), "", "")
    target("a mean of at most 2 products, and 6 on any one", means[0] <= 2 and max(ratios)[0] <= 6)


def lopsided():
    columns = "sector", "states", "H_r v", "first call", "trace", "distinct mu"
    heading("Lopsided sectors: the last two columns are in products H_r v", *columns)
    worst = 0
    for sector, sites in LOPSIDED:
        runs = [against_product(sector, sites, distinct) for distinct in (False, True)]
        ratios = [ours / product for *_, product, ours in runs]
        first, worst = duration(in_child(60, first_call, sector, sites)), max(worst, *ratios)
        sizes = f"{len(runs[0][1]):,}", duration(runs[0][2])
        row(name(sector, sites), *sizes, first, *(f"{ratio:.1f}" for ratio in ratios))
    target("at most 30 products", worst <= 30)


def peak(sector, sites, distinct):
    zrp = ring(sites, distinct=distinct)
    tracemalloc.start()
    vector = zrp.stationary(sector).probabilities
    ratio = tracemalloc.get_traced_memory()[1] / vector.nbytes
    tracemalloc.stop()
    assert abs(vector.sum() - 1) < 1e-12
    del vector
    return ratio, timed(zrp.stationary, sector)[0]


def memory():
    columns = "sector", "states", "time", "peak", "time, distinct mu", "peak, distinct mu"
    heading("Peak memory of a first call, in result vectors", *columns)
    worst = 0
    large = [((4, 4, 4), 8), ((6, 6), 8), ((10, 1, 1), 8), ((1, 1, 10), 8), ((19, 1), 7)]
    for sector, sites in [*large, ((45, 1), 5), ((1,) * 8, 6), ((1, 1), 1100), ((12,), 12)]:
        runs = [in_child(600, peak, sector, sites, distinct) for distinct in (False, True)]
        worst = max(worst, *(ratio for ratio, _ in runs))
        cells = [cell for ratio, seconds in runs for cell in (duration(seconds), f"{ratio:.1f}")]
        row(name(sector, sites), f"{qb.sector_size(sector, sites):,}", *cells)
    target("at most 5 result vectors", worst <= 5)


def rationals():
    heading("Rationals", "sector", "states", "first call", "trace", "fmpq_mat.solve", "ratio")
    sector, sites = (2, 1, 1), 8

    def exact(q, mu):
        return qb.ZeroRangeProcess(q, mu, sites).stationary(sector).probabilities

    first, vector = timed(exact, Fraction(1, 3), Fraction(1, 5))
    ours = median_time(lambda run: exact(Fraction(1, 3 + run), Fraction(1, 5 + run)), 7)
    H = qb.ZeroRangeProcess("1/3", "1/5", sites).generator(sector).to_numpy()
    H[0] = Fraction(1)
    system = flint.fmpq_mat(*H.shape, [flint.fmpq(x.numerator, x.denominator) for x in H.flat])
    theirs, solution = timed(system.solve, flint.fmpq_mat(len(H), 1, [1] + [0] * (len(H) - 1)))
    assert [Fraction(int(x.p), int(x.q)) for x in solution.entries()] == list(vector)
    times = map(duration, (first, ours, theirs))
    row(name(sector, sites), f"{len(H):,}", *times, f"{theirs / ours:,.0f}")
    target("at least 200 times faster", theirs >= 200 * ours)


def symbolic_ring(sites):
    return qb.ZeroRangeProcess(sympy.Symbol("q"), sympy.symbols(f"mu1:{sites + 1}"))


def symbolic_trace(sector, sites):
    seconds, state = timed(symbolic_ring(sites).stationary, sector)
    assert qb.check_stationary(state).ok
    return seconds


def sympy_null_space(sector, sites):
    zrp = symbolic_ring(sites)
    matrix = zrp.generator(sector).to_sympy().to_DM().to_field()
    seconds, kernel = timed(matrix.nullspace)
    found, state = kernel.to_Matrix(), zrp.stationary(sector).probabilities
    point = dict(zip([zrp.q, *zrp.mu], sympy.primerange(2, 100), strict=False))
    assert (found[0] / found[1] - state[0] / state[1]).subs(point) == 0
    return seconds


def symbols():
    heading("Symbolic q and mu_j, first call", "sector", "states", "trace", "SymPy null space")
    for sector, sites in [((1, 1), 2), ((1, 1), 3), ((1, 1, 1), 3), ((2, 2), 4)]:
        ours, theirs = (
            in_child(600, symbolic_trace, sector, sites),
            in_child(60, sympy_null_space, sector, sites),
        )
        theirs = "stopped after 60 s" if theirs is None else duration(theirs)
        row(name(sector, sites), qb.sector_size(sector, sites), duration(ours), theirs)


def command():
    heading("A small command, in a new process", "command", "time", "in imports of NumPy")
    compileall.compile_dir(qb.__path__[0], quiet=1)  # as pip does when it installs the package
    small = "-m qboson_mps stationary --sector 1,1 --q {} --mu 1/5,1/7,1/4"
    commands = {
        "`import numpy`": ["-c", "import numpy"],
        "`stationary`, floats": small.format("0.3").split(),
        "`stationary`, rationals, `--check`": [*small.format("1/3").split(), "--check"],
    }
    times = {title: [] for title in commands}
    for _ in range(15):
        for title, words in commands.items():
            run = timed(subprocess.run, [sys.executable, *words], capture_output=True, check=True)
            times[title].append(run[0])
    medians = {title: statistics.median(values) for title, values in times.items()}
    for title, seconds in medians.items():
        row(title, duration(seconds), f"{seconds / medians['`import numpy`']:.2f}")


def assembly():
    heading("Assembly of a float generator", "generator", "states", "time", "in products")
    builders = {
        "H_r, (3,3,2) L=8": lambda run: ring(8, run).generator((3, 3, 2)),
        "H_r + H_l, (5,5) L=8": lambda run: ring(8, run).generator((5, 5), 1, 1),
        "H_r, distinct mu, (2,2) L=38": lambda run: ring(38, run, True).generator((2, 2)),
        "open chain, (4,4) L=9": lambda run: ring(9, run).generator((4, 4), boundary="mixed"),
        "ASEP, (5,5,5)": lambda run: qb.asep_generator((5, 5, 5), 0.5 + 1e-4 * run),
    }
    worst = 0
    for title, build in builders.items():
        H = build(0).to_scipy()
        vector = np.ones(H.shape[0])
        seconds, product = median_time(build, 3), median_time(lambda _, H=H, v=vector: H @ v, 11)
        worst = max(worst, seconds / product)
        row(title, f"{len(vector):,}", duration(seconds), f"{seconds / product:.0f}")
    target("at most about 300 products", worst <= 300)


if __name__ == "__main__":
    main([floats, lopsided, memory, rationals, symbols, command, assembly], sys.argv[1:])
