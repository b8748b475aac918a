"""The rules of docs/architecture.md, and those that the tests themselves keep."""

import ast
import graphlib
import importlib.util
import re
import sys
from inspect import CO_NEWLOCALS
from pathlib import Path

import numpy as np
from helpers import ROOT

import qboson_mps as qb
from qboson_mps.parameters.zero_range import ZeroRangeParameters
from qboson_mps.stationary.layers.zero_range import sites_of

# From the ground up. A part may import those of earlier floors, and those of its own.
FLOORS = [
    {"core"},
    {"parameters", "io", "typing", "former_modules"},
    {"bosons", "stationary", "rmatrix", "dynamics"},
    {"state", "weights", "parallel"},
    {"ring", "process", "exclusion", "line"},
    {"batch", "plot"},
    {"checks"},
    {"cli"},
]
PACKAGE = ROOT / "qboson_mps"
FILES = sorted(set(PACKAGE.rglob("*.py")) - set(PACKAGE.rglob("__*")))
TESTS = sorted((ROOT / "tests").rglob("test_*.py"))
MODULES = {".".join(path.relative_to(PACKAGE).with_suffix("").parts): path for path in FILES}


def imported(module):
    """The modules of the package that it imports: at the top, in a function, or only for types."""
    package = f"qboson_mps.{module}".rpartition(".")[0]
    for node in ast.walk(ast.parse(MODULES[module].read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            source = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            names = {source, *(f"{source}.{alias.name}" for alias in node.names)}
            ours = {x.removeprefix("qboson_mps.") for x in names if x.startswith("qboson_mps.")}
            yield from ours & MODULES.keys()


IMPORTS = {module: set(imported(module)) for module in MODULES}


def parts_used_by(*parts):
    users = [module for module in MODULES if module.partition(".")[0] in parts]
    return {other.partition(".")[0] for module in users for other in IMPORTS[module]}


def test_imports_run_downwards():
    assert {module.partition(".")[0] for module in MODULES} == set().union(*FLOORS)
    for height, floor in enumerate(FLOORS, 1):
        assert {"core"} <= parts_used_by(*floor) <= set().union(*FLOORS[:height])


def test_the_matrix_product_and_the_dynamics_share_only_core_and_the_parameters():
    assert parts_used_by("bosons", "stationary") == {"core", "parameters", "bosons", "stationary"}
    assert parts_used_by("rmatrix", "dynamics") == {"core", "parameters", "rmatrix", "dynamics"}


def test_the_walk_through_one_call_names_the_files_that_run():
    section = (ROOT / "docs" / "architecture.md").read_text("utf-8").split("\n## ")[1]
    named, ran = set(re.findall(r"`([\w/]+\.py)`", section)), set()
    example = "\n".join(re.findall(r"^>>> (.*)", section, re.M))

    def record(frame, event, _):
        path, is_function = Path(frame.f_code.co_filename), frame.f_code.co_flags & CO_NEWLOCALS
        if event == "call" and is_function and path.is_relative_to(package):
            ran.add(path.relative_to(package).as_posix())

    package = Path(qb.__file__).parent
    exec(example, {})  # so that importing is no part of the trace
    sys.setprofile(record)
    try:
        exec(example, {})
    finally:
        sys.setprofile(None)
    assert {name for name in ran if not name.startswith("core/")} <= named <= ran


def test_the_picture_of_the_mirrored_ring_is_true():
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    rows = re.findall(r"^(?:top layer|\w+ below) +(.*)", page, re.M)
    assert len(rows) == 3
    for depth, row in enumerate(rows):
        rings = (ZeroRangeParameters(q, mu, 4) for q, mu in ((0.5, 0.5), (2.0, 2.0)))
        found = [sites_of(x, x.field, 1).ordered(np.arange(1, 5), depth) for x in rings]
        assert [*map(int, row.split())] == np.concatenate(found).tolist()


def test_no_imports_form_a_circle_but_for_the_inverse_of_an_element():
    assert "bosons.formula" in IMPORTS["bosons.algebra"]
    one_way = IMPORTS | {"bosons.algebra": IMPORTS["bosons.algebra"] - {"bosons.formula"}}
    assert {*graphlib.TopologicalSorter(one_way).static_order()} == MODULES.keys()


def test_only_a_worker_the_command_line_and_the_hold_on_blas_touch_a_setting_of_the_process():
    settings = "catch_warnings simplefilter filterwarnings set_int_max_str_digits set_num_threads"
    settings += " ThreadpoolController threadpool_limits"
    users = {
        module
        for module, path in MODULES.items()
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if getattr(node, "attr", getattr(node, "id", None)) in settings.split()
    }
    assert users == {"cli.main", "core.runtime.tasks", "core.runtime.blas"}


def test_no_text_is_ever_evaluated():
    banned = {"eval", "exec", "sympify", "parse_expr", "lambdify", "literal_eval"}
    for path in FILES:
        nodes = ast.walk(ast.parse(path.read_text("utf-8")))
        assert not {getattr(node, "id", getattr(node, "attr", None)) for node in nodes} & banned


def test_public_names_exist_and_type_checkers_see_the_same():
    tree = ast.parse((ROOT / "qboson_mps" / "__init__.pyi").read_text("utf-8"))
    imports = [node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom) and node.level]
    assert sorted(alias.name for node in imports for alias in node.names) == qb.__all__
    assert all(getattr(qb, name).__doc__ for name in qb.__all__)
    assert not hasattr(qb, "no_such_name")


def test_the_tests_match_whole_words_and_state_both_tolerances():
    for path in TESTS:
        for call in ast.walk(ast.parse(path.read_text("utf-8"))):
            given = {k.arg: ast.unparse(k.value) for k in getattr(call, "keywords", ())}
            assert given.get("match", "words(").startswith("words("), (path.name, call.lineno)
            if "rel" in given and ast.unparse(call.func) == "pytest.approx":
                assert "abs" in given, (path.name, call.lineno)


def test_no_test_forces_a_route_unchecked():
    for path in TESTS:
        names = {getattr(node, "id", None) for node in ast.walk(ast.parse(path.read_text("utf-8")))}
        assert "steered" not in names, path.name


def test_the_folders_of_the_tests_are_those_of_the_package():
    folders = {path.parent.relative_to(ROOT / "tests") for path in TESTS} - {Path("project")}
    assert [folder for folder in folders if not (PACKAGE / folder / "__init__.py").exists()] == []
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} <= {*map(str, folders)}
