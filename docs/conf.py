"""Sphinx's settings: sphinx-build -W docs OUT"""

import sys
from pathlib import Path

import qboson_mps

sys.path.insert(0, str(Path(__file__).parent))

project, release = "qboson-mps", qboson_mps.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "generated"]
html_theme, html_title, html_show_copyright = "furo", project, False

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 2
nb_execution_timeout, nb_execution_raise_on_error, nb_execution_in_temp = 300, True, True
nb_execution_mode = "force"

default_role = "literal"
add_module_names = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"
