"""The command line: its results, its files, its errors and its surroundings."""

import csv
import io
import json
import os
import re
import subprocess
import sys
from fractions import Fraction as F

import numpy as np
import pytest
from helpers import (
    COMMAND,
    DATA,
    near,
    posix,
    run,
    says,
)

import qboson_mps as qb
from qboson_mps import ExclusionProcess as E
from qboson_mps import InfiniteLine as Line
from qboson_mps import ZeroRangeProcess as Z
from qboson_mps.cli import parser
from qboson_mps.core.runtime.progress import track

COMMANDS = {name: command.example.replace("'", "") for name, command in parser.COMMANDS.items()}
RING = "--q 1/3 --mu 1/5,1/7,1/4"
ZRP = qb.ZeroRangeProcess("1/3", ["1/5", "1/7", "1/4"])
MAIN = f"stationary --sector 1,1 {RING}"
LONG = "stationary --sector 3,3 --q 0.5 --mu 0.3 --sites 8"


def rows(text):
    return list(csv.reader(io.StringIO(text)))[1:]


def test_the_main_job(cli):
    status, out, err = cli(MAIN, "--check")
    assert (status, err) == (0, "")
    assert "P(∅,∅,12) = 33/425\n" in out
    assert "exact agreement with the transfer matrix" in out


@pytest.mark.slow
@pytest.mark.parametrize("name", COMMANDS)
def test_the_example_of_each_command_runs_in_every_format(name, cli, tmp_path):
    (tmp_path / "state.json").write_bytes((DATA / "state_v1_rational.json").read_bytes())
    outputs = {}
    for format in ("table", "csv", "json", "latex", "latex-pages"):
        status, outputs[format], _ = cli(f"{name} {COMMANDS[name]} --format {format}")
        assert status == 0
    document = json.loads(outputs["json"])
    count = len(document.get("rows") or document["entries"])
    assert len(rows(outputs["csv"])) == count
    assert len(re.findall(r"(\\\\|\\par)\n", outputs["latex"])) >= count
    assert outputs["latex-pages"].count("\\par\n") >= count
    assert outputs["table"].count("\n") > count


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("density --sector 2,1", ZRP.density((2, 1)).ravel()),
        ("covariance --sector 2,1 --site 2", ZRP.covariance((2, 1), 1).ravel()),
        ("occupation --sector 1,2 --species 2 --site 3", ZRP.occupation_law((1, 2), 1, 2)),
        ("current --sector 2,1 --lam 1/2", ZRP.current((2, 1), F(1, 2))),
        ("current --sector 2,1 --right 3", 3 * ZRP.current((2, 1))),
        ("normalization --sector 2,1", [ZRP.normalization((2, 1))]),
        ("probability --config -,2,1 --check", [F(594, 5525)]),
        ("probability --config 0,2,1 --method nullspace --check", [F(594, 5525)]),
        ("probability --config=-,2,1 --trace", [ZRP.trace("-,2,1")]),
        ("probability --config=-,2,1 --log", [ZRP.log_probability("-,2,1")]),
        ("sample --sector 2,1 --size 3 --seed 4", map(qb.format_config, ZRP.sample((2, 1), 3, 4))),
        (
            "sweep current --sector 2,1 --vary right=1:2:3",
            [r * x for r in (1, F(3, 2), 2) for x in ZRP.current((2, 1))],
        ),
        (
            "simulate --config 1,2,- --time 2 --lam 1/2 --seed 1 --trajectory",
            map(qb.format_config, ZRP.simulate("1,2,-", 2, F(1, 2), seed=1).occupations),
        ),
    ],
)
def test_commands_print_what_python_returns(line, expected, cli):
    status, out, _ = cli(f"{line} {RING} --format csv")
    assert (status, [row[-1] for row in rows(out)]) == (0, [*map(str, expected)])


def test_sweeps_over_sectors_and_past_a_pole(cli):
    out = cli(f"sweep normalization {RING} --format csv --vary sector=1,1;2,1")[1]
    assert rows(out) == [[f"{k},1", str(ZRP.normalization((k, 1)))] for k in (1, 2)]
    status, out, err = cli("sweep trace --config 1,2 --mu 1/2 --vary q=0,1 --format csv")
    assert (status, [row[0] for row in rows(out)], err.count("\n")) == (2, ["0"], 1)
    assert "diverges" in err


