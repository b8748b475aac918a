"""Commands that draw random configurations: exact samples, and runs of the dynamics."""

from argparse import ArgumentParser, Namespace

import numpy as np

from ..core.arrays import Array
from ..core.configurations import format_sites
from ..core.display.table import Table
from ..core.errors import InputError
from . import arguments, lists, models, options, output
from .options import Command

SUBJECT = "random configurations"


def sample_table(where: str, samples: Array, seed: int) -> Table:
    rows = enumerate((format_sites(config.tolist()) for config in samples), 1)
    return Table(f"Samples of {where}; seed {seed}", ["sample", "configuration"], rows)


def _sample_options(parser: ArgumentParser) -> None:
    models.add_sector(parser)
    parser.add_argument("--size", default="1", metavar="N", help="number of samples (default 1)")
    arguments.add(parser, "seed")
    options.add_executor(parser)
    options.add_plot(parser)


def sample(args: Namespace) -> None:
    """exact, independent draws from the stationary state"""
    sector, process = lists.counts(args.sector, "--sector"), models.process(args)
    size, seed = options.whole(args.size, "--size", 1), options.seed(args)
    samples = process.sample(sector, size, seed, executor=options.executor(args))
    output.emit(args, sample_table(models.where(process, sector), samples, seed))
    hole = models.chosen(args).excludes
    output.draw(args, lambda plot, ax: plot.configuration(samples[0], ax, hole=hole))


def _simulate_options(parser: ArgumentParser) -> None:
    add, start = parser.add_argument, parser.add_mutually_exclusive_group(required=True)
    start.add_argument("--sector", metavar="K", help="start from an exact sample of this sector")
    start.add_argument("--config", help="start from this configuration")
    models.add_model(parser)
    arguments.add(parser, *arguments.RATES, "seed")
    add("--time", required=True, help="the length of the run; with --lam, in steps")
    add("--burn-in", default="0", metavar="TIME", help="run this long first (default 0)")
    add("--frames", default="1000", metavar="N", help="number of snapshots (default 1000)")
    add("--boundary", choices=("periodic", "mixed"), default="periodic", help="mixed: open chain")
    add("--trajectory", action="store_true", help="print the snapshots, not their average")
    options.add_plot(parser)


def simulate(args: Namespace) -> None:
    """run the dynamics, and average the density over time"""
    method = models.chosen(args).method("simulate")
    config = None if args.config is None else options.config(args)
    zrp, seed = models.process(args, len(config) if config else None), options.seed(args)
    settings = {**options.given_numbers(args, "time", "burn_in"), **models.rates(args)}
    if args.lam is not None:
        settings["time"] = options.whole(args.time, "--time")
        settings["burn_in"] = options.whole(args.burn_in, "--burn-in")
    frames = options.whole(args.frames, "--frames", 1)
    start = config or lists.counts(args.sector, "--sector")
    run = method(zrp, start, boundary=args.boundary, frames=frames, seed=seed, **settings)
    name = f"{zrp.sites} sites; {zrp._parameters.describe()}; seed {seed}"
    if args.trajectory:
        configs = (format_sites(config.tolist()) for config in run.occupations)
        rows = zip(run.times.tolist(), configs, strict=True)
        table = Table(f"A run on {name}", ["time", "configuration"], rows)
    elif len(run.times) < 3:
        raise InputError("an average needs --frames and --time of 2 or more: use --trajectory")
    else:
        columns = ["site", "species", "density", "error"]
        mean, error = run.average()
        places = np.ndindex(mean.shape)
        means = [(j + 1, a + 1, mean.item(j, a), error.item(j, a)) for j, a in places]
        table = Table(f"Time average on {name}", columns, means)
    output.emit(args, table)
    output.draw(args, lambda plot, ax: plot.space_time(run, ax))


_RING = "--sector 2,3 --q 1/2 --mu 1/5,1/3,1/3,1/2"
COMMANDS = [
    Command("sample", sample, _sample_options, _RING + " --size 5 --seed 1"),
    Command("simulate", simulate, _simulate_options, _RING + " --time 100 --seed 1"),
]
