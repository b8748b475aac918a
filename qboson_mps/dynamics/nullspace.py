"""The stationary vector of a Markov matrix, by linear algebra alone."""

from functools import partial

import numpy as np

from ..core.arrays import Array, Number, slices
from ..core.basis import Basis
from ..core.distribution import Distribution
from ..core.errors import NotUniqueError
from ..core.guard import guarded
from ..core.limits import limits, require
from ..core.matrix import Matrix, field_in, triplets
from ..core.numbers.fields import FLOAT, RATIONAL, Field
from ..core.runtime.helper import interruptible
from ..core.runtime.progress import track
from ..core.sectors import Sector
from ..core.spin_sector import SpinSector
from .markov import closed_classes, require_markov_sums, with_sums

_PANEL = 64  # states eliminated between two matrix products
_NOT_UNIQUE = "the matrix has more than one stationary vector"


def require_solvable(field: Field, basis: Basis, size: int) -> None:
    """Refuse a null space that is too large for elimination, and name a way that exists."""
    instead = "" if field.native else "use floats, which are solved by iteration"
    if isinstance(basis, Sector) and not basis.leaky:
        instead = 'use ZeroRangeProcess.stationary with method="trace"'
    elif isinstance(basis, SpinSector) and basis.weight:
        instead = "use ExclusionProcess.stationary"
    require("solve_states", size, "the null space of a matrix of {} states is wanted", instead)
    if field != RATIONAL:
        field.require_work(size**3 // (3 if field.bits else 1), "elimination", instead, size)


def _solve_exactly(matrix: Matrix, total: int) -> Array:
    """FLINT's solution, with the first of the dependent equations replaced by the normalisation."""
    from flint import fmpq_mat

    size = len(matrix.labels)
    system, unit = fmpq_mat(size, size), fmpq_mat(size, 1)
    for row, column, value in zip(*(part.tolist() for part in triplets(matrix)), strict=True):
        system[row, column] = value
    for column in range(size):
        system[column, column] -= total
        system[0, column] = 1
    unit[0, 0] = 1
    try:
        return RATIONAL.pack(system.solve(unit).entries())
    except ZeroDivisionError:
        raise NotUniqueError(_NOT_UNIQUE + ", or none that can be normalised") from None


def _closed_class(matrix: Matrix) -> Array:
    """The one set of states that the chain cannot leave."""
    closed = closed_classes(matrix)
    if len(closed) != 1:
        raise NotUniqueError(f"{_NOT_UNIQUE}: it has {len(closed)} closed classes of states")
    return closed[0]


def _eliminate(field: Field, rates: Array) -> Array:
    """The elimination of Grassmann, Taksar and Heyman, on rates[from, to]. It never subtracts."""
    size = len(rates)
    escape: list[Number] = [field.one] * size
    panels = list(slices(size, _PANEL))[::-1]
    for panel in track(panels, len(panels), "elimination"):
        states = range(panel.stop - 1, max(panel.start, 1) - 1, -1)
        for k in track(states, len(states), "states"):
            done = slice(k + 1, panel.stop)
            rates[k, :k] += rates[k, done] @ rates[done, :k]
            rates[:k, k] += rates[:k, done] @ rates[done, k]
            escape[k] = rates[k, :k].sum()
            rates[k, :k] /= escape[k]
        rest = slice(panel.start)
        rates[rest, rest] += rates[rest, panel] @ rates[panel, rest]
    vector = field.ones(size)
    for k in track(range(1, size), size - 1, "substitution"):
        vector[k] = vector[:k] @ rates[:k, k] / escape[k]
        if field == FLOAT and vector[k] > 1:
            vector[: k + 1] *= 2.0 ** -int(np.frexp(vector[k])[1])
    return vector


def _solve(matrix: Matrix, total: int) -> Array:
    field, size = field_in(matrix), len(matrix.labels)
    if field == RATIONAL:
        digits = 1 + max((x.height_bits() for x in triplets(matrix)[2]), default=0) // 8
        job = partial(_solve_exactly, matrix, total)
        return interruptible(job, 20 * size**3 * digits, "solving")
    rows, columns, values = triplets(matrix)
    if field.native and (field != FLOAT or (values[rows != columns] < 0).any()):
        from scipy.linalg import null_space

        job = partial(null_space, with_sums(matrix, 0).to_numpy())
        kernel = interruptible(job, size**3, "solving")
        if kernel.shape[1] != 1:
            raise NotUniqueError(_NOT_UNIQUE + ", to the accuracy of floats")
        return np.asarray(kernel[:, 0] / kernel.sum())
    recurrent, rates = _closed_class(matrix), field.zeros((size, size))
    rates[columns, rows] = values
    vector = field.zeros(size)
    vector[recurrent] = _eliminate(field, rates[np.ix_(recurrent, recurrent)])
    return field.finite(vector / vector.sum())


def _iterate(matrix: Matrix) -> Array:
    from .iterative import solve_iteratively

    recurrent, vector = _closed_class(matrix), np.zeros(len(matrix.labels))
    generator = with_sums(matrix, 0).to_scipy()[recurrent][:, recurrent]
    vector[recurrent] = solve_iteratively(generator) if len(recurrent) > 1 else 1
    return vector


def stationary_vector(matrix: Matrix) -> Distribution:
    """The normalised vector that a transfer matrix fixes, or that a generator annihilates.

    Rationals are solved by FLINT, and the other kinds by GTH elimination. It is an error if the
    vector is not unique.

    A float matrix of more than `limits.solve_states` states is solved by iteration. The flows into
    and out of each state then agree to 1e-12, and the estimated relative error of each entry above
    1e-250 is at most 1e-9; otherwise there is an AccuracyError.

    Parameters:
        matrix: A transfer matrix or a generator.

    Returns:
        A `Distribution`.

    >>> from qboson_mps import asep_generator
    >>> stationary_vector(asep_generator((1, 1, 1), 0))["1,2,3"]
    Fraction(1, 9)
    """
    total, field = require_markov_sums(matrix), field_in(matrix)
    rows, columns, values = triplets(matrix)
    with guarded("the entries of matrix"):
        is_large = len(matrix.labels) > limits.solve_states
        if field == FLOAT and is_large and (values[rows != columns] > 0).all():
            return Distribution(matrix.labels, _iterate(matrix))
        require_solvable(field, matrix.labels, len(matrix.labels))
        return Distribution(matrix.labels, field.export_array(_solve(matrix, total)))
