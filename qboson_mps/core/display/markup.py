"""Results in a notebook. Symbolic values are MathML, which a browser sets with no script."""

import html
from collections.abc import Iterable

from .cells import Cells, has_symbols
from .table import Table

_LONGEST = 3000  # characters of a formula that a browser typesets without stalling


def _for_browsers(latex: str) -> str | None:
    r"""None if it is too long, or has a name that is not plain: that is set in \textrm, with
    escapes that only LaTeX knows."""
    fits = len(latex) <= _LONGEST and r"\textrm" not in latex
    return r"\displaystyle " + latex.replace(r"\allowbreak ", "") if fits else None


def displayed(latex: str) -> str | None:
    """What `_repr_latex_` returns for one formula."""
    return (text := _for_browsers(latex)) and f"${text}$"


def _text(text: str) -> str:
    return f'<span class="tex2jax_ignore mathjax_ignore">{html.escape(text)}</span>'


def html_table(table: Table) -> str:
    """If any value cannot be typeset, all are shown as text."""
    rows = list(table.rows)
    plain, latex = (
        Cells(table.digits, latex=x, shorten=table.shortened, factored=table.factored)
        for x in (False, True)
    )

    def typeset(value: object) -> str | None:
        if not has_symbols(value):
            return _text(plain(value))
        from latex2mathml.converter import convert

        return (text := _for_browsers(latex.formula(value))) and convert(text)

    body = [[*map(typeset, row)] for row in rows]
    body += [[*map(typeset, pair)] for pair in latex.named()]
    if any(None in row for row in body):
        body = [[_text(plain(value)) for value in row] for row in rows]
        body += [[*map(_text, pair)] for pair in plain.definitions()]

    def line(cells: Iterable[str | None], headings: int) -> str:
        tagged = (("th" if at < headings else "td", cell) for at, cell in enumerate(cells))
        inside = (
            f'<{tag} style="text-align:left;padding:.2em .6em">{x}</{tag}>' for tag, x in tagged
        )
        return f"<tr>{''.join(inside)}</tr>"

    names = table.columns
    head = f"<thead>{line(map(_text, names), len(names))}</thead>" if names else ""
    lines = "".join(line(row, 1 if table.labelled else 0) for row in body)
    after = "".join(f"<p>{_text(note)}</p>" for note in table.notes)
    whole = f'<table style="margin-left:0;table-layout:auto">{head}<tbody>{lines}</tbody></table>'
    return f'<p>{_text(table.title)}</p><div style="overflow-x:auto">{whole}</div>{after}'
