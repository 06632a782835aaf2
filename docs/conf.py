"""Sphinx's settings. `make docs` runs it on the whole repository, so that the README and the notebooks are
pages too. Whatever would make a page unreadable as plain Markdown is added here, while the page is read."""

import re
import shutil
import sys
from pathlib import Path

from sphinx.application import Sphinx

import raypick

TOP = Path(__file__).parents[1]
sys.path.insert(0, str(TOP / "tools"))

from c_reference import as_markdown  # noqa: E402

GUIDES = "scenes picking accuracy rays distances contact photographs files viewer pictures"
CONTENTS = {
    "Start here": ["docs/installing", "docs/tutorial"],
    "Guides": [f"docs/guides/{name}" for name in GUIDES.split()],
    "With other tools": [f"docs/guides/{name}" for name in ("cameras", "migrating", "dask", "c")],
    "Notebooks": ["notebooks/*"],
    "Reference": [
        f"docs/reference/{name}"
        for name in ("python", "c", "command-line", "records", "guarantees", "formats", "hosting")
    ],
    "Background": [f"docs/{name}" for name in ("methods", "accuracy", "performance", "development")],
}

project = html_title = "raypick"
release = raypick.__version__
root_doc = "README"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
include_patterns = ["README.md", "docs/**.md", "notebooks/*.ipynb"]
exclude_patterns = [".*", "build", "**/.ipynb_checkpoints"]

myst_enable_extensions = ["dollarmath"]  # as in Jupyter
myst_heading_anchors = 3
smartquotes = False  # a quoted value, such as "both", must stay fit to copy
nb_execution_mode = "off"  # `make notebooks` has stored the outputs

default_role = "py:obj"
add_module_names = False
toc_object_entries_show_parents = "hide"
autodoc_default_options = {"members": True}
autodoc_member_order = "groupwise"
autodoc_typehints = "none"  # the docstrings give shapes, which say more than ArrayLike does

html_theme = "furo"
html_show_copyright = False
html_copy_source = False


def _toctree(caption: str, pages: list[str]) -> str:
    return "\n".join(["", "```{toctree}", ":hidden:", ":glob:", f":caption: {caption}", *pages, "```", ""])


def _complete_page(app: Sphinx, page: str, source: list[str]) -> None:
    if page == root_doc:
        source[0] += "".join(_toctree(*group) for group in CONTENTS.items())
    if page == "docs/reference/c":
        source[0] += as_markdown((TOP / "csrc/include/raypick.h").read_text(encoding="utf-8"))
    # MyST looks a Python name up, and so checks it, only in a link that names no page.
    source[0] = re.sub(r"\]\([\w./]*python\.md#(raypick\.[\w.]+)\)", r"](#\1)", source[0])


def _write_front_page(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copyfile(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.connect("source-read", _complete_page)
    app.connect("build-finished", _write_front_page)
