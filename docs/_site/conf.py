"""Sphinx's settings for `make docs`, which builds the site from the pages in docs/."""

import sys
from pathlib import Path

from drawsweep import __version__

sys.path.insert(0, str(Path(__file__).parent))

project = "drawsweep"
release = __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "mathml", "pages"]
exclude_patterns = ["_site"]

myst_enable_extensions = ["dollarmath", "html_image"]
myst_fence_as_directive = ["math"]  # as GitHub writes a displayed formula
myst_heading_anchors = 4

autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the types in words
autodoc_preserve_defaults = True
default_role = "literal"
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_param = False
napoleon_use_rtype = False
add_module_names = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"drawsweep {release}"
html_math_renderer = "mathml"
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_copy_source = False
html_show_copyright = False
html_use_index = False
html_domain_indices = False
html_scaled_image_link = False
# A browser will not let a page from file:// fetch the excerpts.
html_show_search_summary = False
