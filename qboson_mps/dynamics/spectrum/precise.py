"""All eigenvalues of a small matrix, in as many bits as it takes."""

import random
from functools import partial

import numpy as np

from ...core.arrays import Array, Number
from ...core.numbers.balls import midpoint, to_ball
from ...core.numbers.fields import Field, MultiprecisionField
from ...core.runtime.helper import in_helper
from .estimates import Estimates


def operations(size: int, bits: int) -> int:
    """The cost of `all_eigenvalues`, in float operations."""
    return size**3 * (20_000 + 40 * bits) * (1 + bits // 3000)


def _by_flint(rows: list[list[Number]], bits: int) -> list[Number]:
    from flint import acb_mat, ctx

    work = MultiprecisionField(bits, guard=0)
    with ctx.workprec(bits):
        values = acb_mat([[*map(to_ball, row)] for row in rows]).eig(algorithm="approx")
        return [midpoint(value, work) for value in values]


def _solve(entries: Array, work: MultiprecisionField) -> Array:
    job = partial(_by_flint, entries.tolist(), work.precision)
    return work.array(in_helper(job, f"all eigenvalues of {len(entries)} states"))


def all_eigenvalues(
    entries: Array, field: Field, bits: int, leaks: Array | None = None
) -> Estimates:
    """The eigenvalues of a dense array of elements, computed in `bits` bits.

    The error of each is how far it moves when the entries move by their own uncertainty. For a
    generator, `leaks` holds the rates out of these states, and the diagonal follows from the rest.
    """
    work, rng = MultiprecisionField(bits, guard=0), random.Random(0)
    known = bits - 16 if field.bits is None else field.bits + getattr(field, "guard", 0) - 3

    def solved(noise: Number) -> Array:
        def moved(values: Array) -> Array:
            shakes = work.pack(1 + noise * rng.uniform(-1, 1) for _ in values.flat)
            return np.asarray(work.adopt(values, source) * shakes.reshape(values.shape))

        dense = moved(entries)
        if leaks is not None:
            np.fill_diagonal(dense, work.zero)
            np.fill_diagonal(dense, -dense.sum(axis=0) - moved(leaks))
        return _solve(dense, work)

    source = MultiprecisionField(known + 3, 0) if field.kind == "mpf" else field
    values, shaken = solved(work.zero), solved(work.convert(2) ** -known)
    floor = abs(values).max() * work.convert(2) ** (8 - bits)
    return Estimates(values, 4 * abs(values[:, None] - shaken).min(axis=1) + floor)
