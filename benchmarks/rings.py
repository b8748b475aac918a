"""Rings too large to list: python benchmarks/rings.py [PART ...]"""

import functools
import sys
from fractions import Fraction

import numpy as np
from scipy.sparse.linalg import eigs
from timing import duration, heading, in_child, main, median_time, name, row, target, timed

import qboson_mps as qb


def ring(sites, kind="equal mu", run=0):
    q, mu = 0.5 + 1e-4 * run, np.full(sites, 0.3)
    if kind == "distinct mu":
        mu += np.linspace(-0.1, 0.1, sites)
    elif kind == "one slow site":
        mu[0] = 0.03
    elif kind == "q > 1":
        q, mu = 1 / q, 1 / mu
    elif kind == "rational":
        return qb.ZeroRangeProcess(Fraction(1, 2 + run), Fraction(3, 10), sites)
    return qb.ZeroRangeProcess(q, mu)


def probabilities():
    columns = "sector", "states", "normalization", "probability", "flow balance"
    heading("One probability, distinct mu", *columns)
    cases = [((50, 50), 1000), ((50, 50), 4000), ((1000, 1000), 1000), ((3, 3, 3), 1000)]
    for sector, sites in [
        *cases,
        ((30, 30, 30), 100),
        ((2, 2, 2, 2), 12),
        ((1,) * 6, 6),
        ((1,) * 7, 5),
    ]:
        zrp = ring(sites, "distinct mu")
        config = zrp.sample(sector, 1, seed=0)[0]
        times = timed(zrp.log_normalization, sector)[0], timed(zrp.log_probability, config)[0]
        balance = qb.check_balance(zrp, config) if sum(sector) < 20 else None
        assert balance is None or balance.ok
        states = f"10^{len(str(qb.sector_size(sector, sites))) - 1}"
        residual = "" if balance is None else f"{balance.residual:.0e}"
        row(name(sector, sites), states, *map(duration, times), residual)


def by_matrices(zrp, config, cutoff):
    """The peer: form each truncated X as a SciPy matrix, and multiply them."""
    X = functools.cache(lambda site: qb.zf_operator(site, zrp.mu[0], zrp.q, cutoff).to_scipy())
    product = None
    for site in map(tuple, config.tolist()):
        product = X(site).toarray() if product is None else product @ X(site)
    return np.trace(product)


def truncated():
    columns = "sector", "cutoff", "trace", "SciPy matrices", "ratio", "in rationals"
    heading('One trace by method "fock"', *columns)
    for sector, sites, cutoff in [((4, 3), 40, 20), ((4, 3), 400, 20), ((2, 3, 2), 25, 10)]:
        zrp = ring(sites)
        config = zrp.sample(sector, 1, seed=0)[0]
        ours = median_time(lambda _, z=zrp, c=config, D=cutoff: z.trace(c, "fock", cutoff=D), 5)
        theirs, value = timed(by_matrices, zrp, config, cutoff)
        assert abs(value / zrp.trace(config, "fock", cutoff=cutoff) - 1) < 1e-11
        exact = timed(ring(sites, "rational").trace, config, "fock", cutoff=cutoff)[0]
        times = duration(ours), duration(theirs), f"{theirs / ours:,.1f}", duration(exact)
        row(name(sector, sites), cutoff, *times)


def zf():
    columns = "n", "height", "entries", "rationals", "floats", "matrices with cutoff 3, floats"
    heading("The ZF relation with every alpha_i = beta_i = 1", *columns)
    exact, rounded = ("1/5", "1/2", "1/3"), (0.2, 0.5, 0.3)
    for n, height in [(3, 3), (4, 3), (5, 3), (6, 2)]:
        ones = (1,) * n
        runs = [timed(qb.check_zf, ones, ones, *x, height=height) for x in (exact, rounded)]
        assert all(report.ok for _, report in runs)
        peer = in_child(20, matrix_check, n) if n < 6 else "refused"
        peer = duration(peer) if isinstance(peer, float) else peer or "stopped after 20 s"
        row(n, height, f"{runs[0][1].checked:,}", *(duration(x) for x, _ in runs), peer)


def matrix_check(n):
    return timed(qb.check_zf, (1,) * n, (1,) * n, 0.2, 0.5, 0.3, 3)[0]


