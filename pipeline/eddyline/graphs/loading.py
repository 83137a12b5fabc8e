"""Makes a graph of whatever holds one: a file, a table, an array, a matrix or NetworkX."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from eddyline.errors import InputError, SettingsError
from eddyline.files.frames import as_arrow, is_pandas, paths_in, without_index
from eddyline.files.options import ReadOptions, take_fields
from eddyline.graphs.formats.adjacency import (
    AMBIGUOUS_MATRIX,
    graph_of_matrix,
    is_adjacency_matrix,
)
from eddyline.graphs.formats.reading import read_graph
from eddyline.graphs.graph import Graph
from eddyline.graphs.tables import graph_of_table
from eddyline.notices import python_notices, warn
from eddyline.transfers.conventions import Conventions

# What the columns of an array are, by how many there are.
_LAYOUTS = {
    2: ("source", "target"),
    3: ("source", "target", "timestamp"),
    5: ("id", "source", "target", "timestamp", "amount"),
}


def load_graph(
    data: Any, *, graph_format: str = "auto", further: bool = False, **options: Any
) -> Graph:
    """Reads a path or a list of paths, or converts an object.

    The objects are an Arrow, pandas or Polars table with a source, a target and perhaps a time;
    NumPy or Python rows of those; an adjacency matrix, dense or SciPy's; and a NetworkX graph.
    `options` are those of `ReadOptions` and `Conventions`. With `further`, a table's other columns
    are kept, for patterns to name.
    """
    reading, meaning = take_fields(ReadOptions, options), take_fields(Conventions, options)
    if options:
        raise SettingsError(f"there is no reading option named {min(options)!r}")
    if isinstance(data, Graph):
        return data
    read_options, conventions = ReadOptions(**reading), Conventions(**meaning)
    with python_notices(in_errors=False):
        if paths := paths_in(data):
            return read_graph(
                paths, graph_format, read_options, conventions=conventions, further=further
            )
        if hasattr(data, "tocoo"):
            return _of_matrix(data)
        if hasattr(data, "is_multigraph"):
            return _of_networkx(data, read_options)
        if graph_format != "edges" and (graph := _of_dense_matrix(data, graph_format == "matrix")):
            return graph
        table = _as_table(data)
        return graph_of_table(table, read_options, conventions=conventions, further=further)


def _of_dense_matrix(data: Any, is_sure: bool) -> Graph | None:
    """`None` if the data is rather rows of edges."""
    is_named = is_pandas(data) and len(data) > 0 and data.index.equals(data.columns)
    is_nested = isinstance(data, list | tuple) and data and isinstance(data[0], list | tuple)
    values = None
    if is_named or isinstance(data, np.ndarray) or (is_nested and len(data) == len(data[0])):
        with suppress(ValueError):
            values = np.asarray(data)
    if values is None or values.dtype.kind not in "biuf" or values.shape != values.shape[:1] * 2:
        if is_sure:
            raise InputError("an adjacency matrix must be a square array of numbers")
        return None
    verdict = is_sure or is_named or is_adjacency_matrix(values)
    if verdict is None:
        warn(AMBIGUOUS_MATRIX)
    if not verdict:
        return None
    if not is_named:
        return graph_of_matrix(values, pa.array(np.arange(len(values))))
    return graph_of_matrix(values, as_arrow({"names": list(data.index)})[0].combine_chunks())


def _as_table(data: Any) -> pa.Table:
    try:
        if isinstance(data, dict) or hasattr(data, "__arrow_c_stream__"):
            return without_index(as_arrow(data))
        if isinstance(data, np.ndarray) and data.dtype.names:
            return pa.table({name: data[name] for name in data.dtype.names})
        if isinstance(data, np.ndarray):
            columns = list(np.asarray(data).T) if data.ndim == 2 else []
        elif isinstance(data, Iterable):
            columns = list(zip(*data, strict=True)) or [(), ()]
        else:
            raise TypeError("it is no path, table, array, sparse matrix or NetworkX graph")
        if len(columns) not in _LAYOUTS:
            layouts = " or ".join(f"[{', '.join(names)}]" for names in _LAYOUTS.values())
            raise ValueError(f"its rows must be {layouts}")
        return as_arrow(dict(zip(_LAYOUTS[len(columns)], columns, strict=True)))
    except (pa.ArrowException, TypeError, ValueError, OverflowError) as error:
        raise InputError(f"cannot make a graph of this {type(data).__name__}: {error}") from error


def _of_matrix(matrix: Any) -> Graph:
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"an adjacency matrix must be square, and this one is {matrix.shape}")
    sources, targets = (ends.astype(np.uint32) for ends in matrix.nonzero())
    return Graph(pa.array(np.arange(matrix.shape[0])), sources, targets)


def _of_networkx(network: Any, options: ReadOptions) -> Graph:
    nodes = np.fromiter(network, object, len(network))
    numbers = {node: number for number, node in enumerate(nodes)}
    edges = list(network.edges(data=True))
    sources = np.array([numbers[source] for source, _, _ in edges], np.uint32)
    targets = np.array([numbers[target] for _, target, _ in edges], np.uint32)
    whole = all(type(node) is int and abs(node) < 2**63 for node in nodes)
    accounts = pa.array(nodes, pa.int64()) if whole else pa.array(map(str, nodes), pa.string())
    graph = Graph(accounts, sources, targets, nodes=nodes)

    names = [options.timestamp_column] if options.timestamp_column else ["timestamp", "time"]
    name = next((name for name in names if all(name in data for _, _, data in edges)), None)
    if name is None:
        graph = replace(graph, why_untimed=f"not every edge has a {names[0]!r} attribute")
    else:
        times = [data[name] for _, _, data in edges]
        table = _as_table({"source": sources, "target": targets, "timestamp": times})
        timed = graph_of_table(table, ReadOptions(time_unit=options.time_unit))
        graph = replace(graph, details=timed.details)
    return graph if network.is_directed() else graph._both_ways()
