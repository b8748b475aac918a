"""Values of every number kind as JSON data, with nothing lost.

Fraction    "33/425"
float, int  a JSON number; an int of over 4,000 digits is {"integer": "digits"}
complex     {"complex": [re, im]}
mpf, mpc    {"mpf": ["mantissa", exponent of 2]}, {"mpc": [mpf, mpf]}
symbolic    {"expression": position in the document's table of expression nodes}
array       {"array": nested lists, "dtype": "float64" or "object"}

The values of a user's function also keep the types that JSON lacks:

tuple       {"tuple": [...]}
dict        {"items": [[key, value], ...]}, unless every key is text
array       {"array": flat list, "dtype": any numeric one, "shape": [...]}
NumPy scalar  {"scalar": value, "dtype": ...}
NaN, inf    {"float": "nan"}
"""

import json
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

import numpy as np

from ..core import inputs
from ..core.display.cells import has_symbols
from ..core.errors import FileError, InputError, LimitError
from ..core.limits import require
from ..core.numbers.integers import format_integer, parse_integer
from ..core.numbers.numerals import format_number, parse_number


class Encoder:
    """Encodes the values of one document. Write `expressions` after the last of them."""

    def __init__(self) -> None:
        self._nodes: dict[Any, tuple[int, list[Any]]] = {}

    @property
    def expressions(self) -> list[Any]:
        return [node for _, node in self._nodes.values()]

    def __call__(self, value: Any) -> Any:
        if isinstance(value, int) and value.bit_length() > _LONG_BITS:
            return {"integer": format_integer(value)}
        if value is None or isinstance(value, int | float):
            return value
        if isinstance(value, str):
            return {"text": value}
        if isinstance(value, np.ndarray) and value.ndim and value.dtype.name in _DTYPES:
            return {"array": self(value.tolist()), "dtype": value.dtype.name}
        if isinstance(value, dict):
            return {"fields": {str(key): self(part) for key, part in value.items()}}
        if inputs.is_sequence(value):
            return [*map(self, value)]
        if isinstance(value, np.generic):
            return self(value.item())
        if has_symbols(value):
            from .expressions import to_node

            return {"expression": to_node(value, self._nodes)}
        value = inputs.number(value, "a value to be saved")
        if isinstance(value, Fraction):
            return format_number(value)
        if isinstance(value, complex):
            return {"complex": [value.real, value.imag]}
        if hasattr(value, "_mpc_"):
            return {"mpc": [self(value.real), self(value.imag)]}
        sign, mantissa, exponent, _ = value._mpf_
        return {"mpf": ["-" * sign + format_integer(int(mantissa)), int(exponent)]}


_LONG_BITS = 13_288  # 4,000 digits: Python's JSON reads no integer of over 4,300
_DTYPES = ("float64", "complex128", "int64", "object")
_SCALARS = {np.dtype(code).name for code in "?bhilqBHILQefdFD"}
_ANY_DTYPE = {*_SCALARS, "object"}
_MALFORMED = ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError


class TypedEncoder(Encoder):
    """Encodes only what comes back with the same types, and refuses anything else."""

    def __call__(self, value: Any) -> Any:
        kind = type(value)
        if kind is float and not math.isfinite(value):
            return {"float": repr(value)}
        if kind is complex:
            return {"complex": [self(value.real), self(value.imag)]}
        if kind is tuple:
            return {"tuple": [*map(self, value)]}
        if kind is dict and not all(type(key) is str for key in value):
            return {"items": [[self(key), self(part)] for key, part in value.items()]}
        if kind is np.ndarray and value.dtype.name in _ANY_DTYPE:
            flat = self(value.ravel().tolist())
            return {"array": flat, "dtype": value.dtype.name, "shape": value.shape}
        if isinstance(value, np.generic) and value.dtype.name in _SCALARS:
            return {"scalar": self(value.item()), "dtype": value.dtype.name}
        if kind in (type(None), bool, int, float, str, list, dict, Fraction):
            return super().__call__(value)
        if inputs.is_symbolic(value) or inputs.is_multiprecision(value):
            return super().__call__(value)
        raise InputError(
            f"a value of type {kind.__name__} would not come back from the journal as it is: "
            "return numbers, text, arrays, and lists, tuples or dicts of them"
        )


class Decoder:
    """The inverse of `Encoder`."""

    def __init__(self, nodes: list[Any]) -> None:
        self._expressions: dict[int, Any] = {}
        if nodes:
            from .expressions import from_nodes

            self._expressions = dict(enumerate(from_nodes(nodes)))

    def __call__(self, data: Any) -> Any:
        match data:
            case None | int() | float():
                return data
            case str() if re.fullmatch(r"-?[0-9]+(/[0-9]+)?", data):
                return parse_number(data, "a value")
            case list():
                return [*map(self, data)]
            case {"integer": str(digits)}:
                return parse_integer(digits, "an integer")
            case {"text": str(text)}:
                return text
            case {"float": "nan" | "inf" | "-inf" as text}:
                return float(text)
            case {"tuple": list(parts)}:
                return tuple(self(parts))
            case {"items": list(pairs)}:
                return dict(self(pairs))
            case {"scalar": value, "dtype": dtype} if dtype in _SCALARS:
                return np.dtype(dtype).type(self(value))
            case {"array": list(flat), "dtype": dtype, "shape": shape} if dtype in _ANY_DTYPE:
                return np.fromiter(self(flat), dtype).reshape(shape)
            case {"array": list(values), "dtype": dtype} if dtype in _DTYPES:
                return np.array(self(values), dtype)
            case {"fields": dict(fields)}:
                return {key: self(part) for key, part in fields.items()}
            case {"expression": int(position)}:
                return self._expressions[position]
            case {"complex": [real, imaginary]}:
                return complex(self(real), self(imaginary))
            case {"mpf": [str(mantissa), int(exponent)]}:
                from mpmath import libmp, mp

                require("digits", abs(exponent) // 1000, "an mpf has an exponent of {} thousand")
                return mp.make_mpf(libmp.from_man_exp(parse_integer(mantissa, "an mpf"), exponent))
            case {"mpc": [real, imaginary]}:
                from mpmath import mp

                return mp.make_mpc((self(real)._mpf_, self(imaginary)._mpf_))
        raise ValueError("a value is not of any known kind")


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Turn whatever malformed data causes into one error that names the file."""
    try:
        yield
    except (FileError, LimitError):
        raise
    except json.JSONDecodeError as error:
        opened = error.doc.lstrip().startswith("{")
        if not error.doc.strip() or (opened and error.doc.count("{") > error.doc.count("}")):
            raise FileError(f"{name} is cut short: it ends before its last value") from None
        raise FileError(f"{name} is not valid JSON: {error}") from None
    except _MALFORMED as error:
        text = " ".join(str(error).split())
        cause = f"{text} is missing" if isinstance(error, KeyError) else text
        raise FileError(f"{name} is damaged: {cause}") from None


def require_format(document: Any, name: str, kind: str, version: int) -> None:
    """Refuse a document of another kind, or of a newer version."""
    if not isinstance(document, dict) or document.get("format") != kind:
        raise FileError(f'{name} is not a file of the format "{kind}"')
    if inputs.integer(document["version"], "version", 1) > version:
        raise FileError(
            f"{name} has the newer format version {document['version']}, and this release reads "
            f"up to version {version}: upgrade qboson-mps"
        )
