"""The mean of a user's function of the configuration: over a whole sector, or over samples."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..core import inputs
from ..core.arrays import Array, Number, slices
from ..core.basis import Configurations
from ..core.errors import InputError, PoleError
from ..core.matrix import elements_of
from ..core.numbers.entries import Entries
from ..core.numbers.fields import Field
from ..core.numbers.sample_mean import Mean, as_floats
from ..core.runtime.progress import track
from .draws import Draws
from .executors import Executor

Observable = Callable[[Array], Any]
_VALUE = "each value of f"
_CHUNK = 2**20  # numbers that f is given, or gives, at once


def _values(f: Observable, configs: Array) -> Array:
    with np.errstate(all="ignore"):  # what is not finite is refused by the gate
        values = inputs.returned(f(configs), _VALUE)
    if values.shape[:1] != configs.shape[:1]:
        raise InputError(
            f"f must give one value for each configuration: from an array {configs.shape} it "
            f"gave the shape {values.shape}"
        )
    return values


def _require_shape(found: tuple[int, ...], expected: tuple[int, ...]) -> None:
    if found != expected:
        raise InputError("f must give values of one shape, along its first axis")


def exact_mean(
    f: Observable, basis: Configurations, probabilities: Entries, field: Field
) -> tuple[Number, Number]:
    """The sum of f P, a chunk of configurations at a time, and the error 0."""
    first = basis.occupations(np.arange(1))
    shape = _values(f, first).shape[1:]
    own, weights = probabilities.elements(field)
    field = own
    total = field.zeros(math.prod(shape))
    parts = [*slices(basis.size, _CHUNK // max(first.size, len(total)))]
    for part in track(parts, len(parts), "configurations"):
        values = _values(f, basis.occupations(np.arange(part.start, part.stop)))
        _require_shape(values.shape[1:], shape)
        flat = values.astype(float) if field.native and values.dtype.kind in "iu" else values
        try:
            wider, flat = elements_of(flat.ravel(), _VALUE, field)
        except PoleError:
            raise InputError(f"{_VALUE} must be a number within the range of floats") from None
        term = wider.adopt(weights[part], own) @ flat.reshape(len(values), -1)
        field, total = wider, term + wider.adopt(total, field)
    mean, error = (field.export_array(x).reshape(shape) for x in (total, field.zeros(len(total))))
    return (mean, error) if shape else (mean.item(), error.item())


def _mean_of_block(f: Observable, draws: Draws, block: slice) -> Mean:
    return Mean.of(as_floats(_values(f, draws(block)), f"with samples, {_VALUE}"))


def sampled_mean(f: Observable, draws: Draws, executor: Executor) -> tuple[Number, Number]:
    """The mean and its standard error. Blocks are added in their order, wherever they ran."""
    early: dict[int, Mean] = {}
    added = 1
    for position, found in executor.run(partial(_mean_of_block, f, draws), draws.blocks, "samples"):
        early[position] = found
        while 0 in early and added in early:
            _require_shape(np.shape(early[added].value), np.shape(early[0].value))
            early[0] += early.pop(added)
            added += 1
    mean, error = early[0].value, early[0].error
    return (mean, error) if mean.ndim else (mean.item(), error.item())