def test_number_kinds(cli):
    def value(*words):
        return rows(cli("probability --config=-,2,1 --q 0.3 --mu 0.2 --format csv", *words)[1])[0][
            1
        ]

    exact = qb.ZeroRangeProcess("3/10", "1/5", 3).probability("-,2,1")
    assert F(value("--exact")) == exact
    assert float(value()) == near(exact, 1e-15)
    assert abs(F(value("--digits", 50)) - exact) <= F(1, 2 * 10**50)
    assert value("--q", "−1/2", "--exact") == value("--q", "-1/2", "--exact")
    assert "lambda" in value("--q", "lambda")
    assert "3.1276595744680851064" in cli("rmatrix --l 1 --m 1 --z 3/7 --q 0.4 --digits 20")[1]


def test_files_in_and_out(cli, tmp_path):
    (tmp_path / "mu.csv").write_text("mu\r\n0,2\r\n0,25\r\n", "utf-16")
    status, out, err = cli(
        "stationary --sector 1,1 --q 0.5 --exact --mu-file mu.csv --output s.json --check"
    )
    assert (status, out) == (0, "")
    assert "exact agreement" in err
    assert qb.load_state(tmp_path / "s.json") == qb.ZeroRangeProcess(
        "1/2", ["1/5", "1/4"]
    ).stationary((1, 1))
    (tmp_path / "s.json").write_text(
        (tmp_path / "s.json").read_text().replace('["1,2", "', '["1,2", "1')
    )
    status, out, _ = cli("show s.json --check")
    assert status == 1
    assert "check FAILED" in out


def test_a_cutoff_far_too_small_fails_the_check(cli):
    line = f"stationary --sector 2,1 {RING} --check --method fock --cutoff"
    assert [cli(line, cutoff)[0] for cutoff in (3, 20)] == [1, 0]


def test_whole_numbers_may_have_an_exponent(cli):
    line = "simulate --sector 1 --q 0.5 --mu 0.3 --lam 0.5 --seed 1 --sites {} --time {}"
    assert cli(line.format("1e1", "2e1")) == cli(line.format(10, 20))


def test_warnings_and_error_estimates_are_shown(cli):
    status, out, err = cli("stationary --sector 1,1 --q 1/3 --mu 2,5")
    assert (status, err.count("\n")) == (0, 1)
    assert "Markov range" in err
    assert "Markov range" not in out
    assert "relative error at most" in cli(f"{MAIN} --method fock --tolerance 1e-6 --format csv")[2]
    assert "--log" in cli("probability --config 11,- --q 0.5 --mu 0.5,1e-200")[1]


