"""The pages of the docs, and the code that they show."""

import json
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGES = {
    page.relative_to(ROOT).as_posix(): page.read_text(encoding="utf-8")
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}
# Blocks that need Sionna, DeepMIMO or PyTorch, which the tests do not install.
FOREIGN = re.compile(r"paths\.cfr|cir_to_ofdm_channel|compute_channels|stable_baselines3")


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def python_of_page(text):
    return "".join(block for block in blocks(text, "python") if not FOREIGN.search(block))


def python_of_notebook(text):
    cells = [cell for cell in json.loads(text)["cells"] if cell["cell_type"] == "code"]
    return "\n".join("".join(cell["source"]) for cell in cells)


def commands_of_page(text):
    """What follows each prompt, with its continued lines and without its output."""
    shown = "".join(blocks(text, "console"))
    return "\n".join(re.findall(r"^\$ ((?:.*\\\n)*.*)", shown, re.MULTILINE))
