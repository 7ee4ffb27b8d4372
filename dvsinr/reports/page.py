"""What a report holds, and how it becomes one self-contained HTML page."""

import base64
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from channel_server.results import FIGURES, REPORT_FILE, drafting, foreign_files, remove_own, tell
from dvsinr.reports.chart import Chart
from dvsinr.reports.table import Table


@dataclass(frozen=True)
class Code:
    """Text to be copied as it is. A long one is `folded` away under that heading."""

    text: str
    folded: str = ""


@dataclass(frozen=True)
class Section:
    """A string among the blocks is a paragraph."""

    title: str
    blocks: list[Chart | Table | Code | str]


@dataclass(frozen=True)
class Page:
    """`alerts` are what the reader must know before trusting any figure."""

    title: str
    lead: list[str]
    sections: list[Section]
    versions: dict[str, str]
    alerts: list[str] = field(default_factory=list)

    def write(self, folder: Path) -> Path:
        """The page, and its figures beside it."""
        blocks = [block for section in self.sections for block in section.blocks]
        charts = [block for block in blocks if isinstance(block, Chart)]
        with drafting(folder, REPORT_FILE) as draft:
            remove_own(folder, ())
            (folder / FIGURES).mkdir(exist_ok=True)
            images, stems = {}, {}
            for chart in charts:
                files = chart.files()
                stems[chart.name] = _save_figure(folder, chart.name, files)
                images[chart.name] = base64.b64encode(files["png"]).decode()
            values = {"images": images, "stems": stems, "kind": lambda block: type(block).__name__}
            draft.write_text(render("page.html", page=self, **values), encoding="utf-8")
        return folder / REPORT_FILE


def _save_figure(folder: Path, name: str, files: dict[str, bytes]) -> str:
    """Under its name, or a numbered one if the user has a file of that name. Returns which."""
    stem, numbers = f"{FIGURES}/{name}", count(2)
    taken = foreign_files(folder, (f"{stem}.{suffix}" for suffix in files))
    while foreign_files(folder, (f"{stem}.{suffix}" for suffix in files)):
        stem = f"{FIGURES}/{name}-{next(numbers)}"
    if taken:
        tell(f"{folder / taken[0]} is yours, so the new figure is {folder / stem}.pdf.")
    for suffix, content in files.items():
        with drafting(folder, f"{stem}.{suffix}") as draft:
            draft.write_bytes(content)
    return stem


def render(template: str, **values: object) -> str:
    """All text among the values is escaped."""
    templates = Environment(
        loader=PackageLoader("dvsinr.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return templates.get_template(template).render(**values)
