"""Leading eigenvalues against dense and exact spectra, on both sides of each switch of method."""

from fractions import Fraction as F

import mpmath
import numpy as np
import pytest
import scipy.linalg
from helpers import as_floats, inside, near, slow, systems, words
from hypothesis import given

import qboson_mps as qb
from qboson_mps import ZeroRangeProcess as Ring
from qboson_mps import ZeroRangeProcess as Z
from qboson_mps.dynamics.spectrum import arnoldi, eigenvalues

pytestmark = pytest.mark.floats


def assert_leading(found, spectrum, key=np.real, error=1e-9):
    """`found` is part of the spectrum, with multiplicity, and has its largest keys."""
    spectrum = list(spectrum)
    assert key(found) == pytest.approx(np.sort(key(spectrum))[::-1][: len(found)], abs=error)
    for value in found:
        nearest = spectrum.pop(np.argmin(abs(np.array(spectrum) - value)))
        assert abs(nearest - value) < error


def exact_spectrum(matrix):
    import flint

    entries = [flint.fmpq(x.numerator, x.denominator) for x in matrix.to_numpy().flat]
    roots = flint.fmpq_mat(*matrix.shape, entries).charpoly().complex_roots()
    return [complex(root) for root, copies in roots for _ in range(copies)]


@given(systems(most=30), inside)
def test_small_matrices_against_their_characteristic_polynomial(system, lam):
    zrp, k = system
    for matrix, key in ((zrp.generator(k), np.real), (zrp.transfer_matrix(k, lam), np.abs)):
        spectrum = exact_spectrum(matrix)
        error = 1e-8 * max(1, *map(abs, spectrum))
        assert_leading(qb.leading_eigenvalues(matrix, 6), spectrum, key, error)
    found = qb.leading_eigenvalues(as_floats(zrp).generator(k), 2)
    assert_leading(found, exact_spectrum(zrp.generator(k)), error=1e-8)


def test_open_chains_are_triangular():
    H = Ring(0.5, 0.3, 24).generator((1, 1), boundary="mixed")
    assert qb.leading_eigenvalues(H) == pytest.approx([0, *[-10 / 7] * 3], abs=1e-14)
    T = Ring(0.5, 0.3, 25).transfer_matrix((1, 1), 0.6, boundary="mixed")
    assert qb.leading_eigenvalues(T) == pytest.approx([1, *[5 / 7] * 3], abs=1e-14)
    H = Ring("1/2", "3/10", 4, digits=30).generator((1, 1), boundary="mixed")
    with mpmath.workdps(40):
        assert abs(qb.leading_eigenvalues(H)[1:] * 7 + 10).max() < 1e-29


@pytest.mark.parametrize("sites", [5, 700, slow(901), slow(1300)])
def test_one_particle_on_a_ring_of_any_length(sites):
    wave = (np.exp(2j * np.pi / sites) - 1) / 0.7
    found = qb.leading_eigenvalues(Ring(0.5, 0.3, sites).generator((1,)), 3)
    assert found == pytest.approx([0, wave, wave.conjugate()], abs=1e-12)


MEDIUM = {
    "distinct mu": (lambda: Ring(0.5, np.linspace(0.2, 0.4, 5)).generator((3, 2)), np.real),
    "steps": (lambda: Ring(0.5, np.linspace(0.2, 0.4, 5)).transfer_matrix((3, 2), 0.6), np.abs),
    "repeated values": (lambda: Ring(1.0, 0.3, 7).generator((1, 1, 1)), np.real),
    "ASEP": (lambda: qb.asep_generator((2, 2, 2, 1), 0.5), np.real),
    "a shift": (lambda: Ring(0.5, 0.3, 5).transfer_matrix((3, 2), 0.3), np.abs),
    "not Markov": (lambda: qb.VertexModel(0.5, (2,) * 7, 1).hamiltonian(sector=(7, 7)), np.real),
    "many classes": (lambda: qb.VertexModel(0.5, (1,) * 6, 2).hamiltonian(), np.real),
    "complex": (lambda: Ring(0.5, 0.3, 6).generator((2, 2), 1, 0.2j), np.real),
}


