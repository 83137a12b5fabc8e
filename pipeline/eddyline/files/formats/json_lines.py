"""JSON lines. Arrow parses blocks of flat, regular objects, and Python the others."""

import json
import re
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.json

from eddyline.files.formats.json_records import (
    DECODER,
    Columns,
    in_order,
    text_columns,
    unwrapped,
)
from eddyline.files.formats.table import BadRow, Chunk, Table, column_names, text_cells
from eddyline.files.source import Source
from eddyline.files.text import Block, blocks

_NO_RECORD = re.compile(r"$|//|#|```")
_ARROW_TYPES = {str: pa.string(), bool: pa.bool_(), int: pa.int64(), float: pa.float64()}
_SAMPLED_LINES = 200


@dataclass(frozen=True)
class Records:
    columns: Columns
    lines: np.ndarray
    done: float
    unreadable: list[BadRow] = field(default_factory=list)


class JsonTable(Table):
    def __init__(self, source: Source, encoding: str | None) -> None:
        self.origin = self.source = source
        self._encoding = encoding
        # A key may first appear on the last line.
        self._keys = dict.fromkeys(key for records in self._records() for key in records.columns)
        self.names = column_names(self._keys)

    @abstractmethod
    def _records(self) -> Iterator[Records]: ...

    def chunks(self) -> Iterator[Chunk]:
        for records in self._records():
            cells = text_cells(
                in_order(records.columns, self._keys, len(records.lines)), self.names
            )
            yield Chunk(cells, records.lines, records.done, records.unreadable)


class JsonLines(JsonTable):
    def _records(self) -> Iterator[Records]:
        for block in blocks(self.source, self._encoding):
            yield parse_block(block)


def parse_block(block: Block) -> Records:
    return _parse_quickly(block) or _parse_carefully(block)


def holds_json_lines(text: bytes) -> bool:
    first, *others = text.splitlines()[:2]
    if not first.startswith(b"{"):
        return False
    try:
        return unwrapped(DECODER.decode(first.decode().rstrip(", "))) is None
    except (ValueError, RecursionError):
        return any(line.startswith(b"{") for line in others)


def _parse_quickly(block: Block) -> Records | None:
    data = block.data
    if data.count(b"\n{") + data.startswith(b"{") != block.line_count:
        return None
    try:
        table = pyarrow.json.read_json(
            pa.BufferReader(data),
            pyarrow.json.ReadOptions(use_threads=False, block_size=len(data) + 1),
            pyarrow.json.ParseOptions(_sampled_schema(data), unexpected_field_behavior="error"),
        )
        table.validate(full=True)
    except (ValueError, KeyError, RecursionError):
        return None
    if table.num_rows != block.line_count:
        return None
    columns = {name: _as_text(table[name].combine_chunks()) for name in table.column_names}
    return Records(columns, np.arange(table.num_rows) + block.first_line, block.done)


def _sampled_schema(data: bytes) -> pa.Schema:
    """Left to infer types, Arrow would round large whole numbers and take names for dates."""
    kinds: dict[str, Any] = {}
    for line in data.split(b"\n", _SAMPLED_LINES)[:-1]:
        for key, value in json.loads(line).items():
            if value is None:
                kinds.setdefault(key, str)
            elif kinds.get(key) is not float:
                kinds[key] = type(value)
    return pa.schema({key: _ARROW_TYPES[kind] for key, kind in kinds.items()})


def _as_text(column: pa.Array) -> pa.StringArray:
    if not pa.types.is_floating(column.type):
        return column.cast(pa.string())
    column = pc.if_else(pc.is_nan(column), None, column)
    whole = pc.and_(pc.equal(pc.floor(column), column), pc.less(pc.abs(column), 2.0**53))
    digits = pc.if_else(whole, column, None).cast(pa.int64()).cast(pa.string())
    return pc.coalesce(digits, column.cast(pa.string()))


def _parse_carefully(block: Block) -> Records:
    records, numbers, unreadable = [], [], []
    for number, line in enumerate(map(str.strip, block.lines()), block.first_line):
        if _NO_RECORD.match(line):
            continue
        try:
            record = DECODER.decode(line.removeprefix("\ufeff").removesuffix(","))
        except (ValueError, RecursionError) as error:
            reason = f"the line is not JSON: {getattr(error, 'msg', 'nested too deeply')}"
            unreadable.append(BadRow(number, reason, line))
            continue
        if isinstance(record, dict):
            records.append(record)
            numbers.append(number)
        else:
            unreadable.append(BadRow(number, "the line is not a JSON object", line))
    return Records(text_columns(records), np.array(numbers, np.int64), block.done, unreadable)
