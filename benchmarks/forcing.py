"""The benchmarks force a route as the tests do."""

import runpy
from pathlib import Path

steered = runpy.run_path(Path(__file__).parent.parent / "tests" / "steering.py")["steered"]
