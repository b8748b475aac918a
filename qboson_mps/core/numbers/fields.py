"""The number kinds.

A formula is written once, on the elements of a `Field` and on NumPy arrays of them. `convert`
takes a plain value (see `inputs.number`) in, and `export` gives the public value back.

    kind       public value        element
    rational   Fraction            flint.fmpq
    float      float               numpy.float64
    complex    complex             numpy.complex128
    mpf        mpmath.mpf or mpc   the same in a private context, with guard bits
    symbolic   SymPy expression    a ratio of FLINT polynomials
"""

import cmath
import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, ClassVar

import numpy as np

from ..arrays import Array, Number
from ..hints import Value
from ..inputs import as_fraction
from ..limits import require
from ..runtime.machine import OBJECT_OPERATION
from ..runtime.progress import track

_FEW_ROUNDINGS = 16
_SQUARED_DEGREE_A_WORD = 500  # rationals of degree d take about 1 + d^2 / this times as long


class Field:
    """Arithmetic in one number kind."""

    kind: ClassVar[str]
    dtype: ClassVar[Any] = object

    @property
    def bits(self) -> int | None:
        """Significant bits in a result, or None where nothing is rounded."""
        return None

    @property
    def epsilon(self) -> Number:
        """The relative size of one rounding of a result, as a real element."""
        return abs(self.zero if self.bits is None else self.convert(2) ** -self.bits)

    @property
    def noise(self) -> Number:
        """What a short formula may leave of an exact 0, relative to its terms."""
        return _FEW_ROUNDINGS * self.epsilon

    def convert(self, value: Number) -> Number:
        """The element for a plain value or an int."""
        raise NotImplementedError

    def export(self, element: Number) -> Value:
        """The public value of an element."""
        raise NotImplementedError

    @property
    def native(self) -> bool:
        """Whether arrays hold machine numbers."""
        return self.dtype is not object

    @property
    def zero(self) -> Number:
        return self.convert(0)

    @property
    def one(self) -> Number:
        return self.convert(1)

    def pack(self, elements: Iterable[Number]) -> Array:
        """A vector of elements."""
        return np.fromiter(elements, self.dtype)

    def array(self, values: Any) -> Array:
        """An array of elements from a sequence or an array of plain values."""
        flat = values.ravel().tolist() if isinstance(values, np.ndarray) else values
        return self.pack(map(self.convert, flat)).reshape(getattr(values, "shape", -1))

    def zeros(self, shape: int | tuple[int, ...]) -> Array:
        return np.full(shape, self.zero, self.dtype)

    def ones(self, shape: int | tuple[int, ...]) -> Array:
        return np.full(shape, self.one, self.dtype)

    def sums_at(
        self, places: Array | tuple[Array, ...], elements: Array, shape: int | tuple[int, ...]
    ) -> Array:
        """An array of that shape, in which each entry is the sum of the elements at its place.
        `places` has an index array for each axis."""
        sums = self.zeros(shape)
        np.add.at(sums, places, elements)
        return sums

    def expect_factor(self, element: Number) -> None:
        """Note that later results may be multiples of this element, or be divided by it. That
        changes no value, but it can save minutes when a symbolic one is factored."""

    def cleared(self, elements: Array) -> tuple[Array, Number]:
        """Return a vector as one that is quicker to compute with, and the factor that this lacks.
        Rational functions become polynomials with no common factor."""
        return elements, self.one

    def matmul(self, left: Array, right: Array) -> Array:
        """The product of two matrices of elements."""
        return np.asarray(left @ right)

    def convolve(self, left: Array, right: Array, length: int) -> Array:
        """The first `length` coefficients of the product of two polynomials, or all that it has."""
        return np.convolve(left, right)[:length]

    def export_array(self, elements: Array) -> Array:
        """The public values of an array of elements."""
        if self.native:
            return self.finite(elements)
        each = track(elements.ravel(), elements.size, "values")
        return np.fromiter(map(self.export, each), object).reshape(elements.shape)

    def adopt(self, elements: Array, source: "Field") -> Array:
        """Elements of another field as elements of this one."""
        return elements if source == self else self.array(source.export_array(elements))

    def public(self, elements: Array, source: "Field") -> Array:
        """Elements of another field as public values of this one."""
        if (source.kind, source.bits) == (self.kind, self.bits) and self.kind != "symbolic":
            return source.export_array(elements)
        return self.export_array(self.adopt(elements, source))

    def holding(self, values: Array) -> "Field":
        """A field into which values that this one exported can be converted again."""
        return self

    def negligible(self, element: Number, scale: Number = 1) -> bool:
        """Whether `element` is zero, or only a few roundings of a number of size `scale`."""
        if self.bits is None:
            return self.vanishes(element)
        return bool(abs(element) <= abs(scale) * self.noise)

    def vanishes(self, element: Number) -> bool:
        """Whether `element` is exactly zero."""
        return not element

    def finite(self, elements: Array) -> Array:
        """`elements`, checked for the overflow that BLAS and SciPy do not report."""
        if self.native and not np.isfinite(elements).all():
            raise FloatingPointError("overflow")
        return elements

    def terms(self, degree: int) -> int:
        """The size of one element, in small numbers, for a result about `degree` particles.

        Its degree is about `degree` in the mu's together, and about degree^2 in q.
        """
        return 1

    def require_size(self, size: int, what: str, instead: str = "", degree: int = 0) -> None:
        """Refuse an array of `size` elements if it is too large."""
        require("states" if self.native else "exact_states", size, what, instead)
        if (terms := self.terms(degree)) > 1:
            limit = "symbolic_size" if self.kind == "symbolic" else "states"
            what = what.replace("{}", str(size)) + f", as long as {{}} {self.kind} terms"
            require(limit, size * terms, what, "use floats for the parameters, or some of them")

    def require_work(self, operations: int, what: str, instead: str = "", degree: int = 0) -> None:
        """Refuse a computation of too many operations."""
        require("work", self.work(operations, degree), what + " takes about {} operations", instead)

    def work(self, operations: int, degree: int = 0) -> int:
        """That many operations on elements, counted in operations on floats."""
        return operations * (1 if self.native else OBJECT_OPERATION) * self.terms(degree)


