"""Commands for rings too large to list: samples, observables and simulation.

Sites and species are numbered from 1 here, as in the paper.
"""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.arrays import Array
from ..core.configurations import format_sites, parse_config
from ..core.display.table import Table
from ..core.errors import InputError
from ..core.sectors import Sector
from . import models, options, output
from .options import Command

if TYPE_CHECKING:
    from ..process import ZeroRangeProcess


def ring_of(args: Namespace) -> tuple["ZeroRangeProcess", tuple[int, ...], str]:
    zrp, sector = options.process(args), options.counts(args.sector, "--sector")
    return zrp, sector, f"{zrp._sector(sector).name}; {zrp._parameters.describe()}"


def numbered(*arrays: Array) -> Iterator[tuple[Any, ...]]:
    """For each entry: its indices from 1, then its value in each array."""
    for at in np.ndindex(arrays[0].shape):
        yield *(i + 1 for i in at), *(array.item(at) for array in arrays)


def seed_of(args: Namespace) -> int:
    """The given seed, or a fresh one. The title shows it, so that any run can be repeated."""
    given = options.whole(args.seed, "--seed")
    return int(np.random.default_rng().integers(2**32) if given is None else given)


def _sample_options(parser: ArgumentParser) -> None:
    options.add_sector(parser, models.add_model)
    parser.add_argument("--size", default="1", metavar="N", help="number of samples (default 1)")
    parser.add_argument("--seed", help="an integer, to repeat a run")
    options.add_executor(parser)
    options.add_plot(parser)


def sample(args: Namespace) -> None:
    """exact, independent draws from the stationary state"""
    sector, seed = options.counts(args.sector, "--sector"), seed_of(args)
    zrp = models.process(args, places=sum(sector))
    name = f"{Sector(sector, zrp.sites).name}; {zrp._parameters.describe()}"
    size = options.whole(args.size, "--size", 1)
    samples = zrp.sample(sector, size, seed, executor=options.executor(args))
    rows = enumerate((format_sites(config.tolist()) for config in samples), 1)
    output.emit(args, Table(f"Samples of {name}; seed {seed}", ["sample", "configuration"], rows))
    output.draw(args, lambda plot, ax: plot.configuration(samples[0], ax))


def _density_options(parser: ArgumentParser) -> None:
    options.add_sector(parser)
    options.add_plot(parser)


def density(args: Namespace) -> None:
    """the mean occupation of each site by each species"""
    zrp, sector, name = ring_of(args)
    values = zrp.density(sector)
    output.emit(args, Table(f"Density in {name}", ["site", "species", "density"], numbered(values)))
    output.draw(args, lambda plot, ax: plot.density_profile(values, ax))


def _occupation_options(parser: ArgumentParser) -> None:
    options.add_sector(parser)
    parser.add_argument("--species", metavar="A", help="from 1 (default: all together)")
    parser.add_argument("--site", default="1", metavar="J", help="from 1 (default 1)")


def occupation(args: Namespace) -> None:
    """the law of the number of particles at one site"""
    zrp, sector, name = ring_of(args)
    species = options.ordinal(args.species, "--species", len(sector))
    site = options.ordinal(args.site, "--site", zrp.sites)
    rows = enumerate(zrp.occupation_law(sector, species, site).tolist())
    which = "all species" if species is None else f"species {species + 1}"
    title = f"Occupation of site {site + 1} by {which} in {name}"
    output.emit(args, Table(title, ["particles", "probability"], rows))


def _current_options(parser: ArgumentParser) -> None:
    options.add_sector(parser)
    options.add_rates(parser)


def current(args: Namespace) -> None:
    """the mean flow of each species across a bond"""
    zrp, sector, name = ring_of(args)
    values = zrp.current(sector, **options.given_numbers(args, "lam", "right", "left"))
    title = f"Current per {'unit time' if args.lam is None else 'step'} in {name}"
    output.emit(args, Table(title, ["species", "current"], numbered(values)))


def _covariance_options(parser: ArgumentParser) -> None:
    _density_options(parser)
    parser.add_argument("--site", default="1", metavar="J", help="from 1 (default 1)")


def covariance(args: Namespace) -> None:
    """covariances of the occupations of one site with those of every site"""
    zrp, sector, name = ring_of(args)
    site = options.ordinal(args.site, "--site", zrp.sites)
    values = zrp.covariance(sector, site)
    title = f"Covariance of species a at site {site + 1} with b at each site, in {name}"
    output.emit(args, Table(title, ["site", "a", "b", "covariance"], numbered(values)))
    output.draw(args, lambda plot, ax: plot.covariance(values, ax, site=site))


def _simulate_options(parser: ArgumentParser) -> None:
    add, start = parser.add_argument, parser.add_mutually_exclusive_group(required=True)
    start.add_argument("--sector", metavar="K", help="start from an exact sample of this sector")
    start.add_argument("--config", help="start from this configuration")
    options.add_ring(parser)
    options.add_rates(parser)
    add("--time", required=True, help="the length of the run; with --lam, in steps")
    add("--burn-in", default="0", metavar="TIME", help="run this long first (default 0)")
    add("--frames", default="1000", metavar="N", help="number of snapshots (default 1000)")
    add("--boundary", choices=("periodic", "mixed"), default="periodic", help="mixed: open chain")
    add("--seed", help="an integer, to repeat a run")
    add("--trajectory", action="store_true", help="print the snapshots, not their average")
    options.add_plot(parser)


def simulate(args: Namespace) -> None:
    """run the dynamics, and average the density over time"""
    config = None if args.config is None else parse_config(args.config)
    zrp, seed = options.process(args, len(config) if config else None), seed_of(args)
    settings = options.given_numbers(args, "time", "burn_in", "lam", "right", "left")
    if args.lam is not None:
        settings["time"] = options.whole(args.time, "--time")
        settings["burn_in"] = options.whole(args.burn_in, "--burn-in")
    frames = options.whole(args.frames, "--frames", 1)
    start = config or options.counts(args.sector, "--sector")
    run = zrp.simulate(start, boundary=args.boundary, frames=frames, seed=seed, **settings)
    name = f"{zrp.sites} sites; {zrp._parameters.describe()}; seed {seed}"
    if args.trajectory:
        rows = zip(
            run.times.tolist(), (format_sites(x.tolist()) for x in run.occupations), strict=True
        )
        table = Table(f"A run on {name}", ["time", "configuration"], rows)
    elif len(run.times) < 3:
        raise InputError("an average needs --frames and --time of 2 or more: use --trajectory")
    else:
        columns = ["site", "species", "density", "error"]
        table = Table(f"Time average on {name}", columns, numbered(*run.average()))
    output.emit(args, table)
    output.draw(args, lambda plot, ax: plot.space_time(run, ax))


_RING = "--sector 2,3 --q 1/2 --mu 1/5,1/3,1/3,1/2"
COMMANDS: list[Command] = [
    ("sample", sample, _sample_options, _RING + " --size 5 --seed 1"),
    ("density", density, _density_options, _RING),
    ("occupation", occupation, _occupation_options, _RING + " --species 2"),
    ("current", current, _current_options, _RING + " --lam 3/4"),
    ("covariance", covariance, _covariance_options, _RING),
    ("simulate", simulate, _simulate_options, _RING + " --time 100 --seed 1"),
]
