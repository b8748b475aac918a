"""What users ask for, and what they get: python benchmarks/everyday.py [PART ...]"""

import itertools
import math
import sys
import tracemalloc

import numpy as np
from timing import (
    EARLIER,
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

import qboson_mps as qb
from qboson_mps import ExclusionProcess, ZeroRangeProcess

PATIENCE = 10  # seconds
QS = 0.5, 0.9, 2.0
KINDS = "equal mu", "random mu", "one slow site"


def process(q, kind, sites):
    mu = np.full(sites, 0.3)
    if kind == "random mu":
        mu = np.random.default_rng(sites).uniform(0.2, 0.4, sites)
    elif kind == "one slow site":
        mu[0] = 0.03
    return ZeroRangeProcess(q, mu if q < 1 else 1 / mu)


def request(quantity, sector, q, kind):
    """The seconds that it takes, or "refused"."""
    zrp = process(q, kind, sum(sector))
    argument = sector if quantity == "covariance" else zrp.sample(sector, 1, seed=0)[0]
    try:
        return timed(getattr(zrp, quantity), argument)[0]
    except (qb.LimitError, qb.AccuracyError):
        return "refused"


def ordinary_sectors():
    for species, sites in itertools.product((2, 3), (30, 100, 300)):
        later = (sites // species,) * (species - 1)
        yield sites - sum(later), *later


def ordinary():
    answered = []
    for quantity in ("log_probability", "covariance"):
        heading(f"`{quantity}`: with {', '.join(KINDS)}", "sector", "q = 0.5", "q = 0.9", "q = 2")
        for sector in ordinary_sectors():
            cells = []
            for q in QS:
                found = [in_child(PATIENCE + 1, request, quantity, sector, q, x) for x in KINDS]
                answered += [isinstance(x, float) and x <= PATIENCE for x in found]
                texts = (f"{x:.2g}" if isinstance(x, float) else x or "longer" for x in found)
                cells.append(", ".join(texts))
            row(name(sector, sum(sector)), *cells)
    print(f"\n{sum(answered)} of {len(answered)} were answered within {PATIENCE} s")
    target("85% are answered", np.mean(answered) >= 0.85)


def covariances():
    """Those of `ordinary`, beside an earlier release."""
    jobs = [*itertools.product(["covariance"], ordinary_sectors(), QS, KINDS)]
    ours = [in_child(PATIENCE + 1, request, *job) for job in jobs]
    with earlier_release():
        theirs = [in_child(PATIENCE + 1, request, *job) for job in jobs]
    ratios = [x / y for x, y in zip(ours, theirs, strict=True) if isinstance(y, float)]
    heading(f"Ordinary covariances beside {EARLIER}", "it answers", "mean ratio", "worst ratio")
    mean = np.exp(np.mean(np.log(ratios)))
    row(f"{len(ratios)} of {len(jobs)}", f"{mean:.2g}", f"{max(ratios):.2g}")
    target(f"each in {PATIENCE} s", all(isinstance(x, float) and x <= PATIENCE for x in ours))
    target("none is slower", max(ratios) <= 1)


def distinct(sites, q=0.5):
    return ZeroRangeProcess(q, np.linspace(0.2, 0.4, sites))


def power(exponent):
    algebra = qb.BosonAlgebra("q")
    return (algebra.b() + algebra.c() + algebra.k()) ** exponent


def zf_relation(alpha, beta):
    X, total = qb.ZFAlgebra(2, "q").X, np.add(alpha, beta)
    right = sum(
        qb.phi(beta, total - gamma, "lam", "mu", "q") * X(gamma, "lam") @ X(total - gamma, "mu")
        for gamma in np.ndindex(*np.add(alpha, 1))
    )
    assert X(alpha, "mu") @ X(beta, "lam") == right


def grand_canonical(w):
    zf = qb.ZFAlgebra(len(w), 0.5)
    return (zf.generating_function(0.3, w) @ zf.X((1,) * len(w), 0.3)).trace()


SMALL_JOBS = {
    "capacities (12,12,12) with w, sector (18,18)": lambda: ExclusionProcess(
        0.5, (12,) * 3, (1, 2, 3)
    ).stationary((18, 18)),
    "capacities (4,4,4,4,4) with w, sector (6,7,7)": lambda: ExclusionProcess(
        0.5, (4,) * 5, range(1, 6)
    ).stationary((6, 7, 7)),
    "one probability of the ASEP with 10 labels": lambda: ExclusionProcess(
        0.5, (1,) * 10
    ).probability([3, 1, 4, 10, 5, 9, 2, 6, 8, 7]),
    "all 3,628,800 of them": lambda: ExclusionProcess(0.5, (1,) * 10).stationary((1,) * 10),
    "method fock for (12,5) L=5 at q = 0.078": lambda: distinct(5, 0.078).stationary(
        (12, 5), "fock"
    ),
    "`(b + c + k)**40` with symbolic q": lambda: power(40),
    "(5.4) for (3,3) and (2,2) by `==`, in symbols": lambda: zf_relation((3, 3), (2, 2)),
    "Tr A X at the fugacities (0, 0.1)": lambda: grand_canonical((0, 0.1)),
    "the same at (0.02, 0.1)": lambda: grand_canonical((0.02, 0.1)),
    "the same at (0, 0, 0.1)": lambda: grand_canonical((0, 0, 0.1)),
    "`leading_eigenvalues` of (4,4) L=8": lambda: qb.leading_eigenvalues(
        distinct(8).generator((4, 4))
    ),
}


def small_job(description):
    return timed(SMALL_JOBS[description])[0]


def small():
    heading("Small jobs, each a first call", "job", "time")
    times = [in_child(120, small_job, description) for description in SMALL_JOBS]
    for description, seconds in zip(SMALL_JOBS, times, strict=True):
        row(description, duration(seconds))
    target("each in under 8 s", max(times) < 8)


def traces_of_a_word(q, mu, text):
    """The seconds for the trace of a product of X's, and for `ZeroRangeProcess.trace`."""
    config, zrp = qb.parse_config(text), ZeroRangeProcess(q, mu)
    word = math.prod(map(qb.ZFAlgebra(len(config[0]), q).X, config, mu))
    return timed(word.trace)[0], timed(zrp.trace, config)[0]


OPERATOR_JOBS = {
    "trace of 1,2,1,2 in rationals": (traces_of_a_word, "1/3", ["1/5", "1/7"] * 2, "1,2,1,2"),
    "trace of 1,2,3 in symbols": (traces_of_a_word, "q", ["mu1", "mu2", "mu3"], "1,2,3"),
}


def operators():
    heading("Operators, each a first call", "job", "time", "peer", "ratio")
    times = [in_child(120, *job) for job in OPERATOR_JOBS.values()]
    for description, (seconds, peer) in zip(OPERATOR_JOBS, times, strict=True):
        row(description, duration(seconds), duration(peer), f"{seconds / peer:.3g}")
    target("each in under 10 s", max(times)[0] < 10)


def peak(function, *arguments):
    tracemalloc.start()
    function(*arguments)
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return most


def memory():
    heading("Peak memory of the ASEP", "sites", "`log_probability`", "`density` with w", "`sample`")
    table = []
    for sites in (1000, 10_000):
        sector, asep = (sites // 4, sites // 4, sites // 2), ExclusionProcess(0.5, (1,) * sites)
        with_w = ExclusionProcess(0.5, (1,) * sites, np.linspace(1, 2, sites))
        config = asep.sample(sector, 50, seed=1)[0]
        jobs = (asep.log_probability, config), (with_w.density, sector), (with_w.sample, sector, 1)
        table.append([peak(*job) for job in jobs])
        row(f"{sites:,}", *(f"{x / 1e6:.2g} MB" for x in table[-1]))
    target("ten times the sites take at most 15 times the memory", np.divide(*table).min() > 1 / 15)


if __name__ == "__main__":
    main([ordinary, covariances, small, operators, memory], sys.argv[1:])
