"""Commands for operators and R matrices."""

from argparse import ArgumentParser, Namespace

from ..core.display.table import Table
from ..core.errors import InputError
from ..core.matrix import Matrix
from . import lists, options, output
from .options import Command

SUBJECT = "operators and R matrices"


def _matrix_table(title: str, matrix: Matrix) -> Table:
    name = matrix.labels.format
    rows = ((name(out), name(into), value) for (out, into), value in matrix.items())
    return Table(f"{title}: the non-zero entries", ["out", "in", "value"], rows)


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

    alpha, degree = lists.counts(args.alpha, "--alpha"), options.whole(args.degree, "--degree")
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

    w = lists.numbers(args.w, "--w", exact=options.is_exact(args))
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
    epsilon = lists.counts(args.epsilon, "--epsilon")
    if args.factorized == (args.z is not None):
        raise InputError("give either --z or --factorized")
    if args.factorized:
        matrix = factorized_r_matrix(l, m, q, epsilon, args.stochastic)
    else:
        matrix = r_matrix(l, m, options.number(args, "z"), q, epsilon, args.stochastic)
    title = f"{'S' if args.stochastic else 'R'} on {matrix.labels.name}"
    output.emit(args, _matrix_table(title, matrix))


COMMANDS = [
    Command("operator", operator, _operator_options, "--alpha 1,0,2"),
    Command(
        "generating-function",
        generating_function,
        _generating_options,
        "--w x,y --q q --lam lambda --cutoff 2 --degree 1",
    ),
    Command("rmatrix", rmatrix, _rmatrix_options, "--l 1 --m 1 --q q --z z --stochastic"),
]
