"""Results in a notebook: HTML in which only symbolic values are typeset."""

import html
from collections.abc import Callable, Iterable, Sequence

from ..numbers.numerals import is_symbolic
from .cells import Cells

_LONGEST = 3000  # characters of a formula that a browser typesets without stalling


def formula(latex: str) -> str | None:
    r"""The same for MathJax. None if it is too long, or has a name that is not plain: that is set
    in \textrm, with escapes that only LaTeX knows."""
    fits = len(latex) <= _LONGEST and r"\textrm" not in latex
    return r"\displaystyle " + latex.replace(r"\allowbreak ", "") if fits else None


def displayed(latex: str) -> str | None:
    """What `_repr_latex_` returns."""
    return (text := formula(latex)) and f"${text}$"


def _text(text: str) -> str:
    return f'<span class="tex2jax_ignore mathjax_ignore">{html.escape(text)}</span>'


def html_table(
    title: str,
    columns: Sequence[str],
    rows: Iterable[Sequence[object]],
    notes: Iterable[str] = (),
    style: Callable[[bool], Cells] = lambda latex: Cells(latex=latex),
    *,
    labelled: bool = False,
) -> str:
    """`style(latex)` prints the values. With `labelled`, the first column is one of headings."""
    rows, plain, latex = list(rows), style(False), style(True)

    def typeset(value: object) -> str | None:
        if not is_symbolic(value):
            return _text(plain(value))
        return (text := formula(latex.formula(value))) and rf"\({html.escape(text)}\)"

    body = [[*map(typeset, row)] for row in rows]
    body += [[*map(typeset, pair)] for pair in latex.named()]
    if any(None in row for row in body):
        body = [[_text(plain(value)) for value in row] for row in rows]
        body += [[*map(_text, pair)] for pair in plain.definitions()]

    def line(cells: Iterable[str | None], headings: int) -> str:
        tagged = (("th" if at < headings else "td", cell) for at, cell in enumerate(cells))
        return "".join(f'<{tag} style="text-align:left">{x}</{tag}>' for tag, x in tagged)

    head = f"<thead><tr>{line(map(_text, columns), len(columns))}</tr></thead>" * bool(columns)
    lines = "".join(f"<tr>{line(row, labelled)}</tr>" for row in body)
    after = "".join(f"<p>{_text(note)}</p>" for note in notes if note)
    table = f'<table style="margin-left:0;table-layout:auto">{head}<tbody>{lines}</tbody></table>'
    return f'<p>{_text(title)}</p><div style="overflow-x:auto">{table}</div>{after}'
