"""The readers of graph files. `reading` picks among them."""

GRAPH_FORMATS = (
    "auto",
    "edges",
    "adjacency",
    "matrix",
    "metis",
    "matrix-market",
    "dimacs",
    "pajek",
    "graphml",
    "gml",
    "lg",
    "transfers",
)
