"""The examples and the manual are run, and the reference is complete."""

import doctest
import html
import inspect
import os
import pkgutil
import re
import runpy
import subprocess
import sys
import sysconfig
from dataclasses import asdict

import cmarkgfm
import pytest
from helpers import ROOT, posix

import qboson_mps as qb
from qboson_mps.cli.parser import build

PAGES = {x.stem: x for x in sorted([*ROOT.glob("*.md"), *(ROOT / "docs").rglob("*.md")])}
PACKAGE = ROOT / "qboson_mps"
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
SET_UP = ("README", "CONTRIBUTING", "install")  # they make an environment, as .ci/run does


def text(page):
    return PAGES[page].read_text("utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```$", text(page), re.S | re.M)


def shell(line, folder):
    path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
    environment = os.environ | {"PATH": path, "PYTHONIOENCODING": "utf-8"}
    result = subprocess.run(
        line, shell=True, cwd=folder, env=environment, capture_output=True, encoding="utf-8"
    )
    assert result.returncode == 0, result.stderr
    return result.stdout


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "pycon")])
def test_python_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    test = doctest.DocTestParser().get_doctest("\n".join(blocks(page, "pycon")), {}, page, page, 0)
    result = doctest.DocTestRunner(optionflags=FLAGS).run(test)
    assert result.failed == 0 < result.attempted


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "console")])
@posix
def test_shell_examples(page, tmp_path):
    for example in re.split(r"^\$ ", "".join(blocks(page, "console")), flags=re.M)[1:]:
        line, _, expected = example.partition("\n")
        found = shell(line, tmp_path)
        assert not expected or doctest.OutputChecker().check_output(expected, found, FLAGS), found


@posix
def test_the_readme_shows_what_its_main_command_prints(tmp_path):
    """The installing half of the README's two commands is run by .ci/run."""
    main, tests = blocks("README", "sh")
    assert "pytest" in tests
    found = shell(main.split("&&")[-1], tmp_path)
    assert doctest.OutputChecker().check_output(blocks("README", "text")[0], found, FLAGS)


@pytest.mark.parametrize("page", PAGES)
def test_every_block_is_of_a_kind_that_is_run_and_every_link_exists(page):
    kinds = set(re.findall(r"^```(\w*)", text(page), re.M)[::2])
    assert kinds <= {"pycon", "console", "text", "math"} | ({"sh"} if page in SET_UP else set())
    for target in re.findall(r"\]\(([\w./-]+\.\w+)[#)]", text(page)):
        assert (PAGES[page].parent / target).exists()


@pytest.mark.parametrize("page", ["architecture", "CONTRIBUTING", "methods", "proofs"])
def test_every_file_and_folder_that_a_page_names_exists(page):
    paths = re.findall(r"`([\w./]+(?:\.pyi?|\.yml|/))`", text(page))
    assert paths
    assert [x for x in paths if not (ROOT / x).exists() and not (PACKAGE / x).exists()] == []


def formulas_as_written(markdown):
    """The TeX between dollars or in math fences, in any of the forms that GitHub knows."""
    code = r"^```(?!math)\w*\n.*?^```$|`[^`]*`"
    tex = r"^```math\n(.*?)^```$|\$`([^`]+)`\$|\$\$?([^$]+)\$\$?"
    found = re.findall(f"{tex}|{code}", markdown, re.S | re.M)
    return ["".join(groups) for groups in found if any(groups)]


def formulas_as_parsed(markdown):
    """The TeX that GitHub's parser hands on, from the two forms that it treats as code."""
    page = cmarkgfm.github_flavored_markdown_to_html(markdown)
    tex = r'<pre lang="math"><code>(.*?)</code></pre>|(?<=[\s(>])\$<code>(.*?)</code>\$(?!\w)'
    return [html.unescape("".join(groups)) for groups in re.findall(tex, page, re.S)]


@pytest.mark.parametrize("page", PAGES)
def test_github_changes_no_formula(page):
    formulas = formulas_as_written(text(page))
    assert formulas_as_parsed(text(page)) == formulas
    # GitHub refuses this macro, and takes <b for the start of a tag.
    assert [x for x in formulas if re.search(r"\\operatorname|<\S", x)] == []


@pytest.mark.parametrize(
    "markdown", [r"so $a \, b$", "$$\n(a)_n (b)_n\n$$", "a$`x`$", "| a |\n|---|\n| $`|x|`$ |"]
)
def test_a_formula_that_github_would_change_is_found(markdown):
    assert formulas_as_parsed(markdown) != formulas_as_written(markdown)


