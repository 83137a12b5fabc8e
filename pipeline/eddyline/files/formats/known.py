"""Formats that can be told from their first bytes, so that each is read or refused by its name."""

import re

from eddyline.errors import InputError
from eddyline.files.source import Source

ISO_20022 = "ISO 20022"
GRAPHML, GML, MATRIX_MARKET, PAJEK = "GraphML", "GML", "Matrix Market", "Pajek"

_READ = (
    "Transfers are read from CSV, JSON, Parquet, Arrow, Avro, workbooks,"
    " and ISO 20022 camt.053 and pacs.008"
)
_GRAPHS_READ = (
    "Graphs are read from those, and from edge lists, adjacency lists and matrices, METIS,"
    " Matrix Market, DIMACS, Pajek, GraphML and GML"
)
_BINARY = {
    rb"%PDF-": "PDF",
    rb"ORC[\x00-\x1f]": "ORC",
    rb"SQLite format 3\x00": "an SQLite database",
    rb"\x89HDF": "HDF5",
    rb"\x93NUMPY": "a NumPy array",
    rb"\x80[\x04\x05]\x95": "a Python pickle",
    rb"7z\xbc\xaf|Rar!\x1a|(?s:.{257})ustar[\x00 ]": "an archive other than zip",
}
_XML = re.compile(r"<(\?xml|!--|!DOCTYPE|[\w:]+\s+[\w:]+\s*=|[\w:]+\s*>(?s:.*)(</|/>))", re.I)
_XML_KINDS = {
    r"<(\w+:)?(BkToCstmr(Stmt|AcctRpt|DbtCdtNtfctn)|FIToFICstmrCdtTrf)\b": ISO_20022,
    r"<(\w+:)?graphml\b": GRAPHML,
    r"<(\w+:)?gexf\b": "GEXF",
    r"<OFX>": "OFX",
    r"(?i)<(html|table)[\s>]": "HTML",
}
_COMMENTS = r"(?:\s|(?:#|//)[^\r\n]*+|/\*(?s:.*?)\*/)*+"
_TEXT = {
    rf"{_COMMENTS}((Creator|Version)\s[^\r\n]*+\s*+)*+graph\s*\[": GML,
    rf'(?i){_COMMENTS}(strict\s+)?(di)?graph(\s+("[^"]*"|\w+))?\s*\{{(?!\}})': "Graphviz DOT",
    r"(?ms).*^:20:.*^:(60[FM]|61):": "SWIFT MT940",
    r"\{1:[FAL]\d\d|:20:": "a SWIFT MT message",
    r"OFXHEADER:": "OFX",
    r"!(Type:|Account\s)": "QIF",
    r"01,[^\r\n]*/\s+02,": "BAI2",
    r"101[ \d]\d{9}.{10}\d{6}.{5}094": "a NACHA file",
    r"nodedef>": "GDF",
    r"(?i)dl[\s,]+n\s*=": "UCINET DL",
    r"(?i)%%MatrixMarket": MATRIX_MARKET,
    r"(?i)\*(vertices|network)\b": PAJEK,
}


def binary_format(head: bytes) -> str | None:
    return next((name for mark, name in _BINARY.items() if re.match(mark, head)), None)


def text_format(opening: bytes) -> str | None:
    """Of a text in UTF-8, if it is neither a delimited table nor JSON."""
    text = opening[: 1 << 16].decode(errors="ignore").lstrip()
    if not _XML.match(text):
        return next((name for mark, name in _TEXT.items() if re.match(mark, text[:4096])), None)
    if kind := next((name for mark, name in _XML_KINDS.items() if re.search(mark, text)), None):
        return kind
    message = re.search(r"urn:iso:std:iso:20022:tech:xsd:((?!head)[a-z]{4}\.\d{3})", text)
    return f"XML (ISO 20022 {message[1]})" if message else "XML"


def refusal(source: Source, name: str) -> InputError:
    if name in (GRAPHML, GML, MATRIX_MARKET, PAJEK):
        return source.error(f"the file is {name}, which only the graph commands read. {_READ}")
    return source.error(f"the file is {name}, which is not read. {_READ}. {_GRAPHS_READ}")
