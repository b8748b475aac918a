"""Products with infinite factors, like the X of Theorem 5.2, and what is done with them."""

import functools
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, cast

from ..core import inputs
from ..core.display.cells import Cells
from ..core.display.markup import displayed
from ..core.errors import InputError, warn
from ..core.guard import guarded
from ..core.hints import Scalar, Scalars, Value
from ..core.immutable import Immutable
from ..core.limits import require
from ..core.matrix import SIDE_MATTERS, Matrix, unless_text
from .algebra import BosonAlgebra, Element
from .equality import by_algebra, entries_differ
from .factors import (
    Factor,
    Product,
    Sum,
    identical,
    multiplied_out,
    require_products,
    series_in,
    with_numbers,
)
from .fock import FockBasis
from .formula_matrix import matrix_of
from .on_bras import field_of_factors
from .ratio import Geometric, Ratio
from .trace import trace_of

_UNKNOWN = "cannot tell whether these operators are equal"


class Formula(Immutable):
    """An operator of Section 5 with its infinite products (z)_inf = (1 - z)(1 - z q) ...

    Formulas have + - * and @ with each other, with elements and with scalars, and powers. A
    product has a negative power if each of its factors has. A / B is A @ B**-1, for operators that
    commute.

    == compares them as operators, and only the zero operator is false. It is decided for one boson
    whose infinite products are all in b, or all in c. Other formulas are equal if they have the
    same factors, up to the order of those that commute, and unequal if a low entry differs.
    Otherwise it is an InputError, and `check_equal` reports how far they agree.

    >>> from qboson_mps import ZFAlgebra
    >>> ZFAlgebra(2, "q").X((1, 0), "mu")
    (1 - mu)/(mu*(1 - q)) * (b)_∞/(b/mu)_∞ * c
    """

    __array_ufunc__ = None

    algebra: BosonAlgebra

    _FROZEN = ("algebra",)

    def __init__(self, scalar: Element, factors: Iterable[Factor]) -> None:
        self._scalar, self._factors = scalar, list[Factor]()
        self._fix(algebra=scalar.algebra)
        for factor in factors:
            last = self._factors[-1] if self._factors else None
            if isinstance(factor, Element) and isinstance(last, Element):
                self._factors[-1] = last * factor
            else:
                self._factors.append(factor)

    def _as_formula(self, other: Any) -> "Formula":
        if isinstance(other, Formula):
            return other
        if isinstance(other, Element):
            return Formula(other**0, [other])
        return Formula(self._scalar._with(other)[1], [])

    def __mul__(self, other: Any) -> "Formula":
        right = self._as_formula(other)
        return Formula(self._scalar * right._scalar, self._factors + right._factors)

    def __rmul__(self, other: Any) -> "Formula":
        return self._as_formula(other) * self

    __matmul__, __rmatmul__ = __mul__, __rmul__

    def __truediv__(self, other: Any) -> "Formula":
        if not isinstance(other, Formula | Element):
            return Formula(self._scalar / other, self._factors)
        divisor = self._as_formula(other)
        if not (self @ divisor)._equals_by_algebra(divisor @ self):
            raise InputError(SIDE_MATTERS)
        quotient: Formula = self @ divisor**-1
        return quotient

    def __rtruediv__(self, other: Any) -> "Formula":
        if isinstance(other, Element):
            return self._as_formula(other) / self
        return (self**-1).__mul__(other)

    def __pos__(self) -> "Formula":
        return self

    def __neg__(self) -> "Formula":
        return self * -1

    def _terms(self) -> list["Formula"]:
        """The products that it is the sum of."""
        if len(self._factors) == 1 and isinstance(self._factors[0], Sum):
            return [Formula(self._scalar, []) * product_of(x) for x in self._factors[0].terms]
        return [self]

    def __add__(self, other: Any) -> "Formula":
        """Terms whose factors are exactly the same are collected."""
        right, terms = self._as_formula(other), self._terms()
        one = (self._scalar * right._scalar) ** 0
        for new in right._terms():
            for at, old in enumerate(terms):
                if identical(old._factors, new._factors):
                    terms[at] = Formula(old._scalar + new._scalar, old._factors)
                    break
            else:
                terms.append(new)
        terms = [term for term in terms if term._scalar]
        if len(terms) > 1:
            return Formula(one, [Sum(tuple(tuple(factors_of(term)) for term in terms))])
        return terms[0] if terms else Formula(one * 0, [])

    def __radd__(self, other: Any) -> "Formula":
        return self._as_formula(other) + self

    def __sub__(self, other: Any) -> "Formula":
        return self + -self._as_formula(other)

    def __rsub__(self, other: Any) -> "Formula":
        return self._as_formula(other) + -self

    def __pow__(self, exponent: int) -> "Formula":
        count = inputs.integer(exponent, "the exponent", None)
        if count < 0:
            inverses = map(_inverse, reversed(factors_of(self)))
            return math.prod(inverses, start=Formula(self._scalar**0, [])) ** -count
        require("exact_states", count * len(self._factors), "this power has {} factors")
        return Formula(self._scalar**count, self._factors * count)

    def __bool__(self) -> bool:
        """Only the zero operator is false. As with ==, that may not be known. A series in b or in
        c has an inverse, so it never makes a product zero."""
        others = [x for x in self._factors if not (isinstance(x, Ratio) and x.is_triangular)]
        if len(others) <= 1 and all(isinstance(x, Element) for x in others):
            return all(map(bool, [self._scalar, *others]))
        return self != 0

    def _equals_by_algebra(self, other: "Formula") -> bool | None:
        with guarded("q or a parameter"):
            return by_algebra(factors_of(self), factors_of(other), self.algebra)

    def __eq__(self, other: object) -> bool:
        try:
            right = self._as_formula(unless_text(other))
            self._scalar._with(right._scalar)
        except InputError:
            return NotImplemented
        if (verdict := self._equals_by_algebra(right)) is not None:
            return verdict
        try:
            with guarded("q or a parameter"):
                if entries_differ(factors_of(self), factors_of(right), self.algebra.copies):
                    return False
        except InputError as error:
            if _series_differ(self, right):
                warn(f"{_UNKNOWN}: their series differ, but {error}")
                return False
        raise InputError(
            f"{_UNKNOWN}: they agree as far as they were compared. check_equal compares their rows "
            "up to a height of your choice"
        )

    def expand(self, degree: int) -> Element:
        """The terms that take at most `degree` factors from the infinite products together.

        In X, Z, Y and V each of those factors brings one b.

        Parameters:
            degree: The highest degree that is kept.

        Returns:
            An `Element`.

        >>> from qboson_mps import ZFAlgebra
        >>> ZFAlgebra(2, "q").Z((0, 1), "z").expand(1)
        k + (1 - z)/(z*(1 - q))*b*k
        """
        most = inputs.integer(degree, "degree")
        letters = sum(len(x.parts) for x in series_in(self._factors))
        work = 1000 * (1 + letters) * math.comb(most + letters + 1, min(letters + 1, most))
        field = self._scalar._numbers.inner
        field.require_work(work, f"an expansion to degree {most}", "lower degree", most)
        with guarded("q or a parameter"):
            return sum(self._by_degree(most), self._scalar * 0)

    def subs(self, old: Mapping[Any, Scalar] | Scalar, new: Scalar | None = None) -> "Formula":
        """The formula with a symbol replaced by a value, in every factor and in q.

        Parameters:
            old: A symbol or its name, or a mapping from those to values.
            new: The value, for one symbol.

        Returns:
            A `Formula`.

        >>> from qboson_mps import ZFAlgebra
        >>> ZFAlgebra(2, "q").X((1, 0), "mu").subs({"q": "1/2", "mu": "1/3"})
        4 * (b)_∞/(b/(1/3))_∞ * c
        """
        from ..core.numbers.symbolic import with_values

        change = functools.partial(with_values, values=inputs.substitutions(old, new))
        return product_of([with_numbers(factor, change) for factor in factors_of(self)])

    def _products(self) -> tuple[Element, list[Product]]:
        """The unit, over a field that holds every factor; and the products that add up to this."""
        factors = factors_of(self)
        one = (self._scalar**0)._over(field_of_factors(factors))
        require_products(one._numbers.inner, factors)
        return one, [*multiplied_out(factors)]

    def trace(self, twist: Scalars | None = None) -> Value:
        """The sum over all m of z^m <m|X|m> / (q)_m, where z is the twist.

        For a product of X's it is (4.4). Only the terms with as many b's as c's in each copy count.
        If there are finitely many of those, the result is exact, as for an element.

        Infinitely many are summed in floats and mpf values, for |q| < 1, until the last digit is
        confirmed. Where the parts of that sum cancel to less than a rounding, it is right only to
        a rounding of that. A sum that diverges is a PoleError.

        Parameters:
            twist: A number z, or one for each copy. By default it is 1.

        Returns:
            A value in the number kind of the parameters and the twist.

        >>> from qboson_mps import ZFAlgebra
        >>> X = ZFAlgebra(2, "1/2").X
        >>> (X((1, 0), "1/3") @ X((0, 1), "1/4")).trace()
        Fraction(256, 1)
        >>> zf = ZFAlgebra(2, 0.5)
        >>> round((zf.generating_function(0.3, (0, 0.1)) @ zf.X((1, 1), 0.3)).trace(), 6)
        418.385531
        """
        one, products = self._products()
        with guarded("q or a parameter"):
            return trace_of(products, one, twist)

    def to_matrix(self, cutoff: int) -> Matrix:
        """The entries between the states of FockSpace(q, cutoff, copies). Each is that of the
        whole operator, so for a product it is not the product of the truncated matrices.

        Rounded entries are right to their last digit, even where their terms cancel. One that
        cancels to less than 2^-1075, both in itself and as a part of its terms, is 0.

        Parameters:
            cutoff: The number of states that each boson keeps.

        Returns:
            A `Matrix`.

        >>> from qboson_mps import ZFAlgebra, zf_operator
        >>> ZFAlgebra(2, "q").X((1, 2), "mu").to_matrix(4) == zf_operator((1, 2), "mu", "q", 4)
        True
        """
        basis = FockBasis(self.algebra.q, inputs.integer(cutoff, "cutoff", 1), self.algebra.copies)
        one, products = self._products()
        with guarded("q or a parameter"):
            return matrix_of(products, one._numbers.field, basis)

    def _by_degree(self, most: int) -> list[Element]:
        graded, zero = [self._scalar], self._scalar * 0
        for factor in self._factors:
            if isinstance(factor, Sum):
                each = (product_of(term)._by_degree(most) for term in factor.terms)
                terms = [sum(x, zero) for x in itertools.zip_longest(*each, fillvalue=zero)]
            else:
                terms = factor.powers(most) if isinstance(factor, Ratio) else [factor]
            product = [zero] * min(most + 1, len(graded) + len(terms) - 1)
            for d, left in enumerate(graded):
                for e, right in enumerate(terms[: len(product) - d]):
                    product[d + e] += left * right
            graded = product
        return graded

    def _text(self, cells: Cells) -> str:
        if len(terms := self._terms()) > 1:
            return " + ".join(term._text(cells) for term in terms).replace(" + -", " - ")
        texts = [self._scalar._text(cells)] if self._scalar - 1 else []
        for factor in self._factors:
            if isinstance(factor, Ratio):
                texts += [x.text(cells) for x in factor.factorized()]
            elif isinstance(factor, Sum):
                texts.append(f"({Formula(self._scalar**0, [factor])._text(cells)})")
            elif (text := factor._text(cells)) != "1":
                texts.append(f"({text})" if len(factor._terms) > 1 or text[0] == "-" else text)
        return (r" \, \allowbreak " if cells.latex else " * ").join(texts) or "1"

    def __repr__(self) -> str:
        return self._text(Cells())

    def to_latex(self) -> str:
        r"""The formula for math mode.

        >>> from qboson_mps import ZFAlgebra
        >>> print(ZFAlgebra(2, "q").V(1, "zeta").to_latex())
        (\zeta^{-1} \mathbf{b})_\infty
        """
        return self._text(Cells(latex=True))

    def _repr_latex_(self) -> str | None:
        return displayed(self.to_latex())


def _series_differ(left: Formula, right: Formula) -> bool:
    """Return whether the two series differ in a term that the next degree does not change. That is
    only a sign that they are unequal, for formulas whose entries cannot be summed."""
    if (first := left.expand(1)) == (second := right.expand(1)):
        return False
    change = left.expand(2) - right.expand(2) - (first - second)
    return bool((first - second)._terms.keys() - change._terms.keys())


def _inverse(factor: Factor) -> Formula:
    if isinstance(factor, Sum):
        raise InputError("a sum of infinite products has no inverse here: only a product has")
    if isinstance(factor, Ratio):
        return Formula(factor.total**0, [factor.inverse()])
    if factor and factor == factor._constant:
        return Formula(factor**0 / next(iter(factor.terms().values())), [])
    return Formula(factor**0, [Geometric.inverse_of(factor)])


def product_of(factors: Sequence[Factor]) -> Formula:
    """Return the product of factors that start with their scalar, as the terms of a `Sum` do."""
    return Formula(cast(Element, factors[0]), factors[1:])


def factors_of(operator: Formula | Element) -> list[Factor]:
    """From left to right. Those of a formula start with its scalar."""
    return [operator._scalar, *operator._factors] if isinstance(operator, Formula) else [operator]
