"""What a report holds, and how it becomes one self-contained HTML page."""

import base64
from dataclasses import dataclass, field
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from channel_server.results import REPORT_FILE, figure_folder, write_whole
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
        figures = figure_folder(folder, (chart.name for chart in charts))
        images = {}
        for chart in charts:
            chart.save(figures)
            png = (figures / f"{chart.name}.png").read_bytes()
            images[chart.name] = base64.b64encode(png).decode()
        html = render(
            "page.html", page=self, images=images, kind=lambda block: type(block).__name__
        )
        write_whole(folder / REPORT_FILE, html)
        return folder / REPORT_FILE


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
