"""Any file as UTF-8."""

import gzip
import io
import sys
from pathlib import Path
from typing import BinaryIO


def open_text(path: Path, encoding: str | None = None) -> BinaryIO:
    data = sys.stdin.buffer.read() if str(path) == "-" else Path(path).read_bytes()
    if data.startswith(b"\x1f\x8b"):
        data = gzip.decompress(data)
    return io.BytesIO(data.decode(encoding or "utf-8-sig").encode())
