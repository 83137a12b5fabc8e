"""Graph files. Their contents tell the format; their names are not trusted."""

import re
import shutil
import sys
import tempfile
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from eddyline.errors import InputError
from eddyline.files.options import ReadOptions
from eddyline.files.transfers import read_transfers
from eddyline.graphs.choices import GRAPH_FORMATS, check_choice
from eddyline.graphs.formats import edge_list
from eddyline.graphs.formats.dimacs import read_dimacs
from eddyline.graphs.formats.lines import TextFile
from eddyline.graphs.formats.matrix_market import read_matrix_market
from eddyline.graphs.formats.pajek import read_pajek
from eddyline.graphs.graph import DETAILS, Graph
from eddyline.graphs.tables import find_ends, graph_of_table, graph_of_transfers

_TEXT_READERS: dict[str, Callable[[TextFile], Graph]] = {
    "edges": edge_list.read_edge_list,
    "matrix-market": read_matrix_market,
    "dimacs": read_dimacs,
    "pajek": read_pajek,
}
# How Parquet, Arrow files, Arrow streams and workbooks begin.
_PARQUET, _ARROW = b"PAR1", b"ARROW1"
_BINARY = (_PARQUET, _ARROW, b"\xff\xff\xff\xff", b"PK\x03\x04")


def read_graph(
    path: Path, graph_format: str, options: ReadOptions, *, output: Path | None = None
) -> Graph:
    """`output` says where the bad rows of a transaction file are set aside."""
    check_choice("graph format", graph_format, GRAPH_FORMATS)
    if str(path) != "-" and not path.is_fifo():
        return _read(TextFile(path, str(path), options), graph_format, output)
    # Telling the format takes one reading, and a pipe allows no second.
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "input")
        source = nullcontext(sys.stdin.buffer) if str(path) == "-" else path.open("rb")
        with source as pipe, copy.open("wb") as sink:
            shutil.copyfileobj(pipe, sink)
        return _read(TextFile(copy, "the input", options), graph_format, output or Path("input"))


def _read(file: TextFile, graph_format: str, output: Path | None) -> Graph:
    if graph_format == "auto":
        if (table := _untimed_table(file)) is not None:
            return graph_of_table(table, file.options)
        graph_format = _detect(file)
    if graph_format != "transfers":
        return _TEXT_READERS[graph_format](file)
    with read_transfers([file.path], file.options, output=output) as transfers:
        return graph_of_transfers(transfers.table().select(["source", "target", *DETAILS]))


def _untimed_table(file: TextFile) -> pa.Table | None:
    """A Parquet or Arrow file that lists edges, but without the times that transfers have."""
    try:
        if file.magic.startswith(_PARQUET):
            names, read = pq.read_schema(file.path).names, pq.read_table
        elif file.magic.startswith(_ARROW):
            reader = pa.ipc.open_file(file.path)
            names, read = reader.schema.names, lambda _: reader.read_all()
        else:
            return None
        if edge_list.names_a_time(names, file.options) or not find_ends(names, file.options):
            return None
        return read(file.path)
    except pa.ArrowException as error:
        raise InputError(f"{file.name} is damaged: {error}") from error


def _detect(file: TextFile) -> str:
    if file.path.is_dir() or file.magic.startswith(_BINARY):
        return "transfers"
    if file.head and file.head[0].lower().startswith("%%matrixmarket"):
        return "matrix-market"
    lines = [line for line in file.head if not line.startswith(("#", "%"))]
    if lines and re.match(r"(?i)\*(vertices|network|partition|vector)\b", lines[0]):
        return "pajek"
    problem = next((line for line in lines if not re.match(r"c(\s|$)", line)), "")
    if re.fullmatch(r"p\s+[a-z]+\s+\d+\s+\d+", problem):
        return "dimacs"
    if lines and (lines[0].startswith(("{", "[")) or edge_list.holds_transfers(file)):
        return "transfers"
    return "edges"
