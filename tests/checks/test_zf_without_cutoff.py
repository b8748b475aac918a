"""The check of the ZF relation on whole rows, which needs no cutoff."""

import functools
import itertools
from dataclasses import replace
from fractions import Fraction as F

import mpmath
import numpy as np
import pytest
import sympy
from helpers import inside, says, slow, words
from hypothesis import given
from hypothesis import strategies as st

import qboson_mps as qb

pytestmark = pytest.mark.floats

q, zeta, lam, x, y = sympy.symbols("q zeta lambda x y")
Q, MU, LAM = F(2, 7), F(1, 5), F(3, 4)


@given(
    st.sampled_from([(1, 1), (2, 5), (3, 3), (4, 1)]),
    inside,
    inside,
    inside,
    st.sampled_from("XZ"),
    st.data(),
)
def test_the_zf_residual_is_exactly_zero(shape, q, mu, lam, form, data):
    alpha, beta = (data.draw(st.tuples(*[st.integers(0, 2)] * shape[0])) for _ in range(2))
    report = qb.check_zf(alpha, beta, mu, lam, q, height=shape[1], form=form)
    assert (report.ok, report.residual, type(report.residual)) == (True, 0, F)
    assert report.checked > 0


@pytest.mark.parametrize("kind", [float, complex, mpmath.mpf, lambda v: sympy.Symbol(f"x{v}")])
def test_the_zf_check_in_other_kinds(kind):
    assert (
        qb.check_zf((1, 0, 1), (0, 1, 1), kind(0.2), kind(0.7), kind(0.4), height=2).checked == 62
    )


@pytest.mark.parametrize(
    ("q", "mu", "lam"),
    [(1e-12, 0.3, 0.5), (1 - 1e-12, 0.3, 1e-9), (40.0, 3.0, 2.0), (0.0, 1 - 1e-12, 0.5)],
)
def test_the_zf_check_at_hard_floats(q, mu, lam):
    assert qb.check_zf((1, 1, 1), (2, 0, 1), mu, lam, q)


def test_five_and_six_species():
    assert qb.check_zf((1, 1, 0, 0, 1), (0, 1, 0, 1, 0), MU, LAM, Q, height=3).checked == 12507
    assert qb.check_zf((1, 0, 1, 0, 0, 1), (0, 1, 0, 0, 1, 0), MU, LAM, Q).ok


def test_rows_with_no_cutoff_are_those_of_large_matrices():
    zf = qb.ZFAlgebra(3, Q)
    free = qb.check_zf(
        (1, 0, 1),
        (0, 1, 0),
        MU,
        LAM,
        Q,
        operator=lambda a, m: zf.X(a, m) * (1 + a[0] * a[2]),
        rows=[(1, 1, 0)],
    )
    (out, into), X = free.first_failure.where, functools.partial(qb.zf_operator, q=Q, cutoff=5)
    assert free.first_failure.left == 2 * (X((1, 0, 1), MU) @ X((0, 1, 0), LAM))[out, into]


@pytest.mark.parametrize("form", ["X", "Z"])
@pytest.mark.parametrize(
    "spoil",
    [
        lambda zf, a, m: 1 + a[0] * a[1],
        lambda zf, a, m: 1 + zf.algebra.k() * a[0] / (1 - m),
        lambda zf, a, m: zf.V(1, m) if a[1] else 1,
    ],
    ids=["a scalar", "a last factor", "a series"],
)
def test_polynomials_fail_where_the_matrices_do_and_by_the_same_entries(spoil, form):
    """In symbols the sides are cleared of their denominators, and all pairs share products."""
    q, mu, lam = sympy.symbols("q mu lam")
    zf = qb.ZFAlgebra(2, q)

    def operator(a, m):
        return getattr(zf, form)(a, m) * spoil(zf, a, m)

    options = {"form": form, "operator": operator}
    together = qb.check_zf_all(2, 1, mu, lam, q, height=2, **options)
    pairs = itertools.product([(0, 0), (1, 0), (0, 1)], repeat=2)
    alone = {pair: qb.check_zf(*pair, mu, lam, q, height=2, **options) for pair in pairs}
    assert together.checked == sum(report.checked for report in alone.values())
    assert together.differing == sum(report.differing for report in alone.values()) > 0
    failure, point = together.first_failure, {q: Q, mu: MU, lam: LAM}
    assert replace(failure, pair=None) == alone[failure.pair].first_failure
    options["operator"] = lambda a, m: operator(a, mu).subs({q: Q, mu: m}).to_matrix(5)
    by_matrices = qb.check_zf(*failure.pair, MU, LAM, Q, 5, rows=[0, 1, 2], **options).first_failure
    assert (failure.left.subs(point), failure.right.subs(point)) == (
        by_matrices.left,
        by_matrices.right,
    )


