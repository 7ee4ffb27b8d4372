"""The reports' style, and a Matplotlib figure that keeps it once a user holds it."""

import io
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import matplotlib
import matplotlib.style
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.text import Text

PNG_DPI = 200
# On a screen, as many pixels as this make an inch of a figure.
SCREEN_DPI = 100
# Over matplotlib's defaults, so that nobody's matplotlibrc changes a report.
STYLE = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e4e4e4",
    "grid.linewidth": 0.6,
    "legend.frameon": False,
    "legend.handlelength": 3.2,
    "lines.linewidth": 1.4,
    "lines.markersize": 5.5,
    "savefig.dpi": PNG_DPI,
    # Publishers refuse Type 3 fonts.
    "pdf.fonttype": 42,
    "ps.fonttype": 42,
    # A dollar sign in a user's text is a dollar sign.
    "text.parse_math": False,
}


@contextmanager
def report_style(exceptions: Mapping[str, Any] | None = None) -> Iterator[None]:
    styles: list[Any] = ["default", {**STYLE, **(exceptions or {})}]
    with matplotlib.style.context(styles), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
        yield


class ReportFigure(Figure):
    """pyplot does not know of it, so a notebook shows it only when asked, and only once."""

    def allow_mathtext(self) -> None:
        """For the labels and logarithmic axes that a user adds. Present text stays as it reads."""
        self.draw_without_rendering()
        for text in self.findobj(Text):
            text.set_parse_math("$" not in text.get_text())

    def savefig(self, fname: Any, **keywords: Any) -> None:
        # PdfPages writes its fonts when it closes, and the text must be in their encoding.
        own = ("svg.", "pgf.", *(["pdf."] if isinstance(fname, PdfPages) else []))
        settings: Any = matplotlib.rcParams
        kept = {key: settings[key] for key in settings if key.startswith(own)}
        with report_style({**kept, "text.parse_math": True}):
            super().savefig(fname, **keywords)

    def png(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png")
        return image.getvalue()

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        """IPython has its own way to show a figure only after pyplot has drawn one."""
        return self.png(), {"width": round(SCREEN_DPI * self.get_figwidth())}
