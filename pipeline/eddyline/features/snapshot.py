"""A graph's window as bytes. The lists and trackers are rebuilt from the transfers on loading.

Version 1:

    "EDDYSNAP" | version: u32 | length: u32 | header: JSON | Arrow IPC stream | SHA-256 of all that

Integers are little-endian.
"""

import hashlib
import json
import struct
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, Self

import pyarrow as pa

from eddyline.errors import StateError
from eddyline.features.graph import WindowGraph
from eddyline.features.settings import FeatureSettings
from eddyline.files.output import atomic

VERSION = 1

_MAGIC = b"EDDYSNAP"
_PREFIX = struct.Struct("<8sII")
_DIGEST_SIZE = hashlib.sha256().digest_size
_ROWS_PER_BATCH = 65_536


class Capture:
    """The graph at one moment. Taking it is quick, and another thread can then write it."""

    def __init__(self, graph: WindowGraph, notes: Mapping[str, Any] | None = None) -> None:
        self._window = graph.engine.freeze()
        self._header = {
            "settings": graph.settings.to_dict(),
            "first_sequence": self._window.sequences()[0],
            "notes": dict(notes or {}),
        }

    def save(self, path: Path) -> None:
        with atomic(path) as temporary, temporary.open("wb") as file:
            self.write(file)

    def write(self, file: BinaryIO) -> None:
        sink, header = _Digesting(file), json.dumps(self._header).encode()
        sink.write(_PREFIX.pack(_MAGIC, VERSION, len(header)) + header)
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
    _transfers: pa.Buffer

    @classmethod
    def open(cls, path: Path) -> Self:
        with pa.memory_map(str(path)) as file:
            return cls.read(file.read_buffer(), str(path))

    @classmethod
    def read(cls, data: pa.Buffer, origin: str) -> Self:
        """Checks the whole of `data` before it believes any of it."""
        if len(data) < _PREFIX.size + _DIGEST_SIZE or data[: len(_MAGIC)].to_pybytes() != _MAGIC:
            raise StateError(f"{origin} is not an Eddyline snapshot")
        content, digest = data[:-_DIGEST_SIZE], data[-_DIGEST_SIZE:]
        if hashlib.sha256(content).digest() != digest.to_pybytes():
            raise StateError(f"{origin} is damaged: its checksum does not match")
        _, version, length = _PREFIX.unpack_from(content)
        if version > VERSION:
            raise StateError(f"{origin} has format version {version}; upgrade Eddyline to read it")
        header_end = _PREFIX.size + length
        header = json.loads(content[_PREFIX.size : header_end].to_pybytes())
        settings = FeatureSettings.from_dict(header["settings"])
        return cls(settings, header["first_sequence"], header["notes"], content[header_end:])

    def restore(self, *, threads: int | None = None, lookback: int = 0) -> WindowGraph:
        graph = WindowGraph(
            self.settings, threads=threads, first_sequence=self.first_sequence, lookback=lookback
        )
        for batch in pa.ipc.open_stream(self._transfers):
            graph.engine.insert(batch)
        return graph


class _Digesting:
    closed = False

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.digest = hashlib.sha256()

    def write(self, data: bytes) -> int:
        self.digest.update(data)
        return self._file.write(data)
