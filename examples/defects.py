"""What does a fixed cluster of species 1 do to the density of species 2?

`density(sector, given=row)` is the mean of species 2 at each site of a ring, given where all of
species 1 is. As the ring grows it tends to `InfiniteLine.profile`. Behind the cluster the line is
undisturbed. Ahead of it, species 2 lacks as many particles as the cluster holds.

    python examples/defects.py [PICTURE.png]
"""

import sys

import numpy as np

import qboson_mps as qb

Q, MU, DEFECTS = 0.5, 0.3, (2, 0, 1)
POSITIONS = np.arange(-5, 15)


def on_a_ring(sites):
    row = DEFECTS + (0,) * (sites - len(DEFECTS))
    means = qb.ZeroRangeProcess(Q, MU, sites).density((sum(DEFECTS), sites), given=row)
    return means[POSITIONS, 1]


line = qb.InfiniteLine(Q, MU, 1)
profiles = {f"{sites} sites": on_a_ring(sites) for sites in (30, 100)}
profiles["the line"] = line.profile(DEFECTS, POSITIONS)

print("position", *(f"{title:>10}" for title in profiles))
for at, position in enumerate(POSITIONS):
    print(f"{position:8}", *(f"{values[at]:10.4f}" for values in profiles.values()))
lack = (1 - line.profile(DEFECTS, range(400))).sum()
assert abs(lack - sum(DEFECTS)) < 1e-9
print(f"On the line, species 2 lacks {lack:.6f} particles.")

if len(sys.argv) > 1:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 3.8), layout="constrained")
    ax = figure.subplots()
    ax.axvspan(-0.5, len(DEFECTS) - 0.5, color="0.92")
    for title, values in profiles.items():
        ax.plot(POSITIONS, values, marker="o", markersize=3.5, label=title)
    ax.set(xlabel="position", ylabel="density of species 2", xticks=POSITIONS[1::2])
    ax.set_title(f"Species 1 fixed as {DEFECTS} on the shaded sites; q = {Q}, mu = {MU}")
    ax.legend()
    figure.savefig(sys.argv[1], dpi=130)
