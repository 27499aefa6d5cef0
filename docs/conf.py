"""Sphinx's settings: make docs. Nothing here may need the network, to build or to read."""

import sys
from pathlib import Path

from offtrend import __version__

sys.path.insert(0, str(Path(__file__).parents[1]))

project, release = "offtrend", __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "tools.command_reference"]

myst_heading_anchors = 3
default_role = "code"
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the overloads would hide the real signatures
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_static_path = html_css_files = ["manual.css"]
html_title = f"offtrend {release}"
html_show_copyright = html_show_sourcelink = html_copy_source = False
