"""Single rows as plain values, ready for JSON."""

import base64
import math
from datetime import date, datetime, time, timedelta
from typing import Any

import pyarrow as pa

_EPOCH = datetime(1970, 1, 1)


def iso_time(micros: int) -> str:
    return f"{(_EPOCH + timedelta(microseconds=micros)).isoformat()}Z"


def plain_rows(batch: pa.RecordBatch) -> list[dict[str, Any]]:
    names, columns = batch.schema.names, map(_plain_column, batch.columns)
    return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]


def _plain_column(column: pa.Array) -> list[Any]:
    if pa.types.is_timestamp(column.type):
        if column.type.unit != "us":
            column = column.cast(pa.timestamp("us"), safe=False)
        micros = column.view(pa.int64()).to_pylist()
        return [None if value is None else iso_time(value) for value in micros]
    values: list[Any] = column.to_pylist()
    if pa.types.is_string(column.type) or pa.types.is_integer(column.type):
        return values
    return [_plain(value) for value in values]


def _plain(value: object) -> object:
    match value:
        case float() if not math.isfinite(value):
            return None
        case None | str() | int() | float():
            return value
        case list() | tuple():
            return [_plain(item) for item in value]
        case dict():
            return {key: _plain(item) for key, item in value.items()}
        case bytes():
            return base64.b64encode(value).decode()
        case date() | time():
            return value.isoformat()
    return str(value)
