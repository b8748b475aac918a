"""Which number kind a computation has."""

import math
from fractions import Fraction

from ..arrays import Number
from ..errors import InputError
from ..inputs import is_multiprecision
from ..limits import require
from .fields import COMPLEX, FLOAT, RATIONAL, Field, MultiprecisionField
from .numerals import is_symbolic

_WORD = 64  # guard bits come in whole words, so that few distinct fields occur


def field_of(*values: Number, digits: int | None = None) -> Field:
    """The field for plain values: the last kind that occurs, in the order that `fields` lists."""
    other = [value for value in values if not isinstance(value, int | Fraction | float | complex)]
    if any(map(is_symbolic, other)):
        if digits is not None:
            raise InputError("digits applies to numbers, not to symbols")
        from .symbolic import SymbolicField

        return SymbolicField.containing(values)
    if digits is not None or any(map(is_multiprecision, other)):
        from mpmath import mp

        require("digits", digits or mp.dps, "digits = {}")
        precision = mp.prec if digits is None else math.ceil((digits + 2) * math.log2(10))
        # 1 - mu loses as many bits as it takes to write mu.
        lengths = [v.denominator.bit_length() for v in values if isinstance(v, Fraction)]
        lengths += [v._mpf_[3] for v in other if hasattr(v, "_mpf_")]
        return MultiprecisionField(precision, _WORD * (2 + max(lengths, default=0) // _WORD))
    if any(isinstance(value, complex) for value in values):
        return COMPLEX
    return FLOAT if any(isinstance(value, float) for value in values) else RATIONAL


def join(first: Field, second: Field) -> Field:
    """The field that holds the elements of both."""
    if first == second:
        return first
    order = ["rational", "float", "complex", "mpf", "symbolic"]
    generators = [g for field in (first, second) for g in getattr(field, "generators", ())]
    if generators:
        may_be_complex = {"complex", "mpf"} & {first.kind, second.kind}
        return field_of(*generators, *([1j] if may_be_complex else []))
    return max(first, second, key=lambda field: (order.index(field.kind), field.bits))
