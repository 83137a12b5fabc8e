"""Finds where a table begins, under whatever titles and notes stand above it."""

import re
from collections import Counter
from dataclasses import dataclass

from eddyline.files.formats.table import column_names
from eddyline.files.names import candidates, key_of
from eddyline.files.options import ReadOptions
from eddyline.transfers.schema import FIELDS

ROWS_SEARCHED = 100

_VALUE = re.compile(r"[-+]?[\d.,]*\d([eE][-+]?\d+)?|\d+[-/.]\w+[-/.]\d.*")
_LONGEST_NAME = 80


@dataclass(frozen=True)
class Header:
    names: list[str]
    row: int | None
    """Its index, or `None` where the table has no header."""
    known: int
    """How many of a transfer's fields it names."""
    regular_rows: int
    """How many rows are as wide as the table."""


def find_header(rows: list[list[str]], options: ReadOptions) -> Header:
    filled = {index: row for index, row in enumerate(rows) if _width(row) > 1}
    if not filled:
        first = next((index for index, row in enumerate(rows) if _width(row)), None)
        return Header([] if first is None else column_names(rows[first][:1]), first, 0, 0)
    widths = Counter(map(_width, filled.values()))
    width = max(widths, key=lambda width: (widths[width], width))
    known = {index: _fields_named(row, options) for index, row in filled.items()}
    best = max(known, key=known.__getitem__)
    # Two names alone may be a title, such as "from May to June", which the rows below do not fit.
    fits = any(len(row) == len(rows[best]) for row in rows[best + 1 : best + 2])
    if known[best] >= 3 or (known[best] == 2 and fits and not _has_values(rows[best])):
        return Header(column_names(rows[best]), best, known[best], widths[width])
    for index, row in filled.items():
        if _width(row) >= width and _has_values(row):
            break
        if _width(row) >= width and (index + 1 in filled or index == max(filled)):
            return Header(column_names(row), index, 0, widths[width])
    return Header(column_names([""] * width), None, 0, widths[width])


def _width(row: list[str]) -> int:
    return max((position for position, cell in enumerate(row, 1) if cell.strip()), default=0)


def _has_values(row: list[str]) -> bool:
    return any(_VALUE.fullmatch(cell.strip()) for cell in row)


def _fields_named(row: list[str], options: ReadOptions) -> int:
    cells = [cell for cell in row if len(cell) <= _LONGEST_NAME and not _VALUE.fullmatch(cell)]
    keys = set(map(key_of, cells)) - {""}

    def is_named(field: str) -> bool:
        wanted = (options.column(field) or "").split("+")[0]
        return key_of(wanted) in keys or bool(candidates(field, keys))

    return sum(map(is_named, FIELDS))
