"""Measures of each account, in the graph without direction, loops or parallel edges."""

from functools import partial
from typing import Any, Unpack

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eddyline._core import graphs as core
from eddyline.graphs.algebra import Engine, EngineOptions
from eddyline.graphs.choices import check_whole
from eddyline.graphs.jobs import answer_of
from eddyline.graphs.loading import load_graph


def count_triangles(graph: Any, **options: Unpack[EngineOptions]) -> pa.Table:
    """`account` and the `triangles` that it is in, most first."""
    graph, engine = load_graph(graph), Engine(**options)
    counts = answer_of(partial(core.triangles, graph._core, engine.algebra(graph)), engine.job())
    table = pa.table({"account": graph.accounts, "triangles": counts.astype(np.int64)})
    return table.sort_by([("triangles", "descending")])


def core_numbers(graph: Any, *, min_core: int = 0, **options: Unpack[EngineOptions]) -> pa.Table:
    """`account` and its `core`, highest first. The highest is the graph's degeneracy.

    The k-core, which `min_core=k` keeps, is the largest part in which all have k neighbours.
    """
    check_whole("the minimum core", min_core, 0)
    graph = load_graph(graph)
    cores = answer_of(partial(core.core_numbers, graph._core), Engine(**options).job())
    table = pa.table({"account": graph.accounts, "core": cores.astype(np.int64)})
    return table.filter(pc.field("core") >= min_core).sort_by([("core", "descending")])


def order_accounts(
    graph: Any, *, order: str = "degeneracy", **options: Unpack[EngineOptions]
) -> pa.Table:
    """`rank` from 1 and `account`, from the least connected to the most."""
    graph, engine = load_graph(graph), Engine(**options)
    vertices = answer_of(
        partial(core.order, graph._core, order, engine.algebra(graph)), engine.job()
    )
    ranks = np.arange(1, len(vertices) + 1)
    return pa.table({"rank": ranks, "account": graph.accounts.take(vertices)})
