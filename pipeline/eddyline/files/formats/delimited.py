"""CSV and its relatives.

Arrow parses each block of lines that is plainly one row a line. Any other block goes through
Python's parser, which can say which line is at fault and carry on from the next.
"""

import csv
import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.csv

from eddyline.errors import SettingsError
from eddyline.files import limits
from eddyline.files.formats.header import ROWS_SEARCHED, Header, find_header
from eddyline.files.formats.table import UNNAMED, BadRow, Chunk, Table, columns_of, text_cells
from eddyline.files.formulas import trim_or_unguard
from eddyline.files.options import ReadOptions
from eddyline.files.source import Source
from eddyline.files.text import Block, blocks

# Where two fit equally, the earlier wins: commas and spaces also occur inside values.
_SEPARATORS = "\t;|, "
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}
_COMMENT = re.compile(r"\s*(#|%|//|```|sep=)")
_LONGEST_RECORD = 1 << 20
_SEARCHED_CHARACTERS = 1 << 20

csv.field_size_limit(max(csv.field_size_limit(), 1 << 30))


class DelimitedTable(Table):
    def __init__(self, source: Source, options: ReadOptions) -> None:
        self.origin = self.source = source
        self._encoding = options.encoding
        lines = _first_lines(source, self._encoding)
        headers = {mark: _header(lines, mark, options) for mark in _separators(options)}
        if " " in headers and "\t" in headers and _has_tabs_throughout(lines, headers["\t"]):
            # Rows with empty cells would look the more regular if runs of tabs counted as one.
            del headers[" "]
        self.separator = max(headers, key=lambda s: (headers[s].known, headers[s].regular_rows))
        header = headers[self.separator]
        self.names = header.names
        self.has_header = header.row is not None
        self.may_group_with_points = self.separator in ";\t"
        self._first_line = 1 if header.row is None else header.row + 2
        named = [n for n, name in enumerate(self.names, 1) if not name.startswith(UNNAMED)]
        self._fewest_cells = max(named, default=len(self.names))

    def chunks(self) -> Iterator[Chunk]:
        held = Block(b"", self._first_line, 0.0)
        for block in blocks(self.source, self._encoding):
            if (above := self._first_line - block.first_line) > 0:
                data = b"".join(block.data.splitlines(keepends=True)[above:])
                block = Block(data, self._first_line, block.done)
            if held.data:
                block = Block(held.data + block.data, held.first_line, block.done)
            if chunk := self._parse_quickly(block):
                held = Block(b"", 0, block.done)
            else:
                chunk, held = self._parse_carefully(block, is_last=False)
            yield chunk
        if held.data:
            yield self._parse_carefully(held, is_last=True)[0]

    def _parse_quickly(self, block: Block) -> Chunk | None:
        data = block.data
        if self._would_mislead_arrow(data):
            return None
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(data),
                pyarrow.csv.ReadOptions(
                    column_names=self.names, use_threads=False, block_size=len(data) + 1
                ),
                pyarrow.csv.ParseOptions(delimiter=self.separator),
                pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(self.names, pa.string())),
            )
        except pa.ArrowInvalid:
            return None
        if table.num_rows != block.line_count or not table.num_rows:
            return None
        # A quote that is still open at the end has taken in the line's ending.
        if table.columns[-1][-1].as_py().endswith(("\n", "\r")):
            return None
        columns = [column.combine_chunks() for column in table.columns]
        lines = np.arange(table.num_rows) + block.first_line
        return Chunk(text_cells(columns, self.names, trim_or_unguard), lines, block.done)

    def _would_mislead_arrow(self, data: bytes) -> bool:
        if not self.has_header and (b"#" in data or b"%" in data):
            return True
        if self.separator == " ":
            return b"\t" in data
        return b'"' in data and f'{self.separator} "'.encode() in data

    def _parse_carefully(self, block: Block, *, is_last: bool) -> tuple[Chunk, Block]:
        """The chunk, and any last lines whose open quote the next block may close."""
        lines, width = block.lines(), len(self.names)
        rows, numbers, unreadable = [], [], []
        at = 0
        while at < len(lines):
            cells, spanned = self._record(lines, at)
            may_continue = not is_last and (at > 0 or len(block.data) < _LONGEST_RECORD)
            if cells is None and at + spanned == len(lines) and may_continue:
                break
            if cells is None or (spanned > 1 and len(cells) != width):
                # A stray quote costs its own line, not those that it would swallow.
                paired = lines[at].count('"') % 2 == 0
                cells, spanned = _split(lines[at], self.separator) if paired else None, 1
            number, line = block.first_line + at, lines[at].rstrip("\r\n")
            at += spanned
            if not self.has_header and _COMMENT.match(line):
                continue
            if cells is None:
                unreadable.append(BadRow(number, "a quote is not closed", line))
            elif len(cells) >= self._fewest_cells and not "".join(cells[width:]).strip():
                rows.append(cells[:width] + [""] * (width - len(cells)))
                numbers.append(number)
            elif "".join(cells).strip() and line != "```":
                reason = f"the row has {len(cells)} cells, but the table has {width} columns"
                unreadable.append(BadRow(number, reason, line))
        table = text_cells(columns_of(rows, width), self.names, trim_or_unguard)
        rest = Block("".join(lines[at:]).encode(), block.first_line + at, block.done)
        return Chunk(table, np.array(numbers, np.int64), block.done, unreadable), rest

    def _record(self, lines: list[str], at: int) -> tuple[list[str] | None, int]:
        """The cells that begin on this line, if well quoted, and how many lines were read."""
        if '"' not in lines[at] or self.separator == " ":
            return _split(lines[at], self.separator), 1
        following = (lines[index] for index in range(at, len(lines)))
        reader = csv.reader(following, delimiter=self.separator, skipinitialspace=True, strict=True)
        try:
            return next(reader), reader.line_num
        except csv.Error:
            return None, reader.line_num


