"""Do the tests notice a wrong line?  python tests/mutants.py [COUNT] [SEED] [WORKERS]

Each mutant is one small change to the mathematics, made in a copy of the project. It meets the
tests that run its line, the quickest first, until one fails or the time is up. So a survivor may
still be caught by a slow test, and one that changes only a cost or a tolerance may be harmless.
"""

import ast
import os
import random
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

ROOT = Path(__file__).parent.parent
PARTS = "stationary", "bosons", "dynamics", "checks"
SECONDS = 10  # of tests for one mutant, by their times without it
SWAPS = {
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
    ast.Mult: ast.Add,
    ast.Div: ast.Mult,
    ast.Lt: ast.GtE,
    ast.LtE: ast.Lt,
    ast.Gt: ast.LtE,
    ast.GtE: ast.Gt,
    ast.Eq: ast.NotEq,
    ast.NotEq: ast.Eq,
    ast.And: ast.Or,
    ast.Or: ast.And,
}
PYTEST = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider"]
ENVIRONMENT = os.environ | {"OMP_NUM_THREADS": "1", "PYTHONDONTWRITEBYTECODE": "1", "SHRINK": "no"}


class Mutant(NamedTuple):
    path: Path
    line: int
    before: str
    after: str
    source: str


def changed(node):
    """The text of the node with one thing changed, or None if it offers nothing."""
    if isinstance(node, ast.BinOp) and type(node.op) in SWAPS:
        return ast.unparse(ast.BinOp(node.left, SWAPS[type(node.op)](), node.right))
    if isinstance(node, ast.BoolOp):
        return ast.unparse(ast.BoolOp(SWAPS[type(node.op)](), node.values))
    if isinstance(node, ast.Compare) and type(node.ops[0]) in SWAPS:
        operators = [SWAPS[type(node.ops[0])](), *node.ops[1:]]
        return ast.unparse(ast.Compare(node.left, operators, node.comparators))
    if isinstance(node, ast.Constant) and type(node.value) in (int, float):
        return repr(node.value + 1)
    return None


def expressions(node):
    """Those that are computed with: not annotations, and not the text of messages."""
    for name, field in ast.iter_fields(node):
        for child in field if isinstance(field, list) else [field]:
            skipped = name in ("annotation", "returns") or isinstance(child, ast.JoinedStr)
            if isinstance(child, ast.AST) and not skipped:
                yield child
                yield from expressions(child)


def mutant(path, node):
    lines = (ROOT / path).read_bytes().splitlines(keepends=True)
    head = b"".join(lines[: node.lineno - 1]) + lines[node.lineno - 1][: node.col_offset]
    tail = lines[node.end_lineno - 1][node.end_col_offset :] + b"".join(lines[node.end_lineno :])
    source = f"{head.decode()}({changed(node)}){tail.decode()}"
    return Mutant(path, node.lineno, ast.unparse(node), changed(node), source)


def sample(count, seed):
    paths = sorted(x for part in PARTS for x in (ROOT / "qboson_mps" / part).rglob("*.py"))
    places = [
        (path.relative_to(ROOT), node)
        for path in paths
        for node in expressions(ast.parse(path.read_text("utf-8")))
        if changed(node)
    ]
    return [mutant(*place) for place in random.Random(seed).sample(places, count)]


def copy_project(folder):
    for name in ("qboson_mps", "tests", "docs", "examples"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "CONTRIBUTING.md", "CITATION.cff"):
        shutil.copy(ROOT / name, folder)


class Survey:
    """Which tests run each line, and how long they take."""

    def __init__(self, folder):
        from coverage import CoverageData

        copy_project(folder)
        options = "-n auto --cov=qboson_mps --cov-context=test --cov-report= --junitxml=times.xml"
        subprocess.run([*PYTEST, *options.split()], cwd=folder, env=ENVIRONMENT, check=False)
        self.folder, self.coverage = folder, CoverageData(folder / ".coverage")
        self.coverage.read()
        self.seconds = {
            f"{x.get('classname').replace('.', '/')}.py::{x.get('name')}": float(x.get("time"))
            for x in ElementTree.parse(folder / "times.xml").iter("testcase")
            if not len(x)  # it passed
        }

    def tests_for(self, mutant):
        """A constant is set on import, so it meets the tests that run any line of its file."""
        by_line = self.coverage.contexts_by_lineno(str(self.folder / mutant.path))
        contexts = {*by_line.get(mutant.line, [])} - {""} or set().union(*by_line.values())
        tests = {context.rpartition("|")[0] for context in contexts} & self.seconds.keys()
        chosen, total = [], 0
        for test in sorted(tests, key=lambda test: (self.seconds[test], test)):
            if (total := total + self.seconds[test]) > SECONDS and chosen:
                break
            chosen.append(test)
        return chosen


def is_caught(mutant, tests):
    with tempfile.TemporaryDirectory() as name:
        copy_project(Path(name))
        Path(name, mutant.path).write_text(mutant.source, "utf-8")
        options = {"cwd": name, "env": ENVIRONMENT, "capture_output": True, "timeout": 4 * SECONDS}
        try:
            return (
                bool(tests) and subprocess.run([*PYTEST, "-x", *tests], **options).returncode != 0
            )
        except subprocess.TimeoutExpired:
            return True


def main(count=150, seed=0, workers=None):
    mutants, caught = sample(count, seed), 0
    with tempfile.TemporaryDirectory() as name:
        survey = Survey(Path(name).resolve())
        tests = [survey.tests_for(mutant) for mutant in mutants]
    with ThreadPoolExecutor(workers or os.cpu_count()) as pool:
        for mutant, noticed in zip(mutants, pool.map(is_caught, mutants, tests), strict=True):
            caught += noticed
            if not noticed:
                print(f"{mutant.path}:{mutant.line}: {mutant.before} -> {mutant.after}", flush=True)
    print(f"{caught} of {count} were caught")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
