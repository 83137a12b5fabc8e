"""What a message is, and which fields it has, for telling the user."""

import json
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from eddyline._core import wire
from eddyline.errors import InputError
from eddyline.wire.registry import Registry

_KINDS = {"AVRO": "Avro", "PROTOBUF": "Protobuf", "JSON": "JSON Schema"}
_ENVELOPES = {"cloudevents": "a CloudEvent", "connect": "Connect's JSON", "debezium": "Debezium"}


@dataclass(frozen=True)
class Shape:
    format: str
    fields: tuple[str, ...] = ()
    """By dotted path, from inside any envelope."""


def shape_of(message: bytes | None, registry: Registry | None) -> Shape:
    if message is None:
        return Shape("tombstone")
    name = "JSON"
    try:
        if message.startswith(b"\xff\xff\xff\xff"):
            name = "Arrow"
            wire.ipc_size(message)
            return Shape(name, tuple(pa.ipc.open_stream(message).schema.names))
        if message.startswith(b"\0") and len(message) >= 5:
            schema_id = int.from_bytes(message[1:5])
            if not registry or schema_id not in registry.kinds:
                return Shape(f"Confluent's framing, with the unknown schema {schema_id}")
            name = f"{_KINDS.get(registry.kinds[schema_id], 'Framed')} (schema {schema_id})"
            message = registry.schemas.as_json(message)
        envelopes, row = _opened(message.removeprefix(b"\xef\xbb\xbf"))
        fields = [] if envelopes and row is None else _paths(row)
    except (ValueError, OSError, pa.ArrowException):
        return Shape(f"unreadable {name}")
    return Shape(", ".join([name, *map(_ENVELOPES.__getitem__, envelopes)]), tuple(fields))


def _opened(text: bytes) -> tuple[list[str], Any]:
    try:
        envelopes, row = wire.open_envelopes(text)
    except InputError:
        envelopes, row = wire.open_envelopes(text.strip().partition(b"\n")[0])
    found = json.loads(row, parse_int=str)
    # A delete has no row, and its envelope's fields are not the user's.
    return envelopes, None if envelopes and found.keys() & {"op", "payload"} else found


def _paths(row: dict[str, Any], prefix: str = "") -> list[str]:
    paths = []
    for name, value in row.items():
        is_group = isinstance(value, dict) and not (
            {"scale", "value"} <= value.keys() or {"units", "nanos"} <= value.keys()
        )
        paths += _paths(value, f"{prefix}{name}.") if is_group else [prefix + name]
    return paths
