"""Settings of the documentation site. Build it with ``sphinx-build -W docs build/html``."""

import sys
from pathlib import Path

import hcpval

sys.path.insert(0, str(Path(__file__).parent / "_tools"))

project = "hcpval"
author = "The hcpval developers"
copyright = "the hcpval developers"
version = release = hcpval.__version__

extensions = [
    "sphinx.ext.autodoc",
    "myst_parser",
    "numpydoc",
    "api_reference",  # This extension and the next two are in _tools.
    "repository_pages",
    "mathml",
]
exclude_patterns = ["_tools"]
default_role = "py:obj"
smartquotes = False

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4

autodoc_typehints = "none"  # The docstrings give the types.
autodoc_member_order = "groupwise"
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

html_theme = "pydata_sphinx_theme"
html_title = f"hcpval {release}"
html_math_renderer = "mathml"
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_show_sourcelink = False
html_sidebars = {
    page: []
    for page in (
        "index",
        "tutorial",
        "choosing",
        "from-r",
        "performance",
        "method",
        "paper",
        "scipy",
        "architecture",
        "generated/gallery",
        "generated/changelog",
    )
}
html_theme_options = {"header_links_before_dropdown": 6, "navbar_align": "left"}
