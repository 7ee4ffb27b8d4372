"""The arguments and flags that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

ScenarioFile = Annotated[
    Path | None, typer.Argument(metavar="[SCENARIO]", help="A TOML file. Every key has a default.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Set a dotted scenario key to a TOML value. A bare word is text, and a path is "
        "relative to the working directory.",
    ),
]
OutFolder = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="For the results. Default: a new folder under results/."),
]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace the results in --out, but no file of yours.")
]
