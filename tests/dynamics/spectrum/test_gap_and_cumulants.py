"""The gap and the cumulants of the current, against matrices and the published TASEP formulas."""

import math
from fractions import Fraction as F

import flint
import mpmath
import numpy as np
import pytest
import sympy
from helpers import as_exact, as_floats, inside, near, relative_error, says, systems, words
from hypothesis import given, settings
from hypothesis import strategies as st

import qboson_mps as qb
from qboson_mps import ZeroRangeProcess as Ring
from qboson_mps.dynamics.spectrum import bethe

pytestmark = pytest.mark.floats


def dynamics(zrp, sector, lam=None, right=1, left=0, **options):
    return (
        zrp.generator(sector, right, left, **options)
        if lam is None
        else zrp.transfer_matrix(sector, lam, **options)
    )


@pytest.mark.slow
@settings(max_examples=120)
@given(
    st.sampled_from([0.0, 0.1, 0.5, 0.9, 0.999, 1.0]),
    st.sampled_from([0.0, 0.01, 0.3, 0.7, 0.95]),
    st.integers(2, 6),
    st.integers(1, 6),
    st.booleans(),
    st.sampled_from([(1, 0), (0, 1), (1, 1), (0.3, 2), 0.2, 0.9]),
)
def test_the_slowest_mode_against_dense_spectra(q, mu, sites, particles, above, rates):
    flip = -1 if above and 0 < q < 1 and mu else 1
    zrp, steps = Ring(q**flip, mu**flip, sites), isinstance(rates, float)
    arguments = ((mu + rates * (1 - mu)) ** flip,) if steps else (None, *rates)
    found = zrp.slowest_mode(particles, *arguments)
    spectrum = np.linalg.eigvals(np.asarray(dynamics(zrp, (particles,), *arguments)))
    key = np.abs if steps else np.real
    assert key(found) == pytest.approx(np.sort(key(spectrum))[-2], abs=1e-9)
    assert abs(spectrum - found).min() < 1e-7
    assert found.imag >= 0


@pytest.mark.parametrize(("particles", "sites"), [(1, 2), (1, 5), (2, 2), (2, 5), (3, 2)])
def test_the_slowest_mode_of_few_particles_or_sites(particles, sites):
    zrp = Ring(0.5, 0.3, sites)
    expected = qb.leading_eigenvalues(zrp.generator((particles,)), 2)[1]
    assert zrp.slowest_mode(particles) == near(expected.real + 1j * abs(expected.imag), 1e-10)


def test_reference_modes_and_both_competing_states():
    assert Ring(0.5, 0.3, 5).slowest_mode(4) == near(-0.728939020393 + 0.955571708868j, 1e-11)
    assert np.log(Ring(0.5, 0.3, 5).slowest_mode(4, 0.6)) == near(
        -0.142334518798 + 0.245605104693j, 1e-11
    )
    zrp = Ring(0, F(9, 10), 3)
    assert zrp.slowest_mode(3) == near(qb.leading_eigenvalues(zrp.generator((3,)), 2)[1])
    assert zrp.slowest_mode(3).imag == 0


def test_the_tasep_gap_has_the_published_amplitude():
    scaled = [-Ring(0, 0, L).slowest_mode(L).real * L**1.5 * 4 / math.sqrt(2) for L in (300, 600)]
    assert 2 * scaled[1] - scaled[0] == near(6.50918933794, 1e-4)


def test_the_least_one_species_gap_is_only_a_bound(cli):
    zrp = Ring(0, F(3, 4), 3)
    gap = -qb.leading_eigenvalues(zrp.generator((1, 2)), 2)[1].real
    assert gap == near(8 - 2 * math.sqrt(3))
    assert gap < min(-zrp.slowest_mode(K).real for K in (1, 3)) - 0.1
    with pytest.raises(qb.InputError, match=words("upper bound")):
        zrp.slowest_mode((1, 2))
    out = cli("slowest-mode --sector 1,2 --q 0 --mu 3/4 --sites 3")[1]
    assert says(out, "only an upper bound")
    assert out.splitlines()[1].endswith("upper_bound")


