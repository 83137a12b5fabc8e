"""Avro's container files. The core writes their records as JSON, as it does a topic's."""

import bz2
import lzma
import zlib
from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from eddyline._core import wire
from eddyline.errors import InputError
from eddyline.files import limits
from eddyline.files.formats.json_lines import JsonTable, Records, parse_block
from eddyline.files.source import PIECE_BYTES
from eddyline.files.text import Block

MAGIC = b"Obj\x01"

_SYNC_BYTES = 16
_BLOCK_BYTES = 256 << 20
_DAMAGE = (
    InputError,
    OSError,
    EOFError,
    UnicodeError,
    zlib.error,
    lzma.LZMAError,
    pa.ArrowException,
)


class AvroTable(JsonTable):
    place = "row"

    def _records(self) -> Iterator[Records]:
        held, first, rows = bytearray(), 1, 0
        for lines, count, done in self._lines():
            held += lines
            rows += count
            if len(held) >= PIECE_BYTES:
                yield parse_block(Block(bytes(held), first, done))
                held, first = bytearray(), rows + 1
        if not rows:
            raise self.source.error("the Avro file has no records")
        if held:
            yield parse_block(Block(bytes(held), first, 1.0))

    def _lines(self) -> Iterator[tuple[bytes, int, float]]:
        with self.source.seekable() as file:
            try:
                header, sync = _header(file), _take(file, _SYNC_BYTES)
                schema = wire.AvroSchema(header.get(b"avro.schema", b"").decode())
                while file.tell() < file.size():
                    count, stored = _long(file), _take(file, _long(file))
                    if _take(file, _SYNC_BYTES) != sync or not 0 <= count <= _BLOCK_BYTES:
                        raise InputError("a block does not end where it should")
                    block = _decompressed(stored, header.get(b"avro.codec", b"null").decode())
                    while count:
                        lines, read, used = schema.json_lines(block, count, PIECE_BYTES)
                        block, count = block[used:], count - read
                        yield lines, read, file.tell() / file.size()
                    if block:
                        raise InputError("bytes follow the records of a block")
            except _DAMAGE as error:
                raise self.source.error(f"the Avro file cannot be read: {error}") from error


def _header(file: Any) -> dict[bytes, bytes]:
    file.seek(len(MAGIC))
    header = {}
    while count := _long(file):
        if count < 0:
            _long(file)
        for _ in range(abs(count)):
            key = _take(file, _long(file))
            header[key] = _take(file, _long(file))
    return header


def _take(file: Any, count: int) -> bytes:
    if not 0 <= count <= file.size() - file.tell():
        raise InputError("it is cut short")
    return bytes(file.read(count))


def _varint(file: Any) -> int:
    number = 0
    for shift in range(0, 70, 7):
        (byte,) = _take(file, 1)
        number |= (byte & 0x7F) << shift
        if byte < 0x80:
            return number
    raise InputError("a number is too long")


def _long(file: Any) -> int:
    zigzag = _varint(file)
    return (zigzag >> 1) ^ -(zigzag & 1)


def _decompressed(stored: bytes, codec: str) -> bytes:
    """No codec is let run past the limit."""
    most, block = _BLOCK_BYTES + 1, b""
    match codec:
        case "null":
            return stored
        case "deflate":
            block = zlib.decompressobj(-zlib.MAX_WBITS).decompress(stored, most)
        case "bzip2":
            block = bz2.BZ2Decompressor().decompress(stored, most)
        case "xz":
            block = lzma.LZMADecompressor().decompress(stored, most)
        case "zstandard":
            stream = pa.CompressedInputStream(pa.BufferReader(stored), "zstd")
            while len(block) < most and (piece := stream.read(max(len(block), 1 << 16))):
                block += piece
        case "snappy":
            size = min(_varint(pa.BufferReader(stored)), most)
            block = pa.decompress(stored[:-4], size, "snappy", asbytes=True)
            if zlib.crc32(block) != int.from_bytes(stored[-4:]):
                raise InputError("a block's checksum is wrong")
        case _:
            raise InputError(f"its codec {codec[:40]!r} is not known")
    if len(block) >= most:
        raise InputError(limits.too_long("a block", _BLOCK_BYTES))
    return block
