"""The package works away from the checkout, from a wheel and from a git URL."""

import os
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT, posix

import qboson_mps as qb

PIP = [sys.executable, "-m", "pip", "-q"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]


def wheel(source, folder):
    subprocess.run([*PIP, "wheel", *OFFLINE, "-w", folder, source], check=True)
    return next(folder.glob("*.whl"))


def git_url(source, _):
    if shutil.which("git") is None:
        pytest.skip("git is not installed")
    git = [
        "git",
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@example.invalid",
        "-c",
        "commit.gpgsign=false",
    ]
    for words in (["init", "-q"], ["add", "."], ["commit", "-qm", "test"]):
        subprocess.run([*git, *words], cwd=source, check=True)
    return f"git+{source.as_uri()}"


@pytest.mark.slow
@posix
@pytest.mark.parametrize("prepare", [wheel, git_url])
def test_installation(prepare, tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(
        ROOT / "qboson_mps", source / "qboson_mps", ignore=shutil.ignore_patterns("__pycache__")
    )
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    subprocess.run(
        [*PIP, "install", *OFFLINE, "--target", site, prepare(source, tmp_path)], check=True
    )
    assert (site / "qboson_mps" / "py.typed").exists()
    assert (site / f"qboson_mps-{qb.__version__}.dist-info").exists()

    def output(*words):
        environment = os.environ | {"PYTHONPATH": str(site)}
        return subprocess.check_output(
            [sys.executable, *words], cwd=tmp_path, env=environment, text=True
        )

    assert output("-c", "import qboson_mps; print(qboson_mps.__file__)").startswith(str(site))
    line = "stationary --sector 1,1 --q 1/3 --mu 1/5,1/7,1/4 --check"
    assert "33/425" in output(site / "bin" / "qboson-mps", *line.split())
