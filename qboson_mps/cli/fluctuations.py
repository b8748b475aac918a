"""Commands for laws and means, the gap, the current's cumulants, and the infinite line."""

import itertools
import math
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.configurations import format_sites
from ..core.display.table import Table
from ..core.errors import InputError
from ..core.numbers.numerals import parse_number, quoted
from ..io.mu_list import split_list
from . import options, output
from .observables import numbered, ring_of, seed_of
from .options import Command


def _law_table(title: str, law: Array) -> Table:
    rows = ((*alpha, law.item(alpha)) for alpha in np.ndindex(law.shape))
    return Table(title, [*(f"species_{a + 1}" for a in range(law.ndim)), "probability"], rows)


def _joint_law_options(parser: ArgumentParser) -> None:
    options.add_sector(parser)
    parser.add_argument("--site", default="1", metavar="J", help="from 1 (default 1)")


def joint_law(args: Namespace) -> None:
    """the law of all species together at one site"""
    zrp, sector, name = ring_of(args)
    site = options.ordinal(args.site, "--site", zrp.sites)
    output.emit(args, _law_table(f"Law of site {site + 1} in {name}", zrp.joint_law(sector, site)))


@dataclass(frozen=True)
class Moment:
    """A product of occupations, each at (site, species) from 0."""

    factors: tuple[tuple[int, ...], ...]

    @classmethod
    def parse(cls, text: str) -> "Moment":
        pairs = [item.split(":") for item in split_list(text)]
        if any(len(pair) != 2 for pair in pairs):
            raise InputError(f"--moment must be like 1:1,3:2 (site:species), not {quoted(text)}")
        return cls(
            tuple(
                tuple(options.whole(x, "each number in --moment", 1) - 1 for x in pair)
                for pair in pairs
            )
        )

    def __call__(self, configs: Array) -> Array:
        if (np.array(self.factors) >= configs.shape[1:]).any():
            raise InputError("--moment names a site or a species that there is not")
        return np.asarray(math.prod(configs[:, j, a].astype(object) for j, a in self.factors))


def add_expectation(parser: ArgumentParser, *, required: bool = True) -> None:
    add = parser.add_argument
    add("--moment", required=required, help="a product of occupations, each site:species: 1:1,3:2")
    add("--samples", metavar="N", help="estimate it from N samples (default: the exact sum)")
    add("--seed", help="an integer, to repeat a run")


def _expectation_options(parser: ArgumentParser) -> None:
    options.add_sector(parser)
    add_expectation(parser)
    options.add_executor(parser)


def expectation(args: Namespace) -> None:
    """the mean of a product of occupations"""
    (zrp, sector, name), samples = ring_of(args), options.whole(args.samples, "--samples", 2)
    seed, executor = seed_of(args) if samples else None, options.executor(args)
    found = zrp.expectation(Moment.parse(args.moment), sector, samples, seed, executor=executor)
    title = f"Expectation in {name}" + (f"; {samples} samples, seed {seed}" if samples else "")
    output.emit(args, Table(title, ["moment", "mean", "error"], [(args.moment, *found)]))


def _layers(args: Namespace) -> Iterator[tuple[int, dict[str, Any]]]:
    """The particles of species 1..a together for each a, with the dynamics."""
    sector = options.counts(args.sector, "--sector")
    rates = options.given_numbers(args, "lam", "right", "left")
    return ((K, rates) for K in dict.fromkeys(itertools.accumulate(sector)) if K or not any(sector))


def _dynamics_options(parser: ArgumentParser) -> None:
    options.add_sector(parser)
    options.add_rates(parser)


def slowest_mode(args: Namespace) -> None:
    """the spectral gap of one species, from the Bethe equations"""
    (zrp, _, name), rows = ring_of(args), []
    for K, rates in _layers(args):
        value = zrp.slowest_mode(K, **rates)
        rows.append((K, value.real, value.imag, _gap(args, value)))
    several = len(rows) > 1
    notes = ["each row is one species: the least is only an upper bound on the gap of the sector"]
    columns = ["particles", "real", "imaginary", "upper_bound" if several else "gap"]
    output.emit(args, Table(f"Slowest mode in {name}", columns, rows, notes * several))


