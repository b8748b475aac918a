"""Simulated runs have the law of the Markov matrix."""

import numpy as np
import pytest
from helpers import only, p_value, says, slow, words

import qboson_mps as qb

BELOW, ABOVE = [0.2, 0.5, 0.35], [5.0, 2.0, 3.0]
SECTOR, START = (2, 1), "112,-,-"
CASES = [
    (0.4, BELOW, {"lam": 0.7}),
    (2.5, ABOVE, {"lam": 1.4}),
    (1.0, BELOW, {"lam": 0.5}),
    (0.0, BELOW, {"lam": 0.7}),
    (0.4, BELOW, {}),
    (2.5, ABOVE, {"right": 2}),
    (0.4, [0.5] * 3, {"right": 0.7, "left": 0.4}),
    (2.5, [2.0] * 3, {"right": 0.7, "left": 1.4}),
    (0.0, [0.0] * 3, {"right": 0, "left": 1}),
    (1.0, [0.0] * 3, {}),
]


def matrix_of(zrp, options):
    return (zrp.transfer_matrix if "lam" in options else zrp.generator)(SECTOR, **options)


@pytest.mark.parametrize(("q", "mu", "options"), [CASES[0], *(slow(*case) for case in CASES[1:])])
@pytest.mark.slow
def test_steps_between_snapshots_have_the_law_of_the_matrix(q, mu, options):
    zrp = qb.ZeroRangeProcess(q, mu)
    frames = zrp.simulate(START, 30_000, frames=30_000, seed=1, **options).occupations
    for start in ("112,-,-", "1,12,-"):
        after = frames[1:][(frames[:-1] == qb.parse_config(start)).all(axis=(1, 2))]
        assert len(after) > 100
        assert p_value(after, qb.evolve(matrix_of(zrp, options), start, 1)) > 1e-4


@pytest.mark.slow
@pytest.mark.parametrize(("q", "mu", "options"), [CASES[0], CASES[1], CASES[4], CASES[5]])
def test_the_open_chain_has_the_law_of_its_matrix_and_empties(q, mu, options):
    zrp, options = qb.ZeroRangeProcess(q, mu), options | {"boundary": "mixed"}
    ends = [zrp.simulate("1,-,12", 2, frames=1, seed=seed, **options).final for seed in range(1000)]
    assert p_value(np.array(ends), qb.evolve(matrix_of(zrp, options), "1,-,12", 2)) > 1e-4
    assert zrp.simulate(START, 500, frames=1, seed=1, **options).final == ((0, 0),) * 3


def test_the_time_average_covers_the_exact_density():
    zrp, sector = qb.ZeroRangeProcess(0.5, np.linspace(0.2, 0.4, 10)), (4, 6)
    run = zrp.simulate(sector, 1e5, burn_in=10, frames=5000, seed=1)
    mean, error = run.average()
    scores = (mean - zrp.density(sector)) / error
    assert abs(scores).max() < 5
    assert 0.5 < scores.std() < 2
    assert (run.times[0], run.times[-1]) == (10, 1e5 + 10)
    assert run.average(np.sum) == (10, 0)


@pytest.mark.parametrize("options", [{}, {"lam": 0.6}])
def test_runs_repeat_with_or_without_compilation(options):
    def run(route, seed):
        with only(route):
            return qb.ZeroRangeProcess(0.5, 0.3, 7).simulate(
                (3, 4), 50, frames=10, seed=seed, **options
            )

    assert run("compiled", 1) == run("interpreted", 1) != run("compiled", 2)


def test_degenerate_runs():
    zrp = qb.ZeroRangeProcess(0.5, 0.3, 3)
    assert zrp.simulate("1,2,-", 5, right=0).final == qb.parse_config("1,2,-")
    assert zrp.simulate("1,2,-", 4, lam=0.3).final == qb.parse_config("-,1,2")
    assert zrp.simulate("1,2,-", 1, lam=0.3).times.tolist() == [0, 1]
    assert zrp.simulate((0, 0), 5).final == ((0, 0),) * 3
    assert qb.ZeroRangeProcess(0.5, [0.3]).simulate("112", 5, left=1).final == ((2, 1),)


@pytest.mark.parametrize("seed", range(5))
def test_a_run_shorter_than_the_relaxation_time_warns(seed, cli):
    zrp = qb.ZeroRangeProcess(0.5, 0.3, 60)
    with pytest.warns(UserWarning, match=words("too short")):
        zrp.simulate((30, 30), 100, seed=seed).average()
    line = f"simulate --sector 3,3 --q 0.5 --mu 0.3 --sites 6 --seed {seed} --time"
    assert says(cli(line, 3)[2], "too short")
    assert cli(line, 3000)[2] == ""


@pytest.mark.filterwarnings("error")
def test_a_long_run_with_few_frames_does_not_warn():
    run = qb.ZeroRangeProcess(0.5, 0.3, 6).simulate((3, 3), 3000, frames=40, seed=1)
    mean, error = run.average()
    assert (abs(mean - 0.5) < 5 * error).all()


def test_an_observable_may_reuse_its_buffer_and_spoil_its_argument():
    run, buffer = qb.ZeroRangeProcess(0.5, 0.3, 3).simulate((3,), 4000, seed=1), np.zeros(3)

    def untidy(config):
        buffer[:], config[:] = config[:, 0], 0
        return buffer

    assert np.array_equal(run.average(untidy), run.average(lambda c: c[:, 0]))
