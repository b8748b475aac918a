"""Exact draws from an exclusion process: its layers of slots, and the queue that labels them."""

import itertools
import math

import numpy as np

from ...core.arrays import Array, expand
from ...core.inputs import Counts, as_fraction
from ...core.numbers.scaled import log_abs
from ...core.runtime.compiled import compiled_for
from ...parameters.exclusion import ExclusionParameters
from ..sampling import QUEUE_STEPS, draw_place, log_of_base, plant, queue_steps, take
from .slots import filling_chances, log_fugacity

_DEVIATIONS = 10  # so many fewer coins than expected have a chance of e^-50
_EMPTY = -1


def slot_logs(parameters: ExclusionParameters) -> Array:
    """[slot]: the logarithm of its value, which may lie far outside the range of floats."""
    m, log_q = np.array(parameters.capacities), log_abs(parameters.q or 1)
    site, place = expand(m)
    log_y = np.zeros(len(m))
    if (w := parameters.w) is not None:
        log_y = np.array([*map(log_abs, w.distinct)])[w.classes] - m * log_q
    return np.asarray(log_y[site] + 2 * log_q * (m[site] - 1 - place))


class SlotDraws:
    """Exact draws of a layer: independent slots, conditioned on their total.

    A slot that is filled with chance p is, with chance 2 min(p, 1 - p), decided by a fair coin,
    and otherwise by its likelier state. So draw which slots have a coin; accept with the chance
    that the coins make up the total; and then choose those that do, uniformly.
    """

    def __init__(self, logs: Array, particles: int, log_factorials: Array) -> None:
        odds, self.particles = logs + log_fugacity(logs, particles), particles
        self._likely, self._coin = odds > 0, 2 * filling_chances(-abs(odds))
        self._log_factorials, expected = log_factorials, self._coin.sum()
        fewest = np.array(max(0, int(expected - _DEVIATIONS * math.sqrt(expected))))
        self._log_largest = self._log_binomial(fewest, fewest // 2)

    def _log_binomial(self, coins: Array, heads: Array) -> Array:
        """The logarithm of the chance of that many heads from fair coins."""
        logs = self._log_factorials
        return np.asarray(logs[coins] - logs[heads] - logs[coins - heads] - coins * math.log(2))

    def draw(self, count: int, rng: "np.random.Generator") -> Array:
        """[draw, slot]: `count` independent rows."""
        rows, done = np.empty((count, len(self._coin)), np.int64), 0
        while done < count:
            coin = rng.random((count - done, len(self._coin))) < self._coin
            coins, heads = coin.sum(axis=1), self.particles - (self._likely & ~coin).sum(axis=1)
            log_chances = self._log_binomial(coins, np.clip(heads, 0, coins))
            chances = np.exp(log_chances - self._log_largest)
            accepted = (heads >= 0) & (heads <= coins) & (rng.random(len(coin)) < chances)
            coin, heads, coins = coin[accepted], heads[accepted], coins[accepted]
            draw, slot = np.nonzero(coin)
            slot = slot[np.lexsort((rng.random(len(draw)), draw))]
            block = rows[done : done + len(coin)]
            done += len(coin)
            block[:] = self._likely & ~coin
            block[draw, slot] = expand(coins)[1] < heads[draw]
        return rows


def serve_slots(labels: Array, layer: Array, species: int, log_t: float, uniforms: Array) -> None:
    """Replace labels[draw, slot], those of the layer below, by the labels of `layer`.

    The rule is that of `sampling.py`, but first each particle of the species being served takes its
    own slot, if that is filled and has no label.
    """
    slots = layer.shape[1]
    tree, queue = np.zeros(slots + 1, np.int64), np.zeros(slots, np.int64)
    first, following = np.zeros(species, np.int64), np.zeros(slots, np.int64)
    for draw in range(layer.shape[0]):
        row, free, used = labels[draw], 0, 0
        first[:] = _EMPTY
        for x in range(slots - 1, -1, -1):  # link the slots of each species, from the left
            if row[x] != _EMPTY:
                following[x], first[row[x]] = first[row[x]], x
            row[x] = species if layer[draw, x] else _EMPTY
            free += layer[draw, x]
        plant(tree, layer[draw])
        for a in range(species):
            x, waiting = first[a], 0
            while x != _EMPTY:
                if row[x] == species:
                    row[take(tree, x + 1, 0, free)] = a
                    free -= 1
                else:
                    queue[waiting] = x
                    waiting += 1
                x = following[x]
            for x in queue[:waiting]:
                row[take(tree, x, draw_place(uniforms[draw, used], log_t, free), free)] = a
                free, used = free - 1, used + 1


class SlotSampler:
    """`draws` configurations of an exclusion process, from one sector."""

    def __init__(self, parameters: ExclusionParameters, sector: Counts, draws: int) -> None:
        self.capacities, self.components = np.array(parameters.capacities), len(sector)
        self.present = np.array([a for a, k in enumerate(sector) if k] or [0])
        logs, self.log_t = slot_logs(parameters), log_of_base(as_fraction(parameters.q) ** 2)
        log_factorials = np.cumsum(np.log(np.maximum(np.arange(len(logs) + 1), 1)))
        cumulative = [*itertools.accumulate(filter(None, sector))][:-1]  # the hole has no layer
        self.layers = [SlotDraws(logs, K, log_factorials) for K in cumulative]
        self._steps = draws * sum(queue_steps(len(logs), K) for K in cumulative[:-1])

    def labels(self, count: int, rng: "np.random.Generator") -> Array:
        """[draw, slot]: the component in each slot, from 1."""
        labels = np.full((count, self.capacities.sum()), _EMPTY, np.int64)
        serve = compiled_for(serve_slots, self._steps, QUEUE_STEPS)
        for j, layer in enumerate(self.layers):
            drawn = layer.draw(count, rng)
            if j == 0:
                labels[drawn > 0] = 0
            else:
                uniforms = rng.random((count, self.layers[j - 1].particles))
                serve(labels, drawn, j, self.log_t, uniforms)
        return np.asarray(self.present[labels] + 1)  # an empty slot gets the last component

    def __call__(self, count: int, rng: "np.random.Generator") -> Array:
        """[draw, site, component]: that many configurations."""
        shape = count, len(self.capacities), self.components
        places = np.arange(count)[:, None], expand(self.capacities)[0], self.labels(count, rng) - 1
        flat = np.ravel_multi_index(places, shape).ravel()
        return np.bincount(flat, minlength=math.prod(shape)).reshape(shape)
