"""Options that several commands share, and the values that they stand for."""

import re
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..core.arrays import Number
from ..core.configurations import Config, parse_config
from ..core.display.writers import FORMATS
from ..core.errors import InputError, warn
from ..core.numbers.numerals import is_numeral, parse_number, quoted
from ..io.mu_file import mu_from_bytes, read_mu
from .lists import parse_mu, whole_number

if TYPE_CHECKING:
    from ..parallel.executors import Executor


class Command(NamedTuple):
    name: str
    run: Callable[[Namespace], bool | None]
    """False if a check failed."""
    add_options: Callable[[ArgumentParser], None]
    example: str
    summary: str = ""
    """By default, the docstring of `run`."""


def add_output(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("output").add_argument
    add("--format", choices=FORMATS, help="default: by the ending of --output, or table")
    add("--output", metavar="FILE", help="write the result to FILE")
    add("--ascii", action="store_true", help="write 0 for an empty site, as Excel needs in CSV")
    add("--limit", action="append", default=[], metavar="NAME=N", help="change a size limit")
    add("--verbose", action="store_true", help="say which algorithms run, and why")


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
    parser.add_argument(
        "--mu-column", metavar="NAME", help="the column of --mu-file: a heading, or a number from 1"
    )
    parser.add_argument("--sites", metavar="L", help="the number of sites")


def add_plot(parser: ArgumentParser) -> None:
    parser.add_argument("--plot", metavar="FILE", help="also draw it, as .png, .pdf or .svg")


def add_executor(parser: ArgumentParser) -> None:
    parser.add_argument("--workers", default="1", metavar="N", help="local processes (default 1)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def whole(text: str | None, name: str, minimum: int | None = 0) -> Any:
    """An integer option, or None if it is absent."""
    return None if text is None else whole_number(text, name, minimum)


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def seed(args: Namespace) -> int:
    """The given seed, or a fresh one. The title shows it, so that any run can be repeated."""
    given = whole(args.seed, "--seed")
    return int(np.random.default_rng().integers(2**32) if given is None else given)


def config(args: Namespace, species: int | None = None) -> Config:
    found = parse_config(args.config, species)
    if len(found) == 1 and re.search(r"\d\s+\d", args.config) and "{" not in args.config:
        warn(f"--config {quoted(args.config)} is one site: sites are parted by commas")
    return found


def digits(args: Namespace) -> Any:
    return whole(getattr(args, "digits", None), "--digits", 1)


def is_exact(args: Namespace) -> bool:
    return bool(getattr(args, "exact", False) or getattr(args, "digits", None) is not None)


def number(args: Namespace, name: str) -> Number:
    text = getattr(args, name)
    return None if text is None else parse_number(text, flag_of(name), exact=is_exact(args))


def given_numbers(args: Namespace, *names: str) -> dict[str, Number]:
    """The options among `names` that were given, as keyword arguments."""
    return {name: number(args, name) for name in names if getattr(args, name) is not None}


def _mu_column(args: Namespace) -> str | int | None:
    """Return --mu-column as `read_mu` takes it: a heading, or a position from 0."""
    text: str | None = getattr(args, "mu_column", None)
    if text is not None and args.mu_file is None:
        raise InputError("--mu-column needs --mu-file")
    return whole(text, "--mu-column", 1) - 1 if text and is_numeral(text) else text


def mu(args: Namespace) -> Any:
    exact, column = is_exact(args), _mu_column(args)
    if getattr(args, "mu_file", None) is not None:
        if args.mu_file != "-":
            return read_mu(args.mu_file, exact=exact, column=column)
        if sys.stdin is None:
            raise InputError("--mu-file is -, but standard input is closed")
        return mu_from_bytes(sys.stdin.buffer.read(), "standard input", exact=exact, column=column)
    if args.mu is None:
        return None
    values = parse_mu(args.mu, exact=exact)
    return values[0] if len(values) == 1 else values


def executor(args: Namespace) -> "Executor":
    from ..parallel.executors import Executor

    return Executor(whole(args.workers, "--workers", 1), scheduler=args.scheduler)


def limit_overrides(args: Namespace) -> dict[str, int]:
    ceilings = {}
    for setting in args.limit:
        name, _, text = setting.partition("=")
        ceilings[name.strip().replace("-", "_")] = whole(text, f"N in --limit {name}=N", 1)
    return ceilings
