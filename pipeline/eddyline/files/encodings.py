"""Turns text in any encoding into UTF-8."""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress

from eddyline.errors import SettingsError
from eddyline.files import limits
from eddyline.files.source import Source

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_SIGNATURES = {
    rb"\xff\xfe\x00\x00|\x00\x00\xfe\xff": "utf-32",
    rb"\xff\xfe|\xfe\xff": "utf-16",
    rb"([^\x00]\x00){4}": "utf-16-le",
    rb"(\x00[^\x00]){4}": "utf-16-be",
}
_OTHER_CODE_PAGES = ("cp1250", "cp1251", "gbk", "shift_jis", "cp949")
_HIGH_RUN = re.compile(rb"[\x80-\xff]+")
_BETWEEN_WORDS = re.compile(rb'[\s,;"]')
_HIGH_BYTES = bytes(range(0x80, 0x100))


def marked_encoding(source: Source) -> str | None:
    return next((name for mark, name in _SIGNATURES.items() if re.match(mark, source.head)), None)


def utf8_pieces(source: Source, encoding: str | None) -> Iterator[tuple[bytes, float]]:
    """Like `Source.pieces`, in whole characters and without a byte-order mark."""
    encoding = encoding or marked_encoding(source)
    pieces = _transcoded(source, encoding) if encoding else _utf8_or_western(source)
    for index, (piece, done) in enumerate(pieces):
        yield piece if index else piece.removeprefix(codecs.BOM_UTF8), done


def _transcoded(source: Source, encoding: str) -> Iterator[tuple[bytes, float]]:
    try:
        "".encode(encoding)
        decoder = codecs.getincrementaldecoder(encoding)()
    except LookupError:
        raise SettingsError(f"--encoding {encoding!r} is not a known text encoding") from None
    try:
        for piece, done in source.pieces():
            yield decoder.decode(piece).encode(), done
        decoder.decode(b"", final=True)
    except UnicodeError as error:
        problem = f"the text is not {encoding} ({error}); name its encoding with --encoding"
        raise source.error(problem) from error


def _utf8_or_western(source: Source) -> Iterator[tuple[bytes, float]]:
    held = b""
    for piece, done in source.pieces():
        piece = held + piece
        whole = piece.rstrip(_HIGH_BYTES)
        held = piece[len(whole) :]
        if len(held) > limits.ROW_BYTES:
            raise source.error(limits.too_long("a line"))
        if whole:
            yield _mended(source, whole), done
    if held:
        yield _mended(source, held), 1.0


def _mended(source: Source, piece: bytes) -> bytes:
    """Reads what is not UTF-8 as Windows-1252, provided that it looks like a Western language."""
    if _is_utf8(piece):
        return piece
    runs = [run for run in _HIGH_RUN.finditer(piece) if not _is_utf8(run[0])]
    foreign = [run for run in runs if not _looks_western(run)]
    if len(foreign) * 10 > len(runs):
        choices = ", ".join(_readings(piece, foreign[0].start()))
        raise source.error(f"the text is not UTF-8; name its encoding with --encoding ({choices})")
    source.warn(
        "the text is not all UTF-8, and is read as cp1252; if accents look wrong, use --encoding"
    )
    return _HIGH_RUN.sub(lambda run: run[0] if _is_utf8(run[0]) else _western(run[0]), piece)


def _is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(data.decode())
    except UnicodeDecodeError:
        return False


def _western(run: bytes) -> bytes:
    # The five bytes that cp1252 leaves out are spelled, so that different names stay different.
    return run.decode("cp1252", "backslashreplace").encode()


def _looks_western(run: re.Match[bytes]) -> bool:
    """Western accents come alone or inside a word. Other scripts fill whole words."""
    text = run[0].decode("cp1252", "replace").strip()
    if len(text) <= 1:
        return text != "\ufffd"
    before, after = (run.string[at : at + 1] for at in (run.start() - 1, run.end()))
    return len(text) <= 3 and text.isalpha() and (before.isalpha() or after.isalpha())


def _readings(piece: bytes, at: int) -> Iterator[str]:
    """The word around a place, in each likely code page."""
    before, after = piece[max(at - 40, 0) : at], piece[at : at + 20]
    sample = _BETWEEN_WORDS.split(before)[-1] + _BETWEEN_WORDS.split(after)[0]
    for name in ("cp1252", *_OTHER_CODE_PAGES):
        with suppress(UnicodeError):
            yield f"{name} gives {codecs.getincrementaldecoder(name)().decode(sample)!r}"
