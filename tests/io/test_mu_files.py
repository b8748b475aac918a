"""Files of mu as people save them: each gives the right numbers, or names its fault."""

import contextlib
import itertools
import re
import warnings
import zipfile
from fractions import Fraction as F

import numpy as np
import pytest
from helpers import run, words
from hypothesis import assume, given, reject, settings
from hypothesis import strategies as st

import qboson_mps as qb
from qboson_mps.core.numbers.numerals import format_number
from qboson_mps.io.mu_file import parse_mu_file

numbers = st.fractions() | st.floats(allow_nan=False, allow_infinity=False)


@given(
    st.lists(numbers, min_size=3, max_size=6),
    st.sampled_from(["\n", "\r\n", "; ", "\t", " "]),
    st.sampled_from(["", "mu\n", "My ring of 5\n\n"]),
)
def test_mu_files_read_back(values, separator, title):
    assert parse_mu_file(title + separator.join(map(format_number, values))) == values


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1253"]
)
@pytest.mark.parametrize(
    "text",
    [
        "0.2\n0.25\n0.3\n",
        "0.2,0.25,0.3",
        "μ\r\n0,2\r\n\r\n0,25\r\n0,3\r\n",
        "Ring of 3 sites, run 2\n\nmu\n.2\n.25\n.3",
        "sep=;\nmu1;mu2;mu3\n0,2;0,25;0,3;;\n;;\n",
        '"0,2","0,25","0,3"\n',
        "0,2 0,25 0,3",
        "mu,0.2,0.25,0.3",
        "mu;0,2;0,25;0,3",
        "Run at q = 0.5\nsite,mu\n(index),(rate)\n1,0.2\n2,0.25\n3,0.3",
        "site,mu\n1,0.2\n2,0.25\n3,0.3",
        "site;mu\n1;0,2\n2;0,25\n3;0,3",
        ",mu\n0,0.2\n1,0.25\n2,0.3",
        "# a comment\n2e-1\r2.5E-01\r0.3",
        "[0.2, 0.25, 0.3]",
        "mu = [0.2, 0.25, 0.3]",
        "q = 0.5\nmu = np.array([0.2, 0.25,\n 0.3])",
        "mu = 0.2, 0.25, 0.3",
        "mu: 0.2, 0.25, 0.3",
        "mu = 0.2\n0.25\n0.3",
        "rates: 0.2, 0.25, 0.3",
        "x = [0.2, 0.25, 0.3]",
        "q,mu1,mu2,mu3\n0.5,0.2,0.25,0.3",
        "# mu1 mu2 mu3 q\n0.2 0.25 0.3 0.5",
        ",mu1,mu2,mu3\n0,0.2,0.25,0.3",
        "mu3,mu1,mu2,note\n0.3,0.2,0.25,checked",
        'Title\n""\nmu\n0.2\n0.25\n0.3',
        "mu,mu.1,mu.2\n0.2,0.25,0.3",
        "site mu\n1 0.2\n2 0.25\n3 0.3",
        "# site mu\n1.0e+00 2.0e-01\n2.0e+00 2.5e-01\n3.0e+00 3.0e-01",
        "name,mu\nA,0.2\nB,0.25\nC,0.3",
        "my mu values\n0.2 0.25 0.3",
        "Exported 2026/01/05 10:30\nmu (1/s)\n0.2\n0.25\n0.3",
        "mu\n[-]\n0.2\n0.25\n0.3",
        "{0.2, 0.25, 0.3}",
        "2.0D-01\n2.5d-01\n3.*^-1",
        "ATG\t0.2\nACT\t0.25\nTTG\t0.3",
        "codon mu\nATG 0.2\nACT 0.25\nTTG 0.3",
        "q,0.5\nT,0.2\nL,0.25\nQ,0.3",
        "mu2 = 0.25\nmu1 = 0.2\nmu3 = 0.3",
        "site,3,1,2\nmu,0.3,0.2,0.25",
        "\tmu\n0\t0.2\n1\t0.25\n2\t0.3",
        "mu, 0,2, 0,25, 0,3",
        "# site mu\n2.0e+00 2.5e-01\n1.0e+00 2.0e-01\n3.0E+000 3.0D-01",
        "codon\taa\tw\nAAA\tK\t0.2\nCCG\tP\t0.25\nTTG\tL\t0.3",
        'mu,note\n0.2,"see\n0.9, before"\n0.25,\n0.3,"# one; two"',
        'note,mu\n"a; b, c",0.2\n"5"" long",0.25\n,0.3',
        '"site" "mu"\n"2" 0.25\n"1" 0.2\n"3" 0.3',
        "mu site\n0,25 2\n0,2 1\n0,3 3",
        "```\nA 0.2\nB 0.25\nC 0.3\n```",
        "| site | 2 | 1 | 3 |\n|---|--:|--:|--:|\n| mu | 0.25 | 0.2 | 0.3 |",
        "codon,aa,w\nA\tA,K,0.2\nC &amp; G,P,0.25\nTTG,L,0.3",
        "J,0.2\nK,0.25\nL,0.3",
        "i,j,k\n0.2,0.25,0.3",
        "j 2 1 3\nw 0.25 0.2 0.3",
        "label;A;B;C\nrate;0.2;0.25;0.3",
        'mu = "0,2"; "0,25"; "0,3"',
        "mu(1),mu(2),mu(3)\n0.2,0.25,0.3",
        "Run at q = 0.5\nx = [0.2, 0.25, 0.3]",
    ],
)
def test_mu_files_as_people_save_them(text, encoding, tmp_path):
    (tmp_path / "mu.csv").write_bytes(text.encode(encoding))
    assert qb.read_mu(tmp_path / "mu.csv") == [0.2, 0.25, 0.3]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,2", "line 1.*decimal comma or a separator"),
        ("mu\n0,2,0,3", "line 2.*decimal comma"),
        ("0.1,0.2\n0.3,0.4", "line 1.*several columns"),
        ("0.1\n0,2", "line 2.*decimal comma"),
        ("0.1\n\noops\n0.3", "line 3.*oops"),
        ("0.1x\n0.2", "line 1"),
        ("O.1\n0.2", "line 1"),
        ("NaN\n0.2", "line 1"),
        ("0.1\n#N/A\n0.2", "line 2"),
        ("0.1;;0.3", "line 1"),
        (",0.2,0.3", "line 1.*empty"),
        ("#DIV/0!,0.2,0.3", "line 1.*DIV"),
        ("mu\nca 1\n0.3", "line 2"),
        ("about 0.2\n0.3", "line 1.*title"),
        ("about 0.2,0.3,0.4", "line 1"),
        ("site\n2\n3", "headed site"),
        ("site,mu\n1,0,2", "line 2.*3 cells"),
        ("0.1\n1/0", "line 2.*zero"),
        ("mu\n", "no numbers"),
        *(
            (first + "\n0.25", "line 1")
            for first in ["sqrt(2)/10", "½", "pi", "q/2", "mu/2", "≈0.1", "#NAME?", "mu1 = 0.1"]
        ),
        ("sqrt(2)/10,0.2,0.3", "line 1"),
        ('mu\n0.1\n""\n0.3', "line 3.*empty"),
        ('0.1,0.2,""', "line 1.*empty"),
        ("mu1,mu2,mu3\n0.1,0.25,", "line 2.*heading has 3"),
        ("q,a,b\n0.5,0.1,0.25", "line 2.*not mu"),
        ("A,2,4\nB,3", "line 1.*more lines"),
        ("A,NA\nB,0.2", "line 1.*NA"),
        ("A,about 0.1\nB,0.2", "line 1"),
        ("site 1,5\nsite 2,5", "line 1.*decimal comma"),
        ("A,0.1\nB,0.2\nTotal,0.3", "line 3.*Total"),
        ("name,q\nA,0.1\nB,0.2", "headed q"),
        (",mu\n0.5,0.1\n0.6,0.2", "line 2.*no heading"),
        ("mu1,mu2,x\n0.1,0.2,0.3", "line 2.*x is not mu"),
        ("ring A,0.1,0.2\nring B,0.3,0.4", "line 1.*more lines"),
        ("AAA 3.1E-001 2.0E-002\nCCG 1.2E-001 4.0E-002", "line 1.*several columns.*mu-column"),
        ("site,mu\n1,0.1\n2,\n3,0.3", "line 3.*empty"),
        ("codon,aa,w\nAAA,K,\nCCG,P,0.1\nTTG,L,0.4", "line 2.*empty"),
        ("site,w\n1,\n2,", "headed site"),
        ("A,0.1\nB,0.2\nSource: a book", "line 3.*has no value"),
        ("site,mu\n2,0.1\n1,0.2\nthree,0.3", "line 4.*no number"),
    ],
)
def test_doubtful_mu_files_give_the_line_and_the_cause(text, message):
    with pytest.raises(qb.FileError, match=words(message)):
        parse_mu_file(text)


