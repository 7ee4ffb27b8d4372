"""CSV for people and their spreadsheets: a row is one line, and text stays text."""

import csv
import io
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from dvsinr.studies.design.variation import value_text

_FORMULA_STARTS = ("=", "+", "-", "@")


def cell(value: Any) -> str:
    """Numbers keep their full precision. Text that could pass for a formula gets an apostrophe."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    text = json.dumps(value) if isinstance(value, list) and None in value else value_text(value)
    guarded = isinstance(value, str) and text.lstrip().startswith((*_FORMULA_STARTS, "'"))
    return f"'{text}" if guarded else text


def line(values: Iterable[Any]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(map(cell, values))
    return text.getvalue()


def csv_text(rows: Sequence[Mapping[str, Any]], columns: Sequence[str] | None = None) -> str:
    """By default, the columns are all the rows' keys."""
    columns = columns or list(dict.fromkeys(key for row in rows for key in row))
    return line(columns) + "".join(line(map(row.get, columns)) for row in rows)
