"""Commands that check the identities of the paper."""

from argparse import ArgumentParser, Namespace
from functools import partial

from ..core.display.table import Table
from ..core.errors import InputError
from . import lists, options, output
from .options import Command

SUBJECT = "checks"


def _verify_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "topic",
        nargs="?",
        help="r-matrix, transfer, markov, stationary, zf, algebra, tetrahedron, appendix, "
        "proofs, bethe or exclusion; "
        "a number like 2.6; or a word like yang-baxter (default: everything)",
    )
    add("--size", default="1", metavar="N", help="larger spaces and sectors (default 1)")
    add("--points", default="2", metavar="N", help="random points for each claim (default 2)")
    add("--seed", default="0", help="the seed of those points (default 0)")


def verify(args: Namespace) -> bool:
    """check the claims of the paper in exact arithmetic"""
    from ..checks import verify as claims

    size, points = options.whole(args.size, "--size", 1), options.whole(args.points, "--points", 1)
    seed = options.whole(args.seed, "--seed")
    rows = claims.verify(args.topic, size=size, points=points, seed=seed)
    output.emit(args, rows._table())
    return rows.ok


def _check_zf_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--alpha", help="the index of the left operator: 1,1")
    add("--beta", help="the index of the right operator")
    add("--species", metavar="N", help="in place of --alpha and --beta: check every pair")
    add("--particles", metavar="M", help="with --species: the most particles in an index")
    options.add_numbers(parser)
    add("--mu", required=True, help="the parameter of the left operator")
    add("--lam", "--lambda", required=True, help="the parameter of the right operator")
    rows = parser.add_mutually_exclusive_group().add_argument
    rows(
        "--height",
        metavar="H",
        help="compare whole rows up to this total height (default 3, or less for n > 5)",
    )
    rows("--cutoff", metavar="D", help="use matrices with D states in each Fock space")


def check_zf(args: Namespace) -> bool:
    """check the ZF relations (5.4) and (5.6)"""
    from ..checks import zf

    given = [x is not None for x in (args.alpha, args.beta, args.species, args.particles)]
    if given == [True, True, False, False]:
        alpha, beta = lists.counts(args.alpha, "--alpha"), lists.counts(args.beta, "--beta")
        title, check = f"alpha = {alpha}, beta = {beta}", partial(zf.check_zf, alpha, beta)
    elif given == [False, False, True, True]:
        n = lists.whole_number(args.species, "--species", 1)
        most = lists.whole_number(args.particles, "--particles")
        title = f"{n} species, |alpha| and |beta| up to {most}"
        check = partial(zf.check_zf_all, n, most)
    else:
        raise InputError("give --alpha and --beta, or --species and --particles")
    cutoff = options.whole(args.cutoff, "--cutoff", 1)
    height = options.whole(args.height, "--height")
    values = options.given_numbers(args, "mu", "lam", "q") | {"cutoff": cutoff, "height": height}
    reports = [check(form=form, **values) for form in ("X", "Z")]
    rows = [(x.description, x.checked, x.residual, "holds" if x.ok else "FAIL") for x in reports]
    notes = [
        f"{x.description} fails {x.first_failure}; entries that differ: {x.differing}"
        for x in reports
        if not x.ok
    ]
    output.emit(args, Table(title, ["relation", "entries", "residual", "verdict"], rows, notes))
    return all(reports)


COMMANDS = [
    Command("verify", verify, _verify_options, "2.6 --points 4"),
    Command(
        "check-zf", check_zf, _check_zf_options, "--alpha 1,1 --beta 0,2 --q 1/3 --mu 1/5 --lam 1/2"
    ),
]
