"""Batches as Arrow IPC messages that say what they are."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import pyarrow as pa

from eddyline.errors import InputError, StateError

FORMAT_VERSION = 1
MESSAGE_LIMIT = 900_000
"""Kafka's default is 1,000,000 bytes, and headers need some of them."""

_VERSION_KEY = b"eddyline.format_version"
_KIND_KEY = b"eddyline.kind"
_SETTINGS_KEY = b"eddyline.features"
# A column's share of the schema, of the batch's header, and of padding.
_BYTES_PER_COLUMN = 160


def metadata(kind: str, settings: Mapping[str, Any] | None = None) -> dict[bytes, bytes]:
    own = {_VERSION_KEY: str(FORMAT_VERSION).encode(), _KIND_KEY: kind.encode()}
    return own if settings is None else own | {_SETTINGS_KEY: json.dumps(settings).encode()}


def stored_settings(batch: pa.RecordBatch) -> bytes:
    """The feature settings of a ledger or features message, as JSON."""
    return bytes(batch.schema.metadata[_SETTINGS_KEY])


def encode(
    batch: pa.RecordBatch, metadata: Mapping[bytes, bytes], compression: str | None = None
) -> Iterator[tuple[pa.RecordBatch, bytes]]:
    """Splits the batch to fit the message limit, and gives each part with its message."""
    batch = batch.replace_schema_metadata(metadata)
    room = max(MESSAGE_LIMIT - _BYTES_PER_COLUMN * batch.num_columns, MESSAGE_LIMIT // 10)
    options = pa.ipc.IpcWriteOptions(compression=compression, use_threads=False)
    # Measuring hundreds of columns takes longer than writing a few rows of them.
    parts = 1 if batch.num_rows * batch.num_columns < 100_000 else -(-batch.nbytes // room)
    yield from _encode_parts(batch, parts, options)


def _encode_parts(
    batch: pa.RecordBatch, parts: int, options: pa.ipc.IpcWriteOptions
) -> Iterator[tuple[pa.RecordBatch, bytes]]:
    rows = max(1, -(-batch.num_rows // max(1, parts)))
    for first in range(0, max(1, batch.num_rows), rows):
        part, sink = batch.slice(first, rows), pa.BufferOutputStream()
        with pa.ipc.new_stream(sink, part.schema, options=options) as writer:
            writer.write_batch(part)
        if sink.tell() <= MESSAGE_LIMIT:
            yield part, sink.getvalue().to_pybytes()
        elif part.num_rows > 1:
            yield from _encode_parts(part, 2, options)
        else:
            raise InputError(f"a single row takes {sink.tell():,} bytes, more than a message holds")


def decode(message: bytes | None, kind: str, origin: str) -> pa.RecordBatch:
    """Opens a message that Eddyline wrote."""
    try:
        options = pa.ipc.IpcReadOptions(use_threads=False)
        batch = pa.ipc.open_stream(message or b"", options=options).read_next_batch()
    except (pa.ArrowException, OSError, StopIteration) as error:
        raise StateError(f"{origin} is not an Arrow stream: {error}") from error
    check_version(batch.schema, origin)
    if (batch.schema.metadata or {}).get(_KIND_KEY) != kind.encode():
        raise StateError(f"{origin} is not an Eddyline {kind} message")
    return batch


def check_version(schema: pa.Schema, origin: str) -> None:
    version = (schema.metadata or {}).get(_VERSION_KEY, b"1")
    if version != str(FORMAT_VERSION).encode():
        shown = version[:20].decode(errors="replace")
        raise StateError(f"{origin} has format version {shown}; upgrade Eddyline to read it")
