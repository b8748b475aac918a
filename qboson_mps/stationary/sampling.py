"""Exact, independent draws from the stationary state, by the queue rule.

Layer j has K_j particles, placed by the one-species measure; the layers are independent, and the
first is all species 1. To label a layer, serve the particles of the one before, species 1 first.
A particle at site x lists the A unlabelled particles in the order of sites x - 1, x - 2, .., x,
and gives its species to the one in place t with probability q^t / [A]. The rest are species j.

A Fenwick tree over the sites counts the unlabelled particles, so a service takes log L steps.
The loops are written for Numba.
"""

import itertools
import math
from fractions import Fraction

import numpy as np

from ..core.arrays import Array
from ..core.inputs import Counts, as_fraction
from ..core.runtime.compiled import compiled_for
from ..core.runtime.costs import Cost
from ..core.runtime.machine import GATHER, SORT, TRANSCENDENTAL
from ..parameters.zero_range import ZeroRangeParameters
from .layers.zero_range import sites_of

_SAMPLED_AT_ONCE = 2**18  # sites and particles in a block. Each seed's samples depend on it


def block_size(sites: int, totals: Counts) -> int:
    """Samples drawn from one random stream. It does not depend on how the work is shared."""
    return max(1, _SAMPLED_AT_ONCE // (len(totals) * (sites + sum(totals))))


def log_of_base(q: Fraction) -> float:
    """log q as a float, with all its digits even near q = 1."""
    if abs(q - 1) < 0.5:
        return math.log1p(q - 1)
    return math.log(q.numerator) - math.log(q.denominator) if q else -math.inf


def plant(tree: Array, counts: Array) -> None:
    """Make `tree` the Fenwick tree of counts[site]."""
    for node in range(1, len(tree)):
        tree[node] = counts[node - 1]
    for node in range(1, len(tree)):
        if node + (node & -node) < len(tree):
            tree[node + (node & -node)] += tree[node]


def draw_place(u: float, log_q: float, free: int) -> int:
    """The place t < free with the chance q^t / [free], from a uniform number u."""
    decay = -abs(log_q)
    place = int(u * free) if decay == 0 else int(math.log1p(u * math.expm1(decay * free)) / decay)
    place = min(place, free - 1)
    return free - 1 - place if log_q > 0 else place


def take(tree: Array, x: int, place: int, free: int) -> int:
    """Take the particle in this place of the list made at site x out of the tree; give its site."""
    rank, node = -1 - place, x
    while node:
        rank += tree[node]
        node -= node & -node
    rank %= free
    site, step = 0, 1
    while 2 * step < len(tree):
        step *= 2
    while step:
        if site + step < len(tree):
            if tree[site + step] <= rank:
                site += step
                rank -= tree[site]
            else:
                tree[site + step] -= 1
        step //= 2
    return site


QUEUE_STEPS = plant, draw_place, take


def serve(rows: Array, layer: Array, species: int, log_q: float, uniforms: Array) -> None:
    """Replace rows[draw, a, site] for a <= species, the labelled layer below, by the labels of
    layer[draw, site]. Each service takes the next of uniforms[draw]."""
    sites = layer.shape[1]
    tree, waiting = np.zeros(sites + 1, np.int64), np.zeros(sites, np.int64)
    for draw in range(layer.shape[0]):
        plant(tree, layer[draw])
        free, used = 0, 0
        for x in range(sites):
            rows[draw, species, x] = layer[draw, x]
            free += layer[draw, x]
        for a in range(species):
            for x in range(sites):
                waiting[x], rows[draw, a, x] = rows[draw, a, x], 0
            for x in range(sites):
                for _ in range(waiting[x]):
                    site = take(tree, x, draw_place(uniforms[draw, used], log_q, free), free)
                    rows[draw, a, site] += 1
                    rows[draw, species, site] -= 1
                    free, used = free - 1, used + 1


def queue_steps(sites: int, particles: int) -> int:
    """The passes through an inner loop that labelling one layer takes, for `compiled_for`: four for
    each site, and two walks through a tree of about eight levels for each particle."""
    return 4 * sites + 16 * particles


class Sampler:
    """`draws` configurations of the zero range process, from one sector."""

    def __init__(self, parameters: ZeroRangeParameters, totals: Counts, draws: int) -> None:
        self.totals, self.present = totals, [a for a, k in enumerate(totals) if k]
        self.sites, self.log_q = parameters.sites, log_of_base(as_fraction(parameters.q))
        weights = sites_of(parameters, parameters.field, 0)
        self.layers = [weights.draws(K) for K in itertools.accumulate(filter(None, totals))]
        self._steps = draws * sum(queue_steps(self.sites, x.particles) for x in self.layers[:-1])

    def __call__(self, count: int, rng: "np.random.Generator") -> Array:
        """[draw, site, species]: that many configurations."""
        rows = np.zeros((count, len(self.layers), self.sites), np.int64)
        for j, layer in enumerate(self.layers):
            drawn = layer.draw(count, rng)
            if j == 0:
                rows[:, 0] = drawn
            else:
                uniforms = rng.random((count, self.layers[j - 1].particles))
                compiled_for(serve, self._steps, QUEUE_STEPS)(rows, drawn, j, self.log_q, uniforms)
        samples = np.zeros((count, self.sites, len(self.totals)), np.int64)
        samples[:, :, self.present] = rows.swapaxes(1, 2)
        return samples


_A_SITE = 3 * GATHER  # operations to draw a site of one layer, to plant it, and to serve it
_A_PARTICLE = SORT + 5 * TRANSCENDENTAL  # and to place a particle, and to draw whom it labels
_ARRAYS = 8  # over the particles, that drawing a layer needs


def cost(sites: int, totals: Counts, draws: int) -> Cost:
    """Of that many draws."""
    particles = sum(totals)
    each_layer = _A_SITE * sites + _A_PARTICLE * particles
    return Cost("sampling", draws * len(totals) * each_layer, _ARRAYS * particles)
