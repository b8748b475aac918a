"""Exact, independent draws from the stationary state, by the queue rule.

Layer j has K_j particles, placed by the one-species measure; the layers are independent, and the
first is all species 1. To label a layer, serve the particles of the one before, species 1 first.
A particle at site x lists the A unlabelled particles in the order of sites x - 1, x - 2, .., x,
and gives its species to the one in place t with probability q^t / [A]. The rest are species j.
"""

import itertools
import math

import numpy as np

from ..core.arrays import Array
from ..core.exclusion_parameters import ExclusionParameters
from ..core.inputs import Counts, as_fraction, stream
from ..core.parameters import Parameters
from ..core.runtime.compiled import compiled_for
from .exclusion.draws import SlotDraws, slot_logs
from .layers.clusters import ClusterGas
from .layers.sites import Sites

_BLOCK = 2**18  # sites and particles in a block of samples


def block_size(sites: int, totals: Counts) -> int:
    """Samples drawn from one random stream. It does not depend on how the work is shared."""
    return max(1, _BLOCK // (len(totals) * (sites + sum(totals))))


def serve(
    rows: Array, layer: Array, species: int, log_q: float, uniforms: Array, own_slot: bool = False
) -> None:
    """Replace rows[draw, :species + 1], the labelled layer below, by the labels of `layer`.

    A Fenwick tree over the sites counts the unlabelled particles, so a service takes log L steps.
    With `own_slot`, the particles of a species that have a free place at their site take it first.
    """
    sites, decay = layer.shape[1], -abs(log_q)
    top = 1
    while 2 * top <= sites:
        top *= 2
    tree, waiting = np.zeros(sites + 1, np.int64), np.zeros(sites, np.int64)
    for draw in range(layer.shape[0]):
        tree[1:] = layer[draw]
        for node in range(1, sites + 1):
            if node + (node & -node) <= sites:
                tree[node + (node & -node)] += tree[node]
        rows[draw, species] = layer[draw]
        free, used = int(layer[draw].sum()), 0
        for a in range(species):
            waiting[:] = rows[draw, a]
            rows[draw, a] = 0
            for x in range(sites if own_slot else 0):
                if waiting[x] and rows[draw, species, x]:
                    waiting[x], rows[draw, a, x], rows[draw, species, x] = 0, 1, 0
                    free, node = free - 1, x + 1
                    while node <= sites:
                        tree[node] -= 1
                        node += node & -node
            for x in range(sites):
                for _ in range(waiting[x]):
                    u = uniforms[draw, used]
                    if decay == 0:
                        place = int(u * free)
                    else:
                        place = int(math.log1p(u * math.expm1(decay * free)) / decay)
                    place = min(place, free - 1)
                    if log_q > 0:
                        place = free - 1 - place
                    rank, node = -1 - place, x
                    while node:
                        rank += tree[node]
                        node -= node & -node
                    rank %= free
                    site, step = 0, top
                    while step:  # find the particle of this rank, and take it out on the way
                        if site + step <= sites:
                            if tree[site + step] <= rank:
                                site += step
                                rank -= tree[site]
                            else:
                                tree[site + step] -= 1
                        step //= 2
                    rows[draw, a, site] += 1
                    rows[draw, species, site] -= 1
                    free, used = free - 1, used + 1


class Sampler:
    """Draws from one sector. For an exclusion process its sites are the slots, and q is t."""

    def __init__(self, parameters: Parameters, totals: Counts, draws: int) -> None:
        self.totals, self.present = totals, [a for a, k in enumerate(totals) if k]
        cumulative = itertools.accumulate(totals[a] for a in self.present)
        q = as_fraction(parameters.q)
        self.layers: list[ClusterGas | SlotDraws]
        if isinstance(parameters, ExclusionParameters):
            logs, q, self.own_slot = slot_logs(parameters), q * q, True
            self.layers, self.sites = [SlotDraws(logs, K) for K in cumulative], len(logs)
        else:
            sites, self.own_slot = Sites(parameters, parameters.field, 0), False
            self.layers, self.sites = [ClusterGas(sites, K) for K in cumulative], parameters.sites
        if abs(q - 1) < 0.5:
            self.log_q = math.log1p(q - 1)
        else:
            self.log_q = math.log(q.numerator) - math.log(q.denominator) if q else -math.inf
        self._steps = 4 * draws * sum(self.sites + 4 * x.particles for x in self.layers[:-1])

    def draw(self, seed: "np.random.SeedSequence", block: slice) -> Array:
        """One block of configurations, from its own stream, with shape (count, sites, species)."""
        count, rng = block.stop - block.start, stream(seed, block.start)
        rows = np.zeros((count, len(self.layers), self.sites), np.int64)
        for j, gas in enumerate(self.layers):
            layer = gas.draw(count, rng)
            if j == 0:
                rows[:, 0] = layer
            else:
                uniforms = rng.random((count, self.layers[j - 1].particles))
                compiled_for(serve, self._steps)(
                    rows, layer, j, self.log_q, uniforms, self.own_slot
                )
        samples = np.zeros((count, self.sites, len(self.totals)), np.int64)
        samples[:, :, self.present] = rows.swapaxes(1, 2)
        return samples
