"""The one place where arguments become plain values."""

import cmath
import numbers
import sys
from collections.abc import Iterable, Mapping, Set
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeGuard, TypeVar

import numpy as np

from .arrays import Number
from .errors import InputError
from .numbers.numerals import parse_number, quoted

Counts = tuple[int, ...]


def is_symbolic(value: object) -> bool:
    """Whether `value` is a SymPy expression. SymPy is not imported to find out."""
    return "sympy" in sys.modules and isinstance(value, sys.modules["sympy"].Expr)


def is_multiprecision(value: object) -> bool:
    """Whether `value` is an mpmath number."""
    return (hasattr(value, "_mpf_") or hasattr(value, "_mpc_")) and not is_symbolic(value)


def number(value: Any, name: str) -> Number:
    """`value` as a finite Fraction, float, complex, mpf, mpc or SymPy expression."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be a number, not {value}")
    if isinstance(value, str | Decimal):
        return parse_number(str(value), name, exact=isinstance(value, Decimal))
    if isinstance(value, numbers.Rational) or type(value).__name__ in ("fmpz", "fmpq"):
        return Fraction(int(value.numerator), int(value.denominator))
    if isinstance(value, float | complex | np.inexact):
        plain = complex(value) if np.iscomplexobj(value) else float(value.real)
        finite = cmath.isfinite(plain)
    elif is_symbolic(value) and not value.is_Float:
        sympy = sys.modules["sympy"]
        plain, finite = value, not value.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo)
    elif is_symbolic(value) and value._prec <= 53:
        return number(float(value), name)
    elif is_symbolic(value) or is_multiprecision(value):
        from mpmath import mp

        plain = mp.make_mpc(value._mpc_) if hasattr(value, "_mpc_") else mp.make_mpf(value._mpf_)
        finite = mp.isfinite(plain)
    else:
        raise InputError(f"{name} must be a number or a SymPy expression, not {quoted(value)}")
    if not finite:
        raise InputError(f"{name} must be finite, not {value}")
    return plain


def is_real(value: Number) -> bool:
    """Whether a plain value is a real number, so that it can be compared."""
    return isinstance(value, Fraction | float) or (
        is_multiprecision(value) and hasattr(value, "_mpf_")
    )


def as_fraction(value: Number) -> Fraction:
    """The exact value of a real number."""
    if isinstance(value, int | float | Fraction):
        return Fraction(value)
    sign, mantissa, exponent, _ = value._mpf_
    return int(-mantissa if sign else mantissa) * Fraction(2) ** int(exponent)


def integer(value: Any, name: str, minimum: int | None = 0) -> int:
    """`value` as an int of at least `minimum`. Booleans and floats are refused."""
    if type(value) is int and (minimum is None or value >= minimum):
        return value
    whole = isinstance(value, numbers.Rational) and value.denominator == 1
    if isinstance(value, Decimal) and value.is_finite():
        whole = number(value, name).denominator == 1
    if not whole or isinstance(value, bool) or (minimum is not None and value < minimum):
        bound = "" if minimum is None else f" >= {minimum}"
        raise InputError(f"{name} must be an integer{bound}, not {quoted(value)}")
    return int(value)


def fraction_of_one(value: Any, name: str) -> Number:
    """`value` as a real number strictly between 0 and 1."""
    if not is_real(value := number(value, name)) or not 0 < value < 1:
        raise InputError(f"{name} must be a number between 0 and 1")
    return value


def rate(value: Any, name: str) -> Number:
    """`value` as a real number that is not negative."""
    if not is_real(value := number(value, name)) or not 0 <= value < 1e300:
        raise InputError(f"{name} must be a number >= 0")
    return value


def is_sequence(value: object) -> TypeGuard[Iterable[Any]]:
    """Whether `value` is an ordered collection, other than text."""
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Set | Mapping)


def one_each(values: object, name: str, length: int, per: str) -> list[Any]:
    """`values` as a list with one item for each of `length` things of the kind `per`."""
    if not is_sequence(values) or len(items := list(values)) != length:
        raise InputError(f"{name} must have {length} values, one for each {per}")
    return items


def counts(values: object, name: str, length: int | None = None) -> Counts:
    """`values` as a non-empty tuple of non-negative ints, of the given length if there is one."""
    if not is_sequence(values):
        raise InputError(f"{name} must be a sequence of counts like (1, 1), not {quoted(values)}")
    result = tuple(integer(value, f"each count in {name}") for value in values)
    if not result or length not in (None, len(result)):
        raise InputError(f"{name} must have {length or 'one or more'} counts, not {len(result)}")
    return result


def bits(values: object, name: str, length: int | None = None) -> Counts:
    """`values` as a tuple of zeros and ones: a sequence epsilon of Section 6."""
    result = counts(values, name, length)
    if max(result) > 1:
        raise InputError(f"{name} must hold only 0 and 1, not {result}")
    return result


def index(value: object, name: str, length: int) -> int:
    """`value` as an index in range(length)."""
    result = integer(value, name)
    if result >= length:
        raise InputError(f"{name} must be from 0 to {length - 1}, not {result}")
    return result


_Option = TypeVar("_Option", bound=str)


def choice(value: object, name: str, options: Iterable[_Option]) -> _Option:
    """`value`, which must be one of `options`."""
    if not isinstance(value, str) or value not in [*options]:
        raise InputError(f"{name} must be one of {', '.join(options)}; not {quoted(value)}")
    return value


def seed_sequence(seed: object) -> "np.random.SeedSequence":
    """A NumPy SeedSequence from None, an integer, a SeedSequence or a Generator."""
    if isinstance(seed, np.random.SeedSequence):
        return seed
    if isinstance(seed, np.random.Generator):
        return np.random.SeedSequence(seed.integers(2**63, size=2).tolist())
    return np.random.SeedSequence(None if seed is None else integer(seed, "seed"))


def stream(seed: "np.random.SeedSequence", key: int) -> "np.random.Generator":
    """Random stream number `key` of a seed. Distinct keys give independent streams."""
    child = np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, key))
    return np.random.default_rng(child)
