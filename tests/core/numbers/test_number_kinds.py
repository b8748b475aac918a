"""Number kinds in and out."""

import pickle
from decimal import Decimal
from fractions import Fraction as F

import gmpy2
import mpmath
import numpy as np
import pandas as pd
import pytest
import sympy
from helpers import near, relative_error, words

import qboson_mps as qb
from qboson_mps import ZeroRangeProcess as Z

pytestmark = pytest.mark.floats

MU = [F(1, 4), F(1, 8), F(3, 4)]
CALLS = {
    "trace method": lambda z: z.stationary((2, 1)).probabilities,
    "nullspace": lambda z: z.stationary((1, 1), "nullspace").probabilities,
    "fock": lambda z: z.stationary((1, 1), "fock", cutoff=4).probabilities,
    "empty sector": lambda z: z.stationary((0, 0)).probabilities,
    "trace": lambda z: z.trace("1,-,2"),
    "normalization": lambda z: z.normalization((1, 2)),
    "probability": lambda z: z.probability("3,12,-"),
    "density": lambda z: z.density((1, 0, 1)),
    "law": lambda z: z.occupation_law((1, 2), 1),
    "current": lambda z: z.current((1, 1)),
    "discrete current": lambda z: z.current((1, 1), F(7, 8)),
    "covariance": lambda z: z.covariance((1, 1), 1),
    "transfer": lambda z: z.transfer_matrix((1, 1), F(7, 8)).to_numpy(),
    "generator": lambda z: z.generator((2,), boundary="mixed").to_numpy(),
    "operator": lambda z: qb.zf_operator((1, 0, 1), z.mu[0], z.q, 2).to_numpy(),
    "phi": lambda z: qb.phi((1, 0), (2, 1), z.mu[2], z.mu[0], z.q),
    "script S": lambda z: qb.script_s(z.mu[2], z.mu[0], z.q, (1, 1)).to_numpy(),
    "R": lambda z: qb.r_matrix(1, 2, z.mu[2], z.q, (1, 0)).to_numpy(),
    "3D R": lambda z: qb.three_d_r(z.q, 2).to_numpy(),
    "coproduct": lambda z: (
        qb.QuantumGroup((1, 0), z.q).coproduct("f", 0, (1, 2), z.mu[:2]).to_numpy()
    ),
    "vertex": lambda z: qb.VertexModel(z.q, (1, 2), 1).transfer_matrix(1, z.mu[2]).to_numpy(),
    "asep": lambda z: qb.stationary_vector(qb.asep_generator((1, 1, 1), z.q)).probabilities,
}


@pytest.mark.parametrize("name", CALLS)
def test_the_result_has_the_kind_of_the_input(name):
    def values(q):
        return np.ravel(CALLS[name](qb.ZeroRangeProcess(q, MU))).tolist()

    exact, t = values(F(1, 2)), sympy.Symbol("t", positive=True)
    assert {type(value) for value in exact} == {F}
    assert {type(value) for value in values(0.5)} == {float}
    assert relative_error(values(0.5), exact) < 1e-12
    assert [value.subs(t, sympy.Rational(1, 2)) for value in values(t)] == exact
    with mpmath.workdps(50):
        for value, expected in zip(values(mpmath.mpf(0.5)), exact, strict=True):
            assert type(value) is mpmath.mpf
            assert (
                abs(value * expected.denominator - expected.numerator)
                <= abs(expected.numerator) / mpmath.mpf(10) ** 50
            )
        assert mpmath.mp.dps == 50


@pytest.mark.filterwarnings("ignore::qboson_mps.RangeWarning")
@pytest.mark.parametrize("name", CALLS)
def test_complex_input_continues_the_formulas(name):
    t = sympy.Symbol("t")
    symbolic, found = (np.ravel(CALLS[name](qb.ZeroRangeProcess(q, MU))) for q in (t, 0.3 + 0.4j))
    assert found.dtype == complex
    assert found == pytest.approx([complex(value.subs(t, 0.3 + 0.4j)) for value in symbolic])


@pytest.mark.parametrize(
    "q", ["1/4", " 1 / 4 ", Decimal("0.25"), sympy.Rational(1, 4), F(np.int64(1), np.int64(4))]
)
def test_exact_arguments_in_other_types(q):
    assert qb.q_pochhammer(q, q, 50) == qb.q_pochhammer(F(1, 4), F(1, 4), 50)


