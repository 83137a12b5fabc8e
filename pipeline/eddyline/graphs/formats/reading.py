"""Graph files. Their contents tell the format; a name is at most a hint."""

import logging
import re
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eddyline.errors import SettingsError
from eddyline.files.doubts import spelling_warning
from eddyline.files.formats import known
from eddyline.files.formats.delimited import DelimitedTable
from eddyline.files.formats.detect import format_of, open_table
from eddyline.files.names import candidates
from eddyline.files.options import ReadOptions
from eddyline.files.source import Source, open_sources
from eddyline.files.transfers import read_sources
from eddyline.graphs.choices import check_choice
from eddyline.graphs.formats import GRAPH_FORMATS, adjacency, edge_list, metis
from eddyline.graphs.formats.dimacs import read_dimacs
from eddyline.graphs.formats.gml import read_gml
from eddyline.graphs.formats.graphml import read_graphml
from eddyline.graphs.formats.lg import looks_like_lg, read_lg
from eddyline.graphs.formats.lines import COMMENTS, TextFile
from eddyline.graphs.formats.matrix_market import read_matrix_market
from eddyline.graphs.formats.pajek import read_pajek
from eddyline.graphs.graph import DETAILS, Graph
from eddyline.graphs.tables import (
    graph_of_transfers,
    names_a_time,
    names_the_ends,
    read_edge_table,
)
from eddyline.transfers.conventions import AS_WRITTEN, Conventions

log = logging.getLogger(__name__)

# These list their own vertices, so that there is nothing for conventions to settle.
_READERS: dict[str, Callable[[TextFile], Graph]] = {
    "adjacency": adjacency.read_adjacency_list,
    "matrix": adjacency.read_matrix,
    "metis": metis.read_metis,
    "matrix-market": read_matrix_market,
    "dimacs": read_dimacs,
    "pajek": read_pajek,
    "graphml": read_graphml,
    "gml": read_gml,
    "lg": read_lg,
}
_BY_SIGNATURE = {
    known.GRAPHML: "graphml",
    known.GML: "gml",
    known.MATRIX_MARKET: "matrix-market",
    known.PAJEK: "pajek",
}
_UNTIMED_TABLE = "table"


def read_graph(
    path: Path | Sequence[Path],
    graph_format: str,
    options: ReadOptions,
    *,
    output: Path | None = None,
    conventions: Conventions = AS_WRITTEN,
    further: bool = False,
) -> Graph:
    """Files and folders as one graph, in which equal names are one account.

    `output` says where the bad rows of transaction files are set aside. With `further`, a table's
    other columns are among the graph's details.
    """
    check_choice("graph format", graph_format, GRAPH_FORMATS)
    paths = list(path) if isinstance(path, Sequence) else [path]
    graphs, of_transfers = [], []
    with open_sources(paths) as sources:
        for source in sources:
            file = TextFile(source, options)
            found = _detect(file) if graph_format == "auto" else graph_format
            if options.where and found not in ("transfers", _UNTIMED_TABLE):
                raise SettingsError(f"--where is for tables of transfers, and not for {found}")
            if found == "transfers":
                of_transfers.append(source)
            elif found == _UNTIMED_TABLE:
                table = open_table(source, options)
                graphs.append(read_edge_table(table, options, conventions, further=further))
            elif found == "edges":
                graphs.append(
                    edge_list.read_edge_list(file, conventions, is_sure=graph_format == found)
                )
                if not conventions.normalize_accounts and (
                    doubt := spelling_warning(graphs[-1].accounts)
                ):
                    source.warn(doubt)
            elif conventions == AS_WRITTEN:
                graphs.append(_READERS[found](file))
            else:
                raise SettingsError(f"options about accounts and signs do not apply to {found}")
            if found in ("edges", _UNTIMED_TABLE):
                _warn_of_decimal_points(graphs[-1].accounts, source)
        if of_transfers:
            with read_sources(of_transfers, paths, options, output=output) as transfers:
                for doubt in transfers.doubts.about_edges(conventions):
                    log.warning("warning: %s", doubt)
                others = transfers.schema.names[5:] if further else []
                graphs.append(
                    graph_of_transfers(transfers.table(), conventions, [*DETAILS, *others])
                )
    return graphs[0] if len(graphs) == 1 else _union(graphs)