@pytest.mark.parametrize("zrp", [Ring("1/2", "3/10", 4, digits=40), Ring(3, 2, 3, digits=40)])
def test_the_slowest_mode_in_many_digits(zrp):
    expected = qb.leading_eigenvalues(zrp.generator((3,), 1, F(1, 3)), 2)[1]
    with mpmath.workdps(50):
        assert abs(zrp.slowest_mode(3, left=F(1, 3)) / expected - 1) < 1e-39


@pytest.mark.parametrize(("q", "mu"), [(1e-12, 0.3), (1 + 1e-6, 3.0), (0.5, 0.9999), (40.0, 1e9)])
def test_hard_modes_are_answered(q, mu):
    expected = qb.leading_eigenvalues(Ring(F(q), F(mu), 3, digits=20).generator((3,)), 2)[1]
    assert Ring(q, mu, 3).slowest_mode(3).real == near(float(expected.real), 1e-8)


@pytest.mark.parametrize(("q", "mu"), [(1 - 1e-15, 0.3), (0.5, 1 - 1e-15)])
def test_modes_within_rounding_of_an_edge_are_refused(q, mu):
    with pytest.raises(qb.AccuracyError, match=words("lost")):
        Ring(q, mu, 3).slowest_mode(3)


def test_a_pole_of_rounded_cumulants_is_an_error():
    with pytest.raises(qb.PoleError, match=words("cumulants")):
        Ring(0.5, [-1.0, 0.25, 0.5, -1.0]).current_cumulants(1, 2)


def test_lost_roots_and_bad_input_are_errors(monkeypatch):
    bad = {
        "particles": lambda z: z.slowest_mode(0),
        "lam": lambda z: z.slowest_mode(2, 0.1),
        "right": lambda z: z.slowest_mode(2, right=-1),
        "order": lambda z: z.current_cumulants(2, 0),
        "work": lambda z: z.slowest_mode(4000),
    }
    for word, call in bad.items():
        with pytest.raises(qb.InputError, match=words(word)):
            call(Ring(0.5, 0.3, 4))
    with pytest.raises(qb.InputError, match=words("equal mu")):
        Ring(0.5, [0.2, 0.3]).slowest_mode(2)
    monkeypatch.setattr(bethe, "_corrected", lambda *_: None)
    with pytest.raises(qb.AccuracyError, match=words("lost")):
        Ring(0.5, 0.3, 4).slowest_mode(2)


def by_perturbation(matrix, z, order, steps):
    """The cumulants from the twisted matrix, by Rayleigh and Schrodinger's series in gamma."""
    terms, current = [], matrix.to_sympy()
    for r in range(order + 1):
        values = (current.subs(z, 1) / math.factorial(r)).flat()
        terms.append(flint.fmpq_mat(*matrix.shape, [flint.fmpq(x.p, x.q) for x in values]))
        current = z * current.diff(z)
    size, system = matrix.shape[0], flint.fmpq_mat(terms[0])
    for i in range(size):
        system[i, i] -= int(steps)
        system[0, i] = 1
    vectors, values = [system.solve(flint.fmpq_mat(size, 1, [1] + [0] * (size - 1)))], [1]
    for r in range(1, order + 1):
        pushed = sum(
            (terms[i] * vectors[r - i] for i in range(2, r + 1)), terms[1] * vectors[r - 1]
        )
        values.append(sum(pushed.entries()))
        source = sum((vectors[r - i] * values[i] for i in range(1, r + 1)), -pushed)
        source[0, 0] = 0
        vectors.append(system.solve(source))
    for r in range(1, order + 1) if steps else ():  # the logarithm of the series
        values.append(
            values[r]
            - sum(values[order + i] * values[r - i] * i for i in range(1, r)) / flint.fmpq(r)
        )
    return [F(int(x.p), int(x.q)) * math.factorial(r) for r, x in enumerate(values[-order:], 1)]


@pytest.mark.slow
@settings(max_examples=30)
@given(systems(most=12, smallest=1), inside, st.sampled_from(["steps", "right", "both"]))
def test_cumulants_equal_the_perturbation_series_of_the_twisted_matrix(system, x, kind):
    (zrp, sector), z = system, sympy.Symbol("z")
    rates = {"right": 1 + x, "left": x * (kind == "both" and len(set(zrp.mu)) == 1)}
    if kind == "steps" and zrp.mu[0]:
        rates = {"lam": x + (1 - x) * min(zrp.mu, key=lambda mu: abs(mu - 1))}
    counted = 1 + (len(sector) > 2)
    matrix = dynamics(zrp, sector, twist=[z] * counted + [1] * (len(sector) - counted), **rates)
    found = zrp.current_cumulants(sum(sector[:counted]), 4, **rates)
    assert found.tolist() == by_perturbation(matrix, z, 4, "lam" in rates)


