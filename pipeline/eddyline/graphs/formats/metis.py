"""METIS: a line with the sizes, then a line of neighbours for each vertex, numbered from 1."""

import re

import numpy as np
import pyarrow.compute as pc

from eddyline.errors import InputError
from eddyline.graphs.formats.lines import MOST_EDGES, TextFile, numbered_accounts
from eddyline.graphs.graph import Graph

_SIZES = re.compile(r"(\d{1,10})\s+\d+(?:\s+([01]{1,3})(?:\s+(\d{1,4}))?)?")


def is_metis(file: TextFile) -> bool:
    """An edge list may begin alike, but hardly goes on to list each of that many edges twice."""
    start = file.start.without_comments()
    sizes = _SIZES.fullmatch(start.line(0))
    if not sizes or not 1 <= len(start) - 1 <= int(sizes[1]):
        return False
    widths = np.unique(start[1:].widths)
    if len(widths) > 2 and len(start.line(0).split()) == 2 and not start.has_distinct_heads:
        return True
    if file.is_named(".metis"):
        return True
    # Reading all of a long edge list, only to refuse it, would double the time to load it.
    if (
        len(widths) == 1
        and start.column(0)[1:].value_counts().field("counts").to_numpy().max() > 64
    ):
        return False
    try:
        read_metis(file)
    except InputError:
        return False
    return True


def read_metis(file: TextFile) -> Graph:
    every = file.lines()
    lines = every.without_comments()
    sizes = _SIZES.fullmatch(lines.line(0)) if len(lines) else None
    if sizes is None:
        raise InputError(f"{file.name} lacks the first line of METIS, such as '5 7'")
    size, promised, rows = lines.size(0, 0), lines.size(0, 1, MOST_EDGES), lines[1:]
    has_sizes, has_weights, has_edge_weights = (digit == "1" for digit in (sizes[2] or "").zfill(3))
    # A blank line is a vertex without neighbours, and a comment is none.
    comments = np.setdiff1d(every.numbers, lines.numbers)
    places = lines.numbers - np.searchsorted(comments, lines.numbers)
    vertices = places[1:] - places[0] - 1
    rows.refuse(vertices >= size, f"METIS with {size:,} vertices has as many lines")
    skipped = has_sizes + has_weights * int(sizes[3] or 1)
    lists = pc.list_slice(rows.fields, skipped, None, 1 + has_edge_weights)
    owners = pc.list_parent_indices(lists).to_numpy()
    sources = vertices[owners].astype(np.uint32)
    targets = rows.numbered(lists.flatten(), owners, size)
    if len(sources) != 2 * promised:
        raise InputError(
            f"{file.name} should, as METIS, list {promised:,} edges at both ends, and has"
            f" {len(sources):,} ends; if it is in another format, name that with --graph-format"
        )
    forward, back = (
        np.sort(one.astype(np.int64) * size + other)
        for one, other in ((sources, targets), (targets, sources))
    )
    if not np.array_equal(forward, back):
        raise InputError(f"{file.name} lists an edge at only one of its ends, which METIS forbids")
    once = sources <= targets
    return Graph(numbered_accounts(size), sources[once], targets[once])._both_ways()
