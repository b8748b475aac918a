"""Commands for the dynamics: evolution, eigenvalues, the gap and the current's cumulants."""

import itertools
import math
from argparse import ArgumentParser, Namespace
from typing import Any, cast

from ..core.configurations import format_config, parse_config, sector_of
from ..core.display.table import Table
from ..core.errors import InputError
from ..core.matrix import Matrix, converted
from ..core.numbers.kinds import field_of
from . import arguments, lists, models, options, output
from .options import Command

SUBJECT = "dynamics"


def _matrix_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    models.add_model(parser)
    arguments.add(parser, *arguments.RATES)
    add(
        "--boundary", choices=("periodic", "mixed"), help="mixed: the open chain (default periodic)"
    )
    add("--l", help="for exclusion: the degree l of a step of (3.1) or (3.2) (default 1)")
    add(
        "--reservoir", metavar="I", help="for exclusion: the open chain (3.2), fed with component I"
    )


def _exclusion_matrix(args: Namespace, process: Any, sector: tuple[int, ...]) -> Matrix:
    from ..dynamics.vertex import VertexModel

    totals = process._parameters.sector(sector)
    if args.w is not None:
        raise InputError(
            "--w gives a stationary state but no time step: use VertexModel.transfer_matrix"
        )
    if args.model == "asep":
        return cast(Matrix, process.generator(totals))
    fed = options.whole(args.reservoir, "--reservoir", 1)
    model = VertexModel(process.q, process.capacities, len(totals) - 1)
    l = options.whole(args.l or "1", "--l", 1)
    matrix = model.markov_matrix(l, sector=None if fed else totals, reservoir=fed)
    return converted(matrix, process._parameters.field)


def _matrix(args: Namespace, sector: tuple[int, ...], sites: int | None) -> Matrix:
    """One step, or the generator, of the process."""
    from ..dynamics.generators import rates_of

    taken = {"zero-range": ["boundary"], "q-boson": ["boundary"], "exclusion": ["l", "reservoir"]}
    models.require_applicable(args, ("boundary", "l", "reservoir"), taken.get(args.model, ()))
    process = models.process(args, sites)
    if models.chosen(args).excludes:
        return _exclusion_matrix(args, process, sector)
    given = {"lam": None, "right": 1, "left": 0, **models.rates(args)}
    boundary = args.boundary or "periodic"
    lam, right, left = rates_of(process._parameters, given["lam"], given["right"], given["left"])
    if lam is not None:
        return cast(Matrix, process.transfer_matrix(sector, lam, boundary=boundary))
    if args.model == "q-boson":  # it has epsilon = 1 at every q
        right *= process._parameters.sign
    return cast(Matrix, process.generator(sector, right, left, boundary=boundary))


def _evolve_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--config", required=True, help="the configuration to start from")
    add("--time", required=True, help="a time; with --lam or exclusion, a number of steps")
    add("--components", metavar="N", help="how many there are (default: the largest in --config)")
    _matrix_options(parser)


def evolve(args: Namespace) -> None:
    """the distribution after a time, from one configuration"""
    from ..dynamics import time_evolution

    fewest = 2 if models.chosen(args).excludes else 1
    fewest = options.whole(args.reservoir, "--reservoir", 1) or fewest
    needed = max(fewest, len(models.config(args)[0]))
    config = parse_config(args.config, options.whole(args.components, "--components", 1) or needed)
    matrix = _matrix(args, sector_of(config), len(config))
    in_steps = args.lam or args.model == "exclusion"
    time = options.whole(args.time, "--time") if in_steps else options.number(args, "time")
    state = time_evolution.evolve(matrix, config, time)
    columns = ["configuration", "probability"]
    title = f"After time {args.time} from {format_config(config)}, on {state.labels.name}"
    output.emit(args, Table(title, columns, state._labelled_values(), equation="P({})"))


def _eigenvalues_options(parser: ArgumentParser) -> None:
    arguments.add(parser, "sector", required=["sector"])
    _matrix_options(parser)
    parser.add_argument("--count", default="4", metavar="N", help="how many (default 4)")


def eigenvalues(args: Namespace) -> None:
    """the leading eigenvalues of a generator or a transfer matrix"""
    from ..dynamics.spectrum.eigenvalues import leading_eigenvalues

    matrix = _matrix(args, lists.counts(args.sector, "--sector"), None)
    values = leading_eigenvalues(matrix, options.whole(args.count, "--count", 1)).tolist()
    rows = [(number, value.real, value.imag) for number, value in enumerate(values, 1)]
    title = f"Leading eigenvalues on {matrix.labels.name}"
    output.emit(args, Table(title, ["number", "real", "imaginary"], rows))


def _by_layers(args: Namespace, name: str, **more: object) -> tuple[dict[int, Any], str]:
    """A method's value for the particles of species 1..a together, for each a; and the system."""
    method, sector = models.chosen(args).method(name), lists.counts(args.sector, "--sector")
    process, rates = models.process(args), models.rates(args)
    layers = [K for K in dict.fromkeys(itertools.accumulate(sector)) if K] or [0]
    return {K: method(process, K, **more, **rates) for K in layers}, models.where(process, sector)


def _rates_options(parser: ArgumentParser) -> None:
    models.add_sector(parser)
    arguments.add(parser, *arguments.RATES)


def _gap(args: Namespace, value: Any) -> Any:
    """-Re E, or -log |Lambda|."""
    field = field_of(value.real, digits=options.digits(args))
    element = value if field.native else field.convert(value)
    if args.lam is None:
        return field.export(-element.real)
    if value == 0:
        return math.inf
    log = math.log if field.native else element.context.log
    return field.export(-log(abs(element)))


def slowest_mode(args: Namespace) -> None:
    """the spectral gap of one species, from the Bethe equations"""
    modes, where = _by_layers(args, "slowest_mode")
    rows = [(K, value.real, value.imag, _gap(args, value)) for K, value in modes.items()]
    table = Table(f"Slowest mode in {where}", ["particles", "real", "imaginary", "gap"], rows)
    if len(rows) > 1:
        table.columns = [*table.columns[:-1], "upper_bound"]
        table.notes = [
            "each row is one species: the least is only an upper bound on the gap of the sector"
        ]
    output.emit(args, table)


def _cumulants_options(parser: ArgumentParser) -> None:
    _rates_options(parser)
    arguments.add(parser, "order")


def current_cumulants(args: Namespace) -> None:
    """the cumulants of the number of particles that cross a bond"""
    order = options.whole(args.order, "--order", 1)
    found, where = _by_layers(args, "current_cumulants", order=order)
    rows = [(K, *row) for K, values in found.items() for row in enumerate(values.tolist(), 1)]
    notes = ["particles counts species 1..a together"] if len(found) > 1 else []
    title = f"Cumulants per {'unit time' if args.lam is None else 'step'} in {where}"
    output.emit(args, Table(title, ["particles", "order", "cumulant"], rows, notes))


COMMANDS = [
    Command("evolve", evolve, _evolve_options, "--model asep --config 1,2,3 --q 0.5 --time 2"),
    Command(
        "eigenvalues", eigenvalues, _eigenvalues_options, "--sector 2,1 --q 0.5 --mu 0.2,0.3,0.4"
    ),
    Command(
        "slowest-mode", slowest_mode, _rates_options, "--sector 100 --q 0.5 --mu 0.3 --sites 100"
    ),
    Command(
        "current-cumulants",
        current_cumulants,
        _cumulants_options,
        "--sector 3 --q 1/2 --mu 1/3 --sites 4",
    ),
]
