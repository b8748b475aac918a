"""What does a second class particle of the ASEP see?

A ring of 1,000 sites holds particles (label 1), one second class particle (label 2), and holes
(label 3). One covariance gives the density of particles at every distance from the second class
particle. It is not flat: that particle sits at a small shock, which fades only slowly.

    python examples/second_class.py [PICTURE.png]
"""

import sys

import numpy as np

import qboson_mps as qb

SITES, SECTOR = 1000, (500, 1, 499)
FIRST, SECOND = 0, 1  # the components, from 0


def seen(q):
    """[d]: the chance of a particle d sites to the right of the second class particle."""
    asep = qb.ExclusionProcess(q, (1,) * SITES)
    density = asep.density(SECTOR)[0]
    profile = density[FIRST] + asep.covariance(SECTOR)[:, SECOND, FIRST] / density[SECOND]
    velocity = (1 - q**2) * (1 - profile[1] - profile[-1])  # from what its two neighbours are
    assert abs(velocity - asep.current(SECTOR)[SECOND] / density[SECOND]) < 1e-9
    return profile


profiles = {q: seen(q) for q in (0.0, 0.7, 0.95)}
print("distance", *(f"{f'q = {q}':>9}" for q in profiles))
for distance in (-100, -10, -2, -1, 1, 2, 10, 100):
    print(f"{distance:8}", *(f"{values[distance]:9.4f}" for values in profiles.values()))

if len(sys.argv) > 1:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 3.6), layout="constrained")
    near, far = figure.subplots(1, 2)
    flat, ahead = SECTOR[FIRST] / (SITES - 1), np.arange(1, SITES // 2)
    near.axhline(flat, color="0.75", linewidth=0.8)
    for color, (q, values) in enumerate(profiles.items()):
        for side in (-ahead[:30], ahead[:30]):
            near.plot(side, values[side], f"C{color}o-", markersize=2.5, linewidth=1)
        far.loglog(ahead, values[ahead] - flat, f"C{color}", label=f"$q = {q:g}$")
    far.loglog(ahead, 0.4 / np.sqrt(ahead), "k--", linewidth=0.8, label=r"$\propto d^{-1/2}$")
    near.set(xlabel="distance $d$ from the second class particle", ylabel="density of particles")
    far.set(xlabel="distance $d$ ahead of it", ylabel="excess density", ylim=(5e-4, 0.6))
    far.legend()
    figure.suptitle(f"The ASEP in sector {SECTOR} on {SITES:,} sites")
    figure.savefig(sys.argv[1], dpi=130)
