"""Writing to files and streams of every sort, and a compiler's cache that fails."""

import json
import os
import shlex
import stat
import subprocess
import sys

import pytest
from helpers import COMMAND, ROOT, posix, says

import qboson_mps as qb
from qboson_mps.io.files import replacing

MAIN = "stationary --sector 1,1 --q 1/3 --mu 1/5,1/7,1/4"


def shell(line, folder):
    return subprocess.run(f"{shlex.join(COMMAND)} {line}", shell=True, cwd=folder).returncode


@posix
@pytest.mark.parametrize(
    "line",
    [
        f"{MAIN} --output /dev/stdout >> log",
        f"{MAIN} --output /dev/fd/3 3>> log",
        "sweep probability --config=-,-,12 --mu 1/5,1/7,1/4 --vary q=1/3"
        " --output /dev/stdout >> log",
    ],
)
def test_an_open_file_is_appended_to(line, tmp_path):
    (tmp_path / "log").write_text("before\n")
    assert shell(line, tmp_path) == 0
    assert (tmp_path / "log").read_text().startswith("before\n")
    assert "33/425" in (tmp_path / "log").read_text()


@posix
def test_closed_streams(tmp_path):
    assert shell(f"{MAIN} --check --format csv 2>&- > a", tmp_path) == 0
    assert shell(f"{MAIN} --q x,y 2>&- > b", tmp_path) == 2
    assert shell(f"{MAIN} --output c.csv >&-", tmp_path) == 0
    assert shell(f"{MAIN} >&- 2> d", tmp_path) == 2
    a, b, c, d = (path.read_text() for path in sorted(tmp_path.iterdir()))
    assert (a.count("\n"), b, c, d.count("\n")) == (10, "", a, 1)


@posix
def test_awkward_names(cli, tmp_path):
    (tmp_path / "loop").symlink_to("loop")
    for line in (MAIN, "conjecture --sector 1,1 --sites 2 --journal j"):
        status, _, err = cli(line, "--output", "loop")
        assert (status, err.count("\n"), says(err, "loop")) == (2, 1, True)
    with pytest.raises(qb.FileError):
        qb.ZeroRangeProcess(0, 0, 2).stationary((1,)).save(tmp_path / "loop")
    assert cli(MAIN, "--output", name := "態" * 80)[0] == 0
    assert "33/425" in (tmp_path / name).read_text()
    sweep = "sweep density --sector 1 --mu 0.2,0.3 --vary q=0.1,0.2 --output"
    assert cli(sweep, name := "態" * 84)[0] == 0
    assert (tmp_path / name).read_text().count("\n") == 6


@posix
@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_a_draft_is_never_more_open_than_its_file(mode, tmp_path):
    (path := tmp_path / "secret").touch()
    path.chmod(mode)
    with replacing(path) as stream:
        assert stat.S_IMODE(os.fstat(stream.fileno()).st_mode) & ~mode == 0
    assert stat.S_IMODE(path.stat().st_mode) == mode


def test_ascii_labels_are_an_option(cli, tmp_path):
    state = qb.ZeroRangeProcess("1/3", ["1/5", "1/7", "1/4"]).stationary((1, 1))
    cli(MAIN, "--output", "plain.csv", "--ascii")
    cli(MAIN, "--output", "default.csv")
    assert (tmp_path / "plain.csv").read_text("ascii") == state.to_text("csv", ascii=True)
    assert '"0,0,12",33/425' in state.to_text("csv", ascii=True)
    assert '"∅,∅,12",33/425' in (tmp_path / "default.csv").read_text("utf-8")
    assert "P(0,0,12)" in cli(MAIN, "--ascii")[1]


def test_an_axis_may_have_the_name_of_a_column(cli):
    line = "sweep density --sector 1 --q 0 --mu density,1/3 --vary density=1/5 --format json"
    first = json.loads(cli(line)[1])["rows"][0]
    assert first == {"density_": "1/5", "site": 1, "species": 1, "density": "2/3"}


@pytest.mark.slow
@posix
def test_a_damaged_or_full_compiler_cache_is_done_without(tmp_path):
    import resource

    code = """
import qboson_mps as qb
from steering import steered
with steered("compiled"):
    print(qb.ZeroRangeProcess(.5, .3, 50).sample((50, 9), 3, 1).ravel().tolist())"""

    def sample(folder, **options):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / folder)}
        environment["PYTHONPATH"] = str(ROOT / "tests" / "support")
        return subprocess.check_output([sys.executable, "-c", code], env=environment, **options)

    expected, indexes = sample("cache"), list(tmp_path.rglob("*.nbi"))
    assert indexes
    for index in indexes:
        index.write_bytes(b"")
    assert sample("cache") == expected
    full = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10, 10))  # noqa: E731
    assert sample("full", preexec_fn=full) == expected
