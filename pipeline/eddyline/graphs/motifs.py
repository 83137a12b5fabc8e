"""Counts small shapes without listing them."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from eddyline._core import graphs as core
from eddyline.durations import Duration, parse_duration
from eddyline.errors import SettingsError
from eddyline.graphs.choices import MOTIF_SHAPES
from eddyline.graphs.graph import Graph
from eddyline.graphs.jobs import JobOptions, answer_of
from eddyline.graphs.loading import load_graph

SECOND_EDGES = ("c->b", "b->c", "c->a", "a->c", "b->a", "a->b")
"""Of a temporal motif, by row. The first edge is a->b."""
THIRD_EDGES = ("a->b", "b->a", "a->c", "c->a", "b->c", "c->b")
"""By column."""

# How many numbers the engine tallies for each account.
_TALLY = 5


@dataclass(frozen=True)
class Motifs:
    total: int
    by_shape: dict[str, int]
    by_account: pa.Table | None = None
    """`account`, and how many of each shape it is in."""


@dataclass(frozen=True)
class TemporalMotifs:
    total: int
    grid: list[list[int]]
    """Six by six, as Paranjape, Benson and Leskovec lay them out."""


def count_motifs(
    graph: Any,
    *,
    size: int = 3,
    by_account: bool = False,
    cluster: Any = None,
    threads: int | None = None,
    progress: bool = False,
) -> Motifs:
    """Connected induced subgraphs by shape. Direction, loops and parallel edges are dropped."""
    if size not in MOTIF_SHAPES:
        raise SettingsError(f"motifs have a size of 3 or 4 accounts, not {size!r}")
    graph, options, shapes = load_graph(graph), JobOptions(threads, progress), MOTIF_SHAPES[size]
    tallies = None if cluster is None else _tally_on(cluster, graph, size, by_account, options)
    table = None
    if by_account:
        totals, halves = answer_of(
            partial(core.motifs_by_vertex, graph._core, size, tallies), options
        )
        columns = map(_column, halves.reshape(-1, len(shapes), 2).swapaxes(0, 1))
        table = pa.table([graph.accounts, *columns], ["account", *shapes])
    else:
        totals = answer_of(partial(core.motifs, graph._core, size, tallies), options)
    return Motifs(sum(totals), dict(zip(shapes, totals, strict=True)), table)


def count_temporal_motifs(
    graph: Any,
    *,
    window: Duration,
    cluster: Any = None,
    threads: int | None = None,
    progress: bool = False,
) -> TemporalMotifs:
    """Three edges on two or three accounts, at most `window` from first to last.

    Ties in time go by the order of the edges. Loops are dropped.
    """
    graph, options, span = load_graph(graph), JobOptions(threads, progress), parse_duration(window)
    graph._times("a temporal motif")
    graph._warn_if_whole_days("their order in the file decides their motif")
    graph._warn_if_undirected()
    if cluster is None:
        grid = answer_of(partial(core.temporal_motifs, graph._core, span), options)
    else:
        from eddyline.cluster.search import add_up_on

        sums = np.zeros((6, 6), object)
        prepare = partial(core.prepare_temporal_motifs, graph._core, span)
        add_up_on(cluster, prepare, options, partial(_add, sums))
        grid = sums.tolist()
    return TemporalMotifs(sum(map(sum, grid)), grid)


def _tally_on(cluster: Any, graph: Graph, size: int, by_account: bool, options: JobOptions) -> Any:
    from eddyline.cluster.search import add_up_on

    prepare = partial(core.prepare_motifs, graph._core, size, by_account)
    if by_account:
        tallies = np.zeros(len(graph.accounts) * _TALLY, np.uint64)
        add_up_on(cluster, prepare, options, lambda sparse: np.add.at(tallies, *sparse))
        return tallies
    sums = np.zeros(_TALLY, object)
    add_up_on(cluster, prepare, options, partial(_add, sums))
    return sums.tolist()


def _add(sums: NDArray[np.object_], more: list[Any]) -> None:
    """As Python's integers, which cannot overflow."""
    sums += np.array(more, object)


def _column(halves: NDArray[np.uint64]) -> pa.Array:
    """A hub of four million neighbours is in more stars than 63 bits hold."""
    low, high = halves.view(np.int64).T
    if not high.any() and low.min(initial=0) >= 0:
        return pa.array(low)
    return pa.Array.from_buffers(
        pa.decimal128(38), len(halves), [None, pa.py_buffer(halves.tobytes())]
    )
