"""The inner loop of the simulations, written for Numba.

A site of class c with m particles sends g of them on with weight
exp(tables[way, 0, c, g] + tables[way, 1, c, m - g] - tables[way, 2, c, m]), where way 0 is to the
right and 1 to the left. Which ones go is then q-hypergeometric: in a line sorted by species, the
next particle goes with probability [still to go] / [still in line].
"""

import math
from typing import Any

import numpy as np

from ..core.arrays import Array


def advance(
    state: Array,
    duration: float,
    tables: Array,
    escape: Array,
    classes: Array,
    numbers: Array,
    backwards: bool,
    leaky: bool,
    rng: Any,
) -> None:
    """Run state[site, species] for `duration`: in parallel steps if `escape` is empty, and
    otherwise by Gillespie's method with the total rates escape[way, class, m]."""
    sites, species = state.shape
    load = state.sum(axis=1)
    leaving = np.zeros((sites, species), np.int64)

    def depart(site: int, way: int, u: float, least: int) -> None:
        c, m, g = classes[site], load[site], least
        while g < m:
            u -= math.exp(tables[way, 0, c, g] + tables[way, 1, c, m - g] - tables[way, 2, c, m])
            if u < 0:
                break
            g += 1
        load[site] -= g
        for place in range(species):
            a = species - 1 - place if backwards != (way == 1) else place
            for _ in range(state[site, a]):
                if g > 0 and (g == m or rng.random() * numbers[m] < numbers[g]):
                    leaving[site, a] += 1
                    g -= 1
                m -= 1
            state[site, a] -= leaving[site, a]

    def arrive(site: int, target: int) -> None:
        for a in range(species):
            if target < sites or not leaky:
                state[target % sites, a] += leaving[site, a]
                load[target % sites] += leaving[site, a]
            leaving[site, a] = 0

    if escape.size == 0:
        for _ in range(int(duration)):
            for site in range(sites):
                if load[site]:
                    depart(site, 0, rng.random(), 0)
            for site in range(sites):
                arrive(site, site + 1)
        return

    tree = np.zeros(2 * sites)  # a node is the sum of its two children, and the leaves are sites

    def refresh(site: int) -> None:
        node = sites + site
        tree[node] = escape[0, classes[site], load[site]] + escape[1, classes[site], load[site]]
        while node > 1:
            node //= 2
            tree[node] = tree[2 * node] + tree[2 * node + 1]

    for site in range(sites):
        refresh(site)
    while tree[1] > 0:
        duration += math.log1p(-rng.random()) / tree[1]
        if duration <= 0:
            return
        node, u = 1, rng.random() * tree[1]
        while node < sites:
            node *= 2
            if u >= tree[node] and tree[node + 1] > 0:
                u -= tree[node]
                node += 1
        site = node - sites
        rightward = escape[0, classes[site], load[site]]
        way = 0 if rng.random() * tree[node] <= rightward and rightward > 0 else 1
        target = site + 1 - 2 * way
        depart(site, way, rng.random() * escape[way, classes[site], load[site]], 1)
        arrive(site, target)
        refresh(site)
        refresh(target % sites)
