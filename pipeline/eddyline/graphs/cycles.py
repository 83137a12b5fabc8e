"""Counts and lists the cycles of a whole graph."""

import logging
from collections.abc import Hashable, Iterator
from datetime import datetime
from functools import partial
from itertools import repeat
from typing import Any, NamedTuple, TypedDict, Unpack

import numpy as np
import pyarrow as pa

from eddyline._core import graphs as core
from eddyline.durations import Duration, parse_duration
from eddyline.errors import SettingsError
from eddyline.graphs.choices import CYCLE_ALGORITHMS, check_choice, check_whole
from eddyline.graphs.graph import Graph
from eddyline.graphs.jobs import Counts, JobOptions, Listed, Listing, Start, answer_of, split_at
from eddyline.graphs.loading import load_graph

log = logging.getLogger(__name__)

_COLUMNS = {"timestamp": "times", "id": "ids", "amount": "amounts"}


class Cycle(NamedTuple):
    """Edge `i` goes from `accounts[i]` to the next account, and the last one back to the first."""

    accounts: tuple[Any, ...]
    times: tuple[datetime, ...] | None
    ids: tuple[str, ...] | None
    amounts: tuple[float, ...] | None


class CycleOptions(TypedDict, total=False):
    window: Duration | None
    """All edges lie within this time of the earliest, both ends included."""
    temporal: bool
    """Times rise strictly, and each choice of edges is a cycle of its own."""
    min_length: int | None
    max_length: int | None
    through: Hashable | None
    """An account, or a pair of them for an edge."""
    loops: bool
    algorithm: str
    limit: int | None
    threads: int | None
    progress: bool


def count_cycles(graph: Any, **options: Unpack[CycleOptions]) -> Counts:
    """Cycles by length, in memory that does not grow with them. See `load_graph` for `graph`."""
    return Counts._of(answer_of(*_plan(load_graph(graph), listing=False, **options)))


def find_cycles(graph: Any, **options: Unpack[CycleOptions]) -> Listing[Cycle]:
    """The cycles that `count_cycles` counts. Only `v-fec` and `t-fec` order them, by length."""
    loaded = load_graph(graph)
    start, job_options = _plan(loaded, listing=True, **options)
    return Listing(start, job_options, partial(_as_batch, loaded), partial(_as_cycles, loaded))


def _plan(
    graph: Graph,
    *,
    listing: bool,
    window: Duration | None = None,
    temporal: bool = False,
    min_length: int | None = None,
    max_length: int | None = None,
    through: Hashable | None = None,
    loops: bool = False,
    algorithm: str = "auto",
    limit: int | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> tuple[Start, JobOptions]:
    check_choice("algorithm", algorithm, CYCLE_ALGORITHMS)
    check_whole("the minimum length", min_length, 1)
    check_whole("the maximum length", max_length, min_length or 1)
    if temporal or window is not None:
        graph._times("a temporal cycle" if temporal else "a window")
    if not graph.directed:
        log.warning("the graph is undirected: each edge counts as one edge each way")
    query: core._CycleQuery = {
        "window": None if window is None else parse_duration(window),
        "temporal": bool(temporal),
        "min_length": min_length or 1,
        "max_length": max_length,
        "through": [] if through is None else _vertices(graph, through),
        "loops": bool(loops),
        "algorithm": algorithm,
    }
    return partial(core.cycles, graph._core, query), JobOptions(threads, progress, limit, listing)


def _vertices(graph: Graph, through: Any) -> list[int]:
    """An account's own name comes first, whatever it looks like."""
    is_pair = isinstance(through, tuple | list) and len(through) == 2
    if not is_pair or graph._has(tuple(through)):
        return [int(graph._vertices([through])[0])]
    source, target = map(int, graph._vertices(through))
    if not ((graph.sources == source) & (graph.targets == target)).any():
        raise SettingsError(f"there is no edge from {through[0]!r} to {through[1]!r} in the graph")
    return [source, target]


def _as_batch(graph: Graph, listed: Listed) -> pa.RecordBatch:
    offsets, edges = listed
    values = {"accounts": graph.accounts.take(graph.sources.take(edges))}
    values |= {_COLUMNS[name]: column.take(edges) for name, column in graph.details.items()}
    lists = {name: pa.ListArray.from_arrays(offsets, column) for name, column in values.items()}
    return pa.record_batch({"length": np.diff(offsets)} | lists)


def _as_cycles(graph: Graph, listed: Listed) -> Iterator[Cycle]:
    offsets, edges = listed

    def detail(name: str) -> Iterator[Any]:
        if name not in graph.details:
            return repeat(None)
        # Cycles found together share most edges, and making a Python object is slow.
        distinct, places = np.unique(edges, return_inverse=True)
        objects = np.array(graph.details[name].take(distinct).to_pylist(), object)
        return split_at(offsets, objects.take(places).tolist())

    accounts = split_at(offsets, graph._objects.take(graph.sources.take(edges)).tolist())
    return map(Cycle._make, zip(accounts, *map(detail, _COLUMNS), strict=False))
