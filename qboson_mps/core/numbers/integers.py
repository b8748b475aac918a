"""Integers to and from text, past the 4,300 digits at which the interpreter stops."""

from ..limits import require

_SHORT = 600  # digits that int() and str() take under every setting of the interpreter


def parse_integer(digits: str, name: str) -> int:
    """The integer written by an optional sign and ASCII digits, however many."""
    if len(digits) <= _SHORT:
        return int(digits)
    require("digits", len(digits), f"{name} has {{}} digits")
    from flint import fmpz

    return int(fmpz(digits.removeprefix("+")))


def format_integer(value: int) -> str:
    """The decimal digits of an integer, however many."""
    if value.bit_length() <= 3 * _SHORT:
        return str(value)
    from flint import fmpz

    return str(fmpz(value))
