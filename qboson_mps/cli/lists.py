"""The one parser of the lists on the command line.

Items are parted by commas, semicolons or spaces, and brackets around them are dropped. In a list of
numbers that has a semicolon, a comma between two whole numbers is a decimal comma.
"""

import re

from ..core.arrays import Number
from ..core.errors import InputError
from ..core.numbers.numerals import is_numeral, parse_number, quoted

_DECIMAL_COMMA = re.compile(r"[-+−]?[0-9]+,[0-9]+([eE][-+−]?[0-9]+)?")


def split_list(text: str, *, decimal_commas: bool = False) -> list[str]:
    """The items of a list."""
    body = text.strip()
    if body[:1] + body[-1:] in ("[]", "()", "{}"):
        body = body[1:-1].strip().removesuffix(",")  # as Python writes (2,)
    if not re.search("[,;]", body):
        return body.split() or [""]
    groups = [group.strip() for group in body.split(";")]
    if decimal_commas and len(groups) > 1:
        groups = [x.replace(",", ".") if _DECIMAL_COMMA.fullmatch(x) else x for x in groups]
    return [item.strip() for group in groups for item in group.split(",")]


def whole_number(text: str, name: str, minimum: int | None = 0) -> int:
    value = parse_number(text, name, exact=True) if is_numeral(text) else None
    if value is None or value.denominator != 1 or (minimum is not None and value < minimum):
        bound = "" if minimum is None else f" >= {minimum}"
        raise InputError(f"{name} must be an integer{bound}, not {quoted(text)}")
    return int(value)


def counts(text: str, name: str, minimum: int | None = 0) -> tuple[int, ...]:
    return tuple(whole_number(item, f"each count in {name}", minimum) for item in split_list(text))


def numbers(text: str, name: str, *, exact: bool = False) -> list[Number]:
    return [parse_number(x, name, exact=exact) for x in split_list(text, decimal_commas=True)]


def parse_mu(text: str, *, exact: bool = False) -> list[Number]:
    """mu cannot be 0 at some sites only, so 0,3 there can only be a decimal comma."""
    if re.search(r"(?<![^\s,(\[])0,[0-9]*[1-9][0-9]*(?![^\s,)\]])", text) and ";" not in text:
        raise InputError(f"mu = {quoted(text)} seems to have a decimal comma: write 0.3, not 0,3")
    return numbers(text, "mu", exact=exact)
