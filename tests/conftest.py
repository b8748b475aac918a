import os

import pytest
from hypothesis import HealthCheck, Phase, settings

from qboson_mps.cli.main import main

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


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command line in an empty folder, and give (status, stdout, stderr)."""
    monkeypatch.chdir(tmp_path)

    def run(line, *words):
        status = main([*line.split(), *map(str, words)])
        return status, *capsys.readouterr()

    return run


FLOATS = """algebra dynamics eigenvalues exclusion fluctuations matrix numbers observables
promises qseries saved single stationary weights"""


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.stem.removeprefix("test_") in FLOATS.split() or "version_one" in item.name:
            item.add_marker("floats")
