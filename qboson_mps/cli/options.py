"""Options that several commands share, and the values that they stand for."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from ..core.arrays import Number
from ..core.display.writers import FORMATS
from ..core.errors import InputError
from ..core.numbers.numerals import is_numeral, parse_number, quoted
from ..io.mu_file import mu_from_bytes, read_mu
from ..io.mu_list import parse_mu, split_list

if TYPE_CHECKING:
    from ..executors import Executor
    from ..process import ZeroRangeProcess

Command = tuple[str, Callable[[Namespace], bool | None], Callable[[ArgumentParser], None], str]
"""The name, the function (False if a check failed), the function that adds options, an example."""


def add_output(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("output").add_argument
    add("--format", choices=FORMATS, help="default: by the ending of --output, or table")
    add("--output", metavar="FILE", help="write the result to FILE")
    add("--ascii", action="store_true", help="write 0 for an empty site, as Excel needs in CSV")
    add("--limit", action="append", default=[], metavar="NAME=N", help="change a size limit")


def add_numbers(parser: ArgumentParser, *, required: bool = True) -> None:
    parser.add_argument("--q", required=required, help="a ratio, a decimal or a name")
    parser.add_argument("--exact", action="store_true", help="read decimals as exact ratios")
    parser.add_argument("--digits", metavar="N", help="results with N digits; decimals are exact")


def add_ring(parser: ArgumentParser, *, required: bool = True) -> None:
    add_numbers(parser, required=required)
    source = parser.add_mutually_exclusive_group(required=required)
    source.add_argument("--mu", help="one value a site, or one value with --sites")
    source.add_argument(
        "--mu-file", metavar="FILE", help="mu as one column or one row; - is standard input"
    )
    parser.add_argument("--sites", metavar="L", help="the number of sites")


def add_sector(
    parser: ArgumentParser, add_process: Callable[[ArgumentParser], None] = add_ring
) -> None:
    parser.add_argument("--sector", required=True, metavar="K", help="particles by species: 2,1")
    add_process(parser)


def add_rates(parser: ArgumentParser) -> None:
    parser.add_argument("--lam", help="lambda, for discrete time (default: continuous time)")
    parser.add_argument("--right", help="the weight of H_r (default 1)")
    parser.add_argument("--left", help="the weight of H_l (default 0)")


def add_plot(parser: ArgumentParser) -> None:
    parser.add_argument("--plot", metavar="FILE", help="also draw it, as .png, .pdf or .svg")


def add_executor(parser: ArgumentParser) -> None:
    parser.add_argument("--workers", default="1", metavar="N", help="local processes (default 1)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def whole(text: str | None, name: str, minimum: int | None = 0) -> Any:
    """An integer option, or None if it is absent."""
    if text is None:
        return None
    value = parse_number(text, name, exact=True) if is_numeral(text) else None
    if value is None or value.denominator != 1 or (minimum is not None and value < minimum):
        bound = "" if minimum is None else f" >= {minimum}"
        raise InputError(f"{name} must be an integer{bound}, not {quoted(text)}")
    return int(value)


def counts(text: str, name: str) -> tuple[int, ...]:
    return tuple(whole(item, f"each count in {name}") for item in split_list(text))


def ordinal(text: str | None, name: str, count: int) -> Any:
    """The index from 0 of a site or a species that is numbered from 1, or None."""
    if (value := whole(text, name, 1)) is not None and value > count:
        raise InputError(f"{name} must be from 1 to {count}, not {value}")
    return None if value is None else value - 1


def digits(args: Namespace) -> Any:
    return whole(getattr(args, "digits", None), "--digits", 1)


def is_exact(args: Namespace) -> bool:
    return bool(args.exact or args.digits is not None)


def number(args: Namespace, name: str) -> Number:
    text = getattr(args, name)
    return None if text is None else parse_number(text, f"--{name}", exact=is_exact(args))


def given_numbers(args: Namespace, *names: str) -> dict[str, Number]:
    """The options among `names` that were given, as keyword arguments."""
    return {name: number(args, name) for name in names if getattr(args, name) is not None}


def mu(args: Namespace) -> Any:
    if args.mu_file is not None:
        if args.mu_file != "-":
            return read_mu(args.mu_file, exact=is_exact(args))
        if sys.stdin is None:
            raise InputError("--mu-file is -, but standard input is closed")
        return mu_from_bytes(sys.stdin.buffer.read(), "standard input", exact=is_exact(args))
    values = parse_mu(args.mu, exact=is_exact(args))
    return values[0] if len(values) == 1 else values


def process(args: Namespace, sites: int | None = None) -> "ZeroRangeProcess":
    """The ring that the options describe; `sites` is its length if they leave that open."""
    from ..process import ZeroRangeProcess

    q, values, given = number(args, "q"), mu(args), whole(args.sites, "--sites", 1)
    if not isinstance(values, list) and (given := given or sites) is None:
        raise InputError("--mu is a single value, so --sites must be given")
    return ZeroRangeProcess(q, values, given, digits=digits(args))


def executor(args: Namespace) -> "Executor":
    from ..executors import Executor

    return Executor(whole(args.workers, "--workers", 1), scheduler=args.scheduler)


def limit_overrides(args: Namespace) -> dict[str, int]:
    ceilings = {}
    for setting in args.limit:
        name, _, text = setting.partition("=")
        ceilings[name.strip().replace("-", "_")] = whole(text, f"N in --limit {name}=N", 1)
    return ceilings
