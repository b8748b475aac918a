"""A state of an exclusion process against its dynamics."""

import functools
from fractions import Fraction
from typing import cast

from ..core.arrays import Array, Number
from ..core.errors import NotUniqueError
from ..core.matrix import Matrix, converted, field_in, triplets
from ..core.numbers.fields import Field
from ..core.numbers.kinds import join
from ..dynamics.markov import closed_classes
from ..dynamics.vertex import VertexModel, asep_generator
from ..state import ExclusionState

_Z = Fraction(-7, 3)  # away from the poles, which in the Markov range are positive


def _transfer_matrix(state: ExclusionState, q: Number) -> Matrix:
    model = VertexModel(q, state.capacities, len(state.sector) - 1)
    return model.transfer_matrix(1, _Z, state.w, sector=state.sector)


def _leading_order(state: ExclusionState) -> Matrix:
    """At q^2 = 1 the transfer matrix is a multiple of 1. Its entries off the diagonal vanish to
    second order there, and that order has the same stationary vector."""
    import sympy

    q, there = sympy.Dummy("q"), 1 if state.q == 1 else -1
    matrix = _transfer_matrix(state, q)

    @functools.cache
    def limit(entry: Number) -> Number:
        return (entry / (q - there) ** 2).subs(q, there)

    entries = {key: limit(cast(Number, x)) for key, x in matrix.items() if key[0] != key[1]}
    return Matrix(matrix.labels, entries)


def _moves(state: ExclusionState) -> tuple[Matrix, str]:
    """A matrix whose entries off the diagonal are rates that keep the state, and its name."""
    if set(state.capacities) == {1} and state._parameters.equal_y:
        return asep_generator(state.sector, state.q), "the generator of the ASEP"
    if state.w is None and max(state.capacities) > 1:
        model = VertexModel(state.q, state.capacities, len(state.sector) - 1)
        return model.markov_matrix(1, sector=state.sector), "one step of (3.1)"
    name = f"the transfer matrix (2.16) at z = {_Z}"
    if state.q in (1, -1):
        return _leading_order(state), f"{name}, to leading order in 1 - q^2"
    return _transfer_matrix(state, state.q), name


def flows(
    state: ExclusionState, own: Field, vector: Array
) -> tuple[Field, Array, Array, Array, str]:
    """The flows into and out of each configuration, the size of their terms, and their source.

    `vector` holds the state as elements of `own`. The diagonal is left out. It would hide a wrong
    state wherever it dwarfs the rest.
    """
    if len(state) == 1:
        return own, own.zeros(1), own.zeros(1), own.ones(1), "a sector of one configuration"
    matrix, name = _moves(state)
    if len(closed_classes(matrix)) > 1:
        raise NotUniqueError(f"{name} keeps many states at this q, so it cannot check this one")
    field = join(own, field_in(matrix))
    rows, columns, rates = triplets(converted(matrix, field))
    moves = rows != columns
    rows, columns, rates = rows[moves], columns[moves], rates[moves]
    terms, size = rates * field.adopt(vector, own)[columns], len(state)
    inflow, outflow = field.sums_at(rows, terms, size), field.sums_at(columns, terms, size)
    sizes = field.zeros(size)
    if field.bits is not None:
        sizes = field.sums_at(rows, abs(terms), size) + field.sums_at(columns, abs(terms), size)
        unit = abs(rates).max()  # so that slow rates do not pass for rare states
        inflow, outflow, sizes = inflow / unit, outflow / unit, sizes / unit
    return field, inflow, outflow, sizes, name
