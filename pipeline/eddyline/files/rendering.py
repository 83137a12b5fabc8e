"""Batches as lines of CSV or JSON, a column at a time."""

import json
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from eddyline.files.formulas import guard
from eddyline.transfers.storage import plainly_stored


def csv_header(names: Iterable[str], separator: str) -> bytes:
    cells = guard(pa.array(names, pa.string())).to_pylist()
    return (separator.join(_quoted_if_needed(cell, separator) for cell in cells) + "\n").encode()


def csv_lines(batch: pa.RecordBatch, separator: str) -> pa.Buffer:
    cells = pa.RecordBatch.from_arrays(list(map(_csv_cells, batch.columns)), batch.schema.names)
    sink = pa.BufferOutputStream()
    options = pyarrow.csv.WriteOptions(include_header=False, delimiter=separator)
    pyarrow.csv.write_csv(cells, sink, options)
    return sink.getvalue()


def json_lines(batch: pa.RecordBatch) -> pa.Buffer:
    lines = _json_objects(batch, "\n")
    return pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), "")[0].as_buffer()


def json_records(batch: pa.RecordBatch) -> list[str]:
    records: list[str] = _json_objects(batch, "").to_pylist()
    return records


def _json_objects(batch: pa.RecordBatch, ending: str) -> pa.StringArray:
    pieces: list[Any] = []
    for name, column in zip(batch.schema.names, batch.columns, strict=True):
        pieces += [("," if pieces else "{") + _json(name) + ":", _json_values(column)]
    return pc.binary_join_element_wise(*pieces, "}" + ending, "")


def as_text(column: pa.Array) -> pa.StringArray:
    """Any column as text: times in ISO 8601, bytes in hexadecimal and nested values in JSON."""
    column = _decoded(column)
    if pa.types.is_timestamp(column.type):
        plain = column.view(pa.timestamp(column.type.unit)).cast(pa.string())
        iso = pc.replace_substring(plain, " ", "T")
        return pc.binary_join_element_wise(iso, "Z", "") if column.type.tz else iso
    if pa.types.is_list(column.type) or pa.types.is_large_list(column.type):
        return _json_lists(column)
    if pa.types.is_nested(column.type) or _is_opaque(column.type):
        render = _json if pa.types.is_nested(column.type) else _spelled
        values = column.to_pylist()
        return pa.array([None if value is None else render(value) for value in values], pa.string())
    return column.cast(pa.string())


def _csv_cells(column: pa.Array) -> pa.Array:
    column = _decoded(column)
    if pa.types.is_floating(column.type):
        return pc.if_else(pc.is_nan(column), None, column)
    return column if _is_literal(column.type) else guard(as_text(column))


def _json_values(column: pa.Array) -> pa.StringArray:
    column = _decoded(column)
    if pa.types.is_floating(column.type):
        column = pc.if_else(pc.is_finite(column), column, None)
    text = as_text(column)
    if not (_is_literal(column.type) or pa.types.is_nested(column.type)):
        if pc.match_substring_regex(text, r'["\\\x00-\x1f]').true_count:
            return pa.array(map(_json, text.to_pylist()), pa.string())
        text = pc.binary_join_element_wise('"', text, '"', "")
    return text.fill_null("null")


def _json_lists(column: pa.Array) -> pa.StringArray:
    lengths = pc.list_value_length(column).fill_null(0)
    offsets = np.concatenate([[0], np.cumsum(lengths)])
    items = _json_values(column.flatten())
    lists = pa.ListArray.from_arrays(offsets.astype(np.int32), items, mask=column.is_null())
    return pc.binary_join_element_wise("[", pc.binary_join(lists, ","), "]", "")


def _decoded(column: pa.Array) -> pa.Array:
    if pa.types.is_float16(column.type):
        return column.cast(pa.float32())
    return plainly_stored(column)


def _is_literal(kind: pa.DataType) -> bool:
    tests = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal, pa.types.is_boolean)
    return any(test(kind) for test in tests)


def _is_opaque(kind: pa.DataType) -> bool:
    return "binary" in str(kind) or isinstance(kind, pa.BaseExtensionType)


def _json(value: object) -> str:
    return json.dumps(_finite(value), ensure_ascii=False, separators=(",", ":"), default=_spelled)


def _finite(value: object) -> object:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_finite, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _spelled(value: Any) -> str:
    if isinstance(value, bytes):
        return "0x" + value.hex()
    return value.isoformat() if hasattr(value, "isoformat") else str(value)


def _quoted_if_needed(cell: str, separator: str) -> str:
    # A spreadsheet may split on a semicolon or a tab, whatever the file's own separator.
    needed = any(character in cell for character in separator + ',;\t"\r\n')
    return '"' + cell.replace('"', '""') + '"' if needed else cell
