"""The `.lg` files of gSpan and GraMi: vertices `v ID LABEL`, and undirected edges `e FROM TO`."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from eddyline.graphs.formats.lines import Lines, TextFile
from eddyline.graphs.graph import Graph


def looks_like_lg(lines: list[str]) -> bool:
    """From the first lines, without comments. An edge list may well have an account named `v`."""
    if lines and re.fullmatch(r"t\s+#\s*\d+.*", lines[0]):
        return True
    return (
        len(lines) > 1
        and all(
            re.fullmatch(r"v\s+\d+\s+\S+|e\s+\d+\s+\d+(\s+\S+)?", line) and line[0] >= later[0]
            for line, later in zip(lines, [*lines[1:], "e"], strict=True)
        )
        and lines[0][0] == "v"
    )


def read_lg(file: TextFile) -> Graph:
    lines = file.lines().without_comments()
    lines.refuse(
        ~lines.matching(r"^(t(\s|$)|[ve]\s+\S+\s+\S)"), "expected 'v ID LABEL' or 'e FROM TO'"
    )
    # gSpan's files end with a graph numbered -1.
    graphs = lines.where(lines.matching(r"^t(\s|$)") & ~lines.matching(r"^t\s+#\s*-1$"))
    if len(graphs) > 1:
        raise graphs.error(1, "a second graph begins, and only one can be searched")
    vertices, edges = (lines.where(lines.matching(f"^{kind}")) for kind in "ve")
    accounts = vertices.column(1)
    firsts = pc.index_in(accounts, accounts).to_numpy()
    vertices.refuse(firsts != np.arange(len(vertices)), "this vertex was listed before")
    vertices.refuse(vertices.widths > 3, "a label with spaces needs quotes")
    if len(edges.column(3).unique()) > 1:
        file.source.warn("the edges' own labels or weights are not used")
    sources, targets = (_ends(edges, place, accounts) for place in (1, 2))
    return Graph(accounts, sources, targets, labels=vertices.column(2))._both_ways()


def _ends(edges: Lines, place: int, accounts: pa.Array) -> NDArray[np.uint32]:
    found = pc.index_in(edges.column(place), accounts)
    edges.refuse(found.is_null().to_numpy(zero_copy_only=False), "no 'v' line has this vertex")
    return np.asarray(found, np.uint32)
