"""Sphinx's settings: make docs. Nothing here may need the network, to build or to read."""

from offtrend import __version__

project, release = "offtrend", __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinxarg.ext"]

myst_heading_anchors = 3
smartquotes = False  # it would turn the two hyphens of a flag into a dash
default_role = "code"
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the overloads would hide the real signatures
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"offtrend {release}"
html_show_copyright = html_show_sourcelink = html_copy_source = False
