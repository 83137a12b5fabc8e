"""Groups of accounts that deal mostly with each other."""

from dataclasses import dataclass
from functools import partial
from typing import Any, Unpack

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from eddyline._core import graphs as core
from eddyline.errors import SettingsError
from eddyline.graphs.algebra import Engine, EngineOptions
from eddyline.graphs.choices import CLUSTER_METHODS, check_choice, check_seed
from eddyline.graphs.jobs import answer_of
from eddyline.graphs.links import Ends, distinct_edges
from eddyline.graphs.loading import load_graph


@dataclass(frozen=True)
class Clusters:
    table: pa.Table
    """`account` and its `cluster`. Clusters are numbered from 0, the largest first."""
    count: int
    modularity: float


def find_clusters(
    graph: Any,
    *,
    method: str = "louvain",
    seed: int = 0,
    similarity: str = "jaccard",
    min_similarity: float | None = None,
    **options: Unpack[EngineOptions],
) -> Clusters:
    """`jarvis-patrick` joins neighbours whose `similarity` is at least `min_similarity`.

    That is by default 0.2 for the similarities that end at 1, and 2 for the rest.
    """
    check_choice("method", method, CLUSTER_METHODS)
    check_seed(seed)
    graph, engine = load_graph(graph), Engine(**options)
    if method == "jarvis-patrick":
        if min_similarity is None:
            min_similarity = 0.2 if similarity in ("jaccard", "overlap") else 2
        algebra = engine.algebra(graph)
        start = partial(core.jarvis_patrick, graph._core, similarity, min_similarity, algebra)
    elif min_similarity is not None:
        raise SettingsError(f"a minimum similarity is for jarvis-patrick, and {method} has none")
    else:
        seeded = core.louvain if method == "louvain" else core.label_propagation
        start = partial(seeded, graph._core, seed)
    _, labels, sizes = np.unique(
        answer_of(start, engine.job()), return_inverse=True, return_counts=True
    )
    clusters = np.argsort(np.argsort(-sizes, kind="stable"))[labels]
    table = pa.table({"account": graph.accounts, "cluster": clusters}).sort_by("cluster")
    return Clusters(table, len(sizes), _modularity(clusters, distinct_edges(graph, engine)))


def _modularity(clusters: NDArray[np.intp], edges: Ends) -> float:
    ones, others = (clusters[ends] for ends in edges)
    if not len(ones):
        return 0.0
    shares = np.bincount(np.concatenate([ones, others])) / (2 * len(ones))
    return float(np.mean(ones == others) - shares @ shares)
