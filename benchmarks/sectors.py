"""Whole sectors against the solvers that they replace: python benchmarks/sectors.py [PART ...]"""

import collections
import compileall
import statistics
import subprocess
import sys
import tempfile
import tracemalloc
from fractions import Fraction
from pathlib import Path

import flint
import numpy as np
from random_sectors import random_sectors
from scipy.sparse.linalg import ArpackError, LinearOperator, bicgstab, eigs
from timing import (
    LAST,
    duration,
    earlier_release,
    heading,
    in_child,
    main,
    median_time,
    name,
    row,
    target,
    timed,
)

import qboson_mps as qb

SMALL = [((4, 4), 8), ((3, 3, 2), 6), ((2, 2, 2, 2), 6)]
PRODUCTS = 5000  # the budget of the iterative solvers


def ring(sites, run=0, distinct=False):
    """q = 0.5 and mu = 0.3, moved slightly in each run so that no result can be reused."""
    mu = 0.3 + 1e-4 * run + (np.linspace(-0.1, 0.1, sites) if distinct else np.zeros(sites))
    return qb.ZeroRangeProcess(0.5 + 1e-4 * run, mu)


def checked(sector, sites, distinct):
    """H_r and the vector, which it must annihilate."""
    H = ring(sites, 0, distinct).generator(sector).to_scipy()
    vector = ring(sites, 0, distinct).stationary(sector).probabilities
    assert abs(H @ vector / (H.diagonal() * vector)).max() < 1e-12
    return H, vector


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


def solvers():
    heading(
        "Iterative solvers, equal mu, in products",
        "sector",
        "states",
        "trace",
        "BiCGSTAB",
        "ARPACK",
    )
    for sector, sites in SMALL:
        H, vector = checked(sector, sites, False)
        product = median_time(lambda _, H=H, v=vector: H @ v, 21)
        ours = median_time(lambda run, k=sector, L=sites: ring(L, run).stationary(k), 11)
        peers = [peer(solver, H, vector, product) for solver in (by_bicgstab, by_arpack)]
        row(name(sector, sites), f"{len(vector):,}", f"{ours / product:.2f}", *peers)


def later_calls(cases):
    """With equal mu: for each case the median of 11 calls, in the better of two rounds."""
    rounds = [
        [median_time(lambda run, k=k, L=L: ring(L, run).stationary(k), 11) for k, L in cases]
        for _ in range(2)
    ]
    return np.min(rounds, axis=0)


def middling():
    """Sectors so small that the fixed cost of a call counts."""
    cases = SMALL + random_sectors(1, 20, 1e5, 3e5)
    columns = "sector", "states", "H_r v", "in products", f"over {LAST}"
    heading("Later calls with equal mu, up to 300,000 states", *columns)
    ours = np.min([in_child(600, later_calls, cases) for _ in range(3)], axis=0)
    with earlier_release(LAST):
        earlier = np.min([in_child(600, later_calls, cases) for _ in range(3)], axis=0)
    table = []
    for case, seconds, before in zip(cases, ours, earlier, strict=True):
        H, vector = checked(*case, False)
        product = min(median_time(lambda _, H=H, v=vector: H @ v, 11) for _ in range(3))
        table.append((seconds / product, seconds / before))
        row(name(*case), f"{len(vector):,}", duration(product), *(f"{x:.2f}" for x in table[-1]))
    row("geometric mean", "", "", *(f"{x:.2f}" for x in np.exp(np.log(table).mean(axis=0))))
    target("each in under 2 products", max(table)[0] < 2)


def first_call(sector, sites):
    return timed(ring(sites, distinct=True).stationary, sector)[0]


def first_solve(sector, sites):
    """BiCGSTAB alone: the time to build H_r is not counted."""
    H, vector = checked(sector, sites, True)
    seconds, found = timed(by_bicgstab, H)
    assert abs(found - vector).sum() < 1e-6
    return seconds


def first_probability(sector, sites):
    zrp = ring(sites, distinct=True)
    return timed(zrp.probability, zrp.sample(sector, 1, seed=0)[0])[0]


def newcomer():
    columns = "sector", "states", "trace", "BiCGSTAB", "ratio"
    heading("A first call in a new process, distinct mu: the median of 3", *columns)
    worst = 0
    for sector, sites in [((2, 2), 8), ((4, 4), 8), ((3, 3, 2), 8), ((6, 6), 8)]:
        ours, theirs = (
            statistics.median(in_child(600, job, sector, sites) for _ in range(3))
            for job in (first_call, first_solve)
        )
        size = qb.sector_size(sector, sites)
        worst = max(worst, ours / theirs if size > 10**5 else 0)
        times = duration(ours), duration(theirs)
        row(name(sector, sites), f"{size:,}", *times, f"{theirs / ours:.3g}")
    sector, sites = (50, 50), 100
    ours = statistics.median(in_child(600, first_probability, sector, sites) for _ in range(3))
    size = qb.sector_size(sector, sites)
    row(f"one sample of {name(sector, sites)}", f"{size:.0e}", duration(ours), "", "")
    target("faster than the solver from 100,000 states on", worst < 1)


