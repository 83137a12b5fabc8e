"""JSON objects as rows of text, with every digit of their numbers kept."""

import json
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import pyarrow as pa

from eddyline.errors import InputError
from eddyline.files import limits
from eddyline.files.names import candidates

Columns = dict[str, pa.StringArray]


class Number(str):
    """A JSON number, as it was written."""


def _fraction(text: str) -> Number:
    return Number(text.removesuffix(".0"))


def _constant(text: str) -> Number | None:
    return None if text == "NaN" else Number(text)


DECODER = json.JSONDecoder(
    parse_int=Number, parse_float=_fraction, parse_constant=_constant, strict=False
)


def text_columns(records: Sequence[dict[str, Any]]) -> Columns:
    """Nested objects become columns such as `sender.iban`, and lists stay JSON."""
    rows = [dict(_flattened(record, "")) for record in records]
    names = dict.fromkeys(name for row in rows for name in row)
    if len(names) > limits.COLUMNS:
        raise InputError(f"the JSON cannot be read: {limits.too_wide()}")
    return {name: pa.array([row.get(name) for row in rows], pa.string()) for name in names}


def unwrapped(value: dict[str, Any]) -> list[Any] | None:
    """The records, if the object is a wrapper around them or a table stored by column."""
    parts = list(value.values())
    if not candidates("source", value):
        lists = [part for part in parts if isinstance(part, list) and part]
        lists = [items for items in lists if isinstance(items[0], dict)]
        if len(lists) > 1:
            # The edges, beside the nodes that NetworkX and D3 list too.
            lists = [items for items in lists if candidates("source", items[0])]
        return lists[0] if len(lists) == 1 else None
    if all(isinstance(part, dict) and part.keys() == parts[0].keys() for part in parts):
        parts = [list(part.values()) for part in parts]
    if all(isinstance(part, list) and len(part) == len(parts[0]) for part in parts):
        return [dict(zip(value, row, strict=True)) for row in zip(*parts, strict=True)]
    return None


def in_order(columns: Columns, keys: Iterable[str], rows: int) -> list[pa.StringArray]:
    return [columns[key] if key in columns else pa.nulls(rows, pa.string()) for key in keys]


def as_json(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ",".join(f"{as_json(k)}:{as_json(item)}" for k, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ",".join(map(as_json, value)) + "]"
    return value if isinstance(value, Number) else _valid(json.dumps(value, ensure_ascii=False))


def _flattened(record: dict[str, Any], prefix: str) -> Iterator[tuple[str, str | None]]:
    for key, value in record.items():
        name = prefix + _valid(key)
        if isinstance(value, str):
            yield name, _valid(value)
        elif isinstance(value, dict):
            yield from _flattened(value, f"{name}.")
        else:
            yield name, None if value is None else as_json(value)


def _valid(text: str) -> str:
    """JSON can spell half of a surrogate pair, which UTF-8 cannot hold."""
    return text if text.isascii() else text.encode(errors="backslashreplace").decode()