@pytest.mark.parametrize("q", ["0.25", np.float32(0.25), np.array(0.25), sympy.Float(0.25)])
def test_float_arguments_in_other_types(q):
    value = qb.q_binomial(2, 1, q)
    assert (value, type(value)) == (1.25, float)


def test_sequences_in_other_types():
    expected = qb.ZeroRangeProcess(2, [2, 3, 4]).stationary((1, 2))
    for mu in (range(2, 5), np.arange(2, 5), iter([2, 3, 4]), sympy.Matrix([2, 3, 4]).flat()):
        for sector in (range(1, 3), np.array([1, 2], np.int8), [sympy.Integer(1), Decimal(2)]):
            zrp = qb.ZeroRangeProcess(np.int64(2), mu := list(mu), sites=np.uint8(3))
            assert zrp.stationary(sector) == expected
    assert expected[np.array([[0, 0], [1, 1], [0, 1]])] == expected["-,12,2"]


def test_mixed_inputs_take_the_later_kind():
    x = sympy.Symbol("x")
    assert qb.ZeroRangeProcess(F(1, 3), [F(1, 2), 0.5]).stationary((1,)).kind == "float"
    assert qb.ZeroRangeProcess(0.3, [mpmath.mpf(0.5), 0.5]).stationary((1,)).kind == "mpf"
    found = qb.ZeroRangeProcess(0.3, [x, mpmath.mpf(0.5)]).probability("1,2")
    assert found == qb.ZeroRangeProcess("3/10", [x, "1/2"]).probability("1,2")


def test_the_callers_own_symbols_come_back():
    q, t = sympy.Symbol("q", positive=True), sympy.Symbol("t")
    names = [sympy.Symbol(name) for name in ("lambda", "gamma", "E", "I", "μ1")]
    point = dict(
        zip([q, t, *names], (sympy.Rational(1, p) for p in (2, 3, 5, 7, 11, 13, 17)), strict=True)
    )
    for own_q, mu in [
        (q, names),
        (t**2, [1 / (1 + x) for x in names[:3]]),
        (sympy.exp(-t), names[:2]),
    ]:
        config = ((1, 0), (0, 1), *[(0, 0)] * (len(mu) - 2))
        value = qb.ZeroRangeProcess(own_q, mu).probability(config)
        numbers = [float(x.subs(point)) for x in (own_q, *mu)]
        assert float(value.subs(point)) == pytest.approx(
            qb.ZeroRangeProcess(numbers[0], numbers[1:]).probability(config)
        )
        assert sympy.gcd(*sympy.fraction(value)) == 1


def test_expressions_with_hidden_relations():
    t = sympy.Symbol("t", positive=True)
    zrp = qb.ZeroRangeProcess(1 / sympy.sqrt(2), [1 / sympy.sqrt(3), sympy.sqrt(t)])
    assert qb.check_stationary(zrp.stationary((1, 2)))
    assert pickle.loads(pickle.dumps(H := zrp.generator((2,)))).to_sympy().equals(H.to_sympy())


def test_a_pole_behind_a_hidden_relation_is_an_error():
    u = sympy.Symbol("u")
    with pytest.raises(qb.PoleError):
        qb.ZFAlgebra(2, sympy.cosh(u) ** 2 - sympy.sinh(u) ** 2).g((1, 0), "1/3")


def test_an_mpf_in_place_of_a_symbol_keeps_its_digits():
    bosons = qb.BosonAlgebra("q")
    with mpmath.workdps(40):
        third = mpmath.mpf(1) / 3
        assert [*(bosons.c() * bosons.b()).subs("q", third).terms().values()] == [1, -third]


def test_a_record_shows_every_digit_of_the_long_numbers_that_it_holds():
    long, text = F(10**5000 + 1, 3), f"Fraction(1{'0' * 4999}1, 3)"
    (point,) = qb.parameter_sweep(lambda x: {"a": (x,), "b": np.array([x])}, {"x": [long]})
    assert f"{{'a': ({text},), 'b': array([{text}], dtype=object)}}" in repr(point)


def test_digits_are_right_near_a_cancellation_and_precision_is_left_alone():
    q, mu = F(1, 3), [1 - F(1, 10**40), F(1, 7)]
    value = qb.ZeroRangeProcess(q, mu, digits=50).probability("12,-")
    exact = qb.ZeroRangeProcess(q, mu).probability("12,-")
    with pytest.raises(qb.PoleError):
        qb.ZeroRangeProcess(q, [3, F(1, 7)], digits=50).probability("12,-")
    assert mpmath.mp.prec == 53
    with mpmath.workdps(80):
        assert abs(value * exact.denominator / exact.numerator - 1) < 1e-50


