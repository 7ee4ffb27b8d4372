"""A matrix as text, of real numbers or complex ones such as 1+2i and (1+2j).

Each separator is tried with each decimal mark. The text is read only if all the readings that
succeed give the same matrix.
"""

import csv
import re
from collections.abc import Iterator
from itertools import dropwhile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from channel_server.channels.files.formats.stored import Contents, StoredArray
from channel_server.errors import ScenarioError
from channel_server.scenario.decoding import decoded

_MAX_BYTES = 2**26
_SEPARATORS = (",", ";", "\t", "|", " ")
_TYPESET = {0x2212: "-", 0xA0: " ", 0x202F: " ", 0x1A: None}
_REAL = r"(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?|nan|inf)"
_NUMBER = re.compile(
    rf"(?P<real>[+-]?{_REAL})(?: *(?P<sign>\+-|[+-]) *(?P<imaginary>{_REAL})?\*?(?:[ij]|im))?"
    rf"|(?P<alone>[+-]?{_REAL})\*?(?:[ij]|im)",
    re.ASCII,
)
_SPREADSHEET_ERROR = r"#(?:n/a|num!|value!|div/0!|ref!|name\?|##+(?:[,;\t]|$))"
_COMMENT = re.compile(rf"\s*(?!{_SPREADSHEET_ERROR}.*\d)[#%]")
# A number that is missing or has gone wrong, such as 1.5e-6+2x, is no title.
_NEARLY_A_NUMBER = re.compile(
    r"\d[.,]?\d*e[+-]\d|^[(+-]*[\d.,]+\S{0,2}$|^[(+-]*\d+[.,]\d(?!.*[a-z]{3})"
    rf"|^(?:n/?a|null|none|{_SPREADSHEET_ERROR})$"
)
_SPACED_SIGN = re.compile(r"(?<=[\d.]) +([+-]) +(?=[\d.])")
_DETACHED_PART = re.compile(r"(?<=[\d.]) +(?=[+-][\d.,]+(?:e[+-]?\d+)?[ij])")

Row = tuple[int, list[str]]


class _NotAMatrixError(Exception):
    """`numbers` is how many were read. The reading that got furthest explains the fault."""

    def __init__(self, numbers: int, reason: str) -> None:
        super().__init__(reason)
        self.numbers = numbers


def csv_contents(path: Path) -> Contents | None:
    """The matrix, or None if this is not text with a row of numbers."""
    if path.stat().st_size > _MAX_BYTES:
        raise ScenarioError(
            f"{path.name} is not a .npy, .npz, MATLAB or HDF5 file, and CSV may have at most "
            f"{_MAX_BYTES // 2**20} MiB. Save it as one of those."
        )
    text = (decoded(path.read_bytes()) or "").lower().translate(_TYPESET)
    matrices = []
    failures = []
    for rows, decimal in _splittings(text):
        try:
            matrices.append(_matrix(rows, decimal))
        except _NotAMatrixError as failure:
            failures.append(failure)
    if not matrices:
        furthest = max(failures, key=lambda failure: failure.numbers)
        if not furthest.numbers:
            return None
        raise ScenarioError(f"{path.name}: {furthest}.")
    matrix, skipped = matrices[0]
    for other, _ in matrices:
        if not np.array_equal(matrix, other, equal_nan=True):
            raise ScenarioError(
                f"{path.name} can be read in two ways: as {matrix.shape[0]} × {matrix.shape[1]} "
                f"numbers from {matrix[0, 0]:g}, or as {other.shape[0]} × {other.shape[1]} from "
                f"{other[0, 0]:g}. Write it with decimal points, and commas between the numbers."
            )
    values = matrix if matrix.imag.any() else matrix.real
    array = StoredArray(path.name, values.shape, values.dtype, values.__getitem__)
    note = f", skipping its first {' and '.join(skipped)} as labels" if skipped else ""
    return Contents(path.name, "CSV", {"": array}, note=note)


def _splittings(text: str) -> Iterator[tuple[list[Row], str]]:
    """Each way to cut the lines into entries, with the decimal mark that goes with it."""
    lines = [
        (number, line)
        for number, line in enumerate(re.split(r"\r\n|\r|\n", text), 1)
        if not _COMMENT.match(line)
    ]
    for separator in _SEPARATORS:
        spellings = [lines]
        if separator == " ":
            spaced = [(n, _SPACED_SIGN.sub(r"\1", " ".join(line.split()))) for n, line in lines]
            joined = [(n, _DETACHED_PART.sub("", line)) for n, line in spaced]
            spellings = [spaced] if spaced == joined else [spaced, joined]
        elif separator not in text:
            continue
        for spelling in spellings:
            rows = [(number, _entries(line, separator)) for number, line in spelling]
            yield from ((rows, decimal) for decimal in ".," if decimal == "." or "," in text)


