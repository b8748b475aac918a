"""Commands that run many independent jobs: sweeps and conjecture scans."""

import math
import os
import re
import warnings
import zlib
from argparse import ArgumentParser, Namespace
from fractions import Fraction
from os.path import realpath
from pathlib import Path
from typing import Any

from ..core.configurations import parse_config
from ..core.display.table import Table
from ..core.errors import InputError
from ..core.limits import require
from ..core.numbers.numerals import is_numeral, parse_number, quoted
from ..io.files import is_stream
from ..io.mu_list import split_list
from ..sweep_results import QUANTITIES
from . import fluctuations, options, output
from .options import Command

_QUANTITIES = [
    name.replace("_", "-").replace("occupation-law", "occupation") for name in QUANTITIES
]


def _add_batch(parser: ArgumentParser) -> None:
    options.add_executor(parser)
    parser.add_argument(
        "--journal",
        metavar="FILE",
        help="keep finished points here and resume from them (default: OUTPUT.journal, "
        "which is removed once --output is written)",
    )


def _journal(args: Namespace) -> str | None:
    if args.journal and args.output and realpath(args.journal) == realpath(args.output):
        raise InputError("--journal and --output must be different files")
    regular = args.output is not None and not is_stream(Path(args.output))
    if args.journal or not regular:
        return args.journal  # type: ignore[no-any-return]
    path = Path(args.output)
    if len(name := os.fsencode(path.name)) > 247:  # the longest name has 255 bytes
        path = path.with_name(f"{path.name[:40]}.{zlib.crc32(name):08x}")
    return f"{path}.journal"


def _finish(args: Namespace, table: Table, *, complete: bool) -> None:
    output.emit(args, table)
    if complete and args.journal is None and (journal := _journal(args)):
        Path(journal).unlink(missing_ok=True)


def _axis(args: Namespace, setting: str) -> tuple[str, list[Any]]:
    """NAME=a,b,c, or NAME=first:last:count for equally spaced values."""
    name, equals, text = (part.strip() for part in setting.partition("="))
    if not equals or not name:
        raise InputError(f"--vary must be like q=0.1,0.2 or q=0.1:0.9:5, not {quoted(setting)}")
    if name == "sector":
        return name, [options.counts(item, "--vary sector") for item in text.split(";")]
    if ":" in text:
        *ends, last = text.split(":")
        if len(ends) != 2 or not all(map(is_numeral, ends)):
            raise InputError(f"--vary {name} must be first:last:count, not {quoted(text)}")
        count = options.whole(last, f"the count of --vary {name}", 2)
        require("exact_states", count, "the grid has {} points")
        start, stop = (parse_number(end, f"--vary {name}", exact=True) for end in ends)
        values = [start + (stop - start) * Fraction(i, count - 1) for i in range(count)]
        if not options.is_exact(args) and re.search("[.eE]", text):
            values = [float(value) for value in values]
    else:
        values = [
            parse_number(x, f"--vary {name}", exact=options.is_exact(args))
            for x in split_list(text)
        ]
    return name, values


def _fixed(args: Namespace, grid: dict[str, Any]) -> dict[str, Any]:
    fixed = options.given_numbers(args, "q", "lam", "right", "left")
    fixed |= {"sites": options.whole(args.sites, "--sites", 1), "digits": options.digits(args)}
    if args.mu is not None or args.mu_file is not None:
        fixed["mu"] = options.mu(args)
    if args.sector is not None:
        fixed["sector"] = options.counts(args.sector, "--sector")
    if args.config is not None:
        fixed["config"] = parse_config(args.config)
        fixed["sites"] = fixed["sites"] or len(fixed["config"])
    for name in ("site", "species"):
        if name in grid:
            raise InputError(f"--vary does not take {name}: give --{name}")
        if (value := options.whole(getattr(args, name), f"--{name}", 1)) is not None:
            fixed[name] = value - 1
    fixed |= {
        name: options.whole(getattr(args, name), f"--{name}")
        for name in ("order", "samples", "seed")
    }
    if args.quantity in ("slowest-mode", "current-cumulants"):
        fixed["particles"] = fixed.pop("sector", None)
    if args.quantity == "line-covariance":
        fixed["distances"] = fluctuations.distances(args)
    fixed["densities"] = args.densities and fluctuations.densities(args)
    fixed["f"] = args.moment and fluctuations.Moment.parse(args.moment)
    return {name: value for name, value in fixed.items() if value is not None}


def _sweep_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("quantity", choices=_QUANTITIES, metavar="QUANTITY", help=", ".join(_QUANTITIES))
    add(
        "--vary",
        action="append",
        required=True,
        metavar="NAME=VALUES",
        help="q, mu, sites, lam, right, left, particles or a name in --mu or --densities, "
        "as a,b,c or first:last:count; "
        "or 'sector=1,1;2,2'. Repeat it for a grid",
    )
    add("--sector", metavar="K", help="particles by species: 2,1")
    add("--config", help="for probability, log-probability and trace")
    options.add_ring(parser, required=False)
    options.add_rates(parser)
    add("--species", metavar="A", help="for occupation; from 1")
    add("--site", metavar="J", help="for occupation and covariance; from 1")
    add("--order", metavar="R", help="for current-cumulants")
    fluctuations.add_expectation(parser, required=False)
    fluctuations.add_line(parser, required=False)
    _add_batch(parser)


def sweep(args: Namespace) -> None:
    """one quantity over a grid of parameters"""
    from ..sweep import parameter_sweep

    grid = dict(_axis(args, setting) for setting in args.vary)
    if len(grid) < len(args.vary):
        raise InputError("--vary has the same name twice")
    name = args.quantity.replace("-", "_").replace("occupation", "occupation_law")
    executor = options.executor(args)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\d+ of \d+ points have no value")
        results = parameter_sweep(
            name, grid, _fixed(args, grid), executor=executor, journal=_journal(args)
        )

    failed = [result.error for result in results if result.error is not None]
    _finish(args, results._table(1, refusals=False), complete=not failed)
    if failed:
        raise InputError(f"{len(failed)} of {len(results)} points have no value: {failed[0]}")


def _conjecture_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--sector", required=True, metavar="K", help="scan the sectors from 1,..,1 up to this one")
    add("--sites", required=True, metavar="LIST", help="ring sizes: 2,3")
    _add_batch(parser)


def conjecture(args: Namespace) -> bool:
    """confirm Conjecture 4.2 on a range of sectors"""
    from ..sweep import conjecture_scan

    largest, sites = options.counts(args.sector, "--sector"), options.counts(args.sites, "--sites")
    reports = conjecture_scan(
        largest, sites, executor=options.executor(args), journal=_journal(args)
    )
    missing = math.prod(largest) * len(sites) - len(reports)
    _finish(args, reports._table(), complete=not missing)
    if missing:
        raise InputError(f"{missing} sectors were too large, and are left out")
    return all(report.positive for report in reports)


COMMANDS: list[Command] = [
    ("sweep", sweep, _sweep_options, "current --sector 2,2 --mu 0.3 --sites 10 --vary q=0.1:0.9:5"),
    ("conjecture", conjecture, _conjecture_options, "--sector 2,1 --sites 2"),
]
