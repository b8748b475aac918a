"""Lists of values typed on one line."""

import re

from ..core.arrays import Number
from ..core.errors import InputError
from ..core.numbers.numerals import parse_number, quoted


def split_list(text: str) -> list[str]:
    """The items of a list separated by commas, or by spaces. Brackets around it are dropped."""
    body = text.strip()
    if body[:1] + body[-1:] in ("[]", "()", "{}"):
        body = body[1:-1]
    items = re.split("[,;]", body) if re.search("[,;]", body) else body.split()
    return [item.strip() for item in items] or [""]


def parse_mu(text: str, *, exact: bool = False) -> list[Number]:
    """The values of `--mu`. Between semicolons, a comma is a decimal comma."""
    items = split_list(text.replace(",", ".") if ";" in text else text)
    if re.search(r"(?<![^\s,(\[])0,[0-9]*[1-9][0-9]*(?![^\s,)\]])", text) and ";" not in text:
        raise InputError(f"mu = {quoted(text)} seems to have a decimal comma: write 0.3, not 0,3")
    return [parse_number(item, "mu", exact=exact) for item in items]
