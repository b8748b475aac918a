"""The Zamolodchikov-Faddeev operators of Section 5, for plain arguments."""

from __future__ import annotations

from typing import Any, Generic, Literal, TypeVar, cast, overload

from ..core import inputs
from ..core.errors import InputError
from ..core.guard import guarded
from ..core.hints import Integers, Scalar, Scalars, Value
from ..core.immutable import Comparable
from ..core.matrix import Matrix
from ..core.numbers.kinds import field_of
from . import words
from .algebra import BosonAlgebra, Element
from .as_formulas import Formulas
from .as_matrices import Operators
from .fock import FockSpace
from .formula import Formula

_Finite = TypeVar("_Finite")
_Infinite = TypeVar("_Infinite")


class ZFAlgebra(Comparable, Generic[_Finite, _Infinite]):
    """The operators of Section 5 for `species` species, with the paper's names and indices.

    With no cutoff they are formulas in the bosons of `.algebra`, which print as in the paper and
    expand to any degree. With one, they are matrices on `.space`, of `cutoff` states a copy.

    Parameters:
        species: The number n of species.
        q: The deformation parameter.
        cutoff: With it, the operators are matrices, and each boson keeps that many states.

    >>> ZFAlgebra(2, "q").Z((1, 2), "zeta")
    (b)_∞/(b/zeta)_∞ * k**2*c
    >>> zf = ZFAlgebra(3, "1/2", cutoff=3)
    >>> zf.Z((1, 0, 1), "1/5") == zf.Y(2, "1/5") @ zf.Y(3, "1/5") @ zf.K((1, 0, 1))
    True
    """

    species: int
    algebra: BosonAlgebra

    _FROZEN = ("species", "algebra")

    @overload
    def __init__(
        self: ZFAlgebra[Element, Formula], species: int, q: Scalar, cutoff: None = None
    ) -> None: ...

    @overload
    def __init__(self: ZFAlgebra[Matrix, Matrix], species: int, q: Scalar, cutoff: int) -> None: ...

    def __init__(self, species: int, q: Scalar, cutoff: int | None = None) -> None:
        species = inputs.integer(species, "species", 1)
        copies = species * (species - 1) // 2
        self._space = None if cutoff is None else FockSpace(q, cutoff, copies)
        self._fix(species=species, algebra=BosonAlgebra(q, copies))

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "space" in state:  # as the first release pickled it
            space = state.pop("space")
            state |= {"_space": space, "algebra": BosonAlgebra(space.q, space.copies)}
        self._fix(**state)

    def __repr__(self) -> str:
        on = self.algebra if self._space is None else self._space
        return f"<ZF algebra of {self.species} species, on {repr(on)[1:]}"

    @property
    def space(self) -> FockSpace:
        """The truncated Fock space that the matrices act on."""
        if self._space is None:
            raise InputError("space needs a cutoff; without one the bosons are those of algebra")
        return self._space

    def _operators(self, **values: Any) -> tuple[Any, Any]:
        """The formulas and the plain values; or the matrices, and the values as their elements."""
        plain, q = [inputs.number(value, name) for name, value in values.items()], self.algebra.q
        if self._space is None:
            return Formulas(self.species, q), plain
        field = field_of(q, *plain)
        with guarded(" or ".join(["q", *values])):
            return Operators(self.species, q, self._space.cutoff, field), field.array(plain)

    def _alpha(self, alpha: Any) -> inputs.Counts:
        return inputs.counts(alpha, "alpha", self.species)

    @staticmethod
    def _index(value: Any, name: str, first: int, last: int) -> int:
        if not first <= (result := inputs.integer(value, name)) <= last:
            raise InputError(f"{name} must be from {first} to {last}, not {result}")
        return result

    @staticmethod
    def _method(method: Any) -> str | None:
        return None if method is None else inputs.choice(method, "method", ("product", "recursion"))

    def g(self, alpha: Integers, mu: Scalar) -> Value:
        """The scalar g_alpha(mu) of (4.3).

        Parameters:
            alpha: The count of each species.
            mu: The site parameter mu.

        Returns:
            A value in the number kind of the parameters.

        >>> ZFAlgebra(2, "1/2").g((1, 0), "1/3")
        Fraction(4, 1)
        """
        mu, q = inputs.number(mu, "mu"), self.algebra.q
        field = field_of(q, mu)
        with guarded("q or mu"):
            g = words.g(field, field.convert(q), self._alpha(alpha), field.convert(mu))
            return field.export(g)

    def K(self, alpha: Integers) -> _Finite:
        """K_alpha of (5.9), on the last n - 1 copies.

        Parameters:
            alpha: The count of each species.

        Returns:
            An `Element`, or with a cutoff a `Matrix`.

        >>> ZFAlgebra(2, "q").K((1, 2))
        k**2*c
        """
        with guarded("q"):
            return cast(_Finite, self._operators()[0].K(self._alpha(alpha)))

    def A(self, i: int, j: int) -> _Finite:
        """A_{i,j}, for 1 <= i <= j < n.

        Parameters:
            i: The first index, as in (5.16).
            j: The second.

        Returns:
            An `Element`, or with a cutoff a `Matrix`.

        >>> ZFAlgebra(3, "q").A(1, 2)
        c_{1,1}*b_{1,2}
        """
        j = self._index(j, "j", 1, self.species - 1)
        with guarded("q"):
            return cast(_Finite, self._operators()[0].A(self._index(i, "i", 1, j), j))

    def V(self, j: int, zeta: Scalar, *, inverse: bool = False) -> _Infinite:
        """V_j(zeta) or its inverse, for 1 <= j < n.

        Parameters:
            j: Its index.
            zeta: The spectral parameter.
            inverse: Whether to give the inverse.

        Returns:
            A `Formula`, or with a cutoff a `Matrix`.

        >>> ZFAlgebra(2, "q").V(1, "zeta")
        (b/zeta)_∞
        """
        operators, (element,) = self._operators(zeta=zeta)
        j, inverse = self._index(j, "j", 1, self.species - 1), inputs.truth(inverse, "inverse")
        with guarded("q or zeta"):
            return cast(_Infinite, operators.V(j, element, inverse=inverse))

    def Y(self, j: int, zeta: Scalar) -> _Infinite:
        """Y_j(zeta), for 2 <= j <= n.

        Parameters:
            j: Its index.
            zeta: The spectral parameter.

        Returns:
            A `Formula`, or with a cutoff a `Matrix`.

        >>> ZFAlgebra(2, "q").Y(2, "zeta")
        (b)_∞/(b/zeta)_∞
        """
        operators, (element,) = self._operators(zeta=zeta)
        with guarded("q or zeta"):
            return cast(_Infinite, operators.Y(self._index(j, "j", 2, self.species), element))

    def Z(
        self, alpha: Integers, zeta: Scalar, method: Literal["product", "recursion"] | None = None
    ) -> _Infinite:
        """Z_alpha(zeta), by `method` "product" (Theorem 5.2) or "recursion" (5.10)-(5.11).

        The two are equal. The default is the product for rationals and symbols, and for rounded
        numbers the recursion, which does not subtract.

        Parameters:
            alpha: The count of each species.
            zeta: The spectral parameter.
            method: "product" or "recursion".

        Returns:
            A `Formula`, or with a cutoff a `Matrix`.

        >>> zf = ZFAlgebra(3, "1/2", cutoff=3)
        >>> zf.Z((1, 0, 1), "1/5", "product") == zf.Z((1, 0, 1), "1/5", "recursion")
        True
        """
        operators, (element,) = self._operators(zeta=zeta)
        with guarded("q or zeta"):
            return cast(_Infinite, operators.Z(self._alpha(alpha), element, self._method(method)))

    def X(
        self, alpha: Integers, mu: Scalar, method: Literal["product", "recursion"] | None = None
    ) -> _Infinite:
        """X_alpha(mu) = g_alpha(mu) Z_alpha(mu).

        Parameters:
            alpha: The count of each species.
            mu: The site parameter mu.
            method: As for `Z`.

        Returns:
            A `Formula`, or with a cutoff a `Matrix`.

        >>> ZFAlgebra(2, "q").X((0, 1), "mu")
        (1 - mu)/(mu*(1 - q)) * (b)_∞/(b/mu)_∞ * k
        """
        operators, (element,) = self._operators(mu=mu)
        with guarded("q or mu"):
            return cast(_Infinite, operators.X(self._alpha(alpha), element, self._method(method)))

    def generating_function(self, lam: Scalar, w: Scalars, degree: int | None = None) -> _Infinite:
        """A(lambda|w) of (5.18), as a power series in w up to total degree `degree`.

        With neither a cutoff nor a degree it is the whole sum, in the form of Example 5.4.

        Parameters:
            lam: The spectral parameter lambda.
            w: One value for each species.
            degree: The highest degree that is kept.

        Returns:
            A `Formula`, or with a cutoff a `Matrix`.

        >>> ZFAlgebra(2, "q").generating_function("lam", ["x", "y"])
        (b)_∞/(b/lam)_∞ * 1/(y*k/lam)_∞ * 1/(x*c/lam)_∞ * (x*c)_∞ * (y*k)_∞
        """
        w = inputs.one_each(w, "w", self.species, "species")
        operators, elements = self._operators(lam=lam, **{f"w[{a}]": x for a, x in enumerate(w)})
        with guarded("q or lam"):
            if degree is not None or self._space is not None:
                degree = inputs.integer(degree, "degree")
            return cast(_Infinite, operators.generating_function(elements[0], elements[1:], degree))


def zf_operator(alpha: Integers, mu: Scalar, q: Scalar, cutoff: int) -> Matrix:
    """X_alpha(mu) on n(n-1)/2 truncated Fock spaces; labels are tuples in the order (5.17).

    Parameters:
        alpha: The count of each species.
        mu: The site parameter mu.
        q: The deformation parameter.
        cutoff: The number of states that each boson keeps.

    Returns:
        A `Matrix`.

    >>> zf_operator((0, 1), "1/5", "1/3", cutoff=3)[(1,), (0,)]
    Fraction(36, 1)
    """
    alpha = inputs.counts(alpha, "alpha")
    return ZFAlgebra(len(alpha), q, inputs.integer(cutoff, "cutoff", 1)).X(alpha, mu)
