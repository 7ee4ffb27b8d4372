"""How a `Result` and a `Study` give their figures, and show themselves in a notebook."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from dvsinr.reports.overview import Overview


class Drawable(ABC):
    @property
    def figure_names(self) -> list[str]:
        """The names that `figure` takes. The main one comes first."""
        return self._overview().figure_names

    def figure(self, name: str | None = None) -> "Figure":
        """A chart of the report as a new Matplotlib figure; by default the main one.

        Raises:
            ScenarioError: if there is none of that name.
        """
        return self._overview().figure(name)

    def _repr_html_(self) -> str:
        return self._overview().html()

    @abstractmethod
    def _overview(self) -> "Overview":
        """It imports the report only now, so that only those who draw wait for Matplotlib."""
