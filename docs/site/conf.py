"""Sphinx's settings. `build.py` gathers the pages."""

project = html_title = "pymc-sbm"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 4
smartquotes = False  # which would turn the dashes of a --flag into one

default_role = "py:obj"
autodoc_typehints = "none"  # the docstrings give the types in words
autodoc_member_order = "bysource"
napoleon_use_ivar = True
napoleon_use_param = napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_copy_source = html_show_copyright = html_show_sphinx = False


def _proper_dashes(app, page, template, context, doctree):
    """Sphinx puts two hyphens after a parameter's name, and leaves the rest to smartquotes."""
    if page.startswith("reference/"):
        context["body"] = context["body"].replace(" -- ", " \N{EN DASH} ")


def setup(app):
    app.connect("html-page-context", _proper_dashes)
