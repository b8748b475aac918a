"""The mean of a user's function of the configuration: over a whole sector, or over samples."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from .core.arrays import Array, Number, slices
from .core.distribution import Distribution
from .core.errors import InputError
from .core.matrix import elements_of
from .core.numbers.fields import FLOAT, Field
from .core.runtime.progress import track
from .core.sectors import Sector
from .executors import Executor

Observable = Callable[[Array], Any]


def _values(f: Observable, configs: Array) -> Array:
    with np.errstate(all="ignore"):  # what is not finite is refused below
        values = np.asarray(f(configs))
    if values.shape[:1] != configs.shape[:1]:
        raise InputError(
            f"f must give one value for each configuration: from an array {configs.shape} it "
            f"gave the shape {values.shape}"
        )
    if values.dtype.kind in "fc" and not np.isfinite(values).all():
        raise InputError("each value of f must be finite")
    return values.astype(np.int64) if values.dtype == bool else values


def exact_mean(
    f: Observable, state: Distribution, sector: Sector, field: Field
) -> tuple[Number, Number]:
    """The sum of f P, a chunk of configurations at a time, and the error 0."""
    field, total, shape = field.holding(state.probabilities), field.zeros(()), None
    width = max(
        sector.sites * len(sector.totals), _values(f, sector.occupations(np.arange(1))).size
    )
    parts = [*slices(sector.size, 2**20 // width)]
    for part in track(parts, len(parts), "configurations"):
        values = _values(f, sector.occupations(np.arange(part.start, part.stop)))
        if (shape := values.shape[1:] if shape is None else shape) != values.shape[1:]:
            raise InputError("f must give values of one shape, along its first axis")
        flat = values.astype(float) if field.native and values.dtype.kind in "iu" else values
        wider, flat = elements_of(flat.ravel(), "each value of f", field)
        term = wider.array(state.probabilities[part]) @ flat.reshape(len(values), -1)
        field, total = wider, term + wider.adopt(total, field) if part.start else term
    mean, error = (
        field.export_array(x).reshape(shape or ()) for x in (total, field.zeros(len(term)))
    )
    return (mean, error) if shape else (mean.item(), error.item())


def _moments(
    f: Observable, draw: Callable[[slice], Array], block: slice
) -> tuple[int, Array, Array]:
    values = _values(f, draw(block))
    try:
        values = values if values.dtype.kind == "c" else FLOAT.array(values)
    except (TypeError, ValueError):
        raise InputError("with samples, each value of f must be a real or complex number") from None
    mean = values.mean(axis=0)
    return len(values), mean, (abs(values - mean) ** 2).sum(axis=0)


def sampled_mean(
    f: Observable, draw: Callable[[slice], Array], blocks: list[slice], executor: Executor
) -> tuple[Number, Number]:
    """The mean and its standard error. Blocks are added in their order, wherever they ran."""
    count, mean, squares, early, added = 0, np.zeros(()), np.zeros(()), {}, 0
    for position, moments in executor.run(functools.partial(_moments, f, draw), blocks, "samples"):
        early[position] = moments
        while added in early:
            more, its_mean, its_squares = early.pop(added)
            if count and np.shape(its_mean) != np.shape(mean):
                raise InputError("f must give values of one shape, along its first axis")
            shift, count, added = its_mean - mean, count + more, added + 1
            mean = mean + shift * (more / count)
            squares = squares + its_squares + abs(shift) ** 2 * (more * (count - more) / count)
    error = np.sqrt(squares / (count - 1) / count)
    return (mean, error) if mean.ndim else (mean.item(), error.item())
