"""Pajek networks, and the first network of a Pajek project."""

import logging
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from eddyline.errors import InputError
from eddyline.graphs.formats.lines import Lines, TextFile, numbered_accounts
from eddyline.graphs.graph import Graph

log = logging.getLogger(__name__)

_Ends = tuple[NDArray[np.uint32], NDArray[np.uint32]]

_EDGE_SECTIONS = ("arcs", "edges", "arcslist", "edgeslist", "matrix")


def read_pajek(file: TextFile) -> Graph:
    accounts = None
    none = np.empty(0, np.uint32)
    parts = [(none, none, np.empty(0, bool))]
    for keyword, section in _first_network(file.lines().without_comments()):
        if keyword == "vertices":
            accounts = _accounts(section[1:], section.size(0, 1))
        elif accounts is None:
            raise section.error(0, "edges come before *Vertices")
        else:
            sources, targets = _ends(keyword, section[1:], len(accounts))
            parts.append((sources, targets, np.full(len(sources), keyword.startswith("edges"))))
    if accounts is None:
        raise InputError(f"{file.name} has no Pajek network: there is no *Vertices line")
    sources, targets, undirected = map(np.concatenate, zip(*parts, strict=True))
    return Graph(accounts, sources, targets)._both_ways(undirected)


def _first_network(lines: Lines) -> Iterator[tuple[str, Lines]]:
    """Its sections, each from its heading on. Partitions and vectors have *Vertices too."""
    starts = np.flatnonzero(lines.matching(r"^\*")).tolist()
    inside, begun = True, False
    for start, end in zip(starts, [*starts[1:], len(lines)], strict=False):
        keyword = lines.line(start).split()[0][1:].lower()
        if keyword == "network" and begun:
            log.warning("warning: %s holds several networks; only the first is read", lines.file)
            return
        if keyword not in ("vertices", *_EDGE_SECTIONS):
            inside = keyword == "network"
        elif inside:
            begun = True
            yield keyword, lines[start:end]


def _accounts(lines: Lines, size: int) -> pa.Array:
    """The labels, if they tell all vertices apart, and otherwise the numbers."""
    vertices = lines.vertices(0, size)
    labels = lines.column(1)
    if len(lines) == size == len(np.unique(vertices)) == pc.count_distinct(labels).as_py():
        return labels.take(np.argsort(vertices))
    return numbered_accounts(size)


def _ends(keyword: str, lines: Lines, size: int) -> _Ends:
    if keyword in ("arcs", "edges"):
        return lines.vertices(0, size), lines.vertices(1, size)
    if keyword == "matrix":
        if len(values := lines.fields.flatten()) != size * size:
            raise InputError(f"{lines.file}: its *Matrix is not {size} by {size}")
        rows, columns = lines.nonzero(values).reshape(size, size).nonzero()
        return rows.astype(np.uint32), columns.astype(np.uint32)
    lists = pc.list_slice(lines.fields, 1)
    rows = pc.list_parent_indices(lists).to_numpy()
    return lines.vertices(0, size)[rows], lines.numbered(lists.flatten(), rows, size)
