"""Batches as Arrow IPC messages that say what they are."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import numpy.typing as npt
import pyarrow as pa
import pyarrow.compute as pc

from eddyline.errors import InputError, StateError
from eddyline.kafka import MESSAGE_LIMIT

FORMAT_VERSION = 1
SAMPLE_VERSION = 2
"""Of a features message that holds only some of the transfers which its header counts."""
LARGEST_TEXT = 300_000
"""The decoder lets no transfer have this many bytes of text."""

_VERSION_KEY = b"eddyline.format_version"
_KIND_KEY = b"eddyline.kind"
_SETTINGS_KEY = b"eddyline.features"
_SAMPLE_KEY = b"eddyline.sample"
_COMPRESSION_KEY = b"eddyline.compression"
# A column's share of the schema, of the batch's header, and of padding.
_BYTES_PER_COLUMN = 160
_BYTES_OF_METADATA = 8192
_END_OF_STREAM = b"\xff\xff\xff\xff\0\0\0\0"

# For each kind, the bytes that declared the schema last read, so that it is not parsed again.
_last_opened: dict[str, tuple[bytes, pa.Schema]] = {}


def metadata(kind: str, settings: Mapping[str, Any] | None = None) -> dict[bytes, bytes]:
    own = {_VERSION_KEY: str(FORMAT_VERSION).encode(), _KIND_KEY: kind.encode()}
    return own if settings is None else own | {_SETTINGS_KEY: json.dumps(settings).encode()}


def sample_metadata(share: float) -> dict[bytes, bytes]:
    return {_VERSION_KEY: str(SAMPLE_VERSION).encode(), _SAMPLE_KEY: repr(share).encode()}


def is_sample(schema: pa.Schema) -> bool:
    return _SAMPLE_KEY in (schema.metadata or {})


def stored_settings(batch: pa.RecordBatch) -> bytes:
    """The feature settings of a ledger or features message, as JSON."""
    return bytes(batch.schema.metadata[_SETTINGS_KEY])


def encode(
    batch: pa.RecordBatch, metadata: Mapping[bytes, bytes], compression: str | None = None
) -> Iterator[tuple[pa.RecordBatch, bytes]]:
    """Splits the batch to fit the message limit, and gives each part with its message."""
    return Encoder(metadata, compression).encode(batch)


def room_for_text(limit: int, columns: int) -> int:
    """The bytes of text that one row of so many columns can have, and be sure to fit a message."""
    return limit - _BYTES_OF_METADATA - _BYTES_PER_COLUMN * columns


def text_sizes(batch: pa.RecordBatch) -> npt.NDArray[np.int64]:
    texts = (column for column in batch.columns if pa.types.is_string(column.type))
    sizes = (np.asarray(pc.binary_length(text).fill_null(0), np.int64) for text in texts)
    return sum(sizes, np.zeros(batch.num_rows, np.int64))


class Encoder:
    """For a run of batches. Hundreds of columns take longer to declare than to write."""

    def __init__(
        self,
        metadata: Mapping[bytes, bytes],
        compression: str | None = None,
        limit: int = MESSAGE_LIMIT,
    ) -> None:
        self._limit = limit
        self._metadata = dict(metadata)
        if compression:
            self._metadata[_COMPRESSION_KEY] = compression.encode()
        self._options = pa.ipc.IpcWriteOptions(compression=compression, use_threads=False)
        self._given: pa.Schema | None = None

    def encode(self, batch: pa.RecordBatch) -> Iterator[tuple[pa.RecordBatch, bytes]]:
        if self._given is None or not batch.schema.equals(self._given):
            self._declare(batch.schema)
        room = max(self._limit - _BYTES_PER_COLUMN * batch.num_columns, self._limit // 10)
        is_small = batch.num_rows * batch.num_columns < self._limit // 9
        size = 0 if is_small else pa.ipc.get_record_batch_size(batch)
        return self._in_parts(batch, max(1, -(-size // room)))

    def _declare(self, given: pa.Schema) -> None:
        self._given, self._schema = given, given.with_metadata(self._metadata)
        self._opening = self._schema.serialize()
        self._needs_writer = not _is_plain(self._schema)

    def _in_parts(
        self, batch: pa.RecordBatch, parts: int
    ) -> Iterator[tuple[pa.RecordBatch, bytes]]:
        rows = max(1, -(-batch.num_rows // parts))
        for first in range(0, max(1, batch.num_rows), rows):
            part = batch if parts == 1 else batch.slice(first, rows)
            message = self._message(part)
            if len(message) <= self._limit:
                yield part, message
            elif part.num_rows > 1:
                yield from self._in_parts(part, 2)
            else:
                raise InputError(
                    f"a single row takes {len(message):,} bytes, more than a message holds"
                )

    def _message(self, batch: pa.RecordBatch) -> bytes:
        if not self._needs_writer:
            return b"".join([self._opening, batch.serialize(), _END_OF_STREAM])
        sink = pa.BufferOutputStream()
        with pa.ipc.new_stream(sink, self._schema, options=self._options) as writer:
            writer.write_batch(batch)
        return bytes(sink.getvalue())


def decode(message: bytes | None, kind: str, origin: str) -> pa.RecordBatch:
    """Opens a message that Eddyline wrote."""
    message = message or b""
    opening, schema = _last_opened.get(kind, (b"", None))
    try:
        if schema and message.startswith(opening):
            return pa.ipc.read_record_batch(pa.py_buffer(message)[len(opening) :], schema)
        options = pa.ipc.IpcReadOptions(use_threads=False)
        batch = pa.ipc.open_stream(message, options=options).read_next_batch()
    except (pa.ArrowException, OSError, EOFError, StopIteration) as error:
        raise StateError(f"{origin} is not an Arrow stream: {error}") from error
    check_version(batch.schema, origin)
    if (batch.schema.metadata or {}).get(_KIND_KEY) != kind.encode():
        raise StateError(f"{origin} is not an Eddyline {kind} message")
    if _is_plain(batch.schema):
        _last_opened[kind] = message[: 8 + int.from_bytes(message[4:8], "little")], batch.schema
    return batch


def _is_plain(schema: pa.Schema) -> bool:
    """Whether its batches can do without a stream's reader and writer: they are not compressed,
    and no type can hide a dictionary."""
    return _COMPRESSION_KEY not in (schema.metadata or {}) and not any(
        isinstance(kind, pa.DictionaryType | pa.BaseExtensionType) or kind.num_fields
        for kind in schema.types
    )


def check_version(schema: pa.Schema, origin: str) -> None:
    version = (schema.metadata or {}).get(_VERSION_KEY, b"1")
    if version != str(SAMPLE_VERSION if is_sample(schema) else FORMAT_VERSION).encode():
        shown = version[:20].decode(errors="replace")
        raise StateError(f"{origin} has format version {shown}; upgrade Eddyline to read it")
