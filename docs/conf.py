"""How Sphinx builds the manual. `make docs` runs it."""

import os
from typing import Any

import dvsinr

project = "dvsinr"
release = dvsinr.__version__

extensions = ["myst_nb"]
exclude_patterns = ["**/.ipynb_checkpoints"]
# Links to headings are written as a repository's viewer makes them.
myst_heading_anchors = 3
highlight_language = "none"
# They would turn a flag's two hyphens into a dash.
smartquotes = False

nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_timeout = 900
nb_merge_streams = True
# A page would keep each state of a progress bar.
os.environ["TQDM_DISABLE"] = "1"

html_theme = "pydata_sphinx_theme"
html_title = f"dvsinr {release}"
html_use_index = html_show_copyright = html_show_sourcelink = html_copy_source = False
html_sidebars: dict[str, list[str]] = {
    page: [] for page in ("findings", "contributing", "changelog")
}
html_theme_options = {
    "header_links_before_dropdown": 6,
    "navbar_align": "left",
    "show_toc_level": 2,
}


def _from_the_manual(_: Any, page: str, source: list[str]) -> None:
    """The notebook lies in examples/, and its links start from there."""
    if page == "tutorial/notebook":
        source[0] = source[0].replace("](../docs/", "](../")


def setup(app: Any) -> None:
    app.connect("source-read", _from_the_manual)
