"""The q-boson algebra (5.7), with no cutoff.

An element is a combination of the monomials b^r k^s c^t in each copy. As b c = 1 - k, those with
r t = 0 are a basis: the one of Section 5.2. At q = 0, where k^2 = k, the basis has s = 1 instead,
or s = r t = 0. Reducing to it subtracts, so floats are held as the exact numbers that they are, and
rounded only on the way out.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from ..core import inputs
from ..core.arrays import Number
from ..core.display.cells import Cells
from ..core.display.markup import displayed
from ..core.errors import InputError
from ..core.hints import Scalar, Scalars, Value
from ..core.immutable import Immutable
from ..core.limits import require
from ..core.matrix import (
    SIDE_MATTERS,
    SLACK,
    Matrix,
    assemble,
    require_no_formula,
    triplets,
    unless_text,
)
from ..core.numbers.fields import FLOAT, Field, MultiprecisionField
from ..core.numbers.kinds import field_of, join
from ..core.numbers.numerals import format_number
from ..core.runtime.machine import NUMPY_CALL
from ..core.runtime.progress import track
from .coefficients import ONE, Coefficients, Monomial, coefficients_for
from .fock import FockBasis, monomial
from .letters import Bosons, Words, copy_pair, twists_of

_PAIR = 10 * NUMPY_CALL  # the Python around the product of two terms


class BosonAlgebra(Bosons["Element"]):
    """`copies` commuting q-bosons (5.7): k b = q b k, c k = q k c, b c = 1 - k, c b = 1 - q k.

    A copy is named by its index from 0, or by the paper's pair (i, j) in the order (5.17).

    Parameters:
        q: The deformation parameter.
        copies: The number of commuting q-bosons.

    >>> B = BosonAlgebra("q")
    >>> b, c, k = B.b(), B.c(), B.k()
    >>> c * c * b
    c - q**2*k*c
    >>> (b * k * c).trace()
    -1/((q - 1)*(q + 1))
    """

    _FROZEN = ("q", "copies")

    def __init__(self, q: Scalar, copies: int = 1) -> None:
        self._fix(q=inputs.number(q, "q"), copies=inputs.integer(copies, "copies"))
        require("fock_dimension", self.copies, "copies = {}")

    def __repr__(self) -> str:
        return f"<q-boson algebra (q = {format_number(self.q)}, copies {self.copies})>"

    def _word(self, words: Words) -> Element:
        numbers = coefficients_for(self.q, field_of(self.q))
        key = tuple(
            next(iter(numbers.reduced(*words.get(a, ONE)))) if a in words else ONE
            for a in range(self.copies)
        )
        return Element(self, numbers, [(key, numbers.inner.one)])


class Element(Immutable):
    """A finite combination of products of q-bosons, always in normal order.

    It has + - * / ** with elements and with scalars of any number kind, and @ is the product too.
    A negative power is a `Formula`, where a geometric series gives it, as for 1 - b. A / B is
    A @ B**-1, for operators that commute.
    With rounded numbers, == allows each coefficient an error in its last 16 bits.

    >>> algebra = BosonAlgebra("q")
    >>> algebra.c() * algebra.b()
    1 - q*k
    """

    __array_ufunc__ = None  # so that a NumPy scalar times an element comes to __rmul__

    algebra: BosonAlgebra

    _FROZEN = ("algebra",)

    def __init__(
        self, algebra: BosonAlgebra, numbers: Coefficients, terms: Iterable[tuple[Monomial, Number]]
    ) -> None:
        sums: dict[Monomial, Number] = {}
        for key, value in terms:
            sums[key] = sums[key] + value if key in sums else value
        self._fix(algebra=algebra)
        self._numbers = numbers
        self._terms = {
            key: value for key, value in sums.items() if not numbers.inner.vanishes(value)
        }

    def __reduce__(self) -> tuple[Any, ...]:
        field, values = self._numbers.field, [*self._terms.values()]
        plain = values if field.bits else [*map(field.export, values)]
        return _restore, (self.algebra, field, None, [*self._terms], plain)

    @property
    def kind(self) -> str:
        """The number kind: rational, float, complex, mpf or symbolic."""
        return self._numbers.field.kind

    def terms(self) -> dict[Monomial, Value]:
        """{monomial: coefficient}. A monomial is (r, s, t), for b^r k^s c^t, for each copy.

        >>> B = BosonAlgebra(2)
        >>> (B.k() * B.b()).terms()
        {((1, 1, 0),): Fraction(2, 1)}
        """
        order = sorted(self._terms, key=lambda key: (degree_in_b(key), key[::-1]))
        return {key: self._numbers.export(self._terms[key]) for key in order}

    def _like(self, terms: Iterable[tuple[Monomial, Number]]) -> Element:
        return Element(self.algebra, self._numbers, terms)

    def _copies(self) -> set[int]:
        """Return the copies that it acts on."""
        return {copy for key in self._terms for copy, word in enumerate(key) if word != ONE}

    def _scaled(self, factor: Number) -> Element:
        """Times an element of the field that its coefficients are held in."""
        return self._like((key, value * factor) for key, value in self._terms.items())

    def _over(self, field: Field) -> Element:
        """The same element over a field that holds its own."""
        old, new = self._numbers, coefficients_for(self.algebra.q, field)
        values: Iterable[Number] = self._terms.values()
        if field == old.field:
            return self
        if field.bits is None:
            values = old.to(field, values)
        elif old.field.bits is None:
            values = (new.inner.convert(old.field.export(x)) for x in values)
        return Element(self.algebra, new, zip(self._terms, values, strict=True))

    def _coefficients(self, field: Field) -> Iterator[tuple[Monomial, Number]]:
        """The terms, with their coefficients as elements of `field`."""
        return zip(self._terms, self._numbers.to(field, self._terms.values()), strict=True)

    def _with(self, other: Any) -> tuple[Element, Element]:
        """Both as elements over one field."""
        if isinstance(other, Matrix):
            require_no_formula(self)
        if not isinstance(other, Element):
            value = inputs.number(other, "the scalar")
            field = join(self._numbers.field, field_of(value, self.algebra.q))
            mine = self._over(field)
            unit = (ONE,) * self.algebra.copies
            return mine, mine._like([(unit, mine._numbers.inner.convert(value))])
        if (self.algebra.q, self.algebra.copies) != (other.algebra.q, other.algebra.copies):
            raise InputError(
                f"these elements are of different algebras: {self.algebra} and {other.algebra}"
            )
        field = join(self._numbers.field, other._numbers.field)
        return self._over(field), other._over(field)

    def __add__(self, other: Any) -> Element:
        if _is_formula(other):
            return NotImplemented
        first, second = self._with(other)
        return first._like([*first._terms.items(), *second._terms.items()])

    __radd__ = __add__

    def __pos__(self) -> Element:
        return self

    def __neg__(self) -> Element:
        return self._like((key, -value) for key, value in self._terms.items())

    def __sub__(self, other: Any) -> Element:
        if _is_formula(other):
            return NotImplemented
        first, second = self._with(other)
        return first + -second

    def __rsub__(self, other: Any) -> Element:
        return (-self).__add__(other)

    def __mul__(self, other: Any) -> Element:
        if _is_formula(other):
            return NotImplemented
        first, second = self._with(other)
        numbers, count = first._numbers, len(first._terms)
        pairs = count * len(second._terms) * (1 + self.algebra.copies)
        numbers.inner.require_work(100 * pairs, "this product", "lower the degree")

        def terms() -> Iterator[tuple[Monomial, Number]]:
            for left, x in track(first._terms.items(), count, "terms"):
                for right, y in second._terms.items():
                    for choice in itertools.product(*map(numbers.product, left, right)):
                        factors = (value for _, value in choice)
                        yield tuple(word for word, _ in choice), math.prod(factors, start=x * y)

        return first._like(terms())

    __matmul__ = __rmatmul__ = __rmul__ = __mul__

    def __truediv__(self, other: Any) -> Any:
        """Return an element, or a `Formula` if the divisor is an operator."""
        if _is_formula(other):
            return NotImplemented
        mine, divisor = self._with(other)
        if not divisor:
            raise InputError("the divisor must not be zero")
        if isinstance(other, Element):
            if mine * divisor != divisor * mine:
                raise InputError(SIDE_MATTERS)
            return mine * divisor**-1
        (value,) = divisor._terms.values()
        return mine._like((key, x / value) for key, x in mine._terms.items())

    def __rtruediv__(self, scalar: Number) -> Any:
        return self**-1 * scalar

    def __pow__(self, exponent: int) -> Any:
        """Return an element, or for a negative power a `Formula`."""
        result, count = self._with(1)[1], inputs.integer(exponent, "the exponent", None)
        if count < 0:
            # The one import that runs upwards. Formulas are built from elements, but the inverse
            # of an element is an infinite series, which only a formula can hold.
            from .formula import Formula

            return Formula(result, [self]) ** count
        if len(self._terms) > 1:  # each power of a sum has about count^2 terms, or more
            each_pair = _PAIR + self._numbers.inner.work(1, count)
            FLOAT.require_work(count**3 * each_pair, "this power")
            return math.prod(track(itertools.repeat(self, count), count, "factors"), start=result)
        for digit in bin(count)[2:]:
            result = result * result * self if digit == "1" else result * result
        return result

    def __bool__(self) -> bool:
        return bool(self._terms)

    def __eq__(self, other: object) -> bool:
        try:
            first, second = self._with(unless_text(other))
        except InputError:
            return NotImplemented
        numbers = first._numbers
        difference = (first - second)._terms
        if numbers.field.bits is None or not difference.keys() <= first._terms.keys():
            return not difference
        wide = MultiprecisionField(numbers.field.bits)
        errors = numbers.to(wide, (x / first._terms[key] for key, x in difference.items()))
        return all(abs(error) <= 2**SLACK * wide.epsilon for error in errors)

    @property
    def _constant(self) -> Element:
        """The term with no boson."""
        return self._like(term for term in self._terms.items() if set(term[0]) <= {ONE})

    def expand(self, degree: int) -> Element:
        """The terms with at most `degree` factors b.

        Parameters:
            degree: The most factors b that a term may have.

        Returns:
            An `Element`.

        >>> b = BosonAlgebra(0).b()
        >>> ((1 + b) ** 3).expand(1)
        1 + 3*b
        """
        most = inputs.integer(degree, "degree")
        return self._like(term for term in self._terms.items() if degree_in_b(term[0]) <= most)

    def subs(self, old: Mapping[Any, Scalar] | Scalar, new: Scalar | None = None) -> Element:
        """The element with a symbol replaced by a value, in the coefficients and in q.

        Parameters:
            old: A symbol or its name, or a mapping from those to values.
            new: The value, for one symbol.

        Returns:
            An `Element`.

        >>> B = BosonAlgebra("q")
        >>> (B.c() * B.b() * "x").subs({"q": "1/2", "x": 4})
        4 - 2*k
        """
        from ..core.numbers.symbolic import with_values

        values = inputs.substitutions(old, new)
        return self._with_numbers(lambda value: with_values(value, values))

    def _with_numbers(self, change: Callable[[Number], Number]) -> Element:
        """Return the element with q and every coefficient changed, as plain values."""
        algebra = BosonAlgebra(change(self.algebra.q), self.algebra.copies)
        terms = (algebra._word(dict(enumerate(key))) * change(x) for key, x in self.terms().items())
        return sum(terms, algebra.identity() * 0)

    def diff(self, symbol: Scalar) -> Element:
        """The derivative of every coefficient. The bosons depend on q, so a derivative in q is
        refused: take that of `to_matrix`.

        Parameters:
            symbol: A symbol or its name.

        Returns:
            An `Element`.

        >>> b = BosonAlgebra("q").b()
        >>> ((1 + "x" * b) ** 2).diff("x")
        2*b + 2*x*b**2
        """
        from ..core.numbers.symbolic import derivatives

        name, q = inputs.symbol_name(symbol, "symbol"), self.algebra.q
        if any(x.name == name for x in getattr(q, "free_symbols", ())):
            raise InputError(
                f"k and c themselves depend on {name}, through q: use to_matrix(cutoff).diff"
            )
        if self.kind != "symbolic":
            return self * 0
        old = self._numbers.field
        field, values = derivatives(old, old.pack(self._terms.values()), name)
        terms = zip(self._terms, values, strict=True)
        return Element(self.algebra, coefficients_for(q, field), terms)

    def trace(self, twist: Scalars | None = None) -> Value:
        """The sum over all m of z^m <m|X|m> / (q)_m, where z is the twist. It is Tr(X k^u) for
        q^u = z, and follows from Tr k^(s+u) = 1 / (1 - z q^s) in each copy.

        It diverges, which is a PoleError, if |z q^s| >= 1 for the k^s of a diagonal term. With no
        twist, that is if the term lacks k in some copy, or if |q| >= 1. Symbols continue it.

        Parameters:
            twist: A number z, or one for each copy. By default it is 1.

        Returns:
            A value in the number kind of the coefficients and the twist.

        >>> B = BosonAlgebra("1/2")
        >>> (1 - B.b() * B.c()).trace()
        Fraction(2, 1)
        >>> B.k().trace(twist="z")
        -2/(z - 2)
        """
        plain = twists_of(twist, self.algebra.copies)
        element = self._over(join(self._numbers.field, field_of(*plain, self.algebra.q)))
        numbers, total = element._numbers, element._numbers.inner.zero
        twists = [*map(numbers.inner.convert, plain)]
        for key, value in element._terms.items():
            if all(r == t for r, _, t in key):
                total += math.prod(map(numbers.trace, key, twists), start=value)
        return numbers.export(total)

    def to_matrix(self, cutoff: int) -> Matrix:
        """The entries between the states of FockSpace(q, cutoff, copies). Each is exact.

        Parameters:
            cutoff: The number of states that each boson keeps.

        Returns:
            A `Matrix`.

        >>> B = BosonAlgebra("1/2")
        >>> (B.c() * B.b()).to_matrix(2)[1, 1]
        Fraction(3, 4)
        """
        basis = FockBasis(self.algebra.q, inputs.integer(cutoff, "cutoff", 1), self.algebra.copies)
        field, inner = self._numbers.field, self._numbers.inner
        work = 10 * len(basis) * len(self._terms)
        inner.require_work(work, "this matrix", "lower cutoff", basis.cutoff)
        series = self._numbers.series(basis.cutoff)
        parts = [(np.empty(0, np.intp), np.empty(0, np.intp), inner.zeros(0))]
        for key, value in track(self._terms.items(), len(self._terms), "terms"):
            words = {copy: word for copy, word in enumerate(key) if word != ONE}
            rows, columns, values = triplets(monomial(basis, series, words))
            parts.append((rows, columns, values * value))
        exact = assemble(basis, inner, *map(np.concatenate, zip(*parts, strict=True)))
        rows, columns, values = triplets(exact)
        return assemble(basis, field, rows, columns, self._numbers.to(field, values))

    def _letters(self, key: Monomial, latex: bool) -> list[str]:
        def letter(name: str, copy: int, power: int) -> str:
            index = "_{{{},{}}}".format(*copy_pair(copy)) if len(key) > 1 else ""
            raised = "" if power == 1 else f"^{{{power}}}" if latex else f"**{power}"
            return (rf"\mathbf{{{name}}}" if latex else name) + index + raised

        return [
            letter(x, copy, power)
            for copy, word in enumerate(key)
            for x, power in zip("bkc", word, strict=True)
            if power
        ]

    def _text(self, cells: Cells) -> str:
        terms = (
            cells.product(x, self._letters(key, cells.latex)) for key, x in self.terms().items()
        )
        text = "".join((" - " if minus else " + ") + term for minus, term in terms) or " + 0"
        return "-" + text[3:] if text.startswith(" - ") else text[3:]

    def __repr__(self) -> str:
        return self._text(Cells())

    def to_latex(self) -> str:
        r"""The element for math mode.

        >>> print((BosonAlgebra(0).b() / 2).to_latex())
        \frac{1}{2} \mathbf{b}
        """
        return self._text(Cells(latex=True))

    def _repr_latex_(self) -> str | None:
        return displayed(self.to_latex())


def _is_formula(value: object) -> bool:
    """A formula does the arithmetic between itself and an element."""
    return hasattr(value, "_factors")


def degree_in_b(key: Monomial) -> int:
    return sum(r for r, _, _ in key)


def _restore(
    algebra: BosonAlgebra, field: Field, _: object, keys: list[Monomial], values: list[Number]
) -> Element:
    """The third argument is there for the pickles of earlier releases."""
    numbers = coefficients_for(algebra.q, field.holding(np.array(values, object)))
    return Element(algebra, numbers, zip(keys, map(numbers.inner.convert, values), strict=True))
