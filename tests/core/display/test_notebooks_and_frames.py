"""What notebooks, pandas and type checkers get."""

import html
import re
import sys
from fractions import Fraction as F

import nbformat
import numpy as np
import pandas as pd
import pytest
import sympy
from helpers import ROOT, words
from nbclient import NotebookClient

import qboson_mps as qb

ZRP = qb.ZeroRangeProcess("1/3", ["1/5", "1/7", "1/4"])


def grid(result):
    """The text of each cell of its HTML table."""
    rows = re.findall("<tr>(.*?)</tr>", result._repr_html_())
    cells = (re.findall("<t[hd][^>]*>(.*?)</t[hd]>", row) for row in rows)
    return [[html.unescape(re.sub("<.*?>", "", cell)) for cell in row] for row in cells]


@pytest.mark.slow
def test_the_tour_is_stored_bare_and_runs_in_a_kernel(tmp_path):
    tour = nbformat.read(ROOT / "docs" / "tour.ipynb", 4)
    code = [cell for cell in tour.cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in code)
    watched = "from qboson_mps.core.runtime.progress import track\nwith qb.progress_bars(0):\n"
    watched += "    for _ in track(range(3), 3, '<b>'): pass"
    tour.cells.append(nbformat.v4.new_code_cell(watched))
    messages = []

    class Client(NotebookClient):
        def process_message(self, msg, cell, cell_index):
            messages.append(msg["content"].get("data", {}).get("text/html", ""))
            return super().process_message(msg, cell, cell_index)

    Client(
        tour, timeout=None, startup_timeout=3600, resources={"metadata": {"path": tmp_path}}
    ).execute()
    for cell in code:
        assert "stream" not in [output.output_type for output in cell.outputs]
        assert {"text/html", "text/latex"} & set(cell.outputs[0].data)
    assert any('&lt;b&gt; <progress max="3"' in message for message in messages)
    assert tour.cells[-1].outputs[0].data["text/html"] == ""


def test_symbols_are_typeset_and_numbers_are_not():
    weights = qb.ZeroRangeProcess("q", ["mu1", "mu2"]).weights((1,))
    assert grid(weights)[0] == ["W(1,∅)", "μ2(1−μ1)"]
    assert "<msub><mi>" in weights._repr_html_()
    assert "\\" not in weights._repr_html_()
    assert grid(ZRP.stationary((1, 1)))[-1] == ["P(∅,∅,12)", "33/425"]
    named = grid(qb.ZeroRangeProcess("q", ["a", "b", "c"]).stationary((2, 1)))
    assert "Z1" in named[0][1]
    assert named[-1][0] == "Z1"


def test_a_small_matrix_is_a_grid_and_a_large_one_a_summary():
    small = qb.Matrix(["a", "b"], [[0, "x"], [2, 0]])
    assert grid(small)[1:] == [
        ["a", "·", "x"],
        ["b", "2", "·"],
    ]
    H = ZRP.generator((2, 2))
    head, *rows = grid(H)
    assert (head, len(rows)) == (["out", "in", "value"], 8)
    assert all(H[out, into] == F(value) for out, into, value in rows)


@pytest.mark.parametrize("name", ["<img src=x>", "$a$", r"\(a\)", r"}\href{x}{"])
def test_text_stays_text(name):
    x = sympy.Symbol(name)
    for result in [
        qb.Matrix([name], [[1]]),
        qb.Matrix(["a"], [[x]]),
        qb.ZeroRangeProcess(x, "1/2", 2).stationary((1, 1)),
        qb.Report(False, x, 1, description=name),
        qb.parameter_sweep(lambda **point: name, {name: [name]}),
    ]:
        page = result._repr_html_()
        inert = '<span class="tex2jax_ignore mathjax_ignore">[^<]*</span>'
        assert html.escape(name) in page
        assert (
            set(
                re.sub(
                    "</?(p|div|table|thead|tbody|tr|th|td)\\b[^>]*>", "", re.sub(inert, "", page)
                )
            )
            == set()
        )
    assert (qb.BosonAlgebra("q").b() * x)._repr_latex_() is None


def test_reports_are_tables():
    R = [qb.r_matrix(1, 1, z, "1/2", epsilon=(0, 0)) for z in (2, 7, 3)]
    head, row = grid(report := qb.check_yang_baxter(*R))
    assert (row[0], F(row[head.index("left")])) == ("FAILS", report.first_failure.left)
    assert ["reduced_positive", "yes"] in grid(qb.check_conjecture((1, 1), 2))
    long = qb.parameter_sweep(lambda x: x, {"x": range(500)})
    assert (len(grid(long)), len(long.to_pandas())) == (121, 500)


@pytest.mark.parametrize("process", [ZRP, qb.ExclusionProcess("1/2", (2, 1))])
def test_the_frame_of_a_state(process):
    frame = (state := process.stationary((1, 2))).to_pandas()
    assert dict(zip(map(state.get, frame.configuration), frame.probability, strict=True)) == {
        p: p for p in state.values()
    }
    assert (frame.n_1_0 * frame.probability).sum() == process.density((1, 2))[1, 0]
    assert list(state.to_pandas(occupations=False)) == ["configuration", "probability"]
    assert pd.DataFrame(state)[0].tolist() == list(state.values())


def test_the_frames_of_weights_matrices_and_verify():
    weights = ZRP.weights((1, 1))
    assert weights.to_pandas().weight.sum() == weights.normalization
    frame = (T := ZRP.transfer_matrix((1, 1), "1/2")).to_pandas()
    assert set(frame.groupby("in").value.sum()) == {1}
    assert all(T[out, into] == value for out, into, value in frame.to_numpy())
    assert qb.verify("5.7").to_pandas().verdict.tolist() == ["fails as printed, holds corrected"]
    assert qb.conjecture_scan((2, 1), 2).to_pandas().sector.tolist() == ["1,1", "2,1"]


def test_the_frames_of_sweeps_have_one_number_a_cell():
    fixed = {"mu": [0.2, 0.3, 0.4], "sector": (2, 1)}
    sweep = qb.parameter_sweep("covariance", {"q": [0.1, 0.5]}, fixed)
    frame = sweep.to_pandas().set_index(["q", "site", "a", "b"])
    assert frame.covariance[0.5, 2, 1, 0] == sweep[1].value[2, 1, 0]
    law = qb.parameter_sweep("joint_law", {"sector": [(2,), (1, 1)]}, {"q": 0, "mu": 0, "sites": 2})
    assert list(law.to_pandas()) == ["sector", "alpha_0", "alpha_1", "joint_law"]
    assert set(law.to_pandas().groupby("sector").joint_law.sum()) == {1}
    mixed = qb.parameter_sweep(lambda value: {"a": value, "b": np.arange(2)}, {"value": [7]})
    assert list(mixed.to_pandas()) == ["value_", "index_0", "index_1", "value"]
    assert mixed.to_pandas().value.tolist() == [7, 0, 1]
    with pytest.warns(UserWarning, match=words("no value")):
        failed = qb.parameter_sweep(
            "trace", {"q": [1, 0]}, {"mu": "1/2", "sites": 2, "config": "1,2"}
        )
    assert failed.to_pandas().refusal.notna().tolist() == [True, False]


def test_without_pandas_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(qb.MissingExtraError, match=words(r'"\.\[pandas\]"')):
        ZRP.stationary((1,)).to_pandas()
