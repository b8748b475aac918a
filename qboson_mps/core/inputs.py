"""The gate: the one place where what comes in becomes plain values of our own.

That goes for arguments, the values of a sweep, and what a user's function returns. Array-likes are
read by their values, and iterators once. Nothing that the caller owns is kept or changed.
"""

import cmath
import itertools
import numbers
import sys
from collections.abc import Iterable, Mapping, Set, Sized
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeGuard, TypeVar

import numpy as np

from .arrays import Array, Number
from .errors import InputError, warn
from .limits import limits, require
from .numbers.numerals import is_symbolic as is_symbolic
from .numbers.numerals import parse_number, quoted

Counts = tuple[int, ...]


def is_multiprecision(value: object) -> bool:
    """Whether `value` is an mpmath number."""
    return (hasattr(value, "_mpf_") or hasattr(value, "_mpc_")) and not is_symbolic(value)


def number(value: Any, name: str) -> Number:
    """`value` as a finite Fraction, float, complex, mpf, mpc or SymPy expression."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = array(value, name)[()]
    if isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be a number, not {value}")
    if isinstance(value, str | Decimal):
        return parse_number(str(value), name, exact=isinstance(value, Decimal))
    if isinstance(value, numbers.Rational) or type(value).__name__ in ("fmpz", "fmpq"):
        return Fraction(int(value.numerator), int(value.denominator))
    if isinstance(value, float | complex | np.inexact):
        return _machine_number(value, name)
    if is_symbolic(value):
        return _expression(value, name)
    if is_multiprecision(value):
        return _multiprecision(value, name)
    raise InputError(f"{name} must be a number or a SymPy expression, not {quoted(value)}")


def _require_finite(finite: bool, value: object, name: str) -> None:
    if not finite:
        raise InputError(f"{name} must be finite, not {value}")


def _machine_number(value: Any, name: str) -> float | complex:
    plain = complex(value) if isinstance(value, complex | np.complexfloating) else float(value)
    _require_finite(cmath.isfinite(plain), value, name)
    if plain != value:
        warn(f"{name} is rounded from a long double to a float: an mpf would keep its digits")
    return plain


def _expression(value: Any, name: str) -> Number:
    import sympy

    if value.is_Float:
        return float(value) if value._prec <= 53 else _multiprecision(value, name)
    if value.is_commutative is False:
        raise InputError(f"{name} must commute, and {quoted(value)} does not")
    _require_finite(not value.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo), value, name)
    return value


def _multiprecision(value: Any, name: str) -> Number:
    """From mpmath, gmpy2, FLINT or SymPy. gmpy2 writes NaN and 0 in raw forms of its own."""
    from mpmath import libmp, mp

    def raw(part: Any) -> tuple[int, ...]:
        sign, mantissa, exponent, _ = part._mpf_
        _require_finite(bool(mantissa) or part == 0 or part._mpf_ == libmp.fzero, value, name)
        return tuple(libmp.from_man_exp(int(-mantissa if sign else mantissa), int(exponent)))

    if hasattr(value, "_mpf_"):
        return mp.make_mpf(raw(value))
    return mp.make_mpc((raw(value.real), raw(value.imag)))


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


def as_decimal(value: Number) -> Fraction:
    """The same, but a float stands for the decimal that it prints as."""
    return Fraction(repr(float(value))) if isinstance(value, float) else as_fraction(value)


def integer(value: Any, name: str, minimum: int | None = 0) -> int:
    """`value` as an int of at least `minimum`. Booleans and floats are refused."""
    if type(value) is int and (minimum is None or value >= minimum):
        return value
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = array(value, name)[()]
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


def array(values: Any, name: str) -> Array:
    """The values of an array, a Series, a frame or nested sequences. It may be a view of them."""
    if hasattr(values, "_mask") and np.any(values._mask):
        raise InputError(f"{name} has masked entries: fill them, or leave them out")
    if hasattr(values, "columns") and len(set(getattr(values, "dtypes", ()))) > 1:
        return np.asarray(values, object)  # a common type would round long integers
    if not hasattr(values, "__array__") and is_sequence(values):
        values = [array(x, name) if is_sequence(x) or hasattr(x, "_mask") else x for x in values]
    try:
        return np.asarray(values)
    except ValueError:
        raise InputError(f"{name} must have rows of one length") from None


def rows(values: Any, name: str) -> list[Any]:
    """The items of a sequence, or the rows of an array-like."""
    if not is_sequence(values):
        raise InputError(f"{name} must be a sequence, not {quoted(values)}")
    if hasattr(values, "__array__"):
        return list(array(values, name).tolist())
    if isinstance(values, Sized):
        require("states", len(values), name + " has {} items")
        return list(values)
    found = list(itertools.islice(values, int(min(limits.exact_states, sys.maxsize - 1)) + 1))
    require("exact_states", len(found), name + " has {} items or more", "give a list")
    return found


def items(values: Any, name: str) -> list[Any]:
    """The items of a sequence. A frame or an array of one row or one column counts as one."""
    if is_sequence(values) and hasattr(values, "__array__"):
        values = array(values, name)
        values = values.ravel() if values.ndim == 2 and 1 in values.shape else values
    return rows(values, name)


def one_or_more(values: Any, name: str) -> list[Any]:
    """The items of a sequence, or a list of the one value."""
    return items(values, name) if is_sequence(values) else [values]


def as_given(values: Any, name: str) -> list[Any]:
    """The items of a sequence, for a user's function: those of an array keep their NumPy types."""
    if hasattr(values, "columns"):
        return (items if len(values.columns) == 1 else rows)(values, name)
    if isinstance(values, np.ndarray) and values.ndim:
        return list(array(values, name))
    return rows(list(values) if hasattr(values, "iloc") else values, name)


