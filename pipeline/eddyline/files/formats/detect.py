"""Tells a file's format from its contents, since names often mislead."""

import re

from eddyline.files import limits
from eddyline.files.encodings import marked_encoding, utf8_pieces
from eddyline.files.formats import avro, known
from eddyline.files.formats.columnar import ArrowTable, ParquetTable
from eddyline.files.formats.delimited import DelimitedTable
from eddyline.files.formats.iso20022 import Iso20022Table
from eddyline.files.formats.json_document import JsonDocument
from eddyline.files.formats.json_lines import JsonLines, holds_json_lines
from eddyline.files.formats.partitioned import PartitionedTable
from eddyline.files.formats.table import Table
from eddyline.files.formats.workbook import WorkbookTable
from eddyline.files.options import ReadOptions
from eddyline.files.selection import named_columns
from eddyline.files.source import Source

_BINARY = {
    (b"PAR1",): "Parquet",
    (avro.MAGIC,): "Avro",
    (b"ARROW1", b"\xff\xff\xff\xff"): "Arrow",
    (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"): "workbook",
}
_JSON = re.compile(rb'(?:\s|(?://|#|```)[^\r\n]*+)*+(?P<start>\{\s*["}]|\[\s*[{\]])')
_CONTROL_BYTES = re.compile(rb"[\x01-\x08\x0e-\x19]")


def open_table(source: Source, options: ReadOptions) -> Table:
    table = _open(source, options)
    if len(table.names) > limits.COLUMNS:
        raise source.error(limits.too_wide())
    return PartitionedTable(table, source.partition) if source.partition else table


def format_of(source: Source, encoding: str | None) -> str | None:
    """The name of the format, or `None` for lines of text with separators."""
    head = source.head
    if name := next((name for marks, name in _BINARY.items() if head.startswith(marks)), None):
        return name
    if name := known.binary_format(head):
        return name
    is_wide = encoding or marked_encoding(source)
    if not is_wide and len(_CONTROL_BYTES.findall(head)) * 50 > len(head):
        raise source.error("the file is not CSV, JSON, Parquet, Arrow or a workbook")
    text = _opening(source, encoding)
    if json := _JSON.match(text):
        return "JSON lines" if holds_json_lines(text[json.start("start") :]) else "JSON"
    return known.text_format(text)


def _open(source: Source, options: ReadOptions) -> Table:
    match format_of(source, options.encoding):
        case "Parquet":
            return ParquetTable(source, named_columns(options))
        case "Arrow":
            return ArrowTable(source, named_columns(options))
        case "Avro":
            return avro.AvroTable(source, None)
        case "workbook":
            return WorkbookTable(source, options)
        case "JSON lines":
            return JsonLines(source, options.encoding)
        case "JSON":
            return JsonDocument(source, options.encoding)
        case known.ISO_20022:
            return Iso20022Table(source, options.encoding)
        case str(other):
            raise known.refusal(source, other)
    if not _opening(source, options.encoding).strip():
        raise source.error("the file is empty")
    return DelimitedTable(source, options)


def _opening(source: Source, encoding: str | None) -> bytes:
    return next(utf8_pieces(source, encoding), (b"", 1.0))[0]