@pytest.mark.parametrize("q", [F(1, 3), 0.3, mpmath.mpf(0.3), sympy.Symbol("q")], ids=type)
def test_results_and_processes_pickle(q):
    zrp = qb.ZeroRangeProcess(q, MU)
    things = [zrp.stationary((1, 1)), zrp.generator((1, 1)), zrp.probability("1,2,-")]
    things += [qb.check_zf((1, 0), (0, 1), MU[0], MU[2], q, 3), qb.zf_operator((1, 1), MU[0], q, 3)]
    things += [
        qb.r_matrix(1, 1, 3, q, (0, 0)),
        qb.asep_generator((1, 2), q),
        qb.evolve(zrp.transfer_matrix((1,), 1), "1,-,-", 1),
    ]
    assert pickle.loads(pickle.dumps(things)) == things
    copy, state = pickle.loads(pickle.dumps((zrp, things[0])))
    assert copy.stationary((1, 1)) == state
    assert not state.probabilities.flags.writeable


def test_errors_and_other_objects_pickle():
    for error in (getattr(qb, name) for name in qb.__all__ if name.endswith("Error")):
        copy = pickle.loads(pickle.dumps(error("why")))
        assert (type(copy), str(copy)) == (error, "why")
        assert isinstance(copy, qb.QBosonError)
    run = qb.ZeroRangeProcess(0.5, 0.3, 3).simulate((1, 1), 1, frames=2)
    for thing in (
        run,
        qb.FockSpace(0.5, 3),
        qb.QuantumGroup((0, 1), 2),
        qb.verify("5.7"),
        qb.check_conjecture((1, 1), 2),
    ):
        assert repr(pickle.loads(pickle.dumps(thing))) == repr(thing)


def test_foreign_numbers_and_frames_are_read_by_their_values():
    assert qb.ZeroRangeProcess(0.5, pd.DataFrame([0.1, 0.25, 0.3]), 3).mu == (0.1, 0.25, 0.3)
    assert [qb.ZeroRangeProcess(gmpy2.mpfr(q), 0.3, 2).probability("1,2") for q in (0, 1)] == [
        near(qb.ZeroRangeProcess(q, 0.3, 2).probability("1,2")) for q in (0, 1)
    ]
    for junk in (gmpy2.mpfr("nan"), gmpy2.mpc("inf"), sympy.Symbol("A", commutative=False)):
        with pytest.raises(qb.InputError, match=words("q must")):
            qb.ZeroRangeProcess(junk, 0.3, 2)
    if np.finfo(np.longdouble).nmant > 52:
        with pytest.warns(UserWarning, match=words("rounded")):
            qb.ZeroRangeProcess(np.longdouble(1) / 3, 0.3, 2)
    assert qb.ExclusionProcess("1/2", (1, 2), w=2).w == (2, 2)
    assert qb.ExclusionProcess("1/2", (1,) * 4).probability((1, 2, 3, 4)) == F(71, 3360)


@pytest.mark.filterwarnings("ignore::qboson_mps.RangeWarning")
@pytest.mark.parametrize("q", [0, 1])
def test_a_complex_zero_in_many_digits_is_zero(q):
    for make, sector, config in [
        (lambda q, **more: qb.ExclusionProcess(q, (1,) * 4, **more), (1, 1, 2), "1,2,3,3"),
        (lambda q, **more: qb.ExclusionProcess(q, (1,) * 3, (1, 2, 3), **more), (1, 1, 1), "1,2,3"),
        (lambda q, **more: Z(q, ["1/2", "1/3", "1/4"], **more), (2, 1, 1), "12,1,3"),
    ]:
        rounded, exact = make(complex(q), digits=30), make(q)
        for job in [
            lambda process, k=sector: process.stationary(k).probabilities,
            lambda process, k=sector: process.covariance(k) + 1,
            lambda process, k=sector: process.joint_law(k),
            lambda process, k=sector: process.marginal(k, "1,2"),
            lambda process, config=config: process.probability(config),
        ]:
            found, expected = (np.array(job(x)).astype(complex) for x in (rounded, exact))
            assert found == near(expected, 1e-15)
