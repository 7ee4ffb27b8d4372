"""The user's files that a study's runs depend on: channel files, and a strategy's source."""

import ast
import hashlib
import site
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

_OUR_PACKAGES = {"multicell", "signalling", "bs_node", "central", "channel_server", "dvsinr"}


@dataclass(frozen=True)
class InputFiles:
    """What must reach a distant worker, and must not change while a study is under way.

    Attributes:
        channels: each file's SHA-256, by its absolute path.
        modules: each source file's content, by its path from where it is imported.
    """

    channels: dict[str, str]
    modules: dict[str, bytes]

    @classmethod
    def of(cls, paths: Iterable[str], strategies: Iterable[str]) -> "InputFiles":
        """`strategies` are MODULE:CLASS, and already imported."""
        channels = {path: digest(Path(path)) for path in dict.fromkeys(paths)}
        modules: dict[str, bytes] = {}
        for strategy in strategies:
            modules |= sources(strategy.partition(":")[0])
        return cls(channels, modules)


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def sources(module: str, *, installed_too: bool = False) -> dict[str, bytes]:
    """A module or its package, and all that it imports from beside it.

    Args:
        installed_too: whether an installed package gives its own files, or none.
    """
    package, file = module.partition(".")[0], getattr(sys.modules.get(module), "__file__", None)
    if module == "__main__" or file is None:
        return {}
    path = Path(file).absolute()
    root = path.parents[module.count(".") + (path.stem == "__init__")]
    installed = root in map(Path, [*site.getsitepackages(), site.getusersitepackages()])
    if installed and not installed_too:
        return {}
    found: dict[str, bytes] = {}
    wanted, seen = {package}, set(_OUR_PACKAGES)
    while wanted := wanted - seen:
        seen.add(name := wanted.pop())
        for path in [*root.glob(f"{name}.py"), *(root / name).rglob("*.py")]:
            found[path.relative_to(root).as_posix()] = text = path.read_bytes()
            wanted.update(() if installed else _imported(text))
    return found


def _imported(source: bytes) -> Iterator[str]:
    with suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                yield node.module.partition(".")[0]
