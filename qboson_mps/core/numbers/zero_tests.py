"""Whether an expression in parts that may depend on each other, like sinh(u + v), is zero."""

import random
from typing import Any

import sympy
from sympy.core.evalf import PrecisionExhausted
from sympy.core.function import AppliedUndef

from ..errors import InputError
from .numerals import quoted

_POINTS = 4  # random points that are tried before the slow `simplify`
_DENOMINATOR = 500_009  # a prime, so that no coordinate is a simple ratio
_DIGITS = 20, 40  # a value counts if two evaluations agree. A rounded 0 would differ


def _value_for(symbol: Any, rng: random.Random) -> Any:
    """A random value that meets the assumptions on `symbol`, or None."""
    x, y = (sympy.Rational(rng.randrange(-(10**6), 10**6), _DENOMINATOR) for _ in range(2))
    n = sympy.Integer(rng.randrange(2, 12))
    for value in (x + sympy.I * y, x, -x, sympy.I * y, n, -n, n + 1, -n - 1, sympy.nextprime(n)):
        if all(getattr(value, f"is_{key}") == want for key, want in symbol.assumptions0.items()):
            return value
    return None


def _differs_from_zero(expression: Any, rng: random.Random) -> bool:
    """Whether the expression has a value, at one random point, whose leading digits are not 0."""
    unknown = {call: sympy.Dummy() for call in sorted(expression.atoms(AppliedUndef), key=str)}
    plain = expression.xreplace(unknown)
    point = {symbol: _value_for(symbol, rng) for symbol in sympy.ordered(plain.free_symbols)}
    if None in point.values():
        return False
    try:
        rough, fine = (plain.xreplace(point).evalf(n, strict=True, maxn=400) for n in _DIGITS)
        return bool(fine != 0 and abs(rough / fine - 1) < 1e-10)
    except (PrecisionExhausted, TypeError, ValueError):
        return False


def is_zero(expression: Any) -> bool:
    """True by an identity, False by a value, and an error where neither is found."""
    rng = random.Random(0)
    if _differs_from_zero(expression, rng):
        return False
    exponentials = sympy.expand(expression.rewrite(sympy.exp))
    if exponentials == 0 or sympy.expand(sympy.numer(sympy.together(exponentials))) == 0:
        return True
    if any(_differs_from_zero(expression, rng) for _ in range(_POINTS)):
        return False
    if sympy.simplify(expression) == 0 or expression.equals(0):
        return True
    raise InputError(
        f"cannot decide whether {quoted(expression)} is 0: write the parameters as rational "
        "functions of independent symbols, or use numbers"
    )
