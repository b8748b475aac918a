"""What does a fixed cluster of species 1 do to the density and the current of species 2?

`density(sector, given=row)` is the mean of species 2 at each site of a ring, given where all of
species 1 is. As the ring grows it tends to `InfiniteLine.profile`. Behind the cluster the line is
undisturbed. Ahead of it, species 2 lacks as many particles as the cluster holds.

The current at a site is the mean rate at which particles of species 2 leave it to the right, at an
instant when species 1 is in that place. It counts every hop of H_r, (3.8), and so also those that
take defects along. Its mean over the places of species 1 is therefore the stationary current. The
table also gives the part that comes from the hops of species 2 alone, which leave the defects where
they are. Neither need be the same at every site, since the defects move on as well.

    python examples/defects.py [PICTURE.png]
"""

import functools
import sys

import qboson_mps as qb

Q, MU, DEFECTS = 0.5, 0.3, (2, 0, 1)
POSITIONS = range(-5, 15)


def on_a_ring(sites):
    row = DEFECTS + (0,) * (sites - len(DEFECTS))
    means = qb.ZeroRangeProcess(Q, MU, sites).density((sum(DEFECTS), sites), given=row)
    return means[POSITIONS, 1]


@functools.cache
def rate(gamma, alpha):
    """Return the rate (3.8) at which gamma leaves a site that holds alpha."""
    moved, staying = sum(gamma), sum(alpha) - sum(gamma)
    ways = qb.q_binomial(alpha[0], gamma[0], Q) * qb.q_binomial(alpha[1], gamma[1], Q)
    ratio = qb.q_pochhammer(Q, Q, moved - 1) / qb.q_pochhammer(MU * Q**staying, Q, moved)
    return Q ** ((alpha[0] - gamma[0]) * gamma[1]) * MU ** (moved - 1) * ratio * ways


def current(law, defects, most_taken):
    """Return the flow of species 2 out of a site with this law and this many defects, by the hops
    that take at most `most_taken` of them along."""
    return sum(
        probability * leaving * rate((taken, leaving), (defects, held))
        for held, probability in enumerate(law)
        for leaving in range(1, held + 1)
        for taken in range(most_taken + 1)
    )


line = qb.InfiniteLine(Q, MU, 1)
densities = {f"{sites} sites": on_a_ring(sites) for sites in (30, 100)}
densities["the line"] = line.profile(DEFECTS, POSITIONS)

currents: dict[str, list[float]] = {"all hops": [], "2 alone": []}
for position in POSITIONS:
    law = line.occupation_law(defects=DEFECTS, position=position)
    defects = DEFECTS[position] if 0 <= position < len(DEFECTS) else 0
    currents["all hops"].append(current(law, defects, defects))
    currents["2 alone"].append(current(law, defects, 0))

columns = densities | currents
print(f"{'':8} {'density':^32} {'current on the line':^21}")
print("position", *(f"{title:>10}" for title in columns))
for at, position in enumerate(POSITIONS):
    print(f"{position:8}", *(f"{values[at]:10.4f}" for values in columns.values()))

lack = (1 - line.profile(DEFECTS, range(400))).sum()
assert abs(lack - sum(DEFECTS)) < 1e-9
print(f"On the line, species 2 lacks {lack:.6f} particles.")
assert abs(currents["all hops"][0] - line.current()[0]) < 1e-12

# On two sites, the current at site 0, averaged over the rows of species 1, is the stationary one.
ring, sector = qb.ZeroRangeProcess(Q, MU, 2), (2, 3)
mean = sum(
    chance * current(ring.occupation_law(sector, 1, 0, given=(a, 2 - a)), a, a)
    for a, chance in enumerate(ring.occupation_law(sector, 0, 0))
)
assert abs(mean - ring.current(sector)[1]) < 1e-12

if len(sys.argv) > 1:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 6), layout="constrained")
    above, below = figure.subplots(2, sharex=True)
    for ax, curves, name in (above, densities, "density"), (below, currents, "current"):
        ax.axvspan(-0.5, len(DEFECTS) - 0.5, color="0.92")
        for title, values in curves.items():
            ax.plot(POSITIONS, values, marker="o", markersize=3.5, label=title)
        ax.set(ylabel=f"{name} of species 2", xticks=POSITIONS[1::2])
        ax.legend()
    below.set(xlabel="position")
    above.set_title(f"Species 1 fixed as {DEFECTS} on the shaded sites; q = {Q}, mu = {MU}")
    figure.savefig(sys.argv[1], dpi=130)
