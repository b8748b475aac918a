"""What does a second class particle of the ASEP see?

The ring holds particles (label 1), one second class particle (label 2), and holes (label 3). The
density of the particles at distance d from it is the probability of a pattern of two sites, over
that of one. It is not flat: the second class particle sits at a small shock.

    python examples/second_class.py [PICTURE.png]
"""

import sys

import numpy as np

import qboson_mps as qb

SITES, SECTOR = 40, (20, 1, 19)
DISTANCES = np.array([*range(-8, 0), *range(1, 9)])


def seen(q):
    asep = qb.ExclusionProcess(q, (1,) * SITES)
    pairs = [asep.marginal(SECTOR, {0: "2", d % SITES: "1"}) for d in DISTANCES]
    return np.array(pairs) / asep.marginal(SECTOR, "2")


profiles = {q: seen(q) for q in (0.0, 0.5, 0.9)}
print("distance", *(f"{f'q = {q}':>9}" for q in profiles))
for at in np.flatnonzero(abs(DISTANCES) <= 4):
    print(f"{DISTANCES[at]:8}", *(f"{values[at]:9.4f}" for values in profiles.values()))

if len(sys.argv) > 1:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 3.8), layout="constrained")
    ax = figure.subplots()
    ax.axhline(SECTOR[0] / (SITES - 1), color="0.75", linewidth=0.8)
    for color, (q, values) in enumerate(profiles.items()):
        for side, label in [(DISTANCES < 0, f"q = {q}"), (DISTANCES > 0, None)]:
            ax.plot(DISTANCES[side], values[side], f"C{color}o-", markersize=3.5, label=label)
    ax.set(xlabel="distance from the second class particle", ylabel="density of particles")
    ax.set_title(f"The ASEP in sector {SECTOR} on {SITES} sites")
    ax.legend()
    figure.savefig(sys.argv[1], dpi=130)
