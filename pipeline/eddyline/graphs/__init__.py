"""Mining of whole graphs: cycles, cliques, motifs, frequent subgraphs and measures."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from eddyline.graphs.cliques import count_cliques as count_cliques
    from eddyline.graphs.cliques import find_cliques as find_cliques
    from eddyline.graphs.clusters import Clusters as Clusters
    from eddyline.graphs.clusters import find_clusters as find_clusters
    from eddyline.graphs.cycles import Cycle as Cycle
    from eddyline.graphs.cycles import count_cycles as count_cycles
    from eddyline.graphs.cycles import find_cycles as find_cycles
    from eddyline.graphs.frequent import Frequent as Frequent
    from eddyline.graphs.frequent import Subgraph as Subgraph
    from eddyline.graphs.frequent import find_frequent as find_frequent
    from eddyline.graphs.graph import Graph as Graph
    from eddyline.graphs.jobs import Counts as Counts
    from eddyline.graphs.jobs import Listing as Listing
    from eddyline.graphs.labels import label_accounts as label_accounts
    from eddyline.graphs.links import LinkAccuracy as LinkAccuracy
    from eddyline.graphs.links import link_accuracy as link_accuracy
    from eddyline.graphs.links import predict_links as predict_links
    from eddyline.graphs.links import score_pairs as score_pairs
    from eddyline.graphs.loading import load_graph as load_graph
    from eddyline.graphs.measures import core_numbers as core_numbers
    from eddyline.graphs.measures import count_triangles as count_triangles
    from eddyline.graphs.measures import order_accounts as order_accounts
    from eddyline.graphs.motifs import Motifs as Motifs
    from eddyline.graphs.motifs import TemporalMotifs as TemporalMotifs
    from eddyline.graphs.motifs import count_motifs as count_motifs
    from eddyline.graphs.motifs import count_temporal_motifs as count_temporal_motifs

# Imported on first use, so that the command line starts quickly.
_MODULES = {
    "cliques": ("count_cliques", "find_cliques"),
    "clusters": ("Clusters", "find_clusters"),
    "cycles": ("Cycle", "count_cycles", "find_cycles"),
    "frequent": ("Frequent", "Subgraph", "find_frequent"),
    "graph": ("Graph",),
    "jobs": ("Counts", "Listing"),
    "labels": ("label_accounts",),
    "links": ("LinkAccuracy", "link_accuracy", "predict_links", "score_pairs"),
    "loading": ("load_graph",),
    "measures": ("core_numbers", "count_triangles", "order_accounts"),
    "motifs": ("Motifs", "TemporalMotifs", "count_motifs", "count_temporal_motifs"),
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
