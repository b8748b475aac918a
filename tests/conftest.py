import os

import pytest
from hypothesis import HealthCheck, Phase, settings

# Before NumPy is loaded: the workers of a test run already fill the cores.
os.environ.update({f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")})
os.environ["MPLBACKEND"] = "Agg"
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("EXAMPLES", "40")),
    phases=[Phase.explicit, Phase.generate] if os.environ.get("SHRINK") == "no" else list(Phase),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    if not hasattr(session.config, "workerinput") and session.config.getoption(
        "numprocesses", None
    ):
        from precompile import precompile

        precompile()


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command line in an empty folder, and give (status, stdout, stderr)."""
    from qboson_mps.cli.main import main

    monkeypatch.chdir(tmp_path)

    def run(line, *words):
        status = main([*line.split(), *map(str, words)])
        return status, *capsys.readouterr()

    return run
