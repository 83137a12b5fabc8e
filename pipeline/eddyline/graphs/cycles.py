"""Counts and lists the cycles of a whole graph."""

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
from eddyline.graphs.choices import CYCLE_ALGORITHMS, DEVICES, check_choice, check_whole
from eddyline.graphs.graph import Graph
from eddyline.graphs.jobs import Counts, JobOptions, Listed, Listing, Start, answer_of
from eddyline.graphs.loading import load_graph
from eddyline.graphs.stages import Stage, StagedJob, in_engine

_BY_LEVEL = ("v-fec", "t-fec")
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
    device: str
    """`cpu` or `gpu`."""
    gpu_buffer: int | None
    """The most bytes of paths that a GPU holds, and as many of listed cycles."""
    cluster: Any
    """A Dask `Client`, a scheduler's address or `local:N`."""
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
    device: str = "cpu",
    gpu_buffer: int | None = None,
    cluster: Any = None,
    threads: int | None = None,
    progress: bool = False,
) -> tuple[Start, JobOptions]:
    check_choice("algorithm", algorithm, CYCLE_ALGORITHMS)
    check_choice("device", device, DEVICES)
    check_whole("the minimum length", min_length, 1)
    check_whole("the maximum length", max_length, min_length or 1)
    if temporal or window is not None:
        graph._times("a temporal cycle" if temporal else "a window")
    if temporal:
        graph._warn_if_whole_days("a ring within a day is counted only without --temporal")
    graph._warn_if_undirected()
    query: core._CycleQuery = {
        "window": None if window is None else parse_duration(window),
        "temporal": bool(temporal),
        "min_length": min_length or 1,
        "max_length": max_length,
        "through": [] if through is None else _vertices(graph, through),
        "loops": bool(loops),
        "algorithm": algorithm,
    }
    options = JobOptions(threads, progress, limit, listing)
    if device == "cpu" and cluster is None:
        return partial(core.cycles, graph._core, query), options
    if device == "gpu" and cluster is not None:
        raise SettingsError("a search runs on a GPU or on a cluster, not on both")
    stages = [_on_gpu(graph, query, gpu_buffer) if cluster is None else _on(cluster, graph, query)]
    if loops:
        stages.insert(0, in_engine(partial(core.cycles, graph._core, query | {"max_length": 1})))
    return partial(StagedJob, stages), options


def _on_gpu(graph: Graph, query: "core._CycleQuery", buffer_bytes: int | None) -> Stage:
    check_whole("the GPU's buffer, in bytes,", buffer_bytes, 256, 2**40)
    if query["temporal"] or query["window"] is not None:
        raise SettingsError(
            "a GPU finds simple cycles only: --window and --temporal need --device cpu"
        )
    if query["algorithm"] not in ("auto", *_BY_LEVEL):
        raise SettingsError(f"a GPU runs v-fec and t-fec: {query['algorithm']} needs --device cpu")
    from eddyline.graphs.gpu.search import search

    return partial(search, graph, query, buffer_bytes)


def _on(cluster: Any, graph: Graph, query: "core._CycleQuery") -> Stage:
    if query["algorithm"] in _BY_LEVEL:
        raise SettingsError(f"a cluster runs johnson and read-tarjan, not {query['algorithm']}")
    from eddyline.cluster.search import counted_on

    return counted_on(cluster, partial(core.prepare_cycles, graph._core, query))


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
    values = {"accounts": graph._names_of(edges, graph.sources)}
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
        return iter(core.tuples(offsets, places.astype(np.uint32), objects))

    accounts = core.tuples(offsets, graph.sources.take(edges), graph._objects)
    # As `Cycle._make`, without a call of Python for each.
    fields = zip(accounts, *map(detail, _COLUMNS), strict=False)
    return map(tuple.__new__, repeat(Cycle), fields)
