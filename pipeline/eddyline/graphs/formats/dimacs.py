"""DIMACS: a problem line `p`, then undirected edges `e` or directed arcs `a`."""

import logging

from eddyline.errors import InputError
from eddyline.graphs.formats.lines import MOST_EDGES, TextFile, numbered_accounts
from eddyline.graphs.graph import Graph

log = logging.getLogger(__name__)


def read_dimacs(file: TextFile) -> Graph:
    lines = file.lines().without_comments()
    problem = lines.where(lines.matching(r"^p\s"))
    if len(problem) != 1:
        raise InputError(f"{file.name} needs one DIMACS problem line, such as 'p edge 5 7'")
    # The other letters are comments, and weights, places or roles of vertices.
    lines.refuse(~lines.matching(r"^([aepndvx]\s|c)"), "this is no DIMACS line")
    size, promised = problem.size(0, 2), problem.size(0, 3, MOST_EDGES)
    edges = lines.where(lines.matching(r"^[ae]\s"))
    # Some files count each edge once each way, so a difference is no proof of damage.
    if promised not in (len(edges), 2 * len(edges)):
        log.warning("warning: %s should have %d edges, and has %d", file.name, promised, len(edges))
    graph = Graph(numbered_accounts(size), edges.vertices(1, size), edges.vertices(2, size))
    return graph._both_ways(edges.matching("^e"))