def plain(value: Any, name: str) -> Any:
    """A value of any depth, with its iterators, Series and frames read into lists and arrays."""
    if isinstance(value, Mapping):
        return {key: plain(part, name) for key, part in value.items()}
    if not is_sequence(value):
        return value
    if hasattr(value, "__array__"):
        found = array(value, name)
        return found.copy() if found.ndim > 1 or isinstance(value, np.ndarray) else found.tolist()
    parts = [plain(part, name) for part in rows(value, name)]
    return tuple(parts) if isinstance(value, tuple) else parts


def one_each(values: object, name: str, length: int, per: str) -> list[Number]:
    """A number for each of `length` things of the kind `per`. A single one serves for all."""
    given = items(values, name) if is_sequence(values) else [values] * length
    if len(given) != length:
        raise InputError(f"{name} must have {length} values, one for each {per}")
    return [number(value, name) for value in given]


def returned(values: Any, name: str) -> Array:
    """What a user's function gave, as a new array of finite numbers. Booleans count as 0 and 1."""
    found = array(values, name)
    if found.dtype.kind in "fc":
        if not np.isfinite(found).all():
            raise InputError(f"{name} must be finite")
        return found.astype(complex if found.dtype.kind == "c" else float)
    if found.dtype.kind in "biu":
        return found.astype(np.int64 if found.dtype.kind == "b" else found.dtype)
    plain = (number(int(x) if isinstance(x, bool) else x, name) for x in found.ravel().tolist())
    return np.fromiter(plain, object).reshape(found.shape)


def flag(value: object, name: str) -> bool:
    """`value`, which must be True or False."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False")
    return bool(value)


def truth(value: object, name: str) -> bool:
    """`value` as an `if` would read it."""
    try:
        return bool(value)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be True or False") from None


def integers(values: object, name: str) -> list[int]:
    """Whole numbers of either sign."""
    return [integer(value, f"each of {name}", None) for value in items(values, name)]


def counts(values: object, name: str, length: int | None = None) -> Counts:
    """`values` as a non-empty tuple of non-negative ints, of the given length if there is one."""
    if not is_sequence(values):
        raise InputError(f"{name} must be a sequence of counts like (1, 1), not {quoted(values)}")
    result = tuple(integer(value, f"each count in {name}") for value in items(values, name))
    if not result or length not in (None, len(result)):
        raise InputError(f"{name} must have {length or 'one or more'} counts, not {len(result)}")
    return result


def bits(values: object, name: str, length: int | None = None) -> Counts:
    """`values` as a tuple of zeros and ones: a sequence epsilon of Section 6."""
    result = counts(values, name, length)
    if max(result) > 1:
        raise InputError(f"{name} must hold only 0 and 1, not {result}")
    return result


class Ordinal(int):
    """An index from 0 that the user typed from 1, as on the command line."""


def index(value: object, name: str, length: int) -> int:
    """`value` as an index in range(length)."""
    result = integer(value, name)
    if result >= length and isinstance(value, Ordinal):
        raise InputError(f"--{name} must be from 1 to {length}, not {result + 1}")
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


def symbol_name(value: Any, name: str) -> str:
    """The name of `value`, which must be a symbol or the name of one."""
    symbol = number(value, name)
    if not getattr(symbol, "is_Symbol", False):
        raise InputError(f"{name} must be a symbol or its name, not {quoted(value)}")
    return str(symbol.name)


def substitutions(old: Any, new: Any) -> dict[str, Number]:
    """{name: value}, from a mapping, or from one symbol and its value, as SymPy's `subs` takes."""
    if isinstance(old, Mapping) != (new is None):
        raise InputError("give a symbol and its value, or one mapping from symbols to values")
    values = {}
    for key, value in old.items() if new is None else [(old, new)]:
        name = symbol_name(key, "what is replaced")
        values[name] = number(value, name)
    return values
