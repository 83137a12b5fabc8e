"""Tells a file's format from its contents, since names often mislead."""

import re

from eddyline.files.encodings import marked_encoding, utf8_pieces
from eddyline.files.formats.columnar import ArrowTable, ParquetTable
from eddyline.files.formats.delimited import DelimitedTable
from eddyline.files.formats.json_document import JsonDocument
from eddyline.files.formats.json_lines import JsonLines, holds_json_lines
from eddyline.files.formats.table import Table
from eddyline.files.formats.workbook import WorkbookTable
from eddyline.files.options import ReadOptions
from eddyline.files.source import Source

_JSON = re.compile(rb'(?:\s|(?://|#|```)[^\r\n]*+)*+(?P<start>\{\s*["}]|\[\s*[{\]])')
_CONTROL_BYTES = re.compile(rb"[\x01-\x08\x0e-\x19]")


def open_table(source: Source, options: ReadOptions) -> Table:
    head = source.head
    if head.startswith(b"PAR1"):
        return ParquetTable(source)
    if head.startswith((b"ARROW1", b"\xff\xff\xff\xff")):
        return ArrowTable(source)
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return WorkbookTable(source, options)
    is_wide = options.encoding or marked_encoding(source)
    if not is_wide and len(_CONTROL_BYTES.findall(head)) * 50 > len(head):
        raise source.error("the file is not CSV, JSON, Parquet, Arrow or a workbook")
    text, _ = next(utf8_pieces(source, options.encoding), (b"", 1.0))
    if not text.strip():
        raise source.error("the file is empty")
    if json := _JSON.match(text):
        is_lines = holds_json_lines(text[json.start("start") :])
        return (JsonLines if is_lines else JsonDocument)(source, options.encoding)
    return DelimitedTable(source, options)