@settings(max_examples=200)
@given(st.binary(max_size=30))
def test_any_bytes_give_numbers_or_an_error(tmp_path_factory, data):
    path, values = tmp_path_factory.getbasetemp() / "mu.bin", [0.5]
    path.write_bytes(data)
    with contextlib.suppress(qb.FileError):
        values = qb.read_mu(path)
    assert {type(value) for value in values} <= {F, float}


LABELS = ["ATG", "A", "T", "codon", "left", "name", "rate"]
NAMES_OF_OTHERS = ["q", "site", "run"]


@st.composite
def grids(draw):
    """Rows of words and of numbers, of which no two are equal, in any arrangement."""
    whole, width, height = draw(st.booleans()), draw(st.integers(1, 3)), draw(st.integers(1, 4))
    fresh = (str(n) if whole else f"0.{n}" for n in itertools.count(11, 2))
    kinds = st.sampled_from([None] * 10 + LABELS + NAMES_OF_OTHERS + ["mu"] * 3)
    columns = [
        draw(st.sampled_from([kinds, st.none(), st.sampled_from(LABELS)])) for _ in range(width)
    ]
    rows = [[draw(column) for column in columns] for _ in range(height)]
    above = draw(st.lists(st.lists(kinds, min_size=1, max_size=3), max_size=1))
    return [[cell or next(fresh) for cell in row] for row in above + rows]


