"""Commands for stationary states and single probabilities."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from ..core.configurations import format_config, sector_of
from ..core.display.table import Table
from ..core.errors import InputError
from . import arguments, lists, models, options, output
from .options import Command

if TYPE_CHECKING:
    from ..process import ZeroRangeProcess
    from ..state import ExclusionState, StationaryState
    from ..weights import Weights


SUBJECT = "stationary states"
_PLAIN = {"method": "trace", "cutoff": None, "tolerance": None}


def _title(zrp: "ZeroRangeProcess") -> str:
    return f"Ring of {zrp.sites} sites; {zrp._parameters.describe()}"


def _add_method(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--method", choices=("trace", "fock", "nullspace"), default="trace", help="default: trace")
    add("--cutoff", metavar="D", help="for fock: the states in each Fock space")
    add("--tolerance", help="for fock: the relative error allowed (default 1e-12)")
    _add_check(parser)


def _add_check(parser: ArgumentParser) -> None:
    parser.add_argument("--check", action="store_true", help="compare with the Markov dynamics")


def _method(args: Namespace) -> dict[str, Any]:
    cutoff, tolerance = options.whole(args.cutoff, "--cutoff", 1), options.number(args, "tolerance")
    return {"method": args.method, "cutoff": cutoff, "tolerance": tolerance}


def _require_plain(args: Namespace, more: bool) -> None:
    if more or _method(args) != _PLAIN:
        raise InputError("--method, --weights and --trace are for the zero range process")


def _state_notes(
    args: Namespace, state: "StationaryState | ExclusionState | Weights"
) -> tuple[bool, list[str]]:
    if not args.check:
        return True, []
    from ..checks.stationary import check_stationary

    report = check_stationary(state)
    return report.ok, [output.agreement(report)]


def _print_state(args: Namespace, state: "StationaryState | ExclusionState") -> bool:
    from ..state import is_binary

    ok, notes = _state_notes(args, state)
    if is_binary(args.output) and not args.format_given:
        state.save(args.output)
    else:
        with output.destination(args) as stream:
            state._write(stream, args.format, notes)
    if state.cutoff is not None and args.format == "csv":
        notes = [state._title(), *notes]
    output.echo_notes(args, notes, omitted=args.format in ("csv", "json"))
    return ok


def _stationary_options(parser: ArgumentParser) -> None:
    models.add_sector(parser)
    _add_method(parser)
    add = parser.add_argument
    add("--weights", action="store_true", help="the polynomials of Example 4.1, not normalised")
    add("--cyclic", action="store_true", help="with --weights: one line for each orbit")


def _print_weights(args: Namespace, zrp: "ZeroRangeProcess", sector: tuple[int, ...]) -> bool:
    if _method(args) != _PLAIN:
        raise InputError("--weights needs --method trace")
    weights = zrp.weights(sector)
    table, ok = weights._table(args.cyclic), True
    if args.check:
        ok, notes = _state_notes(args, weights)
        table.notes += notes
    output.emit(args, table)
    return ok


def stationary(args: Namespace) -> bool:
    """every stationary probability of a sector"""
    sector = lists.counts(args.sector, "--sector")
    process: Any = models.process(args)
    if args.cyclic and not args.weights:
        raise InputError("--cyclic needs --weights")
    if models.chosen(args).excludes:
        _require_plain(args, args.weights)
        return _print_state(args, process.stationary(sector))
    if args.weights:
        return _print_weights(args, process, sector)
    return _print_state(args, process.stationary(sector, **_method(args)))


def _show_options(parser: ArgumentParser) -> None:
    parser.add_argument("file", help="a state saved as .json or .npz")
    _add_check(parser)


def show(args: Namespace) -> bool:
    """print a saved state"""
    from ..state import load_state

    return _print_state(args, load_state(args.file))


def _probability_options(parser: ArgumentParser) -> None:
    parser.add_argument("--config", required=True, help="a configuration, such as -,2,1")
    models.add_model(parser)
    what = parser.add_mutually_exclusive_group()
    what.add_argument("--log", action="store_true", help="its logarithm, which cannot underflow")
    what.add_argument("--trace", action="store_true", help="the trace (4.4), not normalised")
    _add_method(parser)


def probability(args: Namespace) -> bool:
    """the stationary probability of one configuration"""
    config, method = models.config(args), _method(args)
    zrp: Any = models.process(args, len(config))
    name = "probability"
    if models.chosen(args).excludes:
        _require_plain(args, args.trace)
    plain = method == _PLAIN
    ok, notes, title = True, list[str](), _title(zrp)
    if args.trace:
        name, pattern, value = "trace", "Tr({})", zrp.trace(config, **method)
    elif args.log and not plain:
        raise InputError("--log needs --method trace")
    elif args.log:
        name, pattern, value = "log_probability", "log P({})", zrp.log_probability(config)
    elif plain:
        pattern, value = "P({})", zrp.probability(config)
    else:
        state = zrp.stationary(sector_of(config), **method)
        title, pattern, value = state._title(), "P({})", state[config]
        ok, notes = _state_notes(args, state)
    if args.check and models.chosen(args).excludes:
        ok, notes = _state_notes(args, zrp.stationary(sector_of(config)))
    elif args.check and not notes:
        from ..checks.stationary import check_balance

        report = check_balance(zrp, config)
        ok, notes = report.ok, [output.agreement(report)]
    if isinstance(value, float) and value == 0 and name == "probability":
        notes.append("the value is below the range of a float: use --log or --digits")
    rows = [(format_config(config), value)]
    output.emit(args, Table(title, ["configuration", name], rows, notes, equation=pattern))
    return ok


def _normalization_options(parser: ArgumentParser) -> None:
    models.add_sector(parser)
    parser.add_argument("--log", action="store_true", help="its logarithm")


def normalization(args: Namespace) -> None:
    """G_k, the sum of the traces of a sector"""
    zrp, sector = models.process(args), lists.counts(args.sector, "--sector")
    name = "log_normalization" if args.log else "normalization"
    rows = [(",".join(map(str, sector)), getattr(zrp, name)(sector))]
    pattern = "log G({})" if args.log else "G({})"
    output.emit(args, Table(_title(zrp), ["sector", name], rows, equation=pattern))


def _convergence_options(parser: ArgumentParser) -> None:
    arguments.add(parser, "sector", required=["sector"])
    options.add_ring(parser)
    parser.set_defaults(model="zero-range")
    parser.add_argument(
        "--cutoffs", metavar="LIST", help="default: ten, from just above the sector"
    )
    options.add_plot(parser)


def convergence(args: Namespace) -> None:
    """the error of the truncated trace against the cutoff"""
    from ..checks.stationary import cutoff_convergence

    zrp, sector = models.process(args), lists.counts(args.sector, "--sector")
    default = range(max(sector) + 1, max(sector) + 21, 2)
    cutoffs = default if args.cutoffs is None else lists.counts(args.cutoffs, "--cutoffs")
    rows = cutoff_convergence(zrp, sector, cutoffs)
    title = "Largest relative error of method fock; " + zrp._parameters.describe()
    output.emit(args, Table(title, ["cutoff", "error", "bound"], rows))
    output.draw(args, lambda plot, ax: plot.cutoff_error(rows, ax))


COMMANDS = [
    Command(
        "stationary",
        stationary,
        _stationary_options,
        "--sector 1,1 --q 1/3 --mu 1/5,1/7,1/4 --check",
    ),
    Command(
        "probability",
        probability,
        _probability_options,
        "--config=-,2,1 --q 0.3 --mu 0.2 --digits 50",
    ),
    Command(
        "normalization",
        normalization,
        _normalization_options,
        "--sector 1,1 --q q --mu mu --sites 3",
    ),
    Command(
        "convergence", convergence, _convergence_options, "--sector 2,1 --q 0.5 --mu 0.3 --sites 3"
    ),
    Command("show", show, _show_options, "state.json --format latex"),
]
