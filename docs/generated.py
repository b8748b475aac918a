"""A Sphinx extension for the parts of the manual that nobody keeps by hand.

The pages are written for a repository viewer. Each marks the place of such a part with a comment
like <!-- commands -->, which the viewer hides.
"""

import ast
import inspect
import os
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import qboson_mps as qb
from qboson_mps.cli import parser

ROOT = Path(__file__).parent.parent
CONTENTS = {
    "Learn": "install model operators tutorial tour examples",
    "Look up": "api commands equations conventions formats limits",
    "Go deeper": "methods proofs corrections performance bibliography architecture contributing",
}


def fenced(kind, text):
    return f"````{kind}\n{text.rstrip()}\n````\n"


def toctree(pages, *options):
    return fenced("{toctree}", "\n".join([":hidden:", *options, "", *pages]))


def from_the_top(name):
    """A page at the top of the repository, with its links as they must read inside docs/."""
    page = (ROOT / name).read_text("utf-8")
    return re.sub(r"\]\((?!https:|docs/)", "](../", page).replace("](docs/", "](")


def front_page():
    trees = (toctree(pages.split(), f":caption: {title}") for title, pages in CONTENTS.items())
    return "\n".join([from_the_top("README.md"), *trees])


def subjects(app, page):
    """The pages of the reference, in the order in which this one links to them."""
    yield toctree(dict.fromkeys(re.findall(r"\]\((reference/[\w-]+)\.md\)", page)))


def entries(app, page):
    """The entry of each name in the page's table. An attribute is listed if it has a docstring."""
    for name in re.findall(r"^\| `([\w.]+)` \|", page, re.M):
        value = pkgutil.resolve_name(f"qboson_mps.{name}")
        if inspect.isfunction(value):
            directive = f"autofunction:: qboson_mps.{name}"
        elif not inspect.isclass(value):
            directive = f"data:: qboson_mps.{name}\n\n   {inspect.getdoc(value).splitlines()[0]}"
        elif issubclass(value, Exception):
            directive = f"autoexception:: qboson_mps.{name}\n   :show-inheritance:"
        else:
            members = ":members:\n   :inherited-members: Mapping, Collection, tuple"
            directive = f"autoclass:: qboson_mps.{name}\n   {members}"
        yield fenced("{eval-rst}", f".. {directive}")


def commands(app, page):
    for subject, group in parser.SUBJECTS.items():
        yield f"### {subject.capitalize()}\n"
        for command in group:
            yield f"#### {command.name}\n"
            yield fenced("text", parser.help_of(command))


def examples(app, page):
    """Each script of the page's table, with what it prints and draws."""
    for name in re.findall(r"\]\(\.\./(examples/\w+\.py)\)", page):
        script = ROOT / name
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


def with_roles(page):
    """Outside fences, GitHub's $`x`$ becomes a formula, and a public `name` a link to its entry."""

    def role(match):
        if match["formula"]:
            return f"{{math}}`{match['formula']}`"
        name = (match["code"] or "").removeprefix("qb.")
        if re.fullmatch(r"[\w.]+", name) and name.partition(".")[0] in [*qb.__all__, "plot"]:
            return f"{{py:obj}}`{match['code']} <qboson_mps.{name}>`"
        return match[0]

    left_alone = r"^(?P<fence>```+).*?^(?P=fence)$|\[[^]\n]*\]\("  # fences, and the text of links
    spans = r"\$`(?P<formula>[^`]+)`\$|`(?P<code>[^`]+)`"
    return re.sub(f"{left_alone}|{spans}", role, page, flags=re.M | re.S)


def fill_in(app, name, source):
    if app.env.doc2path(name).suffix != ".md":
        return
    elsewhere = {"index": front_page(), "contributing": from_the_top("CONTRIBUTING.md")}
    written = elsewhere.get(name, source[0]).replace("](../CONTRIBUTING.md", "](contributing.md")
    source[0] = with_roles(written)
    for part in (subjects, entries, commands, examples):
        if (mark := f"<!-- {part.__name__} -->") in written:
            source[0] = source[0].replace(mark, "\n".join(part(app, written)))


def own_examples(app, what, name, value, options, lines):
    """A method that two classes share has an example for each. An entry keeps that of its class."""
    owner, paragraphs = name.split(".")[-2], "\n".join(lines).split("\n\n")
    others = [x for x in paragraphs if x.startswith(">>>") and f"{owner}(" not in x]
    if any(x.startswith(">>>") and x not in others for x in paragraphs):
        lines[:] = "\n\n".join(x for x in paragraphs if x not in others).split("\n")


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
    app.connect("autodoc-process-docstring", own_examples, priority=50)
    app.connect("autodoc-process-docstring", as_restructured_text, priority=100)
