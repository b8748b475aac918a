"""The names of the q-bosons, which the algebra and the truncated Fock spaces share."""

import math
from abc import ABC, abstractmethod
from typing import Generic, TypeVar

from ..core import inputs
from ..core.arrays import Number
from ..core.errors import InputError
from ..core.hints import Integers, Scalars
from ..core.immutable import Comparable

_Operator = TypeVar("_Operator")

Word = tuple[int, int, int]
"""(r, s, t) for b^r k^s c^t."""

Words = dict[int, Word]
"""{copy: its word}, for their product."""


def copy_index(i: int, j: int) -> int:
    """The place of the boson (i, j), 1 <= i <= j, in the order (5.17), counted from 0."""
    return j * (j - 1) // 2 + i - 1


def copy_pair(index: int) -> tuple[int, int]:
    """The inverse of `copy_index`."""
    j = (1 + math.isqrt(1 + 8 * index)) // 2
    return index - j * (j - 1) // 2 + 1, j


def twists_of(twist: Scalars | None, copies: int) -> list[Number]:
    """Return a user's twist as one plain value for each copy. No twist is the twist 1."""
    return inputs.one_each(1 if twist is None else twist, "twist", copies, "copy")


class Bosons(Comparable, ABC, Generic[_Operator]):
    """Its docstrings have an example for each subclass. The manual shows the one that applies."""

    q: Number
    copies: int

    @abstractmethod
    def _word(self, words: Words) -> _Operator:
        """The product of words in which r t = 0."""

    def _index(self, copy: int | Integers) -> int:
        """From a user's name of a copy: an index, or a pair (i, j)."""
        if inputs.is_sequence(copy):
            i, j = inputs.counts(copy, "copy", 2)
            if not 1 <= i <= j:
                raise InputError(f"copy (i, j) needs 1 <= i <= j, not {(i, j)}")
            copy = copy_index(i, j)
        return inputs.index(copy, "copy", self.copies)

    def b(self, copy: int | Integers = 0) -> _Operator:
        """The creation operator: b|m> = |m+1>.

        Parameters:
            copy: Which boson: its index from 0, or a pair (i, j) of (5.17).

        Returns:
            An `Element` of a `BosonAlgebra`, or a `Matrix` on a `FockSpace`.

        >>> from qboson_mps import BosonAlgebra
        >>> BosonAlgebra("1/2", copies=3).b((1, 2)) ** 2
        b_{1,2}**2

        >>> from qboson_mps import FockSpace
        >>> FockSpace("1/2", cutoff=3).b()[2, 1]
        Fraction(1, 1)
        """
        return self._word({self._index(copy): (1, 0, 0)})

    def k(self, copy: int | Integers = 0) -> _Operator:
        """The number operator: k|m> = q^m |m>.

        Parameters:
            copy: Which boson: its index from 0, or a pair (i, j) of (5.17).

        Returns:
            An `Element` of a `BosonAlgebra`, or a `Matrix` on a `FockSpace`.

        >>> from qboson_mps import BosonAlgebra
        >>> BosonAlgebra("1/2").k().trace()
        Fraction(2, 1)

        >>> from qboson_mps import FockSpace
        >>> FockSpace("1/2", cutoff=3).k()[2, 2]
        Fraction(1, 4)
        """
        return self._word({self._index(copy): (0, 1, 0)})

    def c(self, copy: int | Integers = 0) -> _Operator:
        """The annihilation operator: c|m> = (1 - q^m)|m-1>.

        Parameters:
            copy: Which boson: its index from 0, or a pair (i, j) of (5.17).

        Returns:
            An `Element` of a `BosonAlgebra`, or a `Matrix` on a `FockSpace`.

        >>> from qboson_mps import BosonAlgebra
        >>> BosonAlgebra("1/2").c() * BosonAlgebra("1/2").b()
        1 - 1/2*k

        >>> from qboson_mps import FockSpace
        >>> FockSpace("1/2", cutoff=3).c()[1, 2]
        Fraction(3, 4)
        """
        return self._word({self._index(copy): (0, 0, 1)})

    def identity(self) -> _Operator:
        """The operator 1.

        >>> from qboson_mps import BosonAlgebra
        >>> BosonAlgebra("1/2").identity() == 1
        True

        >>> from qboson_mps import FockSpace
        >>> FockSpace("1/2", cutoff=3).identity().trace()
        Fraction(3, 1)
        """
        return self._word({})