@pytest.mark.slow
@settings(max_examples=200)
@given(grids(), st.sampled_from([";", "\t", ", ", ","]))
def test_every_number_of_a_grid_is_a_value_or_has_another_name(grid, separator):
    text = "\n".join(map(separator.join, grid))
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            values = parse_mu_file(text, exact=True)
        except qb.FileError:
            reject()
    warned = " ".join(str(warning.message) for warning in caught)
    assume(not (separator == "," and re.search(r"^\d+,\d+$", text, re.M)))  # a decimal comma
    places = {
        F(x): (i, j) for i, row in enumerate(grid) for j, x in enumerate(row) if x[0].isdigit()
    }
    assert values == sorted(set(values))
    for number in places.keys() - set(values):
        i, j = places[number]
        in_a_title = i < places[values[0]][0] and not grid[i][0][0].isdigit()
        named = grid[i][0] in NAMES_OF_OTHERS or any("mu" in row for row in grid[i + 1 :])
        beside_mu = any("mu" in row and row[j : j + 1] != ["mu"] for row in grid[:i])
        assert (in_a_title and (named or f"line {i + 1}:" in warned)) or beside_mu, text


@given(
    st.lists(numbers.filter(lambda x: x > 0), min_size=2, max_size=4),
    st.sampled_from([",", ";", "\t", " "]),
    st.sampled_from([[], ["codon", "mu"], ["name", "rate"]]),
)
def test_labelled_values_read_back(values, separator, heading):
    rows = [heading, *zip(LABELS, map(format_number, values), strict=False)]
    assert parse_mu_file("\n".join(map(separator.join, rows))) == values


@pytest.mark.parametrize("title", ["x = 0.1", "mu\nunknown", "mu\n-"])
def test_a_title_that_might_be_a_value_is_not_dropped_in_silence(title):
    with pytest.warns(UserWarning, match=words("line .: .* is taken as a title")):
        assert parse_mu_file(title + "\n0.2\n0.3") == [0.2, 0.3]


