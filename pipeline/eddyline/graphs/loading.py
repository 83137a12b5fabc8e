"""Makes a graph of whatever holds one: a file, a table, an array, a matrix or NetworkX."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from eddyline.errors import InputError, SettingsError
from eddyline.files.options import ReadOptions
from eddyline.graphs.formats.reading import read_graph
from eddyline.graphs.graph import Graph
from eddyline.graphs.tables import graph_of_table

# What the columns of an array are, by how many there are.
_LAYOUTS = {
    2: ("source", "target"),
    3: ("source", "target", "timestamp"),
    5: ("id", "source", "target", "timestamp", "amount"),
}


def load_graph(data: Any, *, graph_format: str = "auto", **options: Any) -> Graph:
    """Reads a path, or converts an object. `options` are those of `ReadOptions`.

    The objects are an Arrow, pandas or Polars table with `source`, `target` and perhaps
    `timestamp`; NumPy or Python rows of those; a SciPy sparse matrix; and a NetworkX graph.
    """
    if unknown := options.keys() - ReadOptions.__dataclass_fields__.keys():
        raise SettingsError(f"there is no reading option named {min(unknown)!r}")
    if isinstance(data, Graph):
        return data
    read_options = ReadOptions(**options)
    if isinstance(data, str | os.PathLike):
        return read_graph(Path(data), graph_format, read_options)
    if hasattr(data, "tocoo"):
        return _of_matrix(data)
    if hasattr(data, "is_multigraph"):
        return _of_networkx(data, read_options)
    return graph_of_table(_as_table(data), read_options)


def _as_table(data: Any) -> pa.Table:
    try:
        if isinstance(data, dict) or hasattr(data, "__arrow_c_stream__"):
            return pa.table(data)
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
        return pa.table(dict(zip(_LAYOUTS[len(columns)], columns, strict=True)))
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
