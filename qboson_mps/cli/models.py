"""The choice of a process."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterable
from typing import Any

from ..batch.models import MODELS, Arguments, Model, called, parameters_of
from ..core.configurations import Config, format_counts, format_site
from ..core.errors import InputError
from . import arguments, options


def add_model(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--model",
        choices=MODELS,
        default="zero-range",
        help="default: zero-range. For exclusion and asep, the last component is the hole",
    )
    options.add_ring(parser, required=False)
    arguments.add(parser, "capacities", "w")


def add_sector(parser: ArgumentParser) -> None:
    arguments.add(parser, "sector", required=["sector"])
    add_model(parser)


def chosen(args: Namespace) -> Model:
    return MODELS[getattr(args, "model", "zero-range")]


def require_applicable(args: Namespace, names: Iterable[str], taken: Iterable[str]) -> None:
    """Refuse any of these options that the model has no use for."""
    for name in names:
        if vars(args).get(name) is not None and name.partition("_")[0] not in taken:
            raise InputError(f"{options.flag_of(name)} does not apply to --model {args.model}")


def settings(args: Namespace, model: Model) -> dict[str, Any]:
    """The arguments of the model that the options give."""
    taken = parameters_of(model.build)
    if "model" in vars(args) and model in MODELS.values():
        require_applicable(args, ("q", "mu", "mu_file", "mu_column", "capacities", "w"), taken)
        require_applicable(args, arguments.RATES if model.rates or model.excludes else (), ())
    readers: dict[str, Callable[[], Any]] = {
        "q": lambda: options.number(args, "q"),
        "mu": lambda: options.mu(args),
        "sites": lambda: options.whole(args.sites, "--sites", 1),
        "digits": lambda: options.digits(args),
    }
    found = {name: read() for name, read in readers.items() if name in taken}
    return {k: v for k, v in found.items() if v is not None} | arguments.read(args, taken)


def process(args: Namespace, sites: int | None = None) -> Any:
    """The process that the options describe. If they leave its length open, that is `sites`."""
    model = chosen(args)
    given = settings(args, model)
    listed = isinstance(given.get("mu"), list) or len(given.get("capacities", ())) > 1
    if sites and not listed:
        given.setdefault("sites", sites)
    arguments.require_given(parameters_of(model.build), given, f"--model {args.model}")
    if "mu" in given and not listed and "sites" not in given:
        raise InputError("--mu is a single value, so --sites must be given")
    return called(model.build, given)


def rates(args: Namespace) -> Arguments:
    """lam, right and left, from the options or from the name of the model."""
    return chosen(args).rates or arguments.read(args, arguments.RATES)


def where(process: Any, sector: tuple[int, ...]) -> str:
    """For a title."""
    ring = f"{process.sites} sites; {process._parameters.describe()}"
    return f"sector {format_counts(sector)} on {ring}"


def config(args: Namespace) -> Config:
    """--config. An exclusion process has no empty site where it has a capacity."""
    found = options.config(args)
    if getattr(args, "model", None) == "asep" and not all(map(any, found)):
        hole = len(found[0]) + 1
        example = ",".join(format_site(site) if any(site) else str(hole) for site in found)
        raise InputError(f"a hole of the ASEP is its largest label, not 0: write {example}")
    return found
