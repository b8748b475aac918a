"""Sphinx's settings: sphinx-build -W docs OUT"""

import sys
from pathlib import Path

import qboson_mps

sys.path.insert(0, str(Path(__file__).parent))

project, release = "qboson-mps", qboson_mps.__version__
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "generated",
]
html_theme, html_title, html_show_copyright = "furo", project, False
html_static_path, html_css_files = ["site.css"], ["site.css"]

# The copy button takes the commands of a block, without their prompts and their output.
copybutton_prompt_text, copybutton_prompt_is_regexp = r">>> |\.\.\. |\$ ", True

smartquotes_action = "D"  # dashes, but no curled quotes: docstrings quote text that is typed
myst_fence_as_directive = ["math"]
myst_enable_extensions = ["dollarmath"]  # for the notebook
myst_heading_anchors = 2
nb_execution_timeout, nb_execution_raise_on_error, nb_execution_in_temp = 300, True, True
nb_execution_mode = "force"

default_role = "py:obj"  # a `name` in a docstring links to its entry, if it has one
add_module_names = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"
