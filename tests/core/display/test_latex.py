"""LaTeX output stays on its pages."""

import re
import shutil
import subprocess
from pathlib import PurePosixPath

import pytest
import sympy

import qboson_mps as qb

NAMES = ["μ₁", "Λ", "ϵ", "mu_{1}", r"\nu", "x_a", "é", "中", "a b", "Alpha", "beth"]
RMATRIX = "rmatrix --l 2 --m 2 --epsilon 0,0,0 --q q --z z --format latex"


def samples(cli):
    named = qb.ZeroRangeProcess(0, [*map(sympy.Symbol, NAMES)])
    symbolic = qb.ZeroRangeProcess("q", ["mu1", "mu2"]).stationary((1, 1))
    R = qb.r_matrix(1, 1, "z", "q", (0, 0))
    return [
        qb.ZeroRangeProcess("1/3", ["1/5", "1/7", "1/4"]).stationary((2, 2)).to_text("latex"),
        symbolic.to_text("latex"),
        named.stationary((1,)).to_text("latex"),
        cli(RMATRIX)[1],
        rf"\[{R.to_latex()}\]",
        *(x._repr_latex_() for x in (symbolic, R, qb.verify("5.7"), qb.check_stationary(symbolic))),
    ]


def test_a_long_table_is_cut_into_pages_and_a_wide_one_into_paragraphs(cli):
    long, wide, named, rmatrix, *_ = samples(cli)
    assert [page.count("\\\\\n") - 1 for page in long.split(r"\end{tabular}")[:-1]] == [25, 11]
    assert "tabular" not in wide + rmatrix
    assert rmatrix.count("\\par\n") > qb.r_matrix(2, 2, "z", "q", (0, 0, 0)).nnz
    for name in (r"\mu_{1}", r"\Lambda", r"\epsilon", r"\nu", "U+4E2D"):
        assert name in named
    assert {x for x in named if not x.isascii()} == {"é"}


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_it_compiles_with_no_package_and_nothing_overflows(cli, tmp_path):
    body = "\n\\newpage\n".join(samples(cli))
    source = f"\\documentclass{{article}}\n\\begin{{document}}\n{body}\n\\end{{document}}\n"
    (tmp_path / "all.tex").write_text(source, "utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "all.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, errors="replace")
    assert log.returncode == 0, log.stdout
    assert re.findall("Overfull.*", log.stdout) == []


def test_a_path_on_the_grid_of_a_sweep_is_text():
    sweep = qb.parameter_sweep(lambda file: 1, {"file": [PurePosixPath("runs/a_1%.csv")]})
    assert r"runs/a\_1\%.csv & $1$" in sweep._repr_latex_()
