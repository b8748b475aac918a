"""How do a few particles of species 1 shape the density of species 2 around them?

With equal mu, both densities are flat. Seen from a particle of species 1 they are not: at distance
d, species 2 has the mean density <sigma_(0,1) sigma_(d,2)> / <sigma_(0,1)>, which `covariance`
gives exactly. Exact samples give a second, independent estimate.

    python examples/impurities.py [PICTURE.png]
"""

import sys

import numpy as np

import qboson_mps as qb

SITES, SECTOR, SAMPLES, MU = 40, (3, 40), 50_000, 0.3
DISTANCES = np.arange(-12, 13)


def profiles(q):
    """Species 2 at each distance from a particle of species 1: exact, sampled, its error."""
    zrp = qb.ZeroRangeProcess(q, MU, SITES)
    first, second = zrp.density(SECTOR)[0]
    exact = second + zrp.covariance(SECTOR)[DISTANCES, 0, 1] / first
    ones, twos = zrp.sample(SECTOR, SAMPLES, seed=1).transpose(2, 0, 1)
    seen = np.array([(ones * np.roll(twos, -d, axis=1)).sum(axis=1) for d in DISTANCES]) / SECTOR[0]
    return exact, seen.mean(axis=1), seen.std(axis=1) / np.sqrt(SAMPLES)


results = {q: profiles(q) for q in (0.1, 0.5, 0.8)}
for q, (exact, sampled, error) in results.items():
    assert (abs(sampled - exact) < 5 * error).all()
    print(f"q = {q}\n  distance  exact   sampled")
    for at in np.flatnonzero(abs(DISTANCES) <= 3):
        print(f"  {DISTANCES[at]:8}  {exact[at]:.4f}  {sampled[at]:.4f} +- {error[at]:.4f}")

if len(sys.argv) > 1:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 3.8), layout="constrained")
    ax = figure.subplots()
    ax.axhline(SECTOR[1] / SITES, color="0.75", linewidth=0.8)
    for color, (q, (exact, sampled, error)) in enumerate(results.items()):
        ax.plot(DISTANCES, exact, color=f"C{color}", label=f"q = {q}")
        ax.errorbar(DISTANCES, sampled, error, fmt="o", markersize=3.5, color=f"C{color}")
    ax.set(xlabel="distance from a particle of species 1", ylabel="density of species 2")
    ax.set_title(f"Sector {SECTOR} on {SITES} sites: exact values (lines) and samples (dots)")
    ax.legend()
    figure.savefig(sys.argv[1], dpi=130)
