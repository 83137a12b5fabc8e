"""A graph as bytes. The lists and trackers are rebuilt from the transfers on loading.

    "EDDYSNAP" | version: u32 | length: u32 | header: JSON | frames | Arrow IPC stream | SHA-256

Integers are little-endian, and the checksum is of all that precedes it. The stream holds the
transfers. The frames hold the summaries, as the engine's `stream/snapshot.rs` lays them out: each
is `length: u32 | bytes`, and an empty one ends them. Version 1 has no frames, and is otherwise the
same.
"""

import hashlib
import json
import struct
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, Self

import pyarrow as pa

from eddyline.errors import StateError
from eddyline.features.graph import WindowGraph
from eddyline.features.settings import FeatureSettings
from eddyline.files.output import atomic

VERSION = 2

_MAGIC = b"EDDYSNAP"
_PREFIX = struct.Struct("<8sII")
_LENGTH = struct.Struct("<I")
_KIND_SIZE = 4
_DIGEST_SIZE = hashlib.sha256().digest_size
_ROWS_PER_BATCH = 65_536
_BYTES_AT_ONCE = 4 << 20


class Capture:
    """The graph at one moment. Taking it is quick, and another thread can then write it, once."""

    def __init__(self, graph: WindowGraph, notes: Mapping[str, Any] | None = None) -> None:
        self._window = graph.engine.freeze()
        self._is_written = False
        self._header = {
            "settings": graph.settings.to_dict(),
            "first_sequence": self._window.sequences()[0],
            "notes": dict(notes or {}),
        }

    def save(self, path: Path) -> None:
        with atomic(path) as temporary, temporary.open("wb") as file:
            self.write(file)

    def write(self, file: BinaryIO) -> None:
        if self._is_written:
            raise StateError("a capture lets go of its summaries as it writes them: take another")
        self._is_written = True
        sink, header = _Digesting(file), json.dumps(self._header).encode()
        sink.write(_PREFIX.pack(_MAGIC, VERSION, len(header)) + header)
        for frame in iter(self._window.next_frame, None):
            sink.write(_LENGTH.pack(len(frame)))
            sink.write(frame)
        sink.write(_LENGTH.pack(0))
        options = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
        with pa.ipc.new_stream(sink, self._window.batch(0, 0).schema, options=options) as writer:
            for first in range(*self._window.sequences(), _ROWS_PER_BATCH):
                writer.write_batch(self._window.batch(first, _ROWS_PER_BATCH))
        file.write(sink.digest.digest())


@dataclass(frozen=True)
class Snapshot:
    settings: FeatureSettings
    first_sequence: int
    notes: dict[str, Any]
    """Whatever the writer kept with the graph."""
    _file: pa.NativeFile
    _body_start: int
    _has_frames: bool

    @classmethod
    def open(cls, path: Path) -> Self:
        # Read rather than mapped: a mapping would count as memory beside the graph's own.
        return cls._checked(pa.OSFile(str(path)), str(path))

    @classmethod
    def read(cls, data: pa.Buffer, origin: str) -> Self:
        return cls._checked(pa.BufferReader(data), origin)

    @classmethod
    def _checked(cls, file: pa.NativeFile, origin: str) -> Self:
        """Checks the whole of it before it believes any of it."""
        content_size, digest = file.size() - _DIGEST_SIZE, hashlib.sha256()
        if content_size < _PREFIX.size or file.read(len(_MAGIC)) != _MAGIC:
            raise StateError(f"{origin} is not an Eddyline snapshot")
        file.seek(0)
        for start in range(0, content_size, _BYTES_AT_ONCE):
            digest.update(file.read_buffer(min(_BYTES_AT_ONCE, content_size - start)))
        if digest.digest() != file.read(_DIGEST_SIZE):
            raise StateError(f"{origin} is damaged: its checksum does not match")
        file.seek(0)
        _, version, length = _PREFIX.unpack(file.read(_PREFIX.size))
        if version > VERSION:
            raise StateError(f"{origin} has format version {version}; upgrade Eddyline to read it")
        header = json.loads(file.read(length))
        settings = FeatureSettings.from_dict(header["settings"])
        first, notes = header["first_sequence"], header["notes"]
        return cls(settings, first, notes, file, file.tell(), version > 1)

    def restore(self, *, threads: int | None = None, lookback: int = 0) -> WindowGraph:
        graph = WindowGraph(
            self.settings, threads=threads, first_sequence=self.first_sequence, lookback=lookback
        )
        self._file.seek(self._body_start)
        for frame in self._frames():
            graph.engine.restore_frame(frame)
        for batch in pa.ipc.open_stream(self._file):
            graph.engine.restore(batch)
        return graph

    def _frames(self) -> Iterator[bytes]:
        """Those of one kind are joined, until they are enough to share among the threads."""
        parts, size = list[bytes](), 0
        while self._has_frames and (length := _LENGTH.unpack(self._file.read(_LENGTH.size))[0]):
            kind = self._file.read(_KIND_SIZE)
            if parts and (kind != parts[0] or size > _BYTES_AT_ONCE):
                yield b"".join(parts)
                parts, size = [], 0
            parts = parts or [kind]
            parts.append(self._file.read(length - _KIND_SIZE))
            size += length
        if parts:
            yield b"".join(parts)


class _Digesting:
    closed = False

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.digest = hashlib.sha256()

    def write(self, data: bytes) -> int:
        self.digest.update(data)
        return self._file.write(data)