def _first_lines(source: Source, encoding: str | None) -> list[str]:
    """Enough to find the header in, however long the lines are."""
    lines: list[str] = []
    length = 0
    for block in blocks(source, encoding):
        for line in block.data.splitlines(keepends=True)[:ROWS_SEARCHED]:
            lines.append(line.decode()[:_SEARCHED_CHARACTERS])
            length += len(line)
            if len(lines) == ROWS_SEARCHED or (length > _SEARCHED_CHARACTERS and len(lines) > 2):
                return lines
    return lines


def _has_tabs_throughout(lines: list[str], header: Header) -> bool:
    rows = [line for line in lines[header.row or 0 :] if line.strip()]
    return header.known >= 3 and all(line.count("\t") == len(header.names) - 1 for line in rows)


def _separators(options: ReadOptions) -> str:
    if options.separator is None:
        return _SEPARATORS
    separator = _SEPARATOR_NAMES.get(options.separator, options.separator)
    if len(separator.encode()) != 1 or separator in '"\r\n\0':
        raise SettingsError(f"--separator {separator!r} is not one character, 'tab' or 'space'")
    return separator


def _split(line: str, separator: str) -> list[str]:
    line = line.replace("\t", " ").strip() if separator == " " else line.rstrip("\r\n")
    if '"' in line:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return line.split() if separator == " " else line.split(separator)


def _header(lines: list[str], separator: str, options: ReadOptions) -> Header:
    """A comment counts only if it is itself the header, as in `# source target time`."""

    def cells(line: str, mark: str) -> list[str]:
        return _split(line, mark)[: limits.COLUMNS + 1]

    rows = [[] if _COMMENT.match(line) else cells(line, separator) for line in lines]
    plain = find_header(rows, options)
    bare = {n: m[1] for n, line in enumerate(lines) if (m := re.match(r"[#%] *(\w.*)", line))}
    # With no row of two cells, this separator is wrong for the rows, whatever it does to a comment.
    if plain.known >= 3 or not bare or (any(rows) and not plain.regular_rows):
        return plain
    # Snap ML's samples have commas in the comment, and spaces in the rows.
    for mark in dict.fromkeys(separator + _SEPARATORS):
        opened = [cells(bare[n], mark) if n in bare else row for n, row in enumerate(rows)]
        commented = find_header(opened, options)
        if commented.known >= 3 and (len(commented.names) == len(plain.names) or not any(rows)):
            return commented
    return plain
