"""What the docs show is promised, and what the code says of the docs is there."""

import ast

import pytest

from docs.generator.markdown import PAGE_PATH
from docs.generator.python_names import PUBLIC
from tests.pages import PAGES, ROOT, blocks, python_of_notebook

PACKAGES = {path.parent.name for path in ROOT.glob("*/__init__.py")}
PROGRAMS = {
    **{name: code for name, text in PAGES.items() if (code := "".join(blocks(text, "python")))},
    **{path.name: path.read_text(encoding="utf-8") for path in ROOT.glob("examples/*.py")},
    "tutorial.ipynb": python_of_notebook((ROOT / "examples/tutorial.ipynb").read_text("utf-8")),
}


def imported(code):
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            package = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from (package + alias.name for alias in node.names)


@pytest.mark.parametrize("program", PROGRAMS)
def test_docs_and_examples_import_only_public_names(program):
    ours = {name for name in imported(PROGRAMS[program]) if name.partition(".")[0] in PACKAGES}
    assert ours <= {"dvsinr", "multicell", *PUBLIC}


def test_each_page_that_the_source_or_the_readme_names_is_there():
    files = [ROOT / "README.md", ROOT / "docker-compose.yml", *ROOT.glob("examples/*.*")]
    files += [path for package in PACKAGES for path in (ROOT / package).rglob("*.py")]
    named = {page for f in files for page in PAGE_PATH.findall(f.read_text("utf-8"))}
    assert "docs/reference/protocol.md" in named
    assert named <= PAGES.keys()
