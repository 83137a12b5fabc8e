"""Graph files. Their contents tell the format; their names are not trusted."""

import re
from collections.abc import Callable
from pathlib import Path

import pyarrow as pa

from eddyline.files.formats.detect import open_table
from eddyline.files.names import candidates, layout_of
from eddyline.files.options import ReadOptions
from eddyline.files.source import open_source
from eddyline.files.transfers import read_transfers
from eddyline.graphs.choices import GRAPH_FORMATS, check_choice
from eddyline.graphs.formats import edge_list
from eddyline.graphs.formats.dimacs import read_dimacs
from eddyline.graphs.formats.lines import TextFile
from eddyline.graphs.formats.matrix_market import read_matrix_market
from eddyline.graphs.formats.pajek import read_pajek
from eddyline.graphs.graph import DETAILS, Graph
from eddyline.graphs.tables import find_ends, graph_of_table, graph_of_transfers, names_a_time

_TEXT_READERS: dict[str, Callable[[TextFile], Graph]] = {
    "edges": edge_list.read_edge_list,
    "matrix-market": read_matrix_market,
    "dimacs": read_dimacs,
    "pajek": read_pajek,
}
# How Parquet, Arrow, workbooks and JSON begin.
_TABLE = re.compile(
    rb'PAR1|ARROW1|\xff{4}|PK\x03\x04|\xd0\xcf\x11\xe0|(\xef\xbb\xbf)?\s*(\{\s*"|\[\s*[{\]])'
)


def read_graph(
    path: Path, graph_format: str, options: ReadOptions, *, output: Path | None = None
) -> Graph:
    """`output` says where the bad rows of a transaction file are set aside."""
    check_choice("graph format", graph_format, GRAPH_FORMATS)
    with open_source(path) as source:
        file = TextFile(source, options)
        if graph_format == "auto" and _TABLE.match(source.head):
            if (edges := _untimed_table(file)) is not None:
                return graph_of_table(edges, options)
        elif reader := _TEXT_READERS.get(_detect(file) if graph_format == "auto" else graph_format):
            return reader(file)
        # A pipe's copy has no place of its own for rows to be set aside in.
        beside = output or (None if source.path == path else Path("input"))
        with read_transfers([source.path], options, output=beside) as transfers:
            return graph_of_transfers(transfers.table().select(["source", "target", *DETAILS]))


def _untimed_table(file: TextFile) -> pa.Table | None:
    """A table that lists edges, but without the times that transfers have."""
    table = open_table(file.source, file.options)
    if names_a_time(table.names, file.options) or not find_ends(table.names, file.options):
        return None
    batches = []
    for chunk in table.chunks():
        for row in chunk.unreadable:
            raise file.source.error(f"{table.place} {row.line}: {row.reason}")
        batches.append(chunk.cells)
    return pa.Table.from_batches(batches)


def _detect(file: TextFile) -> str:
    if file.head and file.head[0].lower().startswith("%%matrixmarket"):
        return "matrix-market"
    lines = [line for line in file.head if not line.startswith(("#", "%"))]
    if lines and re.match(r"(?i)\*(vertices|network|partition|vector)\b", lines[0]):
        return "pajek"
    problem = next((line for line in lines if not re.match(r"c(\s|$)", line)), "")
    if re.fullmatch(r"p\s+[a-z]+\s+\d+\s+\d+", problem):
        return "dimacs"
    if not lines:
        file.source.warn("there are no edges")
    elif _has_header_of_transfers(file) or edge_list.holds_transfers(file):
        return "transfers"
    return "edges"


def _has_header_of_transfers(file: TextFile) -> bool:
    """Under whatever titles and notes stand above it, as in a bank's statement."""
    table = open_table(file.source, file.options)
    if not (table.has_header and names_a_time(table.names, file.options)):
        return False
    ends = (
        file.options.column(end) or candidates(end, table.names) for end in ("source", "target")
    )
    return all(ends) or layout_of(table.names) is not None
