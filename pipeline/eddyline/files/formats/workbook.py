"""Spreadsheets: xlsx, and also xls and ods."""

import datetime
import re
import zipfile
from collections.abc import Iterator
from typing import Any

import numpy as np

from eddyline.errors import MissingExtraError
from eddyline.files import limits
from eddyline.files.formats.header import ROWS_SEARCHED, find_header
from eddyline.files.formats.table import (
    CHUNK_ROWS,
    Chunk,
    Table,
    column_names,
    columns_of,
    text_cells,
)
from eddyline.files.options import ReadOptions
from eddyline.files.source import Source

_Rows = list[list[str]]


class WorkbookTable(Table):
    place = "row"
    may_group_with_points = True

    def __init__(self, source: Source, options: ReadOptions) -> None:
        self.origin = self.source = source
        sheets = _read_sheets(source, options.sheet)
        headers = {
            name: find_header(rows[:ROWS_SEARCHED], options) for name, rows in sheets.items()
        }
        fitting = [name for name in sheets if headers[name].known >= 3] or list(sheets)
        if not fitting:
            raise source.error("the workbook is empty")
        if len(fitting) > 1:
            choices = " or ".join(map(repr, fitting))
            raise source.error(f"the transfers could be on sheet {choices}; choose with --sheet")
        header, rows = headers[fitting[0]], sheets[fitting[0]]
        if len(sheets) > 1:
            source.say(f"reading sheet {fitting[0]!r}")
        self.has_header = header.row is not None
        self.names = header.names if self.has_header else column_names([""] * len(rows[0]))
        self._above = 0 if header.row is None else header.row + 1
        columns = columns_of([row[: len(self.names)] for row in rows], len(self.names))
        self._cells = text_cells(columns, self.names).slice(self._above)

    def chunks(self) -> Iterator[Chunk]:
        rows = max(self._cells.num_rows, 1)
        for start in range(0, rows, CHUNK_ROWS):
            cells = self._cells.slice(start, CHUNK_ROWS)
            lines = np.arange(cells.num_rows) + self._above + start + 1
            yield Chunk(cells, lines, (start + cells.num_rows) / rows)


def _read_sheets(source: Source, wanted: str | None) -> dict[str, _Rows]:
    """Those that are not empty, from cell A1."""
    _check_archive(source)
    try:
        import python_calamine as calamine
    except ImportError:
        raise MissingExtraError(f"reading {source.name}", "xlsx") from None
    try:
        with source.seekable() as file:
            book = calamine.CalamineWorkbook.from_filelike(file)
        if wanted is not None and wanted not in book.sheet_names:
            found = ", ".join(map(repr, book.sheet_names))
            raise source.error(f"there is no sheet {wanted!r}. The sheets found are: {found}")
        sheets = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in ([wanted] if wanted else book.sheet_names)
        }
    except calamine.CalamineError as error:
        raise source.error(f"the workbook is damaged or locked: {error}") from error
    texts = {name: [list(map(_text, row)) for row in rows] for name, rows in sheets.items() if rows}
    if any(len(cell) > limits.ROW_BYTES for rows in texts.values() for row in rows for cell in row):
        raise source.error(limits.too_long("a cell"))
    return texts


def _check_archive(source: Source) -> None:
    with source.seekable() as file:
        members = zipfile.ZipFile(file).infolist() if zipfile.is_zipfile(file) else []
    if members and not {"[Content_Types].xml", "mimetype"} & {m.filename for m in members}:
        raise source.error("the archive holds several files; unpack it and name those to read")
    if sum(member.file_size for member in members) > limits.UNPACKED_BYTES:
        problem = limits.too_long("the unpacked workbook", limits.UNPACKED_BYTES)
        raise source.error(f"{problem}; save it as CSV")


def _text(cell: Any) -> str:
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, float):
        if cell.is_integer() and abs(cell) < 2**53:
            return str(int(cell))
        # The extra zero keeps the number 1.234 from being taken for a thousand and more.
        return re.sub(r"^(-?[1-9]\d{0,2}\.\d{3})$", r"\g<1>0", repr(cell))
    return cell.isoformat() if isinstance(cell, datetime.date | datetime.time) else str(cell)
