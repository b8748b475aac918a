"""Truncated Fock spaces and the q-bosons (5.7)-(5.8) on them."""

from __future__ import annotations

import itertools
import math
from collections.abc import Hashable, Iterator

import numpy as np

from ..core import inputs
from ..core.arrays import Array, Number
from ..core.basis import Basis, Label, LabelError
from ..core.errors import InputError
from ..core.guard import guarded
from ..core.hints import Scalar, Scalars, Value
from ..core.limits import capped_power, require
from ..core.matrix import Matrix, assemble, diagonal
from ..core.numbers.fields import Field
from ..core.numbers.kinds import field_of
from ..core.numbers.numerals import format_number, quoted
from ..core.numbers.qseries import QSeries, powers
from .letters import Bosons, Words, twists_of


class FockBasis(Basis):
    """The states |m_1, .., m_copies> with every m < cutoff; the last copy varies fastest."""

    q: Number
    cutoff: int
    copies: int
    takes_scalars = True

    _FROZEN = ("q", "cutoff", "copies")

    def __init__(self, q: Number, cutoff: int, copies: int) -> None:
        require(
            "fock_dimension",
            max(capped_power(cutoff, copies), copies),
            f"a Fock space with cutoff {cutoff} and {copies} copies has dimension {{}}",
            "lower the cutoff, or do without one: BosonAlgebra, ZFAlgebra and check_zf need none",
        )
        name = f"Fock space (q = {format_number(q)}, cutoff {cutoff}, copies {copies})"
        self._fix(q=q, cutoff=cutoff, copies=copies, name=name)

    def _key(self) -> Hashable:
        return self.q, self.cutoff, self.copies

    def __len__(self) -> int:
        return int(self.cutoff**self.copies)

    def __iter__(self) -> Iterator[Label]:
        return itertools.product(range(self.cutoff), repeat=self.copies)

    def stride(self, copy: int) -> int:
        return int(self.cutoff ** (self.copies - 1 - copy))

    def heights(self, copy: int) -> Array:
        """The occupation of one copy in each state."""
        return np.arange(len(self)) // self.stride(copy) % self.cutoff

    def subs(self, values: dict[str, Number]) -> FockBasis:
        from ..core.numbers.symbolic import with_values

        return FockBasis(with_values(self.q, values), self.cutoff, self.copies)

    def twist_weights(self, twist: Scalars) -> tuple[Field, Array]:
        """The weight of |m_1, m_2, ..> is z_1^m_1 z_2^m_2 ..."""
        twists = twists_of(twist, self.copies)
        field = field_of(*twists)
        tables = powers(field, field.array(twists), self.cutoff - 1)
        each = (table[self.heights(copy)] for copy, table in enumerate(tables))
        return field, math.prod(each, start=field.ones(len(self)))

    def _label(self, position: int) -> Label:
        return tuple(position // self.stride(copy) % self.cutoff for copy in range(self.copies))

    def position(self, label: Label) -> int:
        parts = inputs.one_or_more(label, "a label")
        if len(parts) != self.copies or not all(
            hasattr(m, "real") and not inputs.is_sequence(m) and m in range(self.cutoff)
            for m in parts
        ):
            raise LabelError(f"{quoted(label)} is not a label of {self.name}")
        return sum(int(m) * self.stride(copy) for copy, m in enumerate(parts))


def monomial(basis: FockBasis, series: QSeries, words: Words) -> Matrix:
    """The product of b^r k^s c^t over the copies {copy: (r, s, t)}, acting as in (5.8).

    b|m> = |m+1>, c|m> = (1 - q^m)|m-1>, k|m> = q^m |m>; b sends the highest state to 0.
    """
    kept = np.ones(len(basis), bool)
    for copy, (r, _, t) in words.items():
        heights = basis.heights(copy)
        kept &= (heights >= t) & (heights - t + r < basis.cutoff)
    columns = np.flatnonzero(kept)
    rows, values = columns.copy(), series.field.ones(len(columns))
    for copy, (r, s, t) in words.items() if len(columns) else ():
        heights = basis.heights(copy)[columns]
        rows += (r - t) * basis.stride(copy)
        for step in range(t):
            values = values * series.one_minus_powers[heights - step]
        values = values * series.power(s * (heights - t))
    return assemble(basis, series.field, rows, columns, values)


class FockSpace(Bosons[Matrix]):
    """`copies` q-bosons, each on the states |0> .. |cutoff - 1>.

    A copy is named by its index from 0, or by the paper's pair (i, j) in the order (5.17).
    The matrices combine as the elements of `BosonAlgebra` do: with @, with sums in which a scalar
    is a multiple of the identity, and with powers. With rounded numbers, == allows each entry an
    error in its last 16 bits.

    Parameters:
        q: The deformation parameter.
        cutoff: The number of states that each boson keeps.
        copies: The number of commuting q-bosons.

    >>> F = FockSpace("1/2", cutoff=4)
    >>> F.b() @ F.c() == 1 - F.k()
    True
    """

    cutoff: int
    labels: FockBasis

    _FROZEN = ("q", "cutoff", "copies", "labels")

    def __init__(self, q: Scalar, cutoff: int, copies: int = 1) -> None:
        q, cutoff = inputs.number(q, "q"), inputs.integer(cutoff, "cutoff", 1)
        copies = inputs.integer(copies, "copies")
        self._fix(q=q, cutoff=cutoff, copies=copies, labels=FockBasis(q, cutoff, copies))

    def __repr__(self) -> str:
        return f"<{self.labels.name}>"

    def _series(self, field: Field) -> QSeries:
        return QSeries(field, field.convert(self.q), self.cutoff - 1)

    def _word(self, words: Words) -> Matrix:
        with guarded("q"):
            return monomial(self.labels, self._series(field_of(self.q)), words)

    def _gram(self, exponent: int = 1) -> Matrix:
        """The matrix <m|m'> of the pairing, or its inverse."""
        field = field_of(self.q)
        with guarded("q"):
            factorials = self._series(field).factorials ** exponent
            norms = (factorials[self.labels.heights(copy)] for copy in range(self.copies))
            products = math.prod(norms, start=field.ones(len(self.labels)))
            return diagonal(self.labels, field, products)

    def _own(self, operator: Matrix) -> Matrix:
        if not isinstance(operator, Matrix) or operator.labels != self.labels:
            raise InputError(f"operator must be a matrix on {self.labels.name}")
        return operator

    def pairing(self, bra: Label, ket: Label, operator: Matrix | None = None) -> Value:
        """<bra|operator|ket>, where <m|m'> is (q)_m if m = m' and 0 otherwise.

        Parameters:
            bra: The label of a state.
            ket: Likewise.
            operator: A matrix on this space. By default, the identity.

        Returns:
            A number.

        >>> FockSpace("1/2", cutoff=3).pairing(2, 2)
        Fraction(3, 8)
        """
        return (self._gram() if operator is None else self._gram() @ self._own(operator))[bra, ket]

    def dual(self, operator: Matrix) -> Matrix:
        """The action on the dual space: <m|X = sum of dual(X)[m', m] <m'|.

        Parameters:
            operator: A matrix on this space.

        Returns:
            A `Matrix`.

        >>> space = FockSpace("1/2", cutoff=3)
        >>> space.dual(space.b()) == space.c()
        True
        """
        dual: Matrix = self._gram(-1) @ self._own(operator).transpose() @ self._gram()
        return dual

    def trace(self, operator: Matrix, twist: Scalars | None = None) -> Value:
        """The sum of <m|X|m> / (q)_m over the truncated space, which is the sum of the diagonal.

        Parameters:
            operator: A matrix on this space.
            twist: A number z, or one for each copy. The state |m> then has the weight z^m.

        Returns:
            A number.

        >>> space = FockSpace("1/2", cutoff=3)
        >>> space.trace(space.k())
        Fraction(7, 4)
        """
        return self._own(operator).trace(twist)