def _gap(args: Namespace, value: Any) -> Any:
    """-Re E, or -log |Lambda|."""
    from ..core.numbers.kinds import field_of

    field = field_of(value.real, digits=options.digits(args))
    element = value if field.native else field.convert(value)
    if args.lam is None:
        return field.export(-element.real)
    return (
        -math.log(abs(value)) if field.native else field.export(-element.context.log(abs(element)))
    )


def _cumulants_options(parser: ArgumentParser) -> None:
    _dynamics_options(parser)
    parser.add_argument("--order", default="4", metavar="R", help="the highest order (default 4)")


def current_cumulants(args: Namespace) -> None:
    """the cumulants of the number of particles that cross a bond"""
    (zrp, _, name), order = ring_of(args), options.whole(args.order, "--order", 1)
    rows = [
        (K, *row)
        for K, rates in _layers(args)
        for row in numbered(zrp.current_cumulants(K, order, **rates))
    ]
    notes = ["particles counts species 1..a together"] * (len(rows) > order)
    title = f"Cumulants per {'unit time' if args.lam is None else 'step'} in {name}"
    output.emit(args, Table(title, ["particles", "order", "cumulant"], rows, notes))


def add_line(parser: ArgumentParser, *, required: bool = True) -> None:
    parser.add_argument(
        "--densities", required=required, metavar="LIST", help="one a species: 1,0.5"
    )
    parser.add_argument("--distances", metavar="LIST", help="for a covariance (default -3 to 3)")


def densities(args: Namespace) -> list[Any]:
    return [
        parse_number(x, "--densities", exact=options.is_exact(args))
        for x in split_list(args.densities)
    ]


def distances(args: Namespace) -> list[int]:
    given = split_list(args.distances or "-3,-2,-1,0,1,2,3")
    return [options.whole(text, "each of --distances", None) for text in given]


def _line_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("quantity", choices=("current", "joint-law", "covariance", "sample"))
    add("--q", required=True, help="a ratio or a decimal")
    add("--mu", required=True, help="one value, for every site")
    add_line(parser)
    options.add_rates(parser)
    add(
        "--length",
        default="10",
        metavar="L",
        help="for sample: the sites of the window (default 10)",
    )
    add("--size", default="1", metavar="N", help="for sample: their number (default 1)")
    add("--seed", help="an integer, to repeat a run")
    parser.set_defaults(exact=False, digits=None)


def line(args: Namespace) -> None:
    """the infinite line at given densities"""
    from ..line import InfiniteLine

    own = InfiniteLine(options.number(args, "q"), options.number(args, "mu"), densities(args))
    name = f"the infinite line at densities {args.densities}; {own._parameters.describe()}"
    if args.quantity == "current":
        flows = own.current(**options.given_numbers(args, "lam", "right", "left"))
        table = Table(f"Current on {name}", ["species", "current"], numbered(flows))
    elif args.quantity == "joint-law":
        table = _law_table(f"Law of a site on {name}", own.joint_law())
    elif args.quantity == "covariance":
        far = distances(args)
        rows = ((far[at - 1], *rest) for at, *rest in numbered(own.covariance(far)))
        table = Table(
            f"Covariance of species a with b at a distance, on {name}",
            ["distance", "a", "b", "covariance"],
            rows,
        )
    else:
        length = options.whole(args.length, "--length", 1)
        size = options.whole(args.size, "--size", 1)
        seed = seed_of(args)
        windows = enumerate((format_sites(x.tolist()) for x in own.sample(length, size, seed)), 1)
        table = Table(f"Samples of {name}; seed {seed}", ["sample", "configuration"], windows)
    output.emit(args, table)


_RING = "--q 1/2 --mu 1/3 --sites 4"
COMMANDS: list[Command] = [
    ("joint-law", joint_law, _joint_law_options, f"--sector 2,3 {_RING}"),
    ("expectation", expectation, _expectation_options, f"--sector 2,3 {_RING} --moment 1:1,2:2"),
    ("slowest-mode", slowest_mode, _dynamics_options, "--sector 100 --q 0.5 --mu 0.3 --sites 100"),
    ("current-cumulants", current_cumulants, _cumulants_options, f"--sector 3 {_RING}"),
    ("line", line, _line_options, "covariance --q 0.5 --mu 0.3 --densities 1,1"),
]
