"""The user's files that a study's runs depend on: channel files, and a strategy's source."""

import ast
import hashlib
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from pkgutil import resolve_name

from dvsinr.runs.class_definition import Definition
from dvsinr.runs.user_code import OUR_PACKAGES, is_installed
from multicell.strategies.catalogue import BUILT_IN, StrategyClass, installed


@dataclass(frozen=True)
class InputFiles:
    """What must reach a distant worker, and must not change while a study is under way.

    Attributes:
        channels: each file's SHA-256, by its absolute path.
        modules: each source file's content, by its path from where it is imported.
        fingerprints: a SHA-256 for each of those files, and for each class that has none.
    """

    channels: dict[str, str]
    modules: dict[str, bytes]
    fingerprints: dict[str, str]

    @classmethod
    def of(
        cls, paths: Iterable[str], strategies: Iterable[str], classes: Mapping[str, StrategyClass]
    ) -> "InputFiles":
        """`classes` are those of the `strategies` that the user passed as such."""
        channels = {path: digest(Path(path)) for path in dict.fromkeys(paths)}
        modules: dict[str, bytes] = {}
        texts: dict[str, bytes] = {}
        definitions: dict[str, Definition] = {}
        for name in (name for name in strategies if name not in BUILT_IN):
            module = (name if ":" in name else installed()[name]).partition(":")[0]
            texts |= sources(module, installed_too=True)
            modules |= sources(module) if ":" in name else {}
            if kind := classes.get(name):
                definitions[name] = Definition(kind, with_state=True)
            elif module == "__main__":
                # It runs in this process, and may well fill a list of the script's.
                definitions[name] = Definition(resolve_name(name), with_state=False)
        for module in {module for each in definitions.values() for module in each.modules}:
            modules |= sources(module)
        digests = {name: hashlib.sha256(t).hexdigest() for name, t in (texts | modules).items()}
        digests |= {name: definition.digest for name, definition in definitions.items()}
        return cls(channels, modules, dict(sorted(digests.items())))


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def sources(module: str, *, installed_too: bool = False) -> dict[str, bytes]:
    """A module or its package, and all that it imports from beside it.

    Args:
        installed_too: whether an installed package gives its own files, or none.
    """
    package = module.partition(".")[0]
    if package in ("", "__main__") or not (root := _root(module)):
        return {}
    foreign = is_installed(root)
    if foreign and not installed_too:
        return {}
    found: dict[str, bytes] = {}
    wanted, seen = {package}, set(OUR_PACKAGES)
    while wanted := wanted - seen:
        seen.add(name := wanted.pop())
        for path in [*root.glob(f"{name}.py"), *(root / name).rglob("*.py")]:
            found[path.relative_to(root).as_posix()] = text = path.read_bytes()
            wanted.update(() if foreign else _imported(text))
    return found


def _root(module: str) -> Path | None:
    """The folder from which a module is imported, or would be."""
    file = getattr(sys.modules.get(module), "__file__", None)
    if module not in sys.modules:
        with suppress(ImportError, ValueError):
            file = (spec := find_spec(module)) and spec.has_location and spec.origin
    if not file:
        return None
    path = Path(file).absolute()
    depth = module.count(".") + (path.stem == "__init__")
    return path.parents[depth] if depth < len(path.parents) else None


def _imported(source: bytes) -> Iterator[str]:
    with suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                yield node.module.partition(".")[0]
