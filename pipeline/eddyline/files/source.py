"""The bytes of one input, decompressed, as often as they are needed."""

import hashlib
import lzma
import re
import shutil
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from pathlib import Path
from typing import IO, Any

import pyarrow as pa

from eddyline.errors import InputError
from eddyline.files import limits
from eddyline.files.folders import partition_of, parts_of
from eddyline.files.origin import Origin

STANDARD_STREAM = Path("-")
PIECE_BYTES = 4 << 20

_CODECS = {rb"\x1f\x8b": "gzip", rb"\x28\xb5\x2f\xfd": "zstd", rb"BZh\d1AY": "bz2"}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)


class Source(Origin):
    def __init__(
        self,
        path: Path,
        name: str,
        *,
        warned: set[str] | None = None,
        folder: Origin | None = None,
        partition: dict[str, str | None] | None = None,
    ) -> None:
        super().__init__(name, warned=warned, folder=folder)
        self.path = path
        self.partition = partition or {}
        self._version = self._stamp()

    def pieces(self) -> Iterator[tuple[bytes, float]]:
        """Each piece, with the share of the file read so far."""
        size, _ = self._version
        with self._open() as (stream, file):
            while piece := stream.read(PIECE_BYTES):
                yield piece, file.tell() / size

    @cached_property
    def head(self) -> bytes:
        with self._open() as (stream, _):
            return stream.read(4096)

    def seekable(self) -> Any:
        """For formats that are read out of order."""
        with self._open() as (stream, file):
            if stream is file:
                return pa.OSFile(str(self.path))
            unpacked = bytearray()
            while piece := stream.read(PIECE_BYTES):
                unpacked += piece
                if len(unpacked) > limits.UNPACKED_BYTES:
                    problem = limits.too_long("the unpacked file", limits.UNPACKED_BYTES)
                    raise self.error(f"{problem}; unpack it first")
            return pa.BufferReader(unpacked)

    @cached_property
    def fingerprint(self) -> str:
        with self.path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256")
        # Parts of different partitions hold different transfers, even if their bytes are equal.
        digest.update("".join(f"/{key}={value}" for key, value in self.partition.items()).encode())
        return digest.hexdigest()[:10]

    def row_id_prefix(self) -> str:
        return f"{self.fingerprint}-"

    def _stamp(self) -> tuple[int, int]:
        status = self.path.stat()
        return status.st_size, status.st_mtime_ns

    @contextmanager
    def _open(self) -> Iterator[tuple[IO[bytes], IO[bytes]]]:
        if self._stamp() != self._version:
            raise self.error("the file changed while it was being read")
        with self.path.open("rb") as file:
            try:
                yield self._decompressed(file), file
            except _DAMAGE as error:
                raise self.error(f"the file is damaged or cut short: {error}") from error

    def _decompressed(self, file: IO[bytes]) -> Any:
        magic = file.read(8)
        file.seek(0)
        for pattern, codec in _CODECS.items():
            if re.match(pattern, magic):
                return pa.CompressedInputStream(file, codec)
        if magic.startswith(b"\xfd7zXZ"):
            return lzma.LZMAFile(file)
        if magic.startswith(b"PK\x03\x04"):
            archive = zipfile.ZipFile(file)
            members = [name for name in archive.namelist() if not re.search("__MACOSX|/$", name)]
            if len(members) == 1:
                return archive.open(members[0])
            file.seek(0)
        return file


@contextmanager
def open_sources(paths: Iterable[Path]) -> Iterator[list[Source]]:
    """Each file, and each part of each folder."""
    sources, warned = [], set[str]()
    with ExitStack() as stack:
        for path in paths:
            if not path.is_dir():
                sources.append(stack.enter_context(open_source(path, warned)))
                continue
            folder, parts = Origin(str(path)), parts_of(path)
            if not parts:
                raise folder.error("the folder has no file to read")
            sources += [
                Source(p, str(p), warned=warned, folder=folder, partition=partition_of(p, path))
                for p in parts
            ]
        if not sources:
            raise InputError("no file was given")
        yield sources


@contextmanager
def open_source(path: Path, warned: set[str] | None = None) -> Iterator[Source]:
    """Standard input and pipes are copied to a temporary file, since they can be read only once."""
    if path != STANDARD_STREAM and path.is_file():
        yield Source(path, str(path), warned=warned)
        return
    with ExitStack() as stack:
        if path == STANDARD_STREAM:
            name, stream = "standard input", sys.stdin.buffer
        else:
            try:
                name, stream = str(path), stack.enter_context(path.open("rb"))
            except OSError as error:
                raise InputError(f"cannot read {path}: {error.strerror}") from error
        copy = stack.enter_context(tempfile.NamedTemporaryFile(prefix="eddyline-"))
        shutil.copyfileobj(stream, copy)
        copy.flush()
        yield Source(Path(copy.name), name, warned=warned)
