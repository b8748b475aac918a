"""Whole sectors that nobody tuned for: python benchmarks/random_sectors.py [SEED] [COUNT]"""

import sys

import numpy as np
from timing import LAST, duration, earlier_release, heading, in_child, name, row, target, timed

import qboson_mps as qb

ENTRIES = 10**9  # of H_r
AWKWARD = [((3, 3), 18), ((6, 2), 14), ((13, 1), 8)]
"""Few particles on a long ring, and a large first species beside a small one."""
FORCED = "compiled", "dense", "halves"


def random_sectors(seed, count, least=5e5, most=4e6):
    """2 to 5 species with counts log-uniform in 1..25, and `least` to `most` states. H_r, which is
    the unit, must fit in memory."""
    rng, found = np.random.default_rng(seed), []
    while len(found) < count:
        sector = tuple(np.exp(rng.uniform(0, np.log(26), rng.integers(2, 6))).astype(int).tolist())
        fitting = [L for L in range(3, 100) if least <= qb.sector_size(sector, L) <= most]
        if fitting:
            sites = int(rng.choice(fitting))
            if sites * qb.sector_size(sector, sites + 1) < ENTRIES:
                found.append((sector, sites))
    return found


def seconds(sector, mu, runs=3):
    """The best of a few calls, each with its own q."""
    rings = (qb.ZeroRangeProcess(0.5 + 1e-4 * run, mu) for run in range(runs))
    return min(timed(zrp.stationary, sector)[0] for zrp in rings)


def first_call(sector, mu):
    return seconds(sector, mu, 1)


def forced(route, sector, mu):
    from forcing import steered  # which an earlier release cannot import

    with steered(route):
        return seconds(sector, mu, 2)


def product_time(sector, mu):
    """Of H_r v, which must also vanish."""
    zrp = qb.ZeroRangeProcess(0.5, mu)
    H, vector = zrp.generator(sector).to_scipy(), zrp.stationary(sector).probabilities
    assert abs(H @ vector / (H.diagonal() * vector)).max() < 1e-12
    return min(timed(H.dot, vector)[0] for _ in range(3))


def later_calls(cases):
    """[case, distinct or equal mu]. The first round loads whatever the package chooses to."""
    rounds = [
        [
            (seconds(sector, np.linspace(0.2, 0.4, L)), seconds(sector, [0.3] * L))
            for sector, L in cases
        ]
        for _ in range(2)
    ]
    return np.min(rounds, axis=0)


def beside_the_release(cases):
    ours = in_child(600, later_calls, cases)
    with earlier_release(LAST):
        ratios = ours / in_child(600, later_calls, cases)
    means = np.exp(np.log(ratios).mean(axis=0))
    heading(f"The same later calls, over those of {LAST}", "", "distinct mu", "equal mu")
    row("geometric mean", *(f"{x:.2f}" for x in means))
    row("worst", *(f"{x:.2f}" for x in ratios.max(axis=0)))
    target("at most 10% slower in the mean", means.max() <= 1.1)


def main(seed=1, count=30):
    forced(FORCED[0], (9, 2), [0.3] * 8)  # load the compiled loop
    columns = "sector", "states", "H_r v", "first call", "distinct mu", "equal mu", "regret"
    heading(f"Random sectors, seed {seed}, in products H_r v", *columns)
    cases, table = random_sectors(seed, count), []
    for sector, sites in cases:
        mu = np.linspace(0.2, 0.4, sites)
        with qb.limits.override(states=ENTRIES):
            unit = product_time(sector, mu)
        distinct, equal = seconds(sector, mu), seconds(sector, [0.3] * sites)
        best = min(distinct, *(forced(route, sector, mu) for route in FORCED))
        table.append((distinct / unit, equal / unit, distinct / best))
        states = f"{qb.sector_size(sector, sites):,}"
        times = map(duration, (unit, in_child(60, first_call, sector, mu)))
        row(name(sector, sites), states, *times, *(f"{x:.2f}" for x in table[-1]))
    means, worst = np.exp(np.log(table).mean(axis=0)), np.max(table, axis=0)
    row("geometric mean", "", "", "", *(f"{x:.2f}" for x in means))
    row("worst", "", "", "", *(f"{x:.2f}" for x in worst))
    heading("Awkward sectors with distinct mu", "sector", "in products H_r v")
    awkward = []
    for sector, sites in AWKWARD:
        mu = np.linspace(0.2, 0.4, sites)
        awkward.append(seconds(sector, mu) / product_time(sector, mu))
        row(name(sector, sites), f"{awkward[-1]:.2f}")
    target("the awkward sectors: under 3", max(awkward) < 3)
    target("distinct mu: a mean of 1.0, and none above 3", means[0] <= 1 and worst[0] <= 3)
    target("equal mu: a mean of 0.8", means[1] <= 0.8)
    target("equal mu are never slower", all(equal <= distinct for distinct, equal, _ in table))
    target("a regret of at most 1.5", worst[2] <= 1.5)
    beside_the_release(cases)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
