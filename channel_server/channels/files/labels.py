"""Numbers in a CSV file that may label its rows or columns, and be no channels."""

from collections.abc import Iterator

import numpy as np

from channel_server.channels.files.doubts import Doubt
from channel_server.channels.files.formats.stored import StoredArray
from channel_server.channels.files.recording import Recording


def label_doubts(table: StoredArray, recording: Recording) -> Iterator[Doubt]:
    """Real numbers among complex ones, or whole numbers that rise along the first row or column."""
    matrix = table.read((slice(None), slice(None)))
    suspect = (matrix.imag == 0) & (matrix.real != 0) & np.isfinite(matrix) & table.is_complex
    for line, marks in [(matrix[0].real, suspect[0]), (matrix[:, 0].real, suspect[:, 0])]:
        if len(line) > 2 and np.isfinite(line).all() and line[0] >= 0:
            marks |= (line == line.round()).all() and (np.diff(line) > 0).all()
    # pandas heads a column that has no name with 0.
    suspect[0, 0] |= matrix.shape[1] == 1 and matrix[0, 0] == 0
    axes = recording.first.axes
    read = np.ix_(*(recording.indices.get(axis or "batch", np.arange(2)) for axis in axes))
    if not suspect[read].any():
        return
    readings = {}
    for side, (axis, noun) in enumerate(zip(axes, ("row", "column"), strict=True)):
        labels = (suspect | (matrix == 0)).all(axis=1 - side) & suspect.any(axis=1 - side)
        if keys := recording.keeping(axis, ~labels[read[side].ravel()]):
            readings[f"{noun} {labels.argmax()} holds labels"] = keys
    row, column = np.argwhere(suspect)[0]
    yield Doubt(
        "labels",
        f"{table.label} has numbers that are unlike the rest, such as {matrix[row, column].real:g} "
        f"at index [{row}, {column}]. They may be labels, or the end of a file that was cut short.",
        "they are channels, and the file is whole",
        readings,
    )
