"""Hands a user's strategy to the nodes, without the scenario and the channels beside it."""

import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path


def publish(plugin: str, folders: Sequence[Path], volume: Path) -> None:
    """Replace what `volume` holds by the code from the first of `folders` that has `plugin`."""
    for old in volume.iterdir():
        if old.is_dir():
            shutil.rmtree(old)
        else:
            old.unlink()
    module = plugin.partition(":")[0]
    if not all(part.isidentifier() for part in module.split(".")):
        return
    path = Path(*module.split("."))
    for folder in folders:
        if any((folder / file).is_file() for file in (f"{path}.py", path / "__init__.py")):
            for file in filter(Path.is_file, _code(folder, path.parts[0])):
                copy = volume / file.relative_to(folder)
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(file, copy)
            return


def _code(folder: Path, own: str) -> Iterator[Path]:
    """The modules and packages in `folder`. Only the strategy's own package brings its data."""
    yield from folder.glob("*.py")
    for marker in folder.glob("*/__init__.py"):
        yield from marker.parent.rglob("*" if marker.parent.name == own else "*.py")
    yield from (folder / own).rglob("*.py")
