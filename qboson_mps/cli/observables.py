"""Commands for observables, on rings and on the line. Most are made from `QUANTITIES`."""

import itertools
from argparse import ArgumentParser, Namespace
from functools import partial
from typing import Any

from ..batch.models import LINE, MODELS, Arguments, called
from ..batch.quantities import QUANTITIES, Quantity
from ..core.configurations import format_counts
from ..core.display.table import Table
from ..core.errors import InputError
from . import arguments, models, options, output
from .lists import whole_number
from .options import Command
from .sampling import sample_table

SUBJECT = "observables"


def _table(quantity: Quantity, value: Any, given: Arguments, where: str) -> Table:
    if "given" in given:
        where += f"; given species 1 at {format_counts(given['given'])}"
    words = {
        "where": where,
        "pattern": given.get("pattern"),
        "position": given.get("position", 0),
        "site": given.get("site", 0) + 1,
        "species": f"species {given['species'] + 1}" if "species" in given else "all species",
        "step": "step" if "lam" in given else "unit time",
    }
    rows = quantity.rows(value, given, 1)
    first = next(rows)
    columns = [name.replace("alpha", "species") for name in [*first][:-1]] + [quantity.column]
    cells = ([*row.values()] for row in itertools.chain([first], rows))
    return Table(quantity.title.format(**words), columns, cells)


def _draw(args: Namespace, quantity: Quantity, value: Any, given: Arguments) -> None:
    """The function of `plot` gets those arguments of the method that it has too."""
    given = {**given, "values": value, "density": value}
    output.draw(args, lambda plot, ax: called(getattr(plot, quantity.plot), {**given, "ax": ax}))


def _options_of(quantity: Quantity, parser: ArgumentParser) -> None:
    taken = MODELS["zero-range"].takes(quantity.method)
    arguments.add(parser, *taken, required=[name for name in taken if taken[name]])
    models.add_model(parser)
    if quantity.plot:
        options.add_plot(parser)


def _run(quantity: Quantity, args: Namespace) -> None:
    model, process = models.chosen(args), models.process(args)
    given = arguments.read(args, model.takes(quantity.method))
    value = model.compute(process, quantity.method, given)
    output.emit(args, _table(quantity, value, given, models.where(process, given["sector"])))
    if quantity.plot:
        _draw(args, quantity, value, given | {"hole": model.excludes})


def _expectation_options(parser: ArgumentParser) -> None:
    models.add_sector(parser)
    arguments.add(parser, "f", "samples", "seed", required=["f"])
    options.add_executor(parser)


def expectation(args: Namespace) -> None:
    """the mean of a product of occupations"""
    process, given = models.process(args), arguments.read(args, ["f", "sector", "samples"])
    title = f"Expectation in {models.where(process, given['sector'])}"
    if "samples" in given:
        given |= {"seed": options.seed(args), "executor": options.executor(args)}
        title += f"; {given['samples']} samples, seed {given['seed']}"
    row = args.moment, *process.expectation(**given)
    output.emit(args, Table(title, ["moment", "mean", "error"], [row]))


_ON_LINE = {x.spelling.removeprefix("line-"): x for x in QUANTITIES.values() if x.on_line}


def _line_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("quantity", choices=[*_ON_LINE, "sample"], help="what to compute")
    add("--q", required=True, help="a ratio or a decimal")
    add("--mu", required=True, help="one value, for every site")
    taken = dict.fromkeys(name for x in _ON_LINE.values() for name in LINE.takes(x.method))
    arguments.add(parser, "densities", *taken, "seed", required=["densities"])
    add(
        "--length",
        default="10",
        metavar="L",
        help="for sample: the sites of the window (default 10)",
    )
    add("--size", default="1", metavar="N", help="for sample: their number (default 1)")
    options.add_plot(parser)


def line(args: Namespace) -> None:
    """the infinite line at given densities"""
    process = called(LINE.build, models.settings(args, LINE))
    where = f"the infinite line at densities {args.densities}; {process._parameters.describe()}"
    if args.quantity == "sample":
        length = whole_number(args.length, "--length", 1)
        size = whole_number(args.size, "--size", 1)
        seed = options.seed(args)
        samples = process.sample(length, size, seed)
        output.emit(args, sample_table(where, samples, seed))
        output.draw(args, lambda plot, ax: plot.configuration(samples[0], ax))
        return
    quantity = _ON_LINE[args.quantity]
    if args.plot is not None and not quantity.plot:
        drawn = ", ".join(name for name, x in _ON_LINE.items() if x.plot)
        raise InputError(f"--plot draws only {drawn} and sample; for {args.quantity}, use sweep")
    given = arguments.read(args, taken := LINE.takes(quantity.method))
    arguments.require_given(taken, given, f"line {args.quantity}")
    value = LINE.compute(process, quantity.method, given)
    output.emit(args, _table(quantity, value, given, where))
    _draw(args, quantity, value, given)


COMMANDS = [
    *(
        Command(x.spelling, partial(_run, x), partial(_options_of, x), x.example, x.summary)
        for x in QUANTITIES.values()
        if x.summary
    ),
    Command(
        "expectation",
        expectation,
        _expectation_options,
        "--sector 2,3 --q 1/2 --mu 1/3 --sites 4 --moment 1:1,2:2",
    ),
    Command("line", line, _line_options, "covariance --q 0.5 --mu 0.3 --densities 1,1"),
]
