"""Samples in blocks. Each block has its own random stream, so it may be drawn anywhere."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..core import inputs
from ..core.arrays import Array, slices
from ..core.limits import require
from .executors import Executor, executor_or_default


@dataclass(frozen=True)
class Draws:
    sampler: Callable[[int, "np.random.Generator"], Array]
    """That many samples, from one stream."""
    shape: tuple[int, ...]
    """Of all the samples together."""
    block: int
    seed: "np.random.SeedSequence"

    @property
    def blocks(self) -> list[slice]:
        return [*slices(self.shape[0], self.block)]

    def __call__(self, block: slice) -> Array:
        return self.sampler(block.stop - block.start, inputs.stream(self.seed, block.start))

    def all(self, executor: Executor | None = None) -> Array:
        require("states", math.prod(self.shape), "the samples have {} entries")
        samples, blocks = np.empty(self.shape, np.int64), self.blocks
        for position, drawn in executor_or_default(executor).run(self, blocks, "samples"):
            samples[blocks[position]] = drawn
        return samples