def exclusion():
    columns = "sector", "states", "H v", "trace", "distinct w", "BiCGSTAB", "ARPACK"
    heading("The ASEP: the last four columns are in products H v", *columns)
    worst = 0
    for sector in [(5, 5, 6), (2, 2, 3, 3, 2), (1,) * 10]:
        ones, H = (1,) * sum(sector), qb.asep_generator(sector, 0.5).to_scipy()
        vector = qb.ExclusionProcess(0.5, ones).stationary(sector).probabilities
        assert abs(H @ vector / (H.diagonal() * vector)).max() < 1e-12
        product = median_time(lambda _, H=H, v=vector: H @ v, 11)
        ours, distinct = (
            median_time(
                lambda run, w=w, k=sector, m=ones: qb.ExclusionProcess(
                    0.5 + 1e-4 * run, m, w
                ).stationary(k),
                runs,
            )
            for w, runs in ((None, 5), (np.linspace(1, 2, len(ones)), 1))
        )
        solvers = (by_bicgstab, by_arpack) if len(sector) == 5 else ()
        peers = [peer(solver, H, vector, product) for solver in solvers] or ["", ""]
        worst = max(worst, ours / product)
        ratios = f"{ours / product:.1f}", f"{distinct / product:.1f}"
        row(name(sector, len(ones)), f"{len(vector):,}", duration(product), *ratios, *peers)
    target("at most 10 products", worst <= 10)


def output():
    columns = "sector", "repr, a state", "CSV", "JSON", "load", ".npz and back", "items(), a state"
    heading("Output: the middle columns are in reprs of the floats", *columns, "state[config]")
    worst = 0
    for sector, sites in [((5, 5), 8), ((3, 3, 2), 8), ((2, 2), 36)]:
        state = ring(sites, distinct=True).stationary(sector)
        values, some = state.probabilities.tolist(), state.labels[:: len(state) // 1000]
        with tempfile.TemporaryDirectory() as folder:
            jobs = [
                lambda _, v=values: [*map(repr, v)],
                lambda _, s=state: Path(folder, "s.csv").write_text(s.to_text("csv"), "utf-8"),
                lambda _, s=state: s.save(folder + "/s.json"),
                lambda _: qb.load_state(folder + "/s.json"),
                lambda _, s=state: (s.save(folder + "/s.npz"), qb.load_state(folder + "/s.npz")),
                lambda _, s=state: collections.deque(s.items(), 0),
                lambda _, s=state, configs=some: [s[config] for config in configs],
            ]
            unit, *files, items, lookups = (median_time(job, 3) for job in jobs)
        worst = max(worst, max(files) / unit)
        each = [
            f"{1e6 * x:.2g} µs"
            for x in (unit / len(state), items / len(state), lookups / len(some))
        ]
        row(name(sector, sites), each[0], *(f"{x / unit:.2g}" for x in files), *each[1:])
    target("writing and loading in at most 3 reprs", worst <= 3)


def digits():
    heading("50 digits against exact rationals", "sector", "rationals", "50 digits", "ratio")
    worst = 0
    for sector, sites, mu in [((2, 1, 1), 8, "1/5"), ((3, 3), 6, [f"1/{j}" for j in range(3, 9)])]:
        rings = [qb.ZeroRangeProcess("1/3", mu, sites, digits=n) for n in (None, 50)]
        exact, rounded = (median_time(lambda _, z=z, k=sector: z.stationary(k), 9) for z in rings)
        worst = max(worst, rounded / exact)
        row(name(sector, sites), duration(exact), duration(rounded), f"{rounded / exact:.2f}")
    target("at most twice the time", worst <= 2)


def fock():
    heading("Method fock, distinct mu", "sector", "states", "time", "a state", "over method trace")
    for sector, sites in [
        ((3, 3), 10),
        ((3, 3), 16),
        ((3, 3), 25),
        ((2, 2, 2), 8),
        ((2, 2, 2), 13),
    ]:
        zrp, size = ring(sites, distinct=True), qb.sector_size(sector, sites)
        cut, whole = (
            median_time(lambda _, z=zrp, k=sector, m=m: z.stationary(k, m), 3)
            for m in ("fock", "trace")
        )
        row(
            name(sector, sites),
            f"{size:,}",
            duration(cut),
            f"{1e9 * cut / size:.0f} ns",
            f"{cut / whole:.1f}",
        )


def peak(sector, sites, distinct):
    from forcing import load_the_kernel  # which an earlier release cannot import

    zrp = ring(sites, distinct=distinct)
    load_the_kernel()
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
    heading(
        "Rationals", "sector", "states", "first call", "later calls", "fmpq_mat.solve", "ratios"
    )
    sector, sites = (2, 1, 1), 8

    def exact(q, mu):
        return dict(qb.ZeroRangeProcess(q, mu, sites).stationary(sector).items())

    first, vector = timed(exact, Fraction(1, 3), Fraction(1, 5))
    ours = median_time(lambda run: exact(Fraction(1, 3 + run), Fraction(1, 5 + run)), 7)
    H = qb.ZeroRangeProcess("1/3", "1/5", sites).generator(sector).to_numpy()
    H[0] = Fraction(1)
    system = flint.fmpq_mat(*H.shape, [flint.fmpq(x.numerator, x.denominator) for x in H.flat])
    theirs, solution = timed(system.solve, flint.fmpq_mat(len(H), 1, [1] + [0] * (len(H) - 1)))
    assert [Fraction(int(x.p), int(x.q)) for x in solution.entries()] == [*vector.values()]
    times = map(duration, (first, ours, theirs))
    row(
        name(sector, sites),
        f"{len(H):,}",
        *times,
        f"{theirs / first:,.0f} and {theirs / ours:,.0f}",
    )
    target("at least 200 times faster", theirs >= 200 * ours)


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
    main(
        [
            newcomer,
            solvers,
            middling,
            exclusion,
            memory,
            output,
            digits,
            fock,
            rationals,
            command,
            assembly,
        ],
        sys.argv[1:],
    )
