"""Commands that run many independent jobs: sweeps and conjecture scans."""

import math
import os
import re
import zlib
from argparse import ArgumentParser, Namespace
from fractions import Fraction
from os.path import realpath
from pathlib import Path
from typing import Any

from ..batch.models import LINE, parameters_of
from ..batch.quantities import QUANTITIES, Quantity
from ..core.display.table import Table
from ..core.errors import InputError, keeping_warnings, warn
from ..core.limits import require
from ..core.numbers.numerals import is_numeral, parse_number, quoted
from ..io.files import is_stream
from ..io.journal import stored_settings
from . import arguments, lists, models, options, output
from .lists import whole_number
from .options import Command

SUBJECT = "many jobs"
_QUANTITIES = {quantity.spelling: quantity for quantity in QUANTITIES.values()}
_WHOLE = ("sites", "particles", "order", "samples", "seed", "digits")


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


def _spaced(name: str, text: str) -> list[Fraction]:
    """first:last:count."""
    *ends, last = text.split(":")
    if len(ends) != 2 or not all(map(is_numeral, ends)):
        raise InputError(f"--vary {name} must be first:last:count, not {quoted(text)}")
    count = whole_number(last, f"the count of --vary {name}", 2)
    require("exact_states", count, "the grid has {} points")
    start, stop = (parse_number(end, f"--vary {name}", exact=True) for end in ends)
    return [start + (stop - start) * Fraction(i, count - 1) for i in range(count)]


def _axis(args: Namespace, setting: str) -> tuple[str, list[Any]]:
    """NAME=a,b,c, or NAME=first:last:count for equally spaced values."""
    name, equals, text = (part.strip() for part in setting.partition("="))
    if not equals or not name:
        raise InputError(f"--vary must be like q=0.1,0.2 or q=0.1:0.9:5, not {quoted(setting)}")
    if name in ("site", "species"):
        raise InputError(f"--vary does not take {name}: give --{name}")
    if name == "sector":
        return name, [lists.counts(item, "--vary sector") for item in text.split(";")]
    exact = options.is_exact(args) or name in _WHOLE
    if ":" not in text and name in _WHOLE:
        return name, [*map(Fraction, lists.counts(text, f"--vary {name}"))]
    if ":" not in text:
        return name, lists.numbers(text, f"--vary {name}", exact=exact)
    values = _spaced(name, text)
    return name, values if exact or not re.search("[.eE]", text) else [*map(float, values)]


def _seed(args: Namespace) -> int | None:
    """That of the run which is being resumed, unless one is given; or else a fresh one."""
    journal = _journal(args)
    stored = stored_settings(journal) if journal and args.seed is None else None
    return options.seed(args) if stored is None else stored.get("seed")


def _fixed(args: Namespace, quantity: Quantity, grid: dict[str, Any]) -> dict[str, Any]:
    model = LINE if quantity.on_line else models.chosen(args)
    taken = model.takes(quantity.method)
    fixed = models.settings(args, model) | arguments.read(args, taken.keys() - {"seed"})
    if not quantity.on_line and args.model != "zero-range":
        fixed["model"] = args.model
    if "config" in fixed:
        fixed["config"] = models.config(args)
        fixed.setdefault("sites", len(fixed["config"]))
    if "particles" in taken and args.sector is not None:
        fixed["particles"] = lists.counts(args.sector, "--sector")
    if "samples" in fixed | grid and "seed" not in grid and (seed := _seed(args)) is not None:
        fixed["seed"] = seed
    needed = parameters_of(model.build) | taken
    arguments.require_given(needed, fixed | grid, f"sweep {args.quantity}")
    return fixed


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
    models.add_model(parser)
    of_methods = [name for name in arguments.ARGUMENTS if name not in ("capacities", "w")]
    arguments.add(parser, *of_methods, defaults=False)
    add(
        "--no-recheck",
        action="store_true",
        help="with --moment: resume without computing a stored point again",
    )
    options.add_plot(parser)
    _add_batch(parser)


def sweep(args: Namespace) -> None:
    """one quantity over a grid of parameters"""
    from ..batch.sweep import parameter_sweep

    grid = dict(_axis(args, setting) for setting in args.vary)
    if len(grid) < len(args.vary):
        raise InputError("--vary has the same name twice")
    quantity = _QUANTITIES[args.quantity]
    fixed, executor = _fixed(args, quantity, grid), options.executor(args)
    recheck = "f" not in fixed or not args.no_recheck
    with keeping_warnings() as warned:
        results = parameter_sweep(
            quantity.name, grid, fixed, executor=executor, journal=_journal(args), recheck=recheck
        )
    for message, category in warned:
        if "points have no value" not in message:  # that is an error here
            warn(message, category)
    failed = [result.error for result in results if result.error is not None]
    table = results._table(1, refusals=False)
    if "seed" in fixed:
        table.title += f"; seed {fixed['seed']}"
    _finish(args, table, complete=not failed)
    hole = not quantity.on_line and models.chosen(args).excludes
    output.draw(args, lambda plot, ax: plot.sweep(results, ax, hole=hole))
    if failed:
        raise InputError(f"{len(failed)} of {len(results)} points have no value: {failed[0]}")


def _conjecture_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--sector", required=True, metavar="K", help="scan the sectors from 1,..,1 up to this one")
    add("--sites", required=True, metavar="LIST", help="ring sizes: 2,3")
    _add_batch(parser)


def conjecture(args: Namespace) -> bool:
    """confirm Conjecture 4.2 on a range of sectors"""
    from ..batch.sweep import conjecture_scan

    largest, sites = lists.counts(args.sector, "--sector"), lists.counts(args.sites, "--sites")
    executor = options.executor(args)
    reports = conjecture_scan(largest, sites, executor=executor, journal=_journal(args))
    missing = math.prod(largest) * len(sites) - len(reports)
    _finish(args, reports._table(), complete=not missing)
    if missing:
        raise InputError(f"{missing} sectors were too large, and are left out")
    return all(report.positive for report in reports)


COMMANDS = [
    Command(
        "sweep",
        sweep,
        _sweep_options,
        "current --sector 2,2 --mu 0.3 --sites 10 --vary q=0.1:0.9:5",
    ),
    Command("conjecture", conjecture, _conjecture_options, "--sector 2,1 --sites 2"),
]
