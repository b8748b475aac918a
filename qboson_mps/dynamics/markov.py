"""What makes a matrix a Markov chain: its column sums, and its classes of states."""

from typing import Any

import numpy as np

from ..core.arrays import Array, group
from ..core.errors import InputError
from ..core.matrix import Matrix, assemble, column_norms, field_in, triplets


def column_sum(matrix: Any, *, strict: bool = False) -> int | None:
    """1 for a transfer matrix, 0 for a generator, and None if the columns have no such sum.

    A rounded generator may be a difference like T - 1 or (T - 1) / dt, whose diagonal has kept
    the rounding error of 1. So half the digits of its sums may be wrong, or a few roundings of 1.
    With `strict` only the latter may, since a small twist changes the sums by as little.
    """
    if not isinstance(matrix, Matrix):
        raise InputError("matrix must be a qboson_mps.Matrix")
    field, (_, columns, values) = field_in(matrix), triplets(matrix)
    sums = field.sums_at(columns, values, len(matrix.labels))
    if field.bits is None:
        return next((total for total in (0, 1) if all(map(field.vanishes, sums - total))), None)
    sizes, epsilon = column_norms(matrix), field.epsilon
    for total in (0, 1):
        if (abs(sums - total) <= sizes * epsilon * 2**16).all():
            return total
    of_one = np.minimum(sizes / 64, 64 * epsilon)
    half_the_digits = 0 if strict else sizes * epsilon**0.5 / 2
    return 0 if (abs(sums) <= half_the_digits + of_one).all() else None


def require_markov_sums(matrix: Any) -> int:
    if (total := column_sum(matrix)) is None:
        raise InputError("the columns of matrix must all sum to 1, or all to 0")
    return total


def with_sums(matrix: Matrix, total: int) -> Matrix:
    """The matrix whose diagonal is made again from the other entries, for these column sums."""
    field, (rows, columns, values) = field_in(matrix), triplets(matrix)
    moves, stays = rows != columns, field.ones(len(matrix.labels)) * total
    np.subtract.at(stays, columns[moves], values[moves])
    everything = np.arange(len(stays))
    parts = zip((rows, columns, values), (everything, everything, stays), strict=True)
    return assemble(matrix.labels, field, *(np.append(old[moves], new) for old, new in parts))


def classes(matrix: Matrix) -> Array:
    """For each state, the number of its class: the states that it reaches and is reached from."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    rows, columns, _ = triplets(matrix)
    graph = csr_array((np.ones(len(rows), bool), (rows, columns)), matrix.shape)
    return np.asarray(connected_components(graph, connection="strong")[1])


def closed_classes(matrix: Matrix) -> list[Array]:
    """The states of each class that the chain cannot leave."""
    labels, (rows, columns, _) = classes(matrix), triplets(matrix)
    leaky = labels[columns[labels[rows] != labels[columns]]]
    order, starts, found = group(labels)
    members = np.split(order, starts[1:])
    return [x for x, is_left in zip(members, np.isin(found, leaky), strict=True) if not is_left]
