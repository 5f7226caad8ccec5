"""The site: `make docs`. The reference comes from the docstrings, and the gallery is run."""

import dataclasses
import inspect
import re
import warnings
from pathlib import Path

from docutils import nodes
from sphinx.addnodes import pending_xref

import foreca

project, author, release = "foreca", "The foreca developers", foreca.__version__
extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["examples", "_templates"]
templates_path = ["_templates"]
default_role = "py:obj"
myst_heading_anchors = 3
autodoc_typehints = "none"
autosummary_filename_map = {"foreca.ForeCA": "foreca.ForeCA-class"}  # for case-blind disks
toc_object_entries_show_parents = "hide"
numpydoc_show_class_members = False

html_theme = "pydata_sphinx_theme"
html_title = f"foreca {release}"
html_static_path, html_css_files = ["_static"], ["site.css"]
html_show_sourcelink = html_show_copyright = False
html_sidebars = {"index": []}
html_theme_options = {"navbar_align": "left", "show_prev_next": False}

# An example that makes the package warn fails the build.
warnings.filterwarnings("error", category=foreca.DataWarning)
sphinx_gallery_conf = {
    "examples_dirs": "examples",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py",
    "within_subsection_order": "FileNameSortKey",
    "abort_on_example_error": True,
    "capture_repr": (),
    "download_all_examples": False,
    "remove_config_comments": True,
    "write_computation_times": False,
}

MODULES = (foreca.plot, foreca.em, foreca.datasets, foreca)
PUBLIC = {name: f"{module.__name__}.{name}" for module in MODULES for name in module.__all__}
PUBLIC["ForeCA"] = "foreca.ForeCA"
TOP_LEVEL_PAGES = {"index": "README.md", "contributing": "CONTRIBUTING.md"}


def link_public_names(app, doctree):
    """On the API page, which is plain Markdown, each public name leads to its reference."""
    if app.env.docname != "api":
        return
    for code in list(doctree.findall(nodes.literal)):
        name = code.astext()
        target = f"foreca.{name}" if "." in name else PUBLIC.get(name)
        if target:
            link = pending_xref(refdomain="py", reftype="obj", reftarget=target)
            code.replace_self(link)
            link += code


def hide_result_signatures(app, what, name, value, options, signature, returns):
    """Users receive results, and do not construct them."""
    is_result = inspect.isclass(value) and dataclasses.is_dataclass(value)
    return ("", None) if is_result and not name.endswith("Control") else None


def adapt_to_site(app, docname, source):
    """Make the site's version of a page whose links are written for the repository."""
    if docname in TOP_LEVEL_PAGES:
        path = Path(app.srcdir).parent / TOP_LEVEL_PAGES[docname]
        app.env.note_dependency(path)
        source[0] = path.read_text("utf-8").replace("(docs/", "(") + source[0]
    source[0] = source[0].replace("(CONTRIBUTING.md)", "(contributing.md)")
    source[0] = source[0].replace("(examples)", "(gallery/index)")
    source[0] = re.sub(r"\(examples/([\w/]+)\.py\)", r"(gallery/\1)", source[0])


def setup(app):
    app.connect("source-read", adapt_to_site)
    app.connect("doctree-read", link_public_names)
    app.connect("autodoc-process-signature", hide_result_signatures)