@pytest.mark.parametrize("kind", [F, slow(float)])
@pytest.mark.parametrize("letter", "bck")
@pytest.mark.parametrize("copy", range(6))
def test_a_perturbation_of_any_boson_fails(copy, letter, kind):
    zf = qb.ZFAlgebra(4, kind(Q))

    def check(size):
        change = 1 + size * getattr(zf.algebra, letter)(copy)
        return qb.check_zf(
            (1, 0, 1, 0),
            (0, 1, 0, 1),
            MU,
            LAM,
            kind(Q),
            height=2,
            operator=lambda a, m: zf.X(a, m) * change,
        )

    assert not check(F(1, 10**8))
    assert copy or check(0)


def test_calls_that_cannot_finish_get_advice_that_applies(cli):
    with pytest.raises(qb.LimitError, match=words("give height")):
        qb.check_zf((1,) * 5, (1,) * 5, MU, LAM, Q, 3)
    with pytest.raises(qb.LimitError, match=words("lower height")):
        qb.check_zf((1,) * 6, (1,) * 6, MU, LAM, Q, height=9)
    with pytest.raises(qb.LimitError, match=words("lower degree")):
        qb.ZFAlgebra(5, Q).X((1,) * 5, MU).expand(30)
    with pytest.raises(qb.InputError, match=words("height")):
        qb.check_zf((1, 1), (1, 1), MU, LAM, Q, 4, height=2)
    status, out, _ = cli("check-zf --alpha 1,1,1,1 --beta 0,1,0,1 --q 1/3 --mu 1/5 --lam 1/2")
    assert (status, out.count("holds"), "height 3" in out) == (0, 2, True)


def test_a_zf_report_says_what_it_covered():
    zf = qb.ZFAlgebra(2, "1/3")

    def check(**options):
        def operator(alpha, mu):
            return (1 + mu * zf.algebra.b() ** 5) * zf.X(alpha, mu)

        return str(qb.check_zf((1, 1), (1, 1), "1/5", "1/2", "1/3", operator=operator, **options))

    assert "up to height 3: holds" in check()
    assert "up to height 6: FAILS" in check(height=6)
    assert "with cutoff 4" in str(qb.check_zf((1, 1), (1, 1), "1/5", "1/2", "1/3", 4))


@pytest.mark.parametrize("cutoff", [None, 5])
def test_every_pair_is_checked_and_the_first_that_fails_is_named(cutoff):
    job = F(1, 5), F(1, 2), F(1, 3), cutoff
    zf = qb.ZFAlgebra(2, F(1, 3), cutoff)

    def wrong(alpha, mu):
        return zf.X(alpha, mu) * (2 if alpha == (1, 1) else 1)

    indices = [(0, 0), (1, 0), (0, 1)]
    each = {(a, b): qb.check_zf(a, b, *job, operator=wrong) for a in indices for b in indices}
    report = qb.check_zf_all(2, 1, *job, operator=wrong)
    assert [pair for pair, x in each.items() if not x] == [((1, 0), (0, 1)), ((0, 1), (1, 0))]
    assert (report.ok, report.first_failure.pair) == (False, ((1, 0), (0, 1)))
    assert report.first_failure.where == each[(1, 0), (0, 1)].first_failure.where
    assert report.checked == sum(x.checked for x in each.values())
    assert report.differing == sum(x.differing for x in each.values())
    assert says(str(report), "alpha = (1, 0), beta = (0, 1)")
    assert qb.check_zf_all(2, 1, *job, form="Z").differing == 0


def test_the_entries_that_differ_are_counted():
    space = qb.FockSpace(F(1, 3), 4)
    given = {(0,): space.k(), (1,): space.b()}

    def own(alpha, mu):
        return given[alpha] * mu

    report = qb.check_zf((0,), (1,), F(1, 5), F(1, 2), F(1, 3), 4, operator=own)
    factor = qb.phi((1,), (1,), F(1, 2), F(1, 5), F(1, 3))
    assert report.differing == (space.k() @ space.b() * (1 - factor)).nnz == 3


def test_every_pair_on_the_command_line(cli):
    numbers = "--q 1/3 --mu 1/5 --lam 1/2"
    status, out, _ = cli(f"check-zf --species 3 --particles 1 {numbers}")
    assert (status, out.count("all 16 pairs"), out.count("holds")) == (0, 2, 2)
    for options in ("", "--species 2", "--alpha 1,0 --beta 0,1 --particles 1"):
        status, _, err = cli(f"check-zf {options} {numbers}")
        assert (status, says(err, "--species and --particles")) == (2, True)


def test_an_operator_may_reuse_its_buffer():
    buffer = np.zeros((5, 5))

    def own(alpha, mu):
        buffer[:] = qb.zf_operator(alpha, mu, 0.3, 5).to_numpy()
        return buffer

    assert qb.check_zf_all(2, 1, 0.2, 0.5, 0.3, 5, operator=own)