@pytest.mark.parametrize(
    ("line", "word"),
    [
        ("", "COMMAND"),
        ("stationary --sector 1,1", "--q"),
        (f"{MAIN} --metod fock", "--metod"),
        (f"{MAIN} --q 0,3", "decimal comma"),
        (f"{MAIN} --mu 0,3 --sites 2", "decimal comma"),
        (f"{MAIN} --mu 0.3", "--sites"),
        (f"{MAIN} --sites 4", "mu"),
        (f"{MAIN} --q nan", "--q"),
        (f"{MAIN} --q os.system('ls')", "--q"),
        (f"{MAIN} --sector 1,-1", "--sector"),
        (f"{MAIN} --sector 1.5", "--sector"),
        (f"{MAIN} --q 2 --mu 3,4 --method fock", "trace"),
        (f"{MAIN} --mu 3,1/2", "mu = 3"),
        (f"{MAIN} --limit states", "--limit"),
        (f"{MAIN} --limit exact_states=8", "exact_states"),
        (f"{MAIN} --output no/such/folder", "no/such"),
        (f"density --sector 1 {RING} --plot a.txt", "--plot"),
        (f"covariance --sector 1 {RING} --site 0", "--site"),
        (f"probability --config 1,x,2 {RING}", "config"),
        (f"sweep density --sector 1 {RING} --vary lam=1,2", "lam"),
        ("density --sector 1 --q 0.5 --mu-file missing.csv", "missing.csv"),
        ("rmatrix --l 1 --m 1 --q 1/2 --z 1/4", "z = 1/4"),
        ("rmatrix --l 1 --m 1 --q 1/2", "--z"),
        ("check-zf --alpha 3,0 --beta 0,1 --q 1/2 --mu 1/3 --lam 1/5 --cutoff 3", "cutoff"),
        ("verify nonsense", "topic"),
    ],
)
def test_bad_input_is_one_line_and_status_two(line, word, cli):
    status, out, err = cli(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert says(err, word)


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_a_terminal_without_unicode(encoding):
    result = run(
        "stationary --sector 1,1 --q 1/3 --mu μ1,1/7",
        env=os.environ | {"PYTHONIOENCODING": encoding},
    )
    assert (result.returncode, result.stderr) == (0, "")
    assert "P(0,12) = " in result.stdout


@posix
def test_output_piped_to_a_reader_that_stops():
    with subprocess.Popen(
        [*COMMAND, *LONG.split()], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as child:
        assert child.stdout.readline().startswith(b"Stationary")
        child.stdout.close()
        assert (child.stderr.read(), child.wait()) == (b"", 141)


@pytest.mark.skipif(sys.platform != "linux", reason="needs RLIMIT_FSIZE")
def test_a_write_that_fails_leaves_the_old_file_whole(tmp_path):
    import resource

    (tmp_path / "out.csv").write_text("precious")
    options = {
        "cwd": tmp_path,
        "preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (50_000,) * 2),
    }
    result = run(LONG + " --output out.csv", **options)
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]
    with (tmp_path / "piped").open("w") as stream:
        result = subprocess.run(
            [*COMMAND, *LONG.split()], stdout=stream, stderr=subprocess.PIPE, **options
        )
    assert (result.returncode, result.stderr.count(b"\n")) == (2, 1)


@pytest.mark.parametrize(
    ("line", "needed"),
    [
        (MAIN + " --check", {"flint"}),
        (MAIN + " --q 0.3", set()),
        ("sample --sector 2,2 --q 0.5 --mu 0.3 --sites 5", set()),
        ("probability --config 1,2 --q 0.5 --mu 0.3", set()),
    ],
)
def test_a_small_command_imports_nothing_heavy(line, needed):
    result = run(line, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    loaded = {
        row.rpartition("|")[2].strip().partition(".")[0] for row in result.stderr.splitlines()
    }
    heavy = {"flint", "scipy", "sympy", "mpmath", "numba", "rich", "matplotlib", "distributed"}
    assert (result.returncode, loaded & heavy) == (0, needed)


def test_a_terminal_gets_a_progress_bar_and_a_ruled_table(cli, monkeypatch, capsys):
    monkeypatch.setenv("TERM", "xterm")
    for stream in (sys.stdout, sys.stderr):
        monkeypatch.setattr(stream, "isatty", lambda: True)
    with qb.progress_bars(delay=0):
        assert list(track(range(3), 3, "counting")) == [0, 1, 2]
    assert "counting" in capsys.readouterr().err
    assert "───" in cli(f"density --sector 1 {RING}")[1]


def test_a_missing_extra_names_its_install_command(cli, monkeypatch):
    for module in ("matplotlib", "distributed"):
        monkeypatch.setitem(sys.modules, module, None)
    assert 'pip install ".[plot]"' in cli(f"density --sector 1 {RING} --plot a.png")[2]
    assert 'pip install ".[dask]"' in cli(f"sample --sector 1 {RING} --scheduler unused")[2]


THREE_SITES = "--q 1/2 --mu 1/3 --sites 3"


@pytest.mark.parametrize(
    ("line", "same_as"),
    [
        ("line current --q 0.5 --mu 0.3 --densities 1,5;2,5", "1.5,2.5"),
        ("sweep current --sector 1 --mu 0.3 --sites 2 --vary q=0,1;0,5", "q=0.1,0.5"),
        ("density --model exclusion --q 0.5 --capacities 1,2 --sector 1,2 --w 1,5;2,5", "1.5,2.5"),
        (f"probability {THREE_SITES} --config (∅,2,1)", "0,2,1"),
        (f"density {THREE_SITES} --sector (2,)", "2"),
        ("sweep current --sector 1 --mu 0.3 --q 0.5 --vary sites=1e1,1e2", "sites=10,100"),
    ],
    ids=range(6),
)
def test_spellings_on_the_command_line(line, same_as, cli):
    found = cli(line, "--format", "csv")
    assert found == cli(line.rpartition(" ")[0], same_as, "--format", "csv")
    assert (found[0], found[2]) == (0, "")


@pytest.mark.parametrize(
    ("line", "status", "phrase"),
    [
        (
            f"expectation --sector 1,1 {THREE_SITES} --moment 1:1 --moment 2:2",
            0,
            "only the last counts",
        ),
        (
            f"expectation --sector 1,1 {THREE_SITES} --moment 1:1 --seed 1",
            0,
            "--seed has no effect",
        ),
        ("line current --q 0.5 --mu 0.3 --densities 1 --size 2", 0, "--size has no effect"),
        (f"density --sector 1 {THREE_SITES} --output d.npz", 0, "is no .npz file"),
        (f"density --sector 1 {THREE_SITES} --output d.xlsx", 0, "is no .xlsx file"),
        (
            "sweep covariance --sector 1 --mu 0.3 --sites 3 --site 4 --vary q=0.1",
            2,
            "from 1 to 3, not 4",
        ),
        ("sweep expectation --sector 1 --mu 0.3 --sites 3 --vary q=0.1", 2, "needs --moment"),
        ("probability --model asep --q 0.5 --config 1,0,1,0", 2, "write 1,2,1,2"),
        ("stationery", 2, "did you mean stationary?"),
    ],
    ids=range(9),
)
def test_what_is_doubtful_is_questioned(line, status, phrase, cli):
    found, _, err = cli(line)
    assert (found, err.count("\n")) == (status, 1)
    assert says(err, phrase)


def test_spaces_do_not_part_sites(cli):
    assert says(cli("probability --q 1/2 --mu 1/3 --config", "12 1 2")[2], "parted by commas")


def test_gaps_on_the_command_line(cli):
    line = "slowest-mode --sector 1 --sites 2 --q 1/2 --mu 1/3 --format csv"
    assert cli(line, "--lam", "1/2")[1].split()[-1].endswith(",inf")
    assert float(cli(line)[1].rpartition(",")[2]) == near(3)
    assert float(cli(line, "--lam", "3/4")[1].rpartition(",")[2]) == near(np.log(3 / 2))


def test_commands_and_sweeps_take_a_model(cli):
    def last(line):
        status, out, err = cli(f"{line} --format csv")
        assert (status, err) == (0, ""), err
        return out.split()[-1].rpartition(",")[2]

    ep, k, asep = E("1/2", (1,) * 5), (1, 2, 2), "--model asep --q 1/2 --sector 1,2,2"
    assert F(last(f"marginal {asep} --pattern 1,*,2")) == ep.marginal(k, "1,*,2")
    for name in ("density", "covariance", "current", "joint-law", "normalization"):
        expected = np.ravel(getattr(ep, name.replace("-", "_"))(k))[-1]
        assert F(last(f"{name} {asep}")) == expected
        assert F(last(f"sweep {name} --model asep --sector 1,2,2 --vary q=1/3,1/2")) == expected
    assert (
        F(last("current --model tazrp --sites 3 --sector 2"))
        == Z(0, 0, 3).current((2,), right=0, left=1)[0]
    )
    given = Z("1/2", "1/3", 3).density((1, 2), given=(1, 0, 0))
    assert F(last("density --q 1/2 --mu 1/3 --sites 3 --sector 1,2 --given 1,0,0")) == given[-1, -1]
    law = Z("1/2", "1/3", 3).occupation_law((1, 2), 1, 1, given=(1, 0, 0))
    flags = "--q 1/2 --mu 1/3 --sites 3 --sector 1,2 --given 1,0,0 --species 2 --site 2"
    assert F(last(f"occupation {flags}")) == law[-1]
    law = Line(0.5, 0.3, 1).occupation_law((2, 0, 1), 3)
    flags = "--mu 0.3 --densities 1 --defects 2,0,1 --position 3"
    assert float(last(f"line occupation --q 0.5 {flags}")) == law[-1]
    assert float(last(f"sweep line-occupation --vary q=0.4,0.5 {flags}")) == law[-1]
    fixed = {"capacities": (2, 1), "sector": (1, 1, 1), "pattern": "12"}
    assert qb.parameter_sweep("marginal", {"q": [2]}, fixed)[0].value == E(2, (2, 1)).marginal(
        (1, 1, 1), "12"
    )
    line, on = Line(0.5, 0.3, (1, 0.5)), "--q 0.5 --mu 0.3 --densities 1,0.5"
    assert float(last(f"line marginal {on} --pattern 1,2")) == line.marginal("1,2")
    assert float(last(f"line current {on} --lam 0.6")) == line.current(0.6)[-1]
    assert (
        cli(f"line joint-law {on} --format csv")[1].split()[2]
        == f"0,1,{line.joint_law().item(0, 1)}"
    )
    assert (
        qb.format_config(line.sample(4, 1, 3)[0]) in cli(f"line sample {on} --length 4 --seed 3")[1]
    )
    assert float(
        last("line profile --q 0.5 --mu 0.3 --densities 1 --defects 2,0,1 --positions 0")
    ) == near(1.2204618749, 1e-9)
