"""The figures and tables of docs/validation/calibration.md.

DVSINR_TEST_DATA=FOLDER python -m benchmarks.calibration [--out DIR]
"""

import argparse
import os
from pathlib import Path

from benchmarks.calibration import curves, figures, references
from benchmarks.calibration.references import CASES, FULL_DROPS, SIONNA_FULL, Gap, full_gaps


def print_table(title: str, columns: dict[str, dict[str, Gap]]) -> None:
    """A gap past its limit is bold."""
    print(f"\n{title}\n\n| | {' | '.join(columns)} |\n|{' --- |' * (len(columns) + 1)}")
    for name in next(iter(columns.values())):
        config, _, metric = name.rpartition(".")
        label = figures.LABELS[metric].partition(" (")[0] + f", {config}" * bool(config)
        print(f"| {label} | {' | '.join(str(gaps[name]) for gaps in columns.values())} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/calibration"))
    out = parser.parse_args().out
    try:
        large, full, sionna = (
            references.read(Path(os.environ.get("DVSINR_TEST_DATA", "")), name)
            for name in ("large-scale", "full", "sionna")
        )
    except OSError as error:
        parser.error(f"set DVSINR_TEST_DATA to the folder that has {error.filename}.")
    out.mkdir(parents=True, exist_ok=True)

    ours = {case: curves.large_scale(case, references.LARGE_SCALE_DROPS) for case in CASES}
    figures.large_scale_chart(large, ours).save(out)
    gaps = {case: references.large_scale_gaps(large, case, ours[case]) for case in CASES}
    print_table("Large scale: beyond the companies' range", gaps)

    served = curves.like_sionna(sionna["cases"][0]["settings"], references.SIONNA_DROPS)
    figures.sionna_chart(sionna, served).save(out)
    print_table("Channels: from Sionna", {"UMa-6GHz": references.sionna_gaps(sionna, served)})

    ours = {case: curves.full(case, FULL_DROPS) for case in CASES}
    figures.full_chart(ours).save(out)
    for name, reference in [("the companies' mean", full), ("Sionna", SIONNA_FULL)]:
        print_table(f"Full: from {name}", {c: full_gaps(reference, c, ours[c]) for c in CASES})
    cities = {case: curves.full(case, FULL_DROPS, as_in_2016=True) for case in CASES[:4]}
    gaps = {case: full_gaps(full, case, samples) for case, samples in cities.items()}
    print_table("Full, as in 2016: from the companies' mean", gaps)
    print(f"\nThe figures are in {out}.")


if __name__ == "__main__":
    main()
