"""The mistakes that only a run in containers can have."""

import json
from argparse import Namespace
from pathlib import Path

from channel_server import ScenarioError
from channel_server.scenario import errors_in, parse_settings, scenario_keys, with_overrides
from container.inputs_folder import InputsFolder

IMAGE_SOURCE = Path(__file__).parent.parent


def check_image(project: Path) -> None:
    """`up --no-build`, `start` and Compose 1 run an image whose source may have changed."""
    patterns = [f"{package.parent.name}/**/*.py" for package in IMAGE_SOURCE.glob("*/__init__.py")]
    for pattern in ("pyproject.toml", *patterns):
        built, current = _contents(IMAGE_SOURCE, pattern), _contents(project, pattern)
        if changed := built.items() ^ current.items():
            raise ScenarioError(
                f"{min(changed)[0]} has changed since the image was built. "
                "Run the same command with --build."
            )


def check_inputs(flags: Namespace, plugin: str, inputs: InputsFolder) -> None:
    """It also points `flags` at the place where the container sees the channel file."""
    if flags.scenario:
        _check_visible(flags.scenario)
    settings = parse_settings(flags.set)
    with errors_in(flags.scenario):
        match keys := with_overrides(scenario_keys(flags.scenario, settings)):
            case {"channel": {"path": str(path)}}:
                _check_visible(seen := inputs.in_container(path))
                if seen != Path(path):
                    flags.set.append(f"channel.path={json.dumps(str(seen), ensure_ascii=False)}")
        strategy = keys.get("strategy")
        if isinstance(strategy, str) and ":" in strategy and strategy != plugin:
            raise ScenarioError(f"the nodes may import this strategy only with PLUGIN={strategy}.")


def _check_visible(path: Path) -> None:
    try:
        path.stat()
    except OSError as error:
        raise ScenarioError(
            f"cannot read {path}: {error.strerror}. The container sees only the project's folder, "
            "as /project, and the folder whose absolute path is in INPUTS, as /inputs."
        ) from None


def _contents(root: Path, pattern: str) -> dict[Path, bytes]:
    files = filter(Path.is_file, root.glob(pattern))
    return {file.relative_to(root): file.read_bytes() for file in files}
