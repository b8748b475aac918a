"""Index arithmetic shared by the vectorised code. It works for every dtype, objects included."""

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Number: TypeAlias = Any
"""An element of a `Field`. It is `Any` because FLINT, gmpy2, mpmath and SymPy share no type that a
checker knows. Public signatures use `Scalar` and `Value` of `hints.py`."""


def expand(counts: Array, kind: Any = np.intp) -> tuple[Array, Array]:
    """All pairs (i, t) with 0 <= t < counts[i], in order, as two arrays.

    >>> expand(np.array([2, 0, 1]))
    (array([0, 0, 2]), array([0, 1, 0]))
    """
    counts = counts.astype(kind, copy=False)
    owner = np.repeat(np.arange(len(counts), dtype=kind), counts)
    step = np.arange(len(owner), dtype=kind)
    step -= np.repeat(np.cumsum(counts, dtype=kind) - counts, counts)
    return owner, step


def entries_of(starts: Array, rows: Array) -> tuple[Array, Array]:
    """Where row r has the entries starts[r]:starts[r + 1]: for each entry of each of these `rows`,
    which of them it is in, and its place.

    >>> entries_of(np.array([0, 2, 3]), np.array([1, 0]))
    (array([0, 1, 1]), array([2, 0, 1]))
    """
    owner, step = expand(np.diff(starts)[rows])
    return owner, starts[rows][owner] + step


def group(keys: Array) -> tuple[Array, Array, Array]:
    """The order that sorts `keys`, where each run of equal keys then starts, and its key."""
    order = np.argsort(keys, kind="stable")
    ordered = keys[order]
    fresh = np.ones(len(keys), bool)
    fresh[1:] = ordered[1:] != ordered[:-1]
    starts = fresh.nonzero()[0]
    return order, starts, ordered[starts]


def keys_of(table: Array) -> Array:
    """An integer for each row of a table of counts, in their lexicographic order."""
    keys, bound = np.zeros(len(table), np.int64), 1
    for column, top in zip(table.T, table.max(axis=0, initial=0).tolist(), strict=True):
        if bound * (top + 1) >= 2**62:
            keys, bound = np.unique(keys, return_inverse=True)[1], len(table)
        keys, bound = keys * (top + 1) + column, bound * (top + 1)
    return keys


def distinct_rows(table: Array) -> tuple[Array, Array]:
    """Where each distinct row of a table of counts first occurs; and for each row, which it is."""
    _, first, which = np.unique(keys_of(table), return_index=True, return_inverse=True)
    return first, which


def slices(length: int, step: int) -> Iterator[slice]:
    """Cut range(length) into slices of at most `step` (at least 1) items."""
    step = max(1, step)
    return (slice(start, min(start + step, length)) for start in range(0, length, step))


def later_sums(array: Array) -> Array:
    """x^+ of (5.9): at each place of the last axis, the sum of the entries after it."""
    sums: Array = np.cumsum(array[..., ::-1], axis=-1, dtype=np.intp)[..., ::-1] - array
    return sums


def frozen(array: Array) -> Array:
    """An array of our own, marked read-only together with the one that it is a view of."""
    if isinstance(array.base, np.ndarray):
        array.base.flags.writeable = False
    array.flags.writeable = False
    return array


def unchanging(array: Array) -> Array:
    """An array that may be the caller's, if it is `frozen`; and otherwise a frozen copy."""
    owner = array if array.base is None else array.base
    settled = isinstance(owner, np.ndarray) and not (array.flags.writeable or owner.flags.writeable)
    return array if settled else frozen(array.copy())


def toeplitz(law: Array, size: int, zero: Number = 0.0) -> Array:
    """[i, j] = law[i - j], and `zero` where the law has no such entry: the sum of law[l] b^l."""
    padded = np.full(2 * size - 1, zero, law.dtype)
    padded[size - 1 : size - 1 + len(law)] = law[:size]
    return np.ascontiguousarray(sliding_window_view(padded, size)[:, ::-1])


def levels(rows: Array, columns: Array, size: int) -> list[Array] | None:
    """The indices of a matrix with entries at these places, in groups, each as a mask.

    A row has entries only in the columns of earlier groups. None if no order allows that.
    """
    found, placed = [], np.zeros(size, bool)
    while not placed.all():
        ready = ~placed
        ready[rows[~placed[columns]]] = False
        if not ready.any():
            return None
        found.append(ready)
        placed |= ready
    return found
