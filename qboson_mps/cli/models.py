"""The choice of a process, and the commands for its dynamics."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from ..core.configurations import format_config, parse_config, sector_of
from ..core.display.table import Table
from ..core.errors import InputError
from ..core.limits import require
from ..core.matrix import Matrix, converted
from ..core.numbers.numerals import parse_number
from ..io.mu_list import split_list
from . import options, output
from .options import Command

if TYPE_CHECKING:
    from ..exclusion import ExclusionProcess
    from ..process import ZeroRangeProcess

# The options that each model needs, and those that it takes besides.
_STEPS = ("lam", "right", "left", "boundary")
_MODELS = {
    "zero-range": (("q", "mu"), ("mu_file", *_STEPS)),
    "q-boson": (("q",), ("boundary",)),
    "tazrp": ((), ()),
    "exclusion": (("q", "capacities"), ("w", "l", "reservoir")),
    "asep": (("q",), ()),
}


def add_model(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--model",
        choices=_MODELS,
        default="zero-range",
        help="default: zero-range. For exclusion and asep, the last component is the hole",
    )
    options.add_ring(parser, required=False)
    add("--capacities", metavar="LIST", help="for exclusion: the m_j of (3.1), or one with --sites")
    add("--w", metavar="LIST", help="for exclusion: the w_j of (2.16) (default: those of (3.1))")


def excludes(args: Namespace) -> bool:
    return args.model in ("exclusion", "asep")


def process(
    args: Namespace, sites: int | None = None, places: int | None = None
) -> "ZeroRangeProcess | ExclusionProcess":
    """The process that the options describe. If they leave its length open, that is `sites`; or
    for the ASEP, the number of `places` that the sector fills."""
    needed, optional = _MODELS[args.model]
    for name in ("q", "mu", "mu_file", "capacities", "w", "l", "reservoir", *_STEPS):
        given, flag = getattr(args, name, None) is not None, "--" + name.replace("_", "-")
        if given and name not in needed + optional:
            raise InputError(f"{flag} does not apply to --model {args.model}")
        if name in needed and not given and not (name == "mu" and args.mu_file):
            raise InputError(f"--model {args.model} needs {flag}")
    if args.model == "zero-range":
        return options.process(args, sites)
    q, digits = 0 if args.q is None else options.number(args, "q"), options.digits(args)
    sites = options.whole(args.sites, "--sites", 1) or sites
    if not excludes(args):
        from ..process import ZeroRangeProcess

        if sites is None:
            raise InputError(f"--model {args.model} needs --sites")
        return ZeroRangeProcess(q, 0, sites, digits=digits)
    from ..exclusion import ExclusionProcess

    capacities = options.counts(args.capacities or "1", "--capacities")
    if len(capacities) == 1:
        require("states", count := sites or (places or 1) // max(1, capacities[0]), "sites = {}")
        capacities *= count
    elif args.sites is not None and sites != len(capacities):
        raise InputError(f"--capacities has {len(capacities)} values, but --sites is {sites}")
    w = args.w and [
        parse_number(x, "--w", exact=options.is_exact(args)) for x in split_list(args.w)
    ]
    return ExclusionProcess(q, capacities, w, digits=digits)


def _matrix_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add_model(parser)
    options.add_rates(parser)
    add(
        "--boundary", choices=("periodic", "mixed"), help="mixed: the open chain (default periodic)"
    )
    add("--l", help="for exclusion: the degree l of a step of (3.1) or (3.2) (default 1)")
    add(
        "--reservoir", metavar="I", help="for exclusion: the open chain (3.2), fed with component I"
    )


def _matrix(args: Namespace, sector: tuple[int, ...], sites: int | None) -> Matrix:
    """One step, or the generator, of the process."""
    from ..core.numbers.kinds import field_of
    from ..dynamics.generators import rates_of
    from ..dynamics.vertex import VertexModel, asep_generator

    own: Any = process(args, sites, sum(sector))
    if excludes(args):
        field, totals = field_of(own.q, digits=options.digits(args)), own._parameters.sector(sector)
        fed = options.whole(args.reservoir, "--reservoir", 1)
        if args.w is not None:
            raise InputError(
                "--w gives a stationary state but no time step: use VertexModel.transfer_matrix"
            )
        if args.model == "asep":
            matrix = asep_generator(totals, own.q)
        else:
            model = VertexModel(own.q, own.capacities, len(totals) - 1)
            l = options.whole(args.l or "1", "--l", 1)
            matrix = model.markov_matrix(l, sector=None if fed else totals, reservoir=fed)
        return converted(matrix, field)
    rates = options.given_numbers(args, "lam", "right", "left")
    boundary = args.boundary or "periodic"
    lam, right, left = rates_of(
        own._parameters, rates.get("lam"), rates.get("right", 1), rates.get("left", 0)
    )
    if args.model != "zero-range":
        right, left = (0, 1) if args.model == "tazrp" else (own._parameters.sign, 0)
    found: Matrix = (
        own.generator(sector, right, left, boundary=boundary)
        if lam is None
        else own.transfer_matrix(sector, lam, boundary=boundary)
    )
    return found


def _evolve_options(parser: ArgumentParser) -> None:
    parser.add_argument("--config", required=True, help="the configuration to start from")
    parser.add_argument(
        "--time", required=True, help="a time; with --lam or exclusion, a number of steps"
    )
    parser.add_argument(
        "--components", metavar="N", help="how many there are (default: the largest in --config)"
    )
    _matrix_options(parser)


def evolve(args: Namespace) -> None:
    """the distribution after a time, from one configuration"""
    from ..dynamics import evolution

    least = options.whole(args.reservoir, "--reservoir", 1) or 1 + excludes(args)
    count = options.whole(args.components, "--components", 1) or max(
        least, len(parse_config(args.config)[0])
    )
    config = parse_config(args.config, count)
    matrix = _matrix(args, sector_of(config), len(config))
    steps = args.lam or args.model == "exclusion"
    state = evolution.evolve(
        matrix,
        config,
        options.whole(args.time, "--time") if steps else options.number(args, "time"),
    )
    rows = ((state.labels.format(label), value) for label, value in state.items())
    title = f"After time {args.time} from {format_config(config)}, on {state.labels.name}"
    output.emit(args, Table(title, ["configuration", "probability"], rows, equation="P({})"))


def _eigenvalues_options(parser: ArgumentParser) -> None:
    parser.add_argument("--sector", required=True, metavar="K", help="particles by species: 2,1")
    _matrix_options(parser)
    parser.add_argument("--count", default="4", metavar="N", help="how many (default 4)")


def eigenvalues(args: Namespace) -> None:
    """the leading eigenvalues of a generator or a transfer matrix"""
    from ..dynamics.spectrum.eigenvalues import leading_eigenvalues

    matrix = _matrix(args, options.counts(args.sector, "--sector"), None)
    values = leading_eigenvalues(matrix, options.whole(args.count, "--count", 1)).tolist()
    rows = [(number, value.real, value.imag) for number, value in enumerate(values, 1)]
    output.emit(
        args,
        Table(
            f"Leading eigenvalues on {matrix.labels.name}", ["number", "real", "imaginary"], rows
        ),
    )


COMMANDS: list[Command] = [
    ("evolve", evolve, _evolve_options, "--model asep --config 1,2,3 --q 0.5 --time 2"),
    ("eigenvalues", eigenvalues, _eigenvalues_options, "--sector 2,1 --q 0.5 --mu 0.2,0.3,0.4"),
]
