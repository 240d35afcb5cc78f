"""Sphinx settings for ``make docs``. The build needs no network."""

import inspect
import re

import fwstats

project = "fwstats"
release = fwstats.__version__
copyright = "the fwstats developers"

extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc", "sphinx.ext.autosummary"]

# Links such as page.md#heading then work on the site as they do in the repository.
myst_heading_anchors = 4

# `name` in a docstring is a link where there is such an object, and plain code otherwise.
default_role = "py:obj"
autodoc_default_options = {"members": True, "inherited-members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autosummary_generate = False
numpydoc_show_class_members = False
add_module_names = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"fwstats {release}"
html_copy_source = False
html_static_path = ["_static"]
html_css_files = ["site.css"]


def hide_private_constructors(app, what, name, obj, options, signature, returns):
    """Show no arguments for the classes that only a fit builds, and that therefore list none."""
    if what == "class" and not re.search(r"^\s*Parameters\n", obj.__doc__ or "", re.MULTILINE):
        return "", None
    return None


def skip_foreign_methods(app, what, name, obj, skip, options):
    """Leave out the methods that come from scikit-learn's and Python's own base classes."""
    if inspect.isroutine(obj) and not str(getattr(obj, "__module__", "")).startswith("fwstats"):
        return True
    return None


def setup(app):
    app.connect("autodoc-skip-member", skip_foreign_methods)
    app.connect("autodoc-process-signature", hide_private_constructors, priority=100)
