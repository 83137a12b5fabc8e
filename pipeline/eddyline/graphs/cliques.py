"""Counts and lists cliques. Direction, loops and parallel edges are dropped."""

from collections.abc import Iterator
from functools import partial
from typing import Any, Unpack

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eddyline._core import graphs as core
from eddyline.errors import SettingsError
from eddyline.graphs.algebra import Engine, EngineOptions
from eddyline.graphs.choices import ORDERS, check_choice, check_whole
from eddyline.graphs.graph import Graph
from eddyline.graphs.jobs import Counts, JobOptions, Listed, Listing, Start, answer_of
from eddyline.graphs.loading import load_graph
from eddyline.graphs.stages import StagedJob


class CliqueOptions(EngineOptions, total=False):
    min_size: int | None
    """Of maximal cliques. The default is 2."""
    size: int | None
    """Finds all cliques of exactly this size, maximal or not."""
    stars: bool
    """Finds each clique of `size` with the accounts joined to all of it, if there are any."""
    order: str
    limit: int | None
    cluster: Any
    """A Dask `Client`, a scheduler's address or `local:N`."""


def count_cliques(graph: Any, **options: Unpack[CliqueOptions]) -> Counts:
    """Maximal cliques by size, unless `size` is given. See `load_graph` for `graph`."""
    return Counts._of(answer_of(*_plan(load_graph(graph), listing=False, **options)))


def find_cliques(graph: Any, **options: Unpack[CliqueOptions]) -> Listing[tuple[Any, ...]]:
    """The cliques that `count_cliques` counts, as tuples of accounts. A star's clique is first."""
    loaded = load_graph(graph)
    start, job_options = _plan(loaded, listing=True, **options)
    as_batch = partial(_as_batch, loaded, options.get("size") if options.get("stars") else None)
    return Listing(start, job_options, as_batch, partial(_as_tuples, loaded))


def _plan(
    graph: Graph,
    *,
    listing: bool,
    min_size: int | None = None,
    size: int | None = None,
    stars: bool = False,
    order: str = "degeneracy",
    limit: int | None = None,
    cluster: Any = None,
    **options: Unpack[EngineOptions],
) -> tuple[Start, JobOptions]:
    check_whole("the minimum size", min_size, 1)
    check_whole("the size", size, 1)
    check_choice("order", order, ORDERS)
    if size is not None and min_size is not None:
        raise SettingsError("a minimum size is for maximal cliques, and does not go with a size")
    if stars and size is None:
        raise SettingsError("stars need the size of their cliques")
    engine = Engine(**options)
    query: core._CliqueQuery = {
        "min_size": min_size or 2,
        "size": size,
        "stars": bool(stars),
        "order": order,
        "algebra": engine.algebra(graph),
    }
    job_options = engine.job(limit, listing)
    if cluster is None:
        return partial(core.cliques, graph._core, query), job_options
    from eddyline.cluster.search import counted_on

    stage = counted_on(cluster, partial(core.prepare_cliques, graph._core, query))
    return partial(StagedJob, [stage]), job_options


def _as_batch(graph: Graph, centre: int | None, listed: Listed) -> pa.RecordBatch:
    offsets, vertices = listed
    members = pa.ListArray.from_arrays(offsets, graph._names_of(vertices))
    if centre is None:
        return pa.record_batch({"size": np.diff(offsets), "accounts": members})
    clique, around = pc.list_slice(members, 0, centre), pc.list_slice(members, centre)
    return pa.record_batch({"size": np.diff(offsets), "accounts": clique, "satellites": around})


def _as_tuples(graph: Graph, listed: Listed) -> Iterator[tuple[Any, ...]]:
    return iter(core.tuples(*listed, graph._objects))