@pytest.mark.slow
@pytest.mark.parametrize("route", ["dense", "ARPACK", "filtered"])
@pytest.mark.parametrize("name", MEDIUM)
def test_every_route_against_the_dense_spectrum(name, route, monkeypatch):
    matrix, key = MEDIUM[name][0](), MEDIUM[name][1]
    eigs, calls = arnoldi.eigs, []

    def stalling_once(*arguments, **options):
        calls.append(options)
        if route == "filtered" and len(calls) == 1:
            raise arnoldi.ArpackError(1)
        return eigs(*arguments, **options)

    monkeypatch.setattr(arnoldi, "eigs", stalling_once)
    monkeypatch.setattr(eigenvalues, "_DENSE", 10**4 if route == "dense" else 50)
    with qb.limits.override(solve_states=10**4 if route == "dense" else 130):
        found = qb.leading_eigenvalues(matrix, 4)
    assert bool(calls) == (route != "dense") or name in ("many classes", "a shift")
    assert_leading(found, np.linalg.eigvals(np.asarray(matrix)), key)


def test_asking_for_fewer_costs_no_more_products(monkeypatch):
    H, spent = Ring(0.5, 0.3, 14).generator((2, 1)), []
    solve = arnoldi.Arnoldi.solve

    def counted(self):
        result = solve(self)
        spent.append(next(self._allowance))
        return result

    monkeypatch.setattr(arnoldi.Arnoldi, "solve", counted)
    two, four = (qb.leading_eigenvalues(H, count) for count in (2, 4))
    assert two == pytest.approx(four[:2], abs=1e-11)
    assert spent[0] < 2 * spent[1]


@pytest.mark.parametrize("unit", [1e-13, 1e-200, 1e200])
@pytest.mark.parametrize("sites", [3, 32])
def test_the_order_does_not_depend_on_the_unit_of_time(sites, unit):
    H = Ring(0.5, 0.3, sites).generator((1, 1))
    found = qb.leading_eigenvalues(H * unit) / unit
    assert found == pytest.approx(qb.leading_eigenvalues(H), abs=1e-11)


def test_slow_and_stiff_rates():
    for zrp in (Ring(2.0, 1e14, 3), Ring(0.5, [0.1, 0.3, 1 - 1e-12])):
        exact = exact_spectrum(Ring(F(zrp.q), [*map(F, zrp.mu)]).generator((1, 1)))
        unit = sorted(map(abs, exact))[1]
        found = qb.leading_eigenvalues(zrp.generator((1, 1)))
        assert_leading(found / unit, np.array(exact) / unit)


def test_the_caller_may_state_the_order():
    H = Ring(0.5, 0.3, 3).generator((2, 1))
    spectrum = np.linalg.eigvals(np.asarray(H))
    assert_leading(qb.leading_eigenvalues(H, order="modulus"), spectrum, np.abs)
    assert_leading(qb.leading_eigenvalues(H - H**0 / 2, order="real"), spectrum - 0.5)
    with pytest.raises(qb.InputError, match=words("order")):
        qb.leading_eigenvalues(H, order="LR")


def hidden_jordan_block(size, kind):
    """Every eigenvalue is 1/3, and every state reaches every other."""
    block = np.eye(size, dtype=int) * F(1, 3) + np.eye(size, k=1, dtype=int)
    mixer = np.eye(size, dtype=int) + np.eye(size, k=-1, dtype=int)
    inverse = np.tril((-1) ** np.add.outer(np.arange(size), np.arange(size)))
    return qb.Matrix(range(size), mixer @ block @ inverse) * kind(1)


def test_a_sensitive_eigenvalue_is_refused_unless_the_entries_are_exact():
    assert qb.leading_eigenvalues(hidden_jordan_block(8, F)) == pytest.approx(
        [1 / 3] * 4, abs=1e-12
    )
    for kind in (float, mpmath.mpf):
        with pytest.raises(qb.AccuracyError, match=words("sensitive")):
            qb.leading_eigenvalues(hidden_jordan_block(8, kind))
    rough = qb.leading_eigenvalues(hidden_jordan_block(2, float), tolerance=1e-5)
    assert rough == pytest.approx([1 / 3] * 2, abs=1e-5)


def drift_towards_a_wall(size):
    """This chain is far from normal. Its eigenvalues are -1.01 + 0.2 cos(pi j / size)."""
    rates = np.eye(size, k=-1) + 0.01 * np.eye(size, k=1)
    return qb.Matrix(range(size), rates - np.diag(rates.sum(axis=0)))