@dataclass(frozen=True)
class RationalField(Field):
    """FLINT's rationals. Its own matrices and polynomials spare a gcd in every term."""

    kind = "rational"

    def terms(self, degree: int) -> int:
        return 1 + degree**2 // _SQUARED_DEGREE_A_WORD

    @functools.cached_property
    def _fmpq(self) -> Any:
        from flint import fmpq

        return fmpq

    def convert(self, value: Number) -> Number:
        exact = value if isinstance(value, int | Fraction) else as_fraction(value)
        return self._fmpq(exact.numerator, exact.denominator)

    def export(self, element: Number) -> Number:
        return Fraction(int(element.numerator), int(element.denominator))

    def matmul(self, left: Array, right: Array) -> Array:
        from flint import fmpq_mat

        first, second = (fmpq_mat(*x.shape, x.ravel().tolist()) for x in (left, right))
        return self.pack((first * second).entries()).reshape(len(left), right.shape[1])

    def convolve(self, left: Array, right: Array, length: int) -> Array:
        from flint import fmpq_poly

        product = fmpq_poly(left.tolist()) * fmpq_poly(right.tolist())
        return self.pack(product[m] for m in range(min(length, len(left) + len(right) - 1)))


@dataclass(frozen=True)
class FloatField(Field):
    kind = "float"
    dtype = np.float64

    @property
    def bits(self) -> int:
        return 53

    def convert(self, value: Number) -> Number:
        return self.dtype(value)

    def array(self, values: Any) -> Array:
        elements = np.asarray(values, self.dtype)
        if not np.isfinite(elements).all():  # an mpf or a Fraction beyond the range of floats
            raise OverflowError("a value is too large")
        return elements

    def export(self, element: Number) -> Number:
        if not cmath.isfinite(value := self.dtype(element).item()):
            raise FloatingPointError("overflow")
        return value


@dataclass(frozen=True)
class ComplexField(FloatField):
    kind = "complex"
    dtype = np.complex128  # type: ignore[assignment]


@functools.lru_cache(maxsize=16)
def _context(bits: int) -> Any:
    """A context of mpmath's that nobody else can change."""
    from mpmath import MPContext

    context = MPContext()
    context.prec = bits
    return context


@dataclass(frozen=True)
class MultiprecisionField(Field):
    """Results of `precision` bits. mpmath's global precision is never changed."""

    kind = "mpf"
    precision: int
    guard: int = 64
    """The further bits that elements have."""

    @property
    def bits(self) -> int:
        return self.precision

    def convert(self, value: Number) -> Number:
        context = _context(self.precision + self.guard)
        if isinstance(value, Fraction):
            return context.mpf(value.numerator) / value.denominator
        return context.convert(value)

    def export(self, element: Number) -> Number:
        from mpmath import mp

        rounded = +_context(self.precision).convert(element)
        if hasattr(rounded, "_mpc_"):
            return mp.make_mpc(rounded._mpc_)
        return mp.make_mpf(rounded._mpf_)


RATIONAL, FLOAT, COMPLEX = RationalField(), FloatField(), ComplexField()
WIDE = MultiprecisionField(53)
"""As many digits as a float, and no bound on the exponent."""


Lookup = tuple[Array, Any]
"""A small table of elements, and an index into it."""


def product_of(field: Field, factors: Callable[[Field], list[Lookup]]) -> Array:
    """The product of table[index] over `factors(field)`.

    If a step leaves the range of floats, the tables are made again with unbounded exponents, and
    mantissas and exponents are combined separately.
    """
    try:
        with np.errstate(all="raise"):
            return np.asarray(functools.reduce(np.multiply, (t[at] for t, at in factors(field))))
    except FloatingPointError:
        context, mantissas, exponents = WIDE.one.context, field.one, 0
    for table, at in factors(WIDE):
        sizes = [int(context.mag(value)) if value else 0 for value in table.flat]
        parts = field.pack(
            value * context.ldexp(1, -e) for value, e in zip(table.flat, sizes, strict=True)
        )
        mantissas = mantissas * parts.reshape(table.shape)[at]
        exponents = exponents + np.reshape(sizes, table.shape)[at]
    real = np.ldexp(mantissas.real, exponents)
    return np.asarray(real if field == FLOAT else real + 1j * np.ldexp(mantissas.imag, exponents))
