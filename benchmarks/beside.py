"""Times a run in the working tree beside the same run at a commit, with this Python's libraries.

python -m benchmarks.beside COMMIT [what `dvsinr run` takes]
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.speed.ratios import HEADING, Ratio, in_turns

ROOT = Path(__file__).parents[1]
ROUNDS = 9


def slot_seconds(source: Path, out: Path, arguments: list[str]) -> float:
    command = [sys.executable, "-P", "-m", "dvsinr", "run", "--overwrite", "--out", str(out)]
    environment = os.environ | {"PYTHONPATH": str(source)}
    done = subprocess.run([*command, *arguments], env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"The run failed in {source}:\n{done.stderr}")
    return 1 / json.loads((out / "summary.json").read_text())["timing"]["slots_per_second"]


def main(commit: str, *arguments: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        archive, source = Path(scratch, "source.zip"), Path(scratch, commit.replace("/", "-"))
        if subprocess.run(["git", "archive", f"--output={archive}", commit], cwd=ROOT).returncode:
            sys.exit(__doc__)
        shutil.unpack_archive(archive, source)
        outs = {ROOT: Path(scratch, "out-ours"), source: Path(scratch, "out-theirs")}
        times = in_turns(ROUNDS, *(partial(slot_seconds, *s, [*arguments]) for s in outs.items()))
        print(HEADING, Ratio(f"A slot, beside {commit}", times[0], times[1]).row(), sep="\n")
        ours, theirs = (json.loads((out / "summary.json").read_text()) for out in outs.values())
    # A changed default changes the work too.
    print(f"\nThe sum rate is {ours['sum_rate']:.6g}, beside {theirs['sum_rate']:.6g} bit/s/Hz.")


if __name__ == "__main__":
    main(*sys.argv[1:] or sys.exit(__doc__))
