"""The states of a forward pass, in the order in which a backward pass needs them."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from ..arrays import Array, slices
from .progress import track

_Step = TypeVar("_Step")
_BYTES = 2**25  # that the states between two checkpoints may take


def backwards(
    advance: Callable[[Array, _Step], Array], start: Array, steps: Sequence[_Step] | Array
) -> Iterator[Array]:
    """The state before each of the steps, from the last step to the first.

    Where they take too much memory, only some are kept, and those between are computed
    again.
    """
    count = len(steps)
    stride = max(1, _BYTES // max(1, start.nbytes), math.isqrt(count))
    stretches, firsts = [*slices(count, stride)], [start]
    for stretch in track(stretches[:-1], len(stretches) - 1, "stretches of sites"):
        firsts.append(functools.reduce(advance, steps[stretch], firsts[-1]))
    for stretch in track(stretches[::-1], len(stretches), "stretches of sites"):
        between = track(steps[stretch][:-1], stretch.stop - stretch.start, "sites")
        states = [*itertools.accumulate(between, advance, initial=firsts.pop())]
        for _ in track(range(len(states)), len(states), "sites"):
            yield states.pop()