def test_a_short_drift_is_answered():
    expected = [0, *(0.2 * np.cos(np.pi * np.arange(1, 3) / 40) - 1.01)]
    assert qb.leading_eigenvalues(drift_towards_a_wall(40), 3) == pytest.approx(expected, abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("size", [300, 1000])
def test_a_long_drift_is_refused(size):
    with qb.limits.override(work=10**10), pytest.raises(qb.AccuracyError):
        qb.leading_eigenvalues(drift_towards_a_wall(size), 3)


def test_many_digits_on_a_ring():
    found = qb.leading_eigenvalues(Ring(0, F(1, 4), 5, digits=40).generator((1,)), 2)
    with mpmath.workdps(50):
        assert abs(found[1] * 3 / 4 + 1 - mpmath.expjpi(mpmath.mpf(2) / 5)) < 1e-40


def test_a_search_that_does_not_converge_is_refused():
    with qb.limits.override(solve_states=10, work=10**7), pytest.raises(qb.LimitError):
        qb.leading_eigenvalues(Ring(0.5, 0.3, 5000).generator((1,)))


@pytest.mark.parametrize("spirals", [False, True])
def test_a_power_of_a_large_matrix_never_hides_a_leading_eigenvalue(spirals, monkeypatch):
    """The spirals have smaller real parts, but come first in |z + c|."""
    H = Ring(0.5, [0.2, 0.25, 0.3, 0.35, 0.4]).generator((3, 2)).to_numpy()
    if spirals:
        blocks = [[[-0.05, 0.3 + 0.02 * j], [-0.3 - 0.02 * j, -0.05]] for j in range(12)]
        H = scipy.linalg.block_diag(
            *blocks, np.diag(np.linspace(-1, 0, 60) ** 3 - 0.01 * np.arange(60)[::-1])
        )
        turn = np.linalg.qr(np.random.default_rng(0).standard_normal(H.shape))[0]
        H = turn @ H @ turn.T
    monkeypatch.setattr(eigenvalues, "_DENSE", 50)
    monkeypatch.setattr(arnoldi, "_LARGE", 50)
    with qb.limits.override(solve_states=60):
        found = qb.leading_eigenvalues(qb.Matrix(range(len(H)), H), 3, order="real")
    assert found.real == pytest.approx(np.sort(np.linalg.eigvals(H).real)[:-4:-1], abs=1e-9)


@pytest.mark.parametrize("twist", [1.001, 0.5, 1j, "3/2"])
def test_a_twisted_generator_is_ordered_by_real_part(twist):
    H = Z("1/2", "3/10", 6).generator((4,), twist=twist)
    spectrum = np.linalg.eigvals(H.to_numpy(complex))
    for matrix in H, H.transpose(), H + 0 * H:
        assert qb.leading_eigenvalues(matrix, 1)[0].real == near(spectrum.real.max(), 1e-9)
    for H in (
        Z("1/2", "3/10", 2).generator((2,), 1, 2, twist=twist),  # every column is twisted
        Z("1/2", 3, 3).generator((2,), twist=twist),  # the rates are negative
    ):
        largest = np.linalg.eigvals(H.to_numpy(complex)).real.max()
        assert qb.leading_eigenvalues(H, 1)[0].real == near(largest, 1e-9)
    for lam in "1/2", "1/20":  # the second has a negative diagonal
        T = Z("1/2", "3/10", 3).transfer_matrix((1,), lam, twist=twist)
        largest = abs(np.linalg.eigvals(T.to_numpy(complex))).max()
        assert abs(qb.leading_eigenvalues(T, 1)[0]) == near(largest, 1e-9)


def test_a_twisted_generator_with_labels_of_its_own_gets_a_warning():
    own = qb.Matrix(["a", "b"], [[-3, 1], [1, -1]])
    with pytest.warns(UserWarning, match=words("twisted generator")):
        assert qb.leading_eigenvalues(own, 1)[0] == near(-2 - 2**0.5)


@pytest.mark.parametrize(("digits", "gamma"), [(None, F(1, 10**9)), (30, F(1, 10**20))])
def test_a_small_twist_is_not_taken_for_rounding(digits, gamma):
    zrp = Z(0.5, 0.25, 3, digits=digits)
    (found,) = qb.leading_eigenvalues(zrp.generator((2,), twist=1 + gamma), 1)
    assert float(found.real / gamma) == near(float(zrp.current((2,))[0]), 1e-5)
