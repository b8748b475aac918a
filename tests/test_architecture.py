import ast
import importlib.util

import pytest
from helpers import ROOT

import qboson_mps as qb

LOWER = {"core", "io"}
MIDDLE = LOWER | {"bosons", "stationary", "rmatrix", "dynamics"}
UPPER = MIDDLE | {"state", "weights", "line", "exclusion", "process", "executors", "sweep", "plot"}
UPPER |= {"sweep_results"}
ALLOWED = {
    "core": {"core"},
    "io": LOWER,
    "bosons": {"core", "bosons"},
    "stationary": {"core", "bosons", "stationary"},
    "rmatrix": {"core", "rmatrix"},
    "dynamics": {"core", "rmatrix", "dynamics"},
    "executors": {"core"},
    "state": LOWER,
    "weights": LOWER,
    "plot": MIDDLE,
    "line": MIDDLE,
    "exclusion": MIDDLE | {"state", "executors"},
    "averages": {"core", "executors"},
    "process": MIDDLE | {"state", "weights", "executors", "averages"},
    "typing": {"core"},
    "sweep_results": MIDDLE,
    "sweep": UPPER,
    "checks": UPPER | {"checks"},
    "cli": UPPER | {"checks", "cli", "__version__"},
}
FILES = sorted(set((ROOT / "qboson_mps").rglob("*.py")) - set((ROOT / "qboson_mps").glob("__*")))


def imported_parts(path):
    package = ".".join(path.relative_to(ROOT).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            source = "." * getattr(node, "level", 0) + (getattr(node, "module", "") or "")
            base = importlib.util.resolve_name(source, package) + "." if source else ""
            for parts in ((base + alias.name).split(".") for alias in node.names):
                if parts[0] == "qboson_mps":
                    yield parts[1]


@pytest.mark.parametrize("layer", ALLOWED)
def test_imports_run_downwards_and_the_judge_shares_only_core(layer):
    files = [path for path in FILES if path.relative_to(ROOT).parts[1].removesuffix(".py") == layer]
    found = {part for path in files for part in imported_parts(path)}
    assert "core" in found
    assert found <= ALLOWED[layer]


def test_every_file_belongs_to_a_layer():
    assert {path.relative_to(ROOT).parts[1].removesuffix(".py") for path in FILES} == set(ALLOWED)


def test_no_text_is_ever_evaluated():
    banned = {"eval", "exec", "sympify", "parse_expr", "lambdify", "literal_eval"}
    for path in FILES:
        nodes = ast.walk(ast.parse(path.read_text("utf-8")))
        assert not {getattr(node, "id", getattr(node, "attr", None)) for node in nodes} & banned


def test_public_names_exist_and_type_checkers_see_the_same():
    tree = ast.parse((ROOT / "qboson_mps" / "__init__.py").read_text("utf-8"))
    imports = [node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom) and node.level]
    assert sorted(alias.name for node in imports for alias in node.names) == qb.__all__
    assert all(getattr(qb, name).__doc__ for name in qb.__all__)
    assert not hasattr(qb, "no_such_name")


def test_the_tests_match_whole_words_and_state_both_tolerances():
    for path in (ROOT / "tests").glob("test_*.py"):
        for call in ast.walk(ast.parse(path.read_text("utf-8"))):
            given = {k.arg: ast.unparse(k.value) for k in getattr(call, "keywords", ())}
            assert given.get("match", "words(").startswith("words("), (path.name, call.lineno)
            if "rel" in given and ast.unparse(call.func) == "pytest.approx":
                assert "abs" in given, (path.name, call.lineno)
