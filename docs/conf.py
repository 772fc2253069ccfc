"""The manual as a site: `make docs`.

Its source folder is the repository's root, so that a page's links work both here and in a viewer of
the repository. The README is the front page, and its tables are the contents.
"""

import inspect
import re
import shutil
from pathlib import Path

from docutils import nodes

import hansim

project = "hansim"
release = hansim.__version__
copyright = "The hansim contributors"

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_click"]
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**"]
exclude_patterns = [".*", "out"]

html_theme = "furo"
html_title = f"hansim {release}"
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_copy_source = False
myst_heading_anchors = 3
# Curling would turn the two hyphens of a flag into a dash.
smartquotes = False

default_role = "literal"
autodoc_typehints = "none"
napoleon_use_ivar = True
napoleon_custom_sections = [("Class attributes", "params_style")]
toc_object_entries_show_parents = "hide"

REFERENCE = ["docs/reference/commands", "docs/reference/python"]


def contents(readme: str) -> str:
    """The sidebar: a group for each table of pages in the README."""
    trees = []
    for group in readme.partition("\n## The manual\n")[2].split("\n### ")[1:]:
        caption = group.partition("\n")[0]
        rows = re.findall(r"^\| \[(.*?)\]\((.*?)\.md\)", group, re.MULTILINE)
        pages = [f"{title} <{page}>" for title, page in rows]
        if caption == "Reference":
            pages = REFERENCE + pages
        trees += ["", "```{toctree}", ":hidden:", f":caption: {caption}", "", *pages, "```"]
    return "\n".join(trees)


def entry(name: str) -> str:
    thing = getattr(hansim, name)
    if not inspect.isclass(thing):
        return f".. autofunction:: {name}"
    if issubclass(thing, Exception):
        return f".. autoexception:: {name}"
    # What a system or a block inherits is shown once, under the public class that it comes from.
    for base in (hansim.System, hansim.Block):
        if issubclass(thing, base) and name not in ("System", "Block"):
            return f".. autoclass:: {name}\n\n   It has the methods of :class:`{base.__name__}`."
    options = [":members:", ":inherited-members: object, tuple", ":exclude-members: takes, gives"]
    return "\n   ".join([f".. autoclass:: {name}", *options])


def fill_in(app, page: str, source: list[str]) -> None:
    if page == root_doc:
        source[0] += contents(source[0])
    elif page == "docs/reference/python":
        names = sorted(set(hansim.__all__) - {"__version__"}, key=str.casefold)
        source[0] += "".join(f"\n{entry(name)}\n" for name in names)


def public_signature(app, what, name, thing, options, signature, returns):
    """Hide private arguments, and all those of a class that only hansim makes."""
    if what != "class" or not signature:
        return None
    return (re.sub(r", _\w+=None", "", signature) if "Args:" in inspect.getdoc(thing) else ""), None


def mend_dashes(app, tree, page: str) -> None:
    """Sphinx puts two hyphens after an argument's name, and counts on smart quotes to join them."""
    for text in list(tree.findall(nodes.Text)):
        if text == " -- ":
            text.parent.replace(text, nodes.Text(" – "))


def add_index(app, error: Exception | None) -> None:
    if error is None:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app) -> None:
    app.connect("source-read", fill_in)
    app.connect("autodoc-process-signature", public_signature)
    app.connect("doctree-resolved", mend_dashes)
    app.connect("build-finished", add_index)
