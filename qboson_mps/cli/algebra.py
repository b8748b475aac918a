"""Commands for operators, R matrices and the identities of the paper."""

from argparse import ArgumentParser, Namespace

from ..core.display.table import Table
from ..core.errors import InputError
from ..core.matrix import Matrix
from ..core.numbers.numerals import parse_number
from ..io.mu_list import split_list
from . import options, output
from .options import Command


def _matrix_table(title: str, matrix: Matrix) -> Table:
    name = matrix.labels.format
    rows = ((name(out), name(into), value) for (out, into), value in matrix.items())
    return Table(f"{title}: the non-zero entries", ["out", "in", "value"], rows)


def _check_zf_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--alpha", required=True, help="the index of the left operator: 1,1")
    add("--beta", required=True, help="the index of the right operator")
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

    alpha, beta = options.counts(args.alpha, "--alpha"), options.counts(args.beta, "--beta")
    cutoff = options.whole(args.cutoff, "--cutoff", 1)
    height = options.whole(args.height, "--height")
    if cutoff is None and height is None:
        height = zf.default_height(len(alpha))
    values = options.given_numbers(args, "mu", "lam", "q") | {"cutoff": cutoff, "height": height}
    reports = [zf.check_zf(alpha, beta, form=form, **values) for form in ("X", "Z")]
    rows = [(x.description, x.checked, x.residual, "holds" if x.ok else "FAIL") for x in reports]
    notes = [f"{x.description} fails {x.first_failure}" for x in reports if not x.ok]
    where = f"cutoff {cutoff}" if cutoff else f"no cutoff, rows up to height {height}"
    title = f"alpha = {alpha}, beta = {beta}, {where}"
    output.emit(args, Table(title, ["relation", "entries", "residual", "verdict"], rows, notes))
    return all(reports)


def _operator_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--alpha", required=True, help="the particles of each species at the site: 1,0,2")
    options.add_numbers(parser, required=False)
    add("--mu", default="mu", help="a ratio, a decimal or a name (default: mu)")
    add("--degree", metavar="N", help="expand it, up to N factors b")
    parser.set_defaults(q="q")


def operator(args: Namespace) -> None:
    """X_alpha(mu) in the q-bosons b, c and k: Theorem 5.2"""
    from ..bosons.zf import ZFAlgebra

    alpha, degree = options.counts(args.alpha, "--alpha"), options.whole(args.degree, "--degree")
    X = ZFAlgebra(len(alpha), options.number(args, "q")).X(alpha, options.number(args, "mu"))
    title = "Theorem 5.2" + (f", to degree {degree} in b" if degree is not None else "")
    rows = [(",".join(map(str, alpha)), X if degree is None else X.expand(degree))]
    output.emit(args, Table(title, ["alpha", "operator"], rows, equation="X({})", factored=True))


def _generating_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--w", required=True, help="one value or name for each species: x,y")
    options.add_numbers(parser)
    add("--lam", "--lambda", required=True, help="the spectral parameter")
    add("--cutoff", required=True, metavar="D", help="states in each Fock space")
    add("--degree", required=True, metavar="N", help="the highest total degree in w")


def generating_function(args: Namespace) -> None:
    """the operator A(lambda|w) of (5.18), as a series in w"""
    from ..bosons.zf import ZFAlgebra

    w = [parse_number(item, "--w", exact=options.is_exact(args)) for item in split_list(args.w)]
    zf = ZFAlgebra(len(w), options.number(args, "q"), options.whole(args.cutoff, "--cutoff", 1))
    degree = options.whole(args.degree, "--degree")
    matrix = zf.generating_function(options.number(args, "lam"), w, degree)
    output.emit(args, _matrix_table(f"A(lambda|w) to degree {degree}", matrix))


def _rmatrix_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--l", required=True, help="the degree of the first space")
    add("--m", required=True, help="the degree of the second space")
    add("--epsilon", default="0,0", help="n + 1 zeros and ones (default 0,0)")
    options.add_numbers(parser)
    add("--z", help="the spectral parameter")
    add("--factorized", action="store_true", help="in place of --z: Theorem 6.6, at z = q^(l-m)")
    add("--stochastic", action="store_true", help="S(z) of (2.5) in place of R(z)")


def rmatrix(args: Namespace) -> None:
    """the quantum R matrix R^{l,m}(z), or its stochastic gauge"""
    from ..rmatrix.quantum import factorized_r_matrix, r_matrix

    l, m, q = options.whole(args.l, "--l"), options.whole(args.m, "--m"), options.number(args, "q")
    epsilon = options.counts(args.epsilon, "--epsilon")
    if args.factorized == (args.z is not None):
        raise InputError("give either --z or --factorized")
    if args.factorized:
        matrix = factorized_r_matrix(l, m, q, epsilon, args.stochastic)
    else:
        matrix = r_matrix(l, m, options.number(args, "z"), q, epsilon, args.stochastic)
    output.emit(args, _matrix_table(f"{'RS'[args.stochastic]} on {matrix.labels.name}", matrix))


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
    rows = claims.verify(
        args.topic, size=size, points=points, seed=options.whole(args.seed, "--seed")
    )
    output.emit(args, rows._table())
    return rows.ok


COMMANDS: list[Command] = [
    ("check-zf", check_zf, _check_zf_options, "--alpha 1,1 --beta 0,2 --q 1/3 --mu 1/5 --lam 1/2"),
    ("operator", operator, _operator_options, "--alpha 1,0,2"),
    (
        "generating-function",
        generating_function,
        _generating_options,
        "--w x,y --q q --lam lambda --cutoff 2 --degree 1",
    ),
    ("rmatrix", rmatrix, _rmatrix_options, "--l 1 --m 1 --q q --z z --stochastic"),
    ("verify", verify, _verify_options, "2.6 --points 4"),
]
