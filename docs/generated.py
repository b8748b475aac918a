"""A Sphinx extension for the parts of the manual that nobody keeps by hand.

A page marks the place with a comment like <!-- commands -->, which a repository viewer hides.
"""

import ast
import inspect
import os
import re
import subprocess
import sys
from pathlib import Path

import qboson_mps as qb
from qboson_mps.cli import parser

ROOT = Path(__file__).parent.parent
PAGES = """model operators tutorial tour examples conventions methods proofs api commands formats
limits performance equations corrections architecture"""


def fenced(kind, text):
    return f"````{kind}\n{text.rstrip()}\n````\n"


def front_page():
    readme = (ROOT / "README.md").read_text("utf-8")
    readme = re.sub(r"\]\((?!https:|docs/)", "](../", readme).replace("](docs/", "](")
    return readme + fenced("{toctree}", "\n".join([":hidden:", "", *PAGES.split()]))


def reference(app):
    """Every public name. An attribute is listed if it has a docstring."""
    named = {name: getattr(qb, name) for name in qb.__all__}
    classes = [name for name, x in named.items() if inspect.isclass(x)]
    errors = [name for name in classes if issubclass(named[name], Exception)]
    members = "\n   :members:\n   :inherited-members: Mapping, Collection, tuple"
    sections = {
        "Classes": [f"autoclass:: qboson_mps.{x}{members}" for x in classes if x not in errors],
        "Functions": [
            f"autofunction:: qboson_mps.{name}"
            for name, x in named.items()
            if inspect.isfunction(x)
        ],
        "Plots": ["automodule:: qboson_mps.plot\n   :members:"],
        "Errors": [f"autoexception:: qboson_mps.{x}\n   :show-inheritance:" for x in errors],
    }
    for title, directives in sections.items():
        yield f"## {title}\n"
        yield fenced("{eval-rst}", "\n\n".join(f".. {directive}" for directive in directives))


def commands(app):
    for subject, group in parser.SUBJECTS.items():
        yield f"### {subject.capitalize()}\n"
        for command in group:
            yield f"#### {command.name}\n"
            yield fenced("text", parser.help_of(command))


def examples(app):
    for script in sorted((ROOT / "examples").glob("*.py")):
        source, picture = script.read_text("utf-8"), Path(app.doctreedir, f"{script.stem}.png")
        picture.parent.mkdir(parents=True, exist_ok=True)
        shorter = ["100"] if script.stem == "gap" else []  # the longest ring
        command = [sys.executable, "-X", "utf8", script, picture, *shorter]
        printed = subprocess.run(command, check=True, stdout=subprocess.PIPE, encoding="utf-8")
        module = ast.parse(source)
        title, _, about = ast.get_docstring(module).partition("\n")
        yield f"## {title.rstrip('.')}\n\n{about}\n"
        if picture.exists():
            yield f"![{title}](<{os.path.relpath(picture, app.srcdir)}>)\n"
        yield fenced("text", printed.stdout)
        yield f"<details><summary>{script.name}</summary>\n"
        yield fenced("python", "\n".join(source.splitlines()[module.body[0].end_lineno :]).strip())
        yield "</details>\n"


def fill_in(app, page, source):
    if page == "index":
        source[0] = front_page()
    for part in (reference, commands, examples):
        if (mark := f"<!-- {part.__name__} -->") in source[0]:
            source[0] = source[0].replace(mark, "\n".join(part(app)))


def as_restructured_text(app, what, name, value, options, lines):
    """Docstrings are plain text. Their indented formulas become literal blocks, and the * and | of
    their other formulas are no markup."""
    result, section = [], ""
    for line in lines:
        before = result[-1] if result else ""
        if not before and not line.startswith(" "):
            section = line
        if section.startswith(">>>"):
            result.append(line)
        elif line.startswith("    ") and section not in ("Parameters:", "Returns:"):
            result += [line] if before else ["::", "", line]
        else:
            result.append(
                re.sub(r"`[^`]*`|([*|]|_(?!\w))", lambda x: "\\" + x[1] if x[1] else x[0], line)
            )
    # Napoleon would read the first line of an attribute, up to a colon, as its type.
    lines[:] = [".. no type", "", *result] if what in ("attribute", "property") else result


def setup(app):
    app.connect("source-read", fill_in)
    app.connect("autodoc-process-docstring", as_restructured_text, priority=100)