def test_the_reference_has_every_public_name_once():
    pages = re.findall(r"\]\(reference/([\w-]+)\.md\)", text("api"))
    listed = [name for x in pages for name in re.findall(r"^\| `([\w.]+)` \|", text(x), re.M)]
    public = {*qb.__all__, *(f"plot.{name}" for name in qb.plot.__all__)} - {"plot"}
    assert sorted(listed) == sorted(public)


def test_the_table_of_what_each_process_offers_is_true():
    rows = [line.strip("| ").split(" | ") for line in re.findall(r"^\| `.*", text("api"), re.M)]
    processes = (qb.ZeroRangeProcess, qb.ExclusionProcess, qb.InfiniteLine)
    for column, process in enumerate(processes, 1):
        offered = re.findall(r"`(\w+)`", " ".join(row[0] for row in rows if row[column] != "no"))
        methods = [name for name, _ in inspect.getmembers(process, inspect.isfunction)]
        assert sorted(offered) == [name for name in methods if name[0] != "_"]


def test_the_table_of_examples_is_complete():
    listed = re.findall(r"\]\(\.\./examples/(\w+\.py)\)", text("examples"))
    assert sorted(listed) == sorted(path.name for path in (ROOT / "examples").glob("*.py"))


@pytest.mark.slow
@pytest.mark.parametrize(
    "script", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.stem
)
def test_examples(script, tmp_path):
    """Each asserts its own claims."""
    assert len(shell(f'"{sys.executable}" "{script}" picture.png 60', tmp_path).splitlines()) > 5


def test_the_table_of_limits_is_true():
    for name, value in asdict(qb.limits).items():
        assert f"| `{name}` | {value:,} |" in text("limits")


def test_every_option_has_its_help():
    for name, parser in build()._subparsers._group_actions[0].choices.items():
        assert [action.dest for action in parser._actions if not action.help] == [], name


def test_the_map_of_equations_points_at_code():
    rows = [
        line.split(" | ")
        for line in text("equations").splitlines()
        if "`" in line and line[0] == "|"
    ]
    assert len(rows) > 30
    for _, public, private in rows:
        for name in re.findall(r"`([\w.]+)`", private):
            assert pkgutil.resolve_name(f"qboson_mps.{name}")
        for name in re.findall(r"`([\w.]+)`", public):
            owner, _, member = name.partition(".")
            assert not member or member in [
                *dir(getattr(qb, owner)),
                *getattr(qb, owner).__annotations__,
            ]
            assert owner in qb.__all__


def test_every_public_function_and_method_has_an_example_and_its_parameters():
    public = [getattr(qb, name) for name in qb.__all__]
    public += [x for x in vars(qb.plot).values() if getattr(x, "__module__", 0) == qb.plot.__name__]
    public = [x for x in public if callable(x) and not hasattr(x, "with_traceback")]
    methods = [x for owner in public for _, x in inspect.getmembers(owner, inspect.isfunction)]
    own = [
        x for x in public + methods if x.__module__.startswith("qboson") and x.__name__[0] != "_"
    ]
    bare = {x.__qualname__ for x in own if ">>>" not in (x.__doc__ or "")}
    assert len(own) > 130
    assert bare == {"Distribution.items", "Distribution.values"}  # those of any mapping
    made_by_us = {"Element", "Formula", "Report", "Trajectory", "Weights"}
    for x in own:
        if x.__name__ not in made_by_us and not x.__name__.endswith("State"):
            names = [name for name in inspect.signature(x).parameters if name != "self"]
            assert re.findall(r"^    (\w+): ", inspect.getdoc(x), re.M) == names, x.__qualname__


@pytest.mark.parametrize(
    "owner", ["ZeroRangeProcess", "ExclusionProcess", "InfiniteLine", "BosonAlgebra", "FockSpace"]
)
def test_each_class_shows_its_own_examples_and_no_others(owner):
    own_examples = runpy.run_path(ROOT / "docs" / "generated.py")["own_examples"]
    for name, method in inspect.getmembers(getattr(qb, owner), inspect.isfunction):
        if name[0] != "_":
            lines = inspect.getdoc(method).splitlines()
            own_examples(None, "method", f"qboson_mps.{owner}.{name}", method, {}, lines)
            examples = [x for x in "\n".join(lines).split("\n\n") if x.startswith(">>>")]
            assert [f"{owner}(" in x for x in examples] == [True], name
