"""`--resume`: which of an earlier study's rows still stand."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from channel_server import ScenarioError
from channel_server.results import MANIFEST_FILE
from dvsinr.studies.design.grid import Row, Settled, dotted
from dvsinr.studies.design.variation import settings_text, value_text
from dvsinr.studies.results.findings import Findings
from dvsinr.studies.results.manifest import Manifest


def check_flags(out: Path | None, *, resume: bool, overwrite: bool) -> None:
    if resume and overwrite:
        raise ScenarioError("give --resume or --overwrite, but not both.")
    if resume and out is None:
        raise ScenarioError("--resume needs --out, with the folder of the study to go on with.")


def earlier_runs(folder: Path | None, manifest: Manifest) -> Findings | None:
    """What a resumed study keeps, or None if there is none in `folder`. Failed runs go again."""
    if folder is None or not (folder / MANIFEST_FILE).exists():
        return None
    earlier = Findings.read(folder)
    if change := next(_changes(earlier.manifest, manifest), None):
        raise ScenarioError(
            f"cannot resume the study in {folder}: {change}. Undo that, or choose another --out."
        )
    return Findings(manifest, _complete(earlier.rows), _complete(earlier.trials))


def resuming_advice(folder: Path) -> str:
    return f"The finished runs are kept. To go on, repeat the command with --resume --out {folder}"


def _complete(rows: list[Row]) -> list[Row]:
    return [row for row in rows if row["status"] == "complete"]


def _changes(earlier: Manifest, later: Manifest) -> Iterator[str]:
    """Why the earlier study's rows are not the later one's. More seeds or values are no reason."""
    if (was := earlier.versions["dvsinr"]) != later.versions["dvsinr"]:
        yield f"it was started by dvsinr {was}, and this is {later.versions['dvsinr']}"
    before, now = _settings(earlier), _settings(later)
    for key in sorted(before.keys() | now.keys()):
        old, new = (value_text(each.get(key, "not set")) for each in (before, now))
        # By value, 1 equals 1.0. By text, nan equals itself.
        if before.get(key) != now.get(key) and old != new:
            yield f"{key} was {old}, and is now {new}"
    before, now = (each.design.vary | {"seed": each.design.seeds} for each in (earlier, later))
    for key in sorted(before.keys() ^ now.keys()):
        yield f"{key} was {'varied, and is not' if key in before else 'not varied, and is'} now"
    for key in sorted(before.keys() & now.keys()):
        kept = set(map(value_text, now[key]))
        if lost := [text for text in map(value_text, before[key]) if text not in kept]:
            yield f"it had {key} = {lost[0]}, which is now left out"
    if value_text(earlier.design.tune) != value_text(later.design.tune):
        old, new = (settings_text(each.design.tune) or "nothing" for each in (earlier, later))
        yield f"it tuned {old}, and now tunes {new}"
    if earlier.design.tuning_seeds != later.design.tuning_seeds:
        yield "the seeds for tuning have changed"
    for path, digest in earlier.channels.items():
        if digest != later.channels.get(path, digest) or digest not in later.channels.values():
            yield f"the channels in {Path(path).name} have changed"
    for name, digest in earlier.modules.items():
        if later.modules.get(name) != digest:
            yield f"{name} has changed"
    yield from _settled_changes(earlier.design.settled, later.design.settled)
    yield from _settled_changes(earlier.design.tuning_settled, later.design.tuning_settled)


def _settled_changes(earlier: Settled, later: Settled) -> Iterator[str]:
    """A strategy that is added may bring the tracker, or a longer warm-up, to all."""
    for label, before in earlier.items():
        if before != (now := later.get(label, {})):
            old, new = (settings_text(each) or "nothing" for each in (before, now))
            yield f"to compare like with like it set {old} where {label}, and would now set {new}"


def _settings(manifest: Manifest) -> dict[str, Any]:
    """By dotted key. A channel file may move, since its content is compared."""
    return {key: value for key, value in dotted(manifest.design.keys) if key != "channel.path"}