def _warn_of_decimal_points(accounts: pa.StringArray, source: Source) -> None:
    pointed = accounts.filter(pc.ends_with(accounts, ".0"))
    doubles = pointed.filter(pc.is_in(pc.utf8_slice_codeunits(pointed, 0, -2), accounts))
    for name in doubles[:1].to_pylist():
        source.warn(
            f"{name!r} and {name[:-2]!r} are two accounts, since names are taken as written"
        )


def _union(graphs: list[Graph]) -> Graph:
    encoded = pa.concat_arrays([graph.accounts for graph in graphs]).dictionary_encode()
    starts = np.cumsum([len(graph.accounts) for graph in graphs])[:-1]
    numbers = np.split(encoded.indices.to_numpy().view(np.uint32), starts)
    filled = [graph for graph in graphs if len(graph.sources)] or graphs
    details = {
        name: pa.concat_arrays([graph.details[name] for graph in filled])
        for name, column in filled[0].details.items()
        if all(
            name in graph.details and graph.details[name].type == column.type for graph in filled
        )
    }
    untimed = next((graph for graph in filled if "timestamp" not in graph.details), filled[0])
    return Graph(
        encoded.dictionary,
        np.concatenate([new[graph.sources] for new, graph in zip(numbers, graphs, strict=True)]),
        np.concatenate([new[graph.targets] for new, graph in zip(numbers, graphs, strict=True)]),
        details,
        directed=any(graph.directed for graph in filled),
        why_untimed=untimed.why_untimed,
        labels=_first_labels(graphs, encoded.dictionary),
    )


def _first_labels(graphs: list[Graph], accounts: pa.Array) -> pa.Array | None:
    if not (labelled := [graph for graph in graphs if graph.labels is not None]):
        return None
    places = pc.index_in(accounts, pa.concat_arrays([graph.accounts for graph in labelled]))
    return pa.concat_arrays([graph.labels for graph in labelled]).take(places)


def _detect(file: TextFile) -> str:
    signature, options = format_of(file.source, file.options.encoding), file.options
    if signature is None:
        return _detect_text(file)
    if signature in _BY_SIGNATURE:
        return _BY_SIGNATURE[signature]
    names = open_table(file.source, options).names
    lists_edges = names_the_ends(names, options) or len(names) == 2
    return _UNTIMED_TABLE if lists_edges and not names_a_time(names, options) else "transfers"


def _detect_text(file: TextFile) -> str:
    lines = [line for line in file.head if not line.startswith(COMMENTS)]
    if not lines:
        file.source.warn("there are no edges")
        return "edges"
    if looks_like_lg(lines):
        return "lg"
    if re.match(r"(?i)\*(vertices|network|partition|vector)\b", lines[0]):
        return "pajek"
    problem = next((line for line in lines if not re.match(r"c(\s|$)", line)), "")
    if re.fullmatch(r"p\s+[a-z]+\s+\d+\s+\d+", problem):
        return "dimacs"
    options = file.options
    has_header = names_the_ends(lines[0].split(file.separator_of(lines[0]))[:100], options)
    if not (has_header or edge_list.konect_kind(file) or options.timestamp_column):
        if metis.is_metis(file):
            return "metis"
        if adjacency.is_matrix(file):
            return "matrix"
        if adjacency.is_adjacency_list(file):
            return "adjacency"
    # The header may stand under titles and notes, as in a bank's statement.
    table = open_table(file.source, options)
    if table.has_header and names_the_ends(table.names, options):
        if names_a_time(table.names, options):
            return "transfers"
        if not isinstance(table, DelimitedTable) or _is_more_than_pairs(table, lines[0]):
            return _UNTIMED_TABLE
    return "transfers" if edge_list.holds_transfers(file) else "edges"


def _is_more_than_pairs(table: DelimitedTable, first_line: str) -> bool:
    """A line such as `u v` below other edges is an edge, though it looks like a header."""
    has_title = len([cell for cell in first_line.split(table.separator) if cell.strip()]) == 1
    return has_title or len(table.names) > 2 or bool(candidates("outlet", table.names))
