"""Sphinx settings. Build with `python -m sphinx -W docs docs/_build`."""

import sys
from pathlib import Path

import skvine

sys.path.insert(0, str(Path(__file__).parent / "_scripts"))

project, release = "skvine", skvine.__version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "numpydoc",
    "matplotlib.sphinxext.plot_directive",
    "example_directive",
]
exclude_patterns = ["_build"]
templates_path = ["_templates"]
default_role = "literal"
html_theme, html_title, html_show_copyright = "furo", "skvine", False
html_static_path, html_css_files = ["_static"], ["tables.css"]
myst_heading_anchors, myst_enable_extensions = 2, ["dollarmath"]
autodoc_typehints = "none"
numpydoc_show_class_members = False
plot_include_source, plot_formats = True, [("png", 90)]
plot_html_show_formats = plot_html_show_source_link = False
# The inherited `score` docstrings link into scikit-learn's own manual.
suppress_warnings = ["ref.ref"]