def samples():
    kinds = "equal mu", "distinct mu", "one slow site", "q > 1"
    heading("One exact sample of 10 species", "sites", *kinds, "ASEP")
    ring(10**5).sample((10**4,) * 10, 1)  # load the compiled loop
    times = {}
    for sites in (10**4, 10**5, 10**6):
        sector = (sites // 10,) * 10
        times[sites] = [
            median_time(lambda run, k=kind, s=sector, L=sites: ring(L, k, run).sample(s, 1, run), 3)
            for kind in kinds
        ]
        asep, filled = qb.ExclusionProcess(0.5, (1,) * sites), (sites // 20,) * 10 + (sites // 2,)
        times[sites].append(median_time(functools.partial(asep.sample, filled, 1), 3))
        row(f"{sites:,}", *map(duration, times[sites]))
    growth = np.divide(times[10**6], times[10**5])
    row("last over second", *(f"{ratio:.1f}" for ratio in growth))
    target("ten times the size costs at most 20 times the time", growth.max() <= 20)


def observables():
    kinds = "equal mu", "distinct mu", "rational"
    heading("Observables", "quantity", "sector", *kinds)
    for sector, sites in [((10, 10), 100), ((5, 5, 5, 5), 100)]:
        jobs = {
            "density": (),
            "current": (),
            "occupation_law": (len(sector) - 1,),
            "covariance": (),
        }
        for quantity, rest in jobs.items():
            methods = [getattr(ring(sites, k), quantity) for k in kinds]
            times = [duration(timed(method, sector, *rest)[0]) for method in methods]
            row(f"`{quantity}`", name(sector, sites), *times)


def spectrum():
    columns = "sector", "states", "slowest_mode", "ARPACK", "4 cumulants"
    heading("The gap and the cumulants of one species", *columns)
    for sites in (8, 10, 100, 1000):
        zrp, size = ring(sites), qb.sector_size((sites,), sites)
        (seconds, mode), peer = timed(zrp.slowest_mode, sites), ""
        if size < 10**6:
            theirs, values = timed(eigs, zrp.generator((sites,)).to_scipy(), 4, which="LR", ncv=40)
            assert abs(values[0] - mode).min() < 1e-8
            peer = duration(theirs)
        states = f"{size:,}" if peer else f"10^{len(str(size)) - 1}"
        cumulants = duration(timed(zrp.current_cumulants, sites)[0])
        row(name((sites,), sites), states, duration(seconds), peer, cumulants)


def relaxation_time(zrp, sector):
    """The time in which the autocorrelation of the longest density wave falls to 1/e."""
    sites = zrp.sites
    run = zrp.simulate(sector, 40 * sites**1.5, frames=4000, seed=1)
    wave = run.occupations.sum(axis=2) @ np.exp(2j * np.pi * np.arange(sites) / sites)
    correlation = np.array(
        [abs(np.vdot(wave[: len(wave) - lag], wave[lag:])) for lag in range(1000)]
    )
    return run.times[np.flatnonzero(correlation < correlation[0] / np.e)[0]]


def simulation():
    columns = "sector", "sample", "sample, in a batch", "relaxation time", "simulation", "ratio"
    heading("One independent stationary sample", *columns)
    for sites in (100, 1000):
        zrp, sector = ring(sites), (sites // 4, sites // 4)
        tau, start = relaxation_time(zrp, sector), zrp.sample(sector, 2000, seed=0)[0]
        one = median_time(lambda run, z=zrp, k=sector: z.sample(k, 1, run), 9)
        batch = timed(zrp.sample, sector, 2000, seed=1)[0] / 2000
        # Ten stretches in one call, so that the time is that of the compiled loop alone.
        slow = timed(zrp.simulate, start, 50 * tau, frames=10, seed=2)[0] / 10
        cells = (
            duration(one),
            duration(batch),
            f"{tau:,.0f}",
            duration(slow),
            f"{slow / batch:,.0f}",
        )
        row(name(sector, sites), *cells)


if __name__ == "__main__":
    main(
        [probabilities, truncated, zf, samples, observables, spectrum, simulation],
        sys.argv[1:],
    )