@pytest.mark.parametrize(("L", "K"), [(2, 1), (4, 3), (12, 9)])
def test_the_tasep_formulas(L, K):
    """The diffusion constant, and the series of Derrida and Lebowitz."""
    N, f, B = L + K, math.factorial, flint.fmpq_poly
    C = [c * L**r for r, c in enumerate(Ring(0, 0, L).current_cumulants(K, 5), 1)]
    assert C[1] == F(
        f(2 * N - 3) * f(K) ** 2 * f(L) ** 2, f(N - 1) ** 2 * f(2 * K - 1) * f(2 * L - 1)
    )
    g = B([0, *(flint.fmpq(-f(N * i - 1), f(K * i) * f(L * i)) for i in range(1, 6))])
    E = B([0, *(flint.fmpq(-K * f(N * i - 2), f(K * i) * f(L * i - 1)) for i in range(1, 6))])
    series = sum(g**r * flint.fmpq(c.numerator, c.denominator * f(r)) for r, c in enumerate(C, 1))
    assert series.coeffs()[:6] == E.coeffs()


@pytest.mark.parametrize(
    ("q", "mu"),
    [(0.99, 0.3), (1 - 1e-12, 0.3), (1e-12, [1e-9] + [0.5] * 7), (40.0, 1 + 1e-9), (0.0, 0.0)],
)
def test_every_float_cumulant_is_right(q, mu):
    zrp = Ring(q, mu, 8)
    assert (
        relative_error(zrp.current_cumulants(4, 4), as_exact(zrp).current_cumulants(4, 4)) < 1e-15
    )


def test_cumulants_in_other_kinds_and_on_large_rings():
    q, exact = sympy.Symbol("q"), Ring("1/3", "1/5", 3).current_cumulants(2, 3)
    assert exact.tolist() == [F(13, 18), F(1639, 6075), F(127544, 1366875)]
    assert [c.subs(q, F(1, 3)) for c in Ring(q, "1/5", 3).current_cumulants(2, 3)] == exact.tolist()
    with mpmath.workdps(60):
        assert (
            abs(Ring("1/3", "1/5", 3, digits=50).current_cumulants(2, 3)[2] * 1366875 / 127544 - 1)
            < 1e-50
        )
    assert as_floats(Ring(0, 0, 4)).current_cumulants(1, 3, left=1).tolist() == [0, 0.125, 0]
    assert Ring(0.5, 0.3, 1000).current_cumulants(1000, 3) == near(
        [1.0549739478, 0.013369006226, -0.07623050195], 1e-9
    )


def test_sweeps_of_the_new_quantities(cli, tmp_path):
    def last(line):
        status, out, _ = cli(
            f"sweep {line} --mu 1/3 --format csv --journal {len([*tmp_path.iterdir()])}"
        )
        assert status == 0
        return out.splitlines()[-1].split(",")

    zrp, line = Ring("1/2", "1/3", 3), qb.InfiniteLine("1/2", "1/3", (1, 2))
    ring = "--sites 3 --vary q=0,1/2"
    assert complex(
        *map(float, last("slowest-mode --sites 3 --q 1/2 --vary particles=1,2")[1:])
    ) == near(zrp.slowest_mode(2))
    assert (
        F(last(f"current-cumulants --sector 2 --order 2 {ring}")[-1]) == zrp.current_cumulants(2)[1]
    )
    assert F(last(f"joint-law --sector 1,1 {ring}")[-1]) == zrp.joint_law((1, 1))[1, 1]
    assert (
        F(last(f"expectation --sector 1,1 --moment 1:1,1:2 {ring}")[1])
        == zrp.joint_law((1, 1))[1, 1]
    )
    assert float(last("line-current --q 1/2 --densities 1,x --vary x=1,2")[-1]) == near(
        line.current()[1]
    )
    row = last("line-covariance --densities 1,2 --distances=-1,4 --vary q=0,1/2")
    assert (row[1], float(row[-1])) == ("4", near(line.covariance([4])[0, 1, 1]))
