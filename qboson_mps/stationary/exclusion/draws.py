"""Exact draws of a layer of slots."""

import math

import numpy as np

from ...core.arrays import Array, Number, expand
from ...core.exclusion_parameters import ExclusionParameters
from ...core.numbers.kinds import field_of
from ...core.numbers.scaled import Scaled
from .slots import filling_chances, log_fugacity


def slot_logs(parameters: ExclusionParameters) -> Array:
    """The logarithms of the values of the slots, which may lie far outside the range of floats."""

    def log(value: Number) -> float:
        return Scaled(field := field_of(value), field.convert(value)).log_abs() if value else 0.0

    m, log_q = np.array(parameters.capacities), log(parameters.q)
    site, place = expand(m)
    y = (
        np.array([*map(log, parameters.distinct)])[parameters.classes] - m * log_q
    ) * parameters.has_w
    return np.asarray(y[site] + 2 * log_q * (m[site] - 1 - place))


class SlotDraws:
    """Exact draws of a layer: independent slots, conditioned on their total.

    A slot that is filled with chance p is, with chance 2 min(p, 1 - p), decided by a fair coin,
    and otherwise by its likelier state. So draw which slots have a coin; accept with the chance
    that the coins make up the total; and then choose those that do, uniformly.
    """

    def __init__(self, logs: Array, particles: int) -> None:
        odds, self.particles = logs + log_fugacity(logs, particles), particles
        self._likely, self._coin = odds > 0, 2 * filling_chances(-abs(odds))
        steps = np.arange(len(logs) + 1)
        self._log_factorials = np.cumsum(np.log(np.maximum(steps, 1)))
        fewest = np.array(
            max(0, int(self._coin.sum() - 10 * math.sqrt(self._coin.sum())))
        )  # but for e^-50
        self._log_largest = self._log_binomial(fewest, fewest // 2)

    def _log_binomial(self, coins: Array, heads: Array) -> Array:
        logs = self._log_factorials
        return np.asarray(logs[coins] - logs[heads] - logs[coins - heads] - coins * math.log(2))

    def draw(self, count: int, rng: "np.random.Generator") -> Array:
        """`count` independent rows, with shape (count, slots)."""
        rows, done = np.empty((count, len(self._coin)), np.int64), 0
        while done < count:
            coin = rng.random((count - done, len(self._coin))) < self._coin
            coins, heads = coin.sum(axis=1), self.particles - (self._likely & ~coin).sum(axis=1)
            chances = np.exp(
                self._log_binomial(coins, np.clip(heads, 0, coins)) - self._log_largest
            )
            kept = (heads >= 0) & (heads <= coins) & (rng.random(len(coin)) < chances)
            coin, heads, coins = coin[kept], heads[kept], coins[kept]
            draw, slot = np.nonzero(coin)
            slot = slot[np.lexsort((rng.random(len(draw)), draw))]
            block = rows[done : (done := done + len(coin))]
            block[:] = self._likely & ~coin
            block[draw, slot] = expand(coins)[1] < heads[draw]
        return rows
