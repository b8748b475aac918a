"""Each route's estimate against its time, on a seeded grid: python benchmarks/estimates.py [SEED]

A route is forced on random jobs in floats, until a few take more than 20 ms.
"""

import contextlib
import sys

import numpy as np
from forcing import steered
from timing import heading, row, target, timed

import qboson_mps as qb
from qboson_mps.core.runtime.machine import SECOND

CASES, TRIES = 4, 400
SHORTEST = 0.02  # seconds
KERNELS = "plain", "dense", "compiled"


def between(rng, low, high):
    """A log-uniform integer."""
    return int(np.exp(rng.uniform(np.log(low), np.log(high + 1))))


def ring(rng, species, particles, sites):
    """A process, and a sector with up to that many species, particles of each, and sites."""
    mu = rng.uniform(0.2, 0.4, between(rng, 3, sites))
    sector = tuple(between(rng, 1, particles) for _ in range(rng.integers(2, species + 1)))
    return qb.ZeroRangeProcess(rng.uniform(0.1, 0.8), mu), sector


def chain(rng, capacity, components, sites):
    capacities = rng.integers(1, capacity + 1, between(rng, 3, sites))
    count = rng.integers(3, components + 1)
    sector = rng.multinomial(capacities.sum(), np.full(count, 1 / count))
    return qb.ExclusionProcess(0.6, capacities, rng.uniform(1, 2, len(capacities))), sector


def whole(zrp, sector):
    return zrp.stationary, sector


def single(process, sector):
    return process.log_probability, process.sample(sector, 1, seed=0)[0]


def law(zrp, sector):
    return zrp.joint_law, sector


def two_sites(asep, sector):
    return asep.marginal, sector, "1,2"


def pattern(zrp, sector):
    return zrp.marginal, sector, "1,2" if len(sector) == 2 else "1,2,3"


JOBS = {
    **dict.fromkeys(("halves", *KERNELS), (whole, ring, 2, 20, 30)),
    "normal order": (single, ring, 3, 60, 300),
    "from a sector": (single, ring, 5, 5, 10),
    "applying X": (single, ring, 3, 200, 300),
    "counted totals": (law, ring, 2, 20, 100),
    "Fourier": (law, ring, 2, 60, 100),
    "free sites": (pattern, ring, 3, 12, 50),
    "Fourier vectors": (pattern, ring, 2, 100, 200),
    "Fourier matrices": (pattern, ring, 2, 30, 50),
    "arcs": (two_sites, chain, 1, 3, 3000),
    "words of slots": (whole, chain, 2, 6, 14),
    "a word each": (whole, chain, 5, 4, 7),
    "own slot": (single, chain, 3, 4, 300),
}


def ratios(route, rng):
    """Time over estimate."""
    ask, draw, *sizes = JOBS[route]
    found = []
    for _ in range(TRIES):
        job = ask(*draw(rng, *sizes))
        with (
            steered(route) as taken,
            qb.limits.override(work=SECOND, states=10**7),
            contextlib.suppress(qb.LimitError, qb.AccuracyError),
        ):
            seconds = timed(*job)[0]
            estimate = sum(x.cost.operations for x in taken if x.name == route) / SECOND
            if (
                estimate and seconds > SHORTEST
            ):  # again, as the first call may have loaded something
                seconds = min(seconds, timed(*job)[0])
            if estimate and max(estimate, seconds) > SHORTEST:
                found.append(seconds / estimate)
        if len(found) == CASES:
            break
    return found


def main(seed=1, *routes):
    heading("Time over estimate", "route", "cases", "least", "median", "most")
    worst = 1
    for route in routes or JOBS:
        found = ratios(route, np.random.default_rng(int(seed)))
        row(route, len(found), *(f"{x:.2g}" for x in np.quantile(found, [0, 0.5, 1])))
        worst = max(worst, max(found), 1 / min(found))
    target("each within a factor of 10", worst <= 10)


if __name__ == "__main__":
    main(*sys.argv[1:])
