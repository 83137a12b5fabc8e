"""Any text file as whole lines of UTF-8."""

import io
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, BinaryIO

from eddyline.files import limits
from eddyline.files.encodings import utf8_pieces
from eddyline.files.source import Source, open_source


@dataclass(frozen=True)
class Block:
    """Whole lines, each with its ending."""

    data: bytes
    first_line: int
    done: float

    @cached_property
    def line_count(self) -> int:
        count = self.data.count(b"\n")
        if b"\r" in self.data:
            count += self.data.count(b"\r") - self.data.count(b"\r\n")
        return count

    def lines(self) -> list[str]:
        # Unlike str, bytes split only at CR and LF.
        return [line.decode() for line in self.data.splitlines(keepends=True)]


def blocks(source: Source, encoding: str | None) -> Iterator[Block]:
    held, line = b"", 1
    for piece, done in utf8_pieces(source, encoding):
        piece = held + piece
        # A final CR may be half of a CRLF.
        end = max(piece.rfind(b"\n"), piece.rfind(b"\r", 0, -1)) + 1
        held = piece[end:]
        if len(held) > limits.ROW_BYTES:
            raise source.error(limits.too_long(f"line {line}"))
        if end:
            yield (block := Block(piece[:end], line, done))
            line += block.line_count
    if held:
        yield Block(held + b"\n", line, 1.0)


def open_text(path: Path, encoding: str | None = None) -> BinaryIO:
    """A file or `-`, decompressed, in UTF-8 without a byte-order mark, each line ending in LF."""

    def pieces() -> Generator[bytes, None, None]:
        with open_source(Path(path)) as source:
            yield from _with_line_feeds(source, encoding)

    return io.BufferedReader(_Pieces(pieces()), 1 << 16)


def open_lines(source: Source, encoding: str | None) -> BinaryIO:
    """As `open_text`, for an input that is open already."""
    return io.BufferedReader(_Pieces(_with_line_feeds(source, encoding)), 1 << 16)


def _with_line_feeds(source: Source, encoding: str | None) -> Generator[bytes, None, None]:
    for block in blocks(source, encoding):
        yield block.data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")


class _Pieces(io.RawIOBase):
    def __init__(self, pieces: Generator[bytes, None, None]) -> None:
        self._pieces = pieces
        self._current = io.BytesIO()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if count := self._current.readinto(buffer):
            return count
        self._current = io.BytesIO(next(self._pieces, b""))
        return self._current.readinto(buffer)

    def close(self) -> None:
        self._pieces.close()
        super().close()