def test_binary_files_and_standard_input(tmp_path):
    np.save(tmp_path / "mu.npy", [0.2, 0.25])
    assert qb.read_mu(tmp_path / "mu.npy") == [0.2, 0.25]
    assert qb.read_mu(tmp_path / "mu.npy", exact=True) == [F(1, 5), F(1, 4)]
    for array in (np.ones((2, 2)), np.array([None]), np.array([0.1, np.nan])):
        np.save(tmp_path / "mu.npy", array)
        with pytest.raises(qb.FileError, match=words("not one row or column")):
            qb.read_mu(tmp_path / "mu.npy")
    with zipfile.ZipFile(tmp_path / "mu.xlsx", "w") as book:
        book.writestr("xl/workbook.xml", "0.2\n0.3")
    with pytest.raises(qb.FileError, match=words("save it as CSV")):
        qb.read_mu(tmp_path / "mu.xlsx")
    assert "mu = 1/5, 1/7" in run("density --sector 1 --q 0 --mu-file -", input="{1/5, 1/7}").stdout


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("site,mu\n2,0.2\n1,0.1\n3,0.3", [0.1, 0.2, 0.3]),
        ("mu2,mu0,mu1\n0.2,0.4,0.1", [0.4, 0.1, 0.2]),
        ("site,mu\n1,0.2\n2,0.1\n4,0.3", "site 3 has no value"),
        ("site,mu\n1,0.2\n1,0.1\n2,0.3", "site 1 has two values"),
        ("mu1,mu3\n0.2,0.1", "site 2 has no value"),
        ("# site mu\n1.0e+00 0.2\n3.0e+00 0.1", "site 2 has no value"),
        ("# site mu\n1.0e+00 0.2\n1 0.1", "site 1 has two values"),
    ],
    ids=range(7),
)
def test_the_sites_of_a_mu_file(text, expected, tmp_path):
    (path := tmp_path / "mu.csv").write_text(text)
    if isinstance(expected, list):
        assert qb.read_mu(path) == expected
    else:
        with pytest.raises(qb.FileError, match=words(expected)):
            qb.read_mu(path)


TABLE = [["site", "name", "w", "mu"], ["2", "B", "0.25", "0.7"], ["1", "A", "0.2", "0.6"]]


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
@pytest.mark.parametrize("above", ["", "# ", "My ring\nq = 0.5\n"])
def test_a_column_is_chosen_by_its_heading_or_its_position(separator, above, tmp_path):
    (path := tmp_path / "mu.txt").write_text(above + "\n".join(map(separator.join, TABLE)))
    assert qb.read_mu(path) == [0.6, 0.7]
    assert qb.read_mu(path, column="w") == qb.read_mu(path, column=np.int64(2)) == [0.2, 0.25]
    for column, cause in [
        ("x", "no column is headed 'x'. The headings are site, name, w, mu"),
        (4, "only 4 columns"),
        ("name", "'A' is not a number"),
        (-1, "column"),
        (True, "column"),
    ]:
        with pytest.raises(qb.InputError, match=words(cause)):
            qb.read_mu(path, column=column)


@pytest.mark.parametrize(
    ("text", "column", "expected"),
    [
        ("AAA 3.1E-001 2.0E-002\nCCG 1.2E-001 4.0E-002", 1, [0.31, 0.12]),
        ("1,5\n2,7", 1, [5, 7]),
        ("site,w\n1,5\n2,7", "W", [5, 7]),
        ("w,W\n0.1,0.2\n0.3,0.4", "W", [0.2, 0.4]),
        ("name,2020,2021\nA,0.1,0.2\nB,0.3,0.4", "2021", [0.2, 0.4]),
        ("q\n0.1\n0.2", "q", [0.1, 0.2]),
        ("a,b\n0.1,0.2", "b", [0.2]),
        ("w\n0,2\n0,3", "w", [0.2, 0.3]),
        ("aa,w\nK,0.3\nW,1\nL,0.2", "w", [0.3, 1, 0.2]),
        ("# aa w\nW 0.1\nL 0.2", "w", [0.1, 0.2]),
        ("7 0,2\n8 0,3", 1, [0.2, 0.3]),
        ("w,x\n1,5\n2,7", 0, [1, 2]),
    ],
)
def test_a_chosen_column_settles_what_was_doubtful(text, column, expected):
    assert parse_mu_file(text, column=column) == expected


def test_a_column_on_the_command_line_and_of_an_array(cli, tmp_path):
    np.savetxt(tmp_path / "mu.txt", table := [[2, 0.2, 9], [1, 0.1, 9]], header="site w x")
    np.save(tmp_path / "mu.npy", table)
    assert qb.read_mu(tmp_path / "mu.npy", column=1) == [0.2, 0.1]
    with pytest.raises(qb.FileError, match=words("lacks the chosen column")):
        qb.read_mu(tmp_path / "mu.npy", column="w")
    command = "density --sector 1 --q 0.5"
    for column in ("w", "2"):
        assert "mu = 0.1, 0.2" in cli(f"{command} --mu-file mu.txt --mu-column {column}")[1]
    for options, cause in [
        ("--mu-file mu.txt", "--mu-column"),
        ("--mu-file mu.npy", "--mu-column"),
        ("--mu-file mu.txt --mu-column 0", "--mu-column must be an integer >= 1"),
        ("--mu 0.1,0.2 --mu-column w", "needs --mu-file"),
    ]:
        status, _, error = cli(f"{command} {options}")
        assert (status, cause in error) == (2, True)