def _entries(line: str, separator: str) -> list[str]:
    try:
        entries = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        entries = [line]
    return [entry.strip() for entry in entries]


def _number(entry: str, decimal: str) -> complex | None:
    if decimal == ",":
        if "." in entry or re.search(r",(?!\d)|(?<!\d),", entry):
            return None
        entry = entry.replace(",", ".")
    # Only a complex number may be in brackets: (1,2) is C++'s 1+2i, and (80) a spreadsheet's −80.
    if entry.startswith("(") and entry.endswith(("i)", "j)")):
        entry = entry[1:-1].strip()
    if not (parts := _NUMBER.fullmatch(entry)):
        return None
    if parts["alone"]:
        return complex(0, float(parts["alone"]))
    imaginary = float(parts["imaginary"] or 1) if parts["sign"] else 0
    return complex(float(parts["real"]), imaginary if parts["sign"] == "+" else -imaginary)


def _is_words(entry: str) -> bool:
    return _number(entry, ".") is _number(entry, ",") is None and not _NEARLY_A_NUMBER.search(entry)


def _is_title(entries: list[str]) -> bool:
    """Words, perhaps with a date or a count after them."""
    first, *rest = filter(None, entries)
    counts = sum(not _is_words(entry) for entry in rest)
    plain = all(_is_words(entry) or entry.isdigit() for entry in rest)
    return _is_words(first) and plain and (not counts or counts < len(rest) or len(rest) == 1)


def _counts_up(entries: list[str]) -> bool:
    """0, 1, 2, … or 1, 2, 3, …: the numbers that pandas and others give rows and columns."""
    return len(entries) > 1 and any(
        entries == list(map(str, range(first, first + len(entries)))) for first in (0, 1)
    )


def _heads_one_column(body: list[Row]) -> bool:
    """pandas leaves the place above its index empty."""
    return body[0][1] == ["", "0"] and len(body) > 1 and body[1][1][0] != ""


def _matrix(rows: list[Row], decimal: str) -> tuple[NDArray[np.complex128], list[str]]:
    """The numbers, and which of the first row and the first column were left out."""
    skipped = []
    rows = [row for row in rows if any(row[1])]
    body = list(dropwhile(lambda row: _is_title(row[1]), rows))
    if body and (_counts_up(list(filter(None, body[0][1]))) or _heads_one_column(body)):
        body = body[1:]
        skipped.append("row")
    if not body:
        raise _NotAMatrixError(0, "it has no numbers")
    header = rows[-len(body) - 1][1] if len(body) < len(rows) else None
    named = max((at + 1 for at, name in enumerate(header or ()) if name), default=0)
    while all(entries[-1] == "" and len(entries) > named for _, entries in body):
        body = [(line, entries[:-1]) for line, entries in body]
    while all(entries[0] == "" for _, entries in body):
        body = [(line, entries[1:]) for line, entries in body]
    if all(len(entries) > 1 for _, entries in body):
        first = [entries[0] for _, entries in body]
        unnamed_index = header is not None and header[0] == "" and all(map(str.isdigit, first))
        if first[-1].startswith(("total", "sum", "mean", "average")):
            raise _NotAMatrixError(
                sum(len(entries) for _, entries in body),
                f"line {body[-1][0]} has {first[-1]!r}, so it seems to hold no link. Remove it",
            )
        if unnamed_index or _counts_up(first) or all(map(_is_words, first)):
            body = [(line, entries[1:]) for line, entries in body]
            skipped.append("column")

    values: list[complex] = []
    for line, entries in body:
        for entry in entries:
            if (value := _number(entry, decimal)) is None:
                found = f"has {entry[:40]!r}, which is no number" if entry else "has an empty entry"
                raise _NotAMatrixError(
                    max(len(values), _numbers_near_the_top(body, decimal)),
                    f"line {line} {found}. Write each as 1.5, 1.5+2i or (1.5+2j), with one "
                    "separator and one decimal mark throughout",
                )
            values.append(value)
        if len(entries) != len(body[0][1]):
            raise _NotAMatrixError(
                len(values),
                f"line {line} has {len(entries)} numbers, but line {body[0][0]} has "
                f"{len(body[0][1])}. Give every row the same length",
            )
    return np.array(values).reshape(len(body), -1), skipped


def _numbers_near_the_top(body: list[Row], decimal: str) -> int:
    return sum(_number(entry, decimal) is not None for _, entries in body[:10] for entry in entries)
