"""Matrices over Q(q, z), cancelled once and then evaluated in any number kind.

Cancelling first makes every removable point regular, and evaluating exactly before rounding makes
float results right to the last digit.
"""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.arrays import Number
from ..core.basis import Basis, Label
from ..core.errors import PoleError
from ..core.guard import guarded
from ..core.inputs import is_real
from ..core.matrix import Matrix, assemble
from ..core.numbers.fields import RATIONAL, Field, MultiprecisionField
from ..core.numbers.kinds import field_of
from ..core.numbers.numerals import format_number
from ..core.numbers.rational_function import RationalFunction, evaluate, variables


@functools.cache
def q_and_z() -> list[RationalFunction]:
    return variables(2)


@functools.cache
def binomial(m: int, k: int) -> Any:
    """binom(m, k) in the base q^2."""
    q = q_and_z()[0]
    if not 0 < k <= m:
        return q**0 * int(k == 0)
    result = q**0
    for i in range(k):
        result = result * (1 - q ** (2 * (m - i))) / (1 - q ** (2 * i + 2))
    return result


@dataclass(frozen=True)
class GenericMatrix:
    """{(out, in): rational function of q and z} on a basis."""

    basis: Basis
    entries: dict[tuple[Label, Label], RationalFunction]

    @functools.cached_property
    def _poles(self) -> list[Any]:
        denominators = {str(v.denominator): v.denominator for v in self.entries.values()}
        factors = [factor for each in denominators.values() for factor, _ in each.factor()[1]]
        return list({str(factor): factor for factor in factors}.values())

    @functools.cached_property
    def has_unit_sums(self) -> bool:
        """Whether every column sums to 1, for all q and z."""
        sums: dict[Label, Any] = dict.fromkeys(self.basis, 0)
        for (_, into), value in self.entries.items():
            sums[into] += value
        return all(total == 1 for total in sums.values())

    def at(self, q: Number, z: Number = 1, field: Field | None = None) -> Matrix:
        """The matrix at plain values of q and z."""
        field = field or field_of(q, z)
        inner = field
        if field.bits is not None:
            real = all(isinstance(value, int) or is_real(value) for value in (q, z))
            inner = RATIONAL if real else MultiprecisionField(field.bits, guard=2048)
        point = [inner.convert(q), inner.convert(z)]
        for factor in self._poles:
            self._require_regular(factor, point, inner, field.bits, q, z)
        values = inner.pack(value(point) for value in self.entries.values())
        places = np.array([[*map(self.basis.position, key)] for key in self.entries], np.intp)
        rows, columns = places.reshape(-1, 2).T
        with guarded("q or z"):
            return assemble(self.basis, field, rows, columns, field.adopt(values, inner))

    @staticmethod
    def _require_regular(
        factor: Any, point: list[Number], inner: Field, bits: int | None, q: Number, z: Number
    ) -> None:
        """A rounded z that is within its rounding error of a pole counts as the pole."""
        value = evaluate(factor, point)
        moves = factor.degrees()[1] > 0
        if bits is not None and moves and value != 0:
            slope = evaluate(factor.derivative(1), point) * point[1]
            at_pole = abs(value) * 2 ** (bits - 2) <= abs(slope) * (1 + int(factor.degrees()[0]))
        else:
            at_pole = inner.vanishes(value)
        if at_pole:
            where = f"z = {format_number(z)}, with q" if moves else "q"
            formula = str(factor).replace("x0", "q").replace("x1", "z")
            raise PoleError(f"{where} = {format_number(q)}, is a pole of the matrix: {formula} = 0")
