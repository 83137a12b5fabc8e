"""Matrix Market: an entry in row i and column j is an edge from i to j."""

import re

import numpy as np

from eddyline.errors import InputError
from eddyline.graphs.formats.lines import MOST_EDGES, TextFile, numbered_accounts
from eddyline.graphs.graph import Graph

_BANNER = re.compile(r"%+matrixmarket\s+matrix\s+(coordinate|array)\s+(\w+)\s+([\w-]+)")


def read_matrix_market(file: TextFile) -> Graph:
    lines = file.lines()
    banner = _BANNER.match(lines.line(0).lower()) if len(lines) else None
    lines = lines.without_comments()
    if banner is None or not len(lines):
        raise InputError(f"{file.name} lacks the banner or the size of a Matrix Market matrix")
    storage, _, symmetry = banner.groups()
    size, entries = lines.size(0, 0), lines[1:]
    if size != lines.size(0, 1):
        raise lines.error(0, "an adjacency matrix must be square")

    if storage == "coordinate":
        promised = lines.size(0, 2, MOST_EDGES)
    else:
        diagonal = -size if symmetry == "skew-symmetric" else size
        promised = size * size if symmetry == "general" else (size * size + diagonal) // 2
    if len(entries) != promised:
        raise InputError(f"{file.name} should have {promised:,} entries, and has {len(entries):,}")

    if storage == "coordinate":
        rows, columns = entries.vertices(0, size), entries.vertices(1, size)
    else:
        # Values run down the columns, and from the diagonal if the matrix is symmetric.
        lowest = {"general": -size, "skew-symmetric": 1}.get(symmetry, 0)
        filled = entries.nonzero(entries.column(0)) | entries.nonzero(entries.column(1))
        columns, rows = (ends[filled].astype(np.uint32) for ends in np.triu_indices(size, lowest))
    graph = Graph(numbered_accounts(size), rows, columns)
    return graph if symmetry == "general" else graph._both_ways()
