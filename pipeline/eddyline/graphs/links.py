"""How alike accounts are by their neighbours, and the links that this predicts."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any, Unpack

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from eddyline._core import graphs as core
from eddyline.errors import InputError, SettingsError
from eddyline.graphs.algebra import Engine, EngineOptions
from eddyline.graphs.choices import check_seed, check_whole
from eddyline.graphs.graph import Graph
from eddyline.graphs.jobs import answer_of
from eddyline.graphs.loading import load_graph

Ends = tuple[NDArray[np.uint32], NDArray[np.uint32]]


@dataclass(frozen=True)
class LinkAccuracy:
    held_out: int
    predicted: int
    hits: int
    """Predicted links that were among those held out."""
    precision: float
    recall: float


def score_pairs(
    graph: Any,
    pairs: Iterable[tuple[Hashable, Hashable]] | None = None,
    *,
    similarity: str = "jaccard",
    **options: Unpack[EngineOptions],
) -> pa.Table:
    """`source`, `target` and `score`: for `pairs` in their order, or for all edges, best first."""
    graph, engine = load_graph(graph), Engine(**options)
    if pairs is None:
        ends = distinct_edges(graph, engine)
    else:
        vertices = graph._vertices([end for one, other in pairs for end in (one, other)])
        ends = vertices[::2].copy(), vertices[1::2].copy()
    start = partial(core.similarities, graph._core, ends, similarity, engine.algebra(graph))
    table = _table(graph, ends, answer_of(start, engine.job()))
    return table.sort_by([("score", "descending")]) if pairs is None else table


def predict_links(
    graph: Any, *, top: int = 10, similarity: str = "jaccard", **options: Unpack[EngineOptions]
) -> pa.Table:
    """`source`, `target` and `score` of the most alike pairs that have no edge, best first."""
    graph = load_graph(graph)
    return _table(graph, *_predict(graph, top, similarity, Engine(**options)))


def link_accuracy(
    graph: Any,
    *,
    hold_out: float = 0.1,
    top: int | None = None,
    similarity: str = "jaccard",
    seed: int = 0,
    **options: Unpack[EngineOptions],
) -> LinkAccuracy:
    """Hides a random share of the edges, and predicts as many links (or `top`) from the rest."""
    check_seed(seed)
    if not 0 < hold_out < 1:
        raise SettingsError(f"the share to hold out must be between 0 and 1, not {hold_out}")
    graph, engine = load_graph(graph), Engine(**options)
    sources, targets = distinct_edges(graph, engine)
    if not (held_out := round(hold_out * len(sources))):
        raise InputError(f"{len(sources)} edges are too few to hold out {hold_out:.1%} of them")
    hidden, kept = np.split(np.random.default_rng(seed).permutation(len(sources)), [held_out])
    rest = Graph(graph.accounts, sources[kept], targets[kept])
    predicted, scores = _predict(rest, held_out if top is None else top, similarity, engine)
    hits = int(np.isin(_keys(*predicted), _keys(sources[hidden], targets[hidden])).sum())
    return LinkAccuracy(held_out, len(scores), hits, hits / max(len(scores), 1), hits / held_out)


def distinct_edges(graph: Graph, engine: Engine) -> Ends:
    ends: Ends = answer_of(partial(core.distinct_edges, graph._core), engine.job())
    return ends


def _predict(graph: Graph, top: int, similarity: str, engine: Engine) -> tuple[Ends, Any]:
    check_whole("top", top, 0)
    ends, scores = answer_of(
        partial(core.predict_links, graph._core, similarity, top), engine.job()
    )
    return ends, scores


def _keys(ones: NDArray[np.uint32], others: NDArray[np.uint32]) -> NDArray[np.int64]:
    """One number for a pair, whichever way round."""
    keys: NDArray[np.int64] = np.minimum(ones, others).astype(np.int64) << 32
    return keys + np.maximum(ones, others)


def _table(graph: Graph, ends: Ends, scores: NDArray[np.float64]) -> pa.Table:
    source, target = map(graph.accounts.take, ends)
    return pa.table({"source": source, "target": target, "score": scores})
